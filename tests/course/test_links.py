"""A student has only the folder that `wpinq-lab` copied, so the lessons may point at nothing outside it."""

import re

import nbformat

from wpinq_lab.cli import main

LINK = re.compile(r"\]\((?!https?:)([^)#]+)")
PAGE = re.compile(r"[\w./-]+\.(?:md|ipynb)\b")


def test_lessons_point_only_at_what_is_copied_with_them(tmp_path):
    assert main(["tutorials", "--copy-only", "--folder", str(tmp_path)]) == 0
    prose = [
        cell.source
        for lesson in tmp_path.glob("*.ipynb")
        for cell in nbformat.read(lesson, as_version=4).cells
        if cell.cell_type == "markdown"
    ]
    targets = {target for text in prose for target in LINK.findall(text) + PAGE.findall(text)}
    assert "00-quick-start.ipynb" in targets
    copied = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*")}
    assert targets - copied == set()
