"""Runs notebooks and stores their outputs in place: python tools/run_notebooks.py notebooks/*.ipynb

A notebook whose outputs have not changed comes out byte for byte the same. With no browser attached, wPINQ
Lab shows static pictures, so there is no widget state to store. A notebook that fails is left as it was.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

METADATA = {
    "kernelspec": {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def run(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    # In a copy of its folder, so that it finds the files beside it and leaves no ledger or release behind.
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(path.resolve().parent, Path(scratch, "notebooks"))
        client = NotebookClient(
            notebook,
            kernel_name="python3",
            timeout=600,
            record_timing=False,
            store_widget_state=False,
            coalesce_streams=True,
            resources={"metadata": {"path": folder}},
        )
        client.execute()
    notebook.metadata = nbformat.from_dict(METADATA)
    notebook.nbformat_minor = 5
    for position, cell in enumerate(notebook.cells):
        cell.id = f"cell-{position}"
    path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")


def main() -> int:
    parser = argparse.ArgumentParser(description="Run notebooks and store their outputs in place.")
    parser.add_argument("notebooks", nargs="+", type=Path)
    paths = parser.parse_args().notebooks
    if missing := [str(path) for path in paths if not path.is_file()]:
        parser.error(f"no such notebook: {', '.join(missing)}")
    failures = 0
    for path in paths:
        try:
            run(path)
        except CellExecutionError as error:
            failures += 1
            print(f"{path}: failed, and left unchanged\n{error}", file=sys.stderr)
        else:
            print(f"{path}: {path.stat().st_size // 1000} KB")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
