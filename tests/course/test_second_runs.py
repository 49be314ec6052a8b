"""A student can run any cell again. Nothing is compared, so this also tests other versions of libraries."""

import copy
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[2] / "notebooks"


@pytest.mark.timeout(900)
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_every_cell_runs_twice_without_an_error_or_a_warning(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    notebook.cells = [copy.deepcopy(cell) for cell in code for _ in range(2)]
    resources = {"metadata": {"path": shutil.copytree(FOLDER, tmp_path / "notebooks")}}

    NotebookClient(notebook, kernel_name="python3", timeout=600, resources=resources).execute()

    # A refusal by a magic, or a crash in a thread, does not fail its cell.
    complaints = [
        (cell.source, output)
        for cell in notebook.cells
        for output in cell.outputs
        if output.output_type == "error" or output.get("name") == "stderr"
    ]
    assert complaints == []
