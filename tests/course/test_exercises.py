"""Each exercise accepts its solution, and refuses its blank and likely mistakes. nbval runs the lessons."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from tests.course.wrong_answers import WRONG_ANSWERS
from wpinq_lab.cli import main

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
LESSONS = [path for path in NOTEBOOKS if path.name[0].isdigit()][1:]
CHECK = re.compile(r'^check\("(\d+\.\d)", .*\)$', re.MULTILINE)


def code_cells(lesson):
    return [cell for cell in nbformat.read(lesson, as_version=4).cells if cell.cell_type == "code"]


def by_number(sources):
    return {match[1]: source for source in sources if (match := CHECK.search(source))}


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


BLANKS = by_number(cell.source for lesson in LESSONS for cell in code_cells(lesson))
SOLUTIONS = by_number(block for page in (ROOT / "solutions").glob("*.md") for block in python_blocks(page))


@pytest.fixture
def reply(monkeypatch, capsys):
    """What a cell prints after only its lesson's imports, as an exercise must need nothing else."""
    monkeypatch.syspath_prepend(ROOT / "notebooks")

    def run(number, source):
        imports = code_cells(LESSONS[int(float(number)) - 1])[0].source.removeprefix("%load_ext wpinq_lab")
        exec(f"{imports}\n{source}", {})
        return " ".join(capsys.readouterr().out.split())

    return run


def test_every_exercise_has_a_blank_a_solution_and_a_wrong_answer(reply):
    known = re.findall(r"\d+\.\d", reply("1.1", "check('nonsense')"))
    assert set(known) == set(BLANKS) == set(SOLUTIONS) == {number for number, *_ in WRONG_ANSWERS}
    assert {int(float(number)) for number in known} == set(range(1, len(LESSONS) + 1))
    for number, blank in BLANKS.items():
        assert CHECK.search(blank)[0] == CHECK.search(SOLUTIONS[number])[0]


@pytest.mark.parametrize("number", BLANKS)
def test_the_solution_passes(reply, number):
    assert reply(number, SOLUTIONS[number]).startswith(f"✓ {number} is right.")


@pytest.mark.parametrize("number", BLANKS)
def test_the_blank_neither_passes_nor_raises(reply, number):
    assert reply(number, BLANKS[number]) == f"○ {number} is not answered yet."


@pytest.mark.parametrize(("number", "right", "wrong", "remark"), WRONG_ANSWERS)
def test_a_mistake_is_named_and_gets_the_hint(reply, number, right, wrong, remark):
    assert right in SOLUTIONS[number]
    verdict, _, hint = reply(number, SOLUTIONS[number].replace(right, wrong)).partition(" Hint: ")
    assert verdict.startswith(f"✗ {number} is not right yet.") and re.search(remark, verdict)
    assert reply(number, f"check({number!r}, hint=True)") == f"Hint for {number}: {hint}"


@pytest.mark.parametrize("number", BLANKS)
@pytest.mark.parametrize("answer", ["None", "'x'", "[]", "{1: 'x'}", "float('nan')", "lambda *_: [1]"])
def test_an_answer_of_the_wrong_kind_does_not_stop_the_notebook(reply, number, answer):
    answers = ", ".join([answer] * CHECK.search(BLANKS[number])[0].count(","))
    assert reply(number, f"check({number!r}, {answers})").startswith("✗")


@pytest.mark.parametrize("lesson", NOTEBOOKS, ids=lambda lesson: lesson.stem)
def test_a_lesson_is_stored_as_run_with_nothing_masked(lesson):
    cells, text = code_cells(lesson), lesson.read_text(encoding="utf-8")
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell.outputs]
    assert not [each for each in outputs if each.output_type == "error" or each.get("name") == "stderr"]
    assert "nbval" not in text.lower() and lesson.stat().st_size < 500_000
    assert all((lesson.parent / link).exists() for link in re.findall(r"\]\(([\w-]+\.ipynb)\)", text))


@pytest.mark.slow
def test_students_get_the_lessons_and_a_working_checker_but_no_solutions(tmp_path):
    assert main(["tutorials", "--copy-only", "--folder", str(tmp_path)]) == 0
    assert all((tmp_path / lesson.name).exists() for lesson in NOTEBOOKS)
    assert not [*tmp_path.rglob("*.md"), *tmp_path.rglob("__pycache__")]
    command = [sys.executable, "-X", "utf8", "-c", "from exercises import check; check('1.1', 68_500)"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert "is right" in done.stdout, done.stderr
