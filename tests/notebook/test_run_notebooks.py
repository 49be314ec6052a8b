import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

TOOL = Path(__file__).parents[2] / "tools" / "run_notebooks.py"


def write(path, source):
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), path)
    return path


@pytest.mark.slow
def test_outputs_are_stored_the_same_each_time_and_a_failure_changes_nothing(tmp_path):
    source = "import wpinq_lab as wl\nwl.Session(ledger='x.ledger')"
    one, other = write(tmp_path / "a.ipynb", source), write(tmp_path / "b.ipynb", source)
    broken = write(tmp_path / "c.ipynb", "1 / 0")
    before = broken.read_bytes()
    done = subprocess.run([sys.executable, TOOL, one, broken, other], capture_output=True, text=True)
    assert done.returncode == 1 and "ZeroDivisionError" in done.stderr and broken.read_bytes() == before
    assert one.read_bytes() == other.read_bytes() and b"wl-card" in one.read_bytes()
    assert sorted(tmp_path.iterdir()) == [one, other, broken]
