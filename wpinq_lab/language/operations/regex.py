"""Regular expressions that never warn about a record, and that keep to the limit on a value's size.

Python warns about a doubtful pattern or template when it compiles one, which would be when the first record
got that far, and again whenever its cache had forgotten it. Here a pattern is compiled as the query is built
and kept, and a template is put into the spelling that draws no warning.
"""

import functools
import re
from collections.abc import Callable

from wpinq_lab.language.operations.bounded import MAX_LENGTH, check_length

_ESCAPE = re.compile(r"\\(?:g<([^>]*)>|.)", re.DOTALL)


@functools.cache
def compiled(pattern: str, flags: int) -> re.Pattern[str]:
    return re.compile(pattern, flags)


def matching(name: str) -> Callable[..., re.Match[str] | None]:
    def find(pattern: str, string: str, flags: int = 0) -> re.Match[str] | None:
        return getattr(compiled(pattern, flags), name)(string)

    return find


def findall(pattern: str, string: str, flags: int = 0) -> list[object]:
    return _with_few_groups(compiled(pattern, flags), string).findall(string)


def split(pattern: str, string: str, maxsplit: int = 0, flags: int = 0) -> list[str | None]:
    return _with_few_groups(compiled(pattern, flags), string).split(string, maxsplit)


def _with_few_groups(pattern: re.Pattern[str], string: str) -> re.Pattern[str]:
    """A group that looks ahead can copy the whole string at every match."""
    if pattern.groups * _most_matches(string) * (len(string) + 1) > MAX_LENGTH:
        size = 0
        for match in pattern.finditer(string):
            size += sum(end - start for start, end in match.regs[1:])
            check_length(max(size, pattern.groups))
    return pattern


def _most_matches(string: str) -> int:
    return 2 * len(string) + 1


def sub(pattern: str, repl: str, string: str, count: int = 0, flags: int = 0) -> str:
    found, template = compiled(pattern, flags), _ESCAPE.sub(_plain_reference, repl)
    references = template.count("\\")
    if len(string) + _most_matches(string) * (len(template) + references * len(string)) <= MAX_LENGTH:
        return found.sub(template, string, count)
    size = len(string)

    def expand(match: re.Match[str]) -> str:
        nonlocal size
        check_length(references * max(end - start for start, end in match.regs))
        piece = match.expand(template) if references else template
        size += len(piece) - len(match[0])
        check_length(size)
        return piece

    return found.sub(expand, string, count)


def _plain_reference(escape: re.Match[str]) -> str:
    r"""Python 3.11 reads ``\g<+1>`` as ``\g<1>``, with a warning."""
    name = escape[1]
    return escape[0] if name is None or name.isidentifier() else rf"\g<{int(name)}>"
