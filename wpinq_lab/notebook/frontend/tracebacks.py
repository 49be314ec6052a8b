"""Short tracebacks: the user's own lines and the message.

Besides being easier to read, they leave out the library's frames, whose variables IPython's verbose mode
would print and which may hold the secret.
"""

import linecache
import textwrap
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import IPython

from wpinq_lab.errors import WpinqError

_PACKAGE = Path(__file__).parents[2]
_HIDDEN_FOLDERS = (_PACKAGE, Path(IPython.__file__).parent)
_MOST_FRAMES = 4
_RED, _GREEN, _PLAIN = "\x1b[31m", "\x1b[32m", "\x1b[0m"


def _is_users(filename: str, source: str) -> bool:
    path = Path(filename)
    return not (
        any(path.is_relative_to(folder) for folder in _HIDDEN_FOLDERS)
        or path.name == "contextlib.py"
        or not source
        or source.startswith(("get_ipython().run_cell_magic('wpinq'", "get_ipython().run_line_magic('wpinq'"))
    )


def _places(error: BaseException) -> Iterator[tuple[str, int, str]]:
    for frame, line in traceback.walk_tb(error.__traceback__):
        filename = frame.f_code.co_filename
        yield filename, line, linecache.getline(filename, line).strip()
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        yield error.filename, error.lineno, linecache.getline(error.filename, error.lineno).strip()


def _name_any_cell(filename: str) -> tuple[str] | None:
    return None if Path(filename).exists() else ("Cell",)


def short_traceback(error: BaseException) -> list[str]:
    """In the form that IPython asks of an exception's ``_render_traceback_``."""
    # IPython 7 cannot say which cell a file stands for.
    name_cell = getattr(getattr(IPython.get_ipython(), "compile", None), "format_code_name", _name_any_cell)
    lines = []
    for filename, line, source in [p for p in _places(error) if _is_users(p[0], p[2])][-_MOST_FRAMES:]:
        cell = name_cell(filename)
        place = " ".join(cell) if cell else f"File {filename}"
        lines.append(f"{_GREEN}{place}, line {line}{_PLAIN}\n    {source}\n")
    message = error.msg if isinstance(error, SyntaxError) else str(error)
    if isinstance(error, WpinqError):  # Outputs break a long line in the middle of a word.
        message = "\n".join(textwrap.fill(part, 90, break_long_words=False) for part in message.splitlines())
    notes = getattr(error, "__notes__", [])
    return [*lines, f"{_RED}{type(error).__name__}{_PLAIN}: {message}", *notes]


def in_one_line(interrupt: Any, advice: str = "") -> BaseException:
    line = f"{_RED}Interrupted{_PLAIN}: the run keeps its result so far.{advice}"
    interrupt._render_traceback_ = lambda: [line]
    return interrupt


def show_cancellation(shell: Any, kind: type, error: Any, trace: Any, tb_offset: int | None = None) -> None:
    """Interrupting ``await run`` cancels the cell, which is worth one line and no traceback."""
    if any(Path(filename).is_relative_to(_PACKAGE) for filename, _, _ in _places(error)):
        in_one_line(error)
    shell.showtraceback((kind, error, trace), tb_offset=tb_offset)
