"""Writes docs/reference.md from the docstrings of the public names. A test fails when the page is stale."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import wpinq_lab as wl

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"
INTRODUCTION = """\
# Reference

Every public name, generated from its docstring by `make reference`. The examples assume
`import wpinq_lab as wl` and `import networkx as nx`, and run as tests.
"""


def public_names(owner: object = wl, prefix: str = "wl") -> Iterator[tuple[str, object]]:
    """Each module, class, function and property that users may rely on, under the name that they write."""
    names = owner.__all__ if inspect.ismodule(owner) else [n for n in dir(owner) if not n.startswith("_")]
    for name in sorted(names, key=str.lower):
        member, path = getattr(owner, name), f"{prefix}.{name}"
        function = _function_of(member)
        if inspect.ismodule(member) or (callable(function) and _is_ours(function)):
            yield path, member
            if inspect.ismodule(member) or inspect.isclass(member):
                yield from public_names(member, path)


def docstring(member: object) -> str:
    return inspect.getdoc(_function_of(member)) or ""


def _function_of(member: object) -> object:
    return getattr(member, "fget", None) or getattr(member, "func", member)


def _is_ours(function: object) -> bool:
    return (getattr(function, "__module__", None) or "").startswith("wpinq_lab")


def _call(path: str, member: object) -> str | None:
    """How it is called. Annotations are left out, as their text differs between versions of Python."""
    if not callable(member) or (inspect.isclass(member) and not _is_constructed(member)):
        return None
    parameters = inspect.signature(member).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return textwrap.fill(f"{path}{inspect.Signature(bare)}", 110, subsequent_indent="    ")


def _is_constructed(kind: type) -> bool:
    """Users are handed some classes and never call them; their examples do not either."""
    return bool(re.search(rf">>> .*\b{kind.__name__}\(", docstring(kind)))


def _paragraph(text: str) -> str:
    if text.startswith(">>>"):
        return f"```text\n{text}\n```"
    if text.startswith(" "):
        return f"```text\n{textwrap.dedent(text)}\n```"
    text = re.sub(r"^:param (\w+):", r"- `\1`:", text, flags=re.MULTILINE)
    return re.sub(r":\w+:(?=`)", "", text).replace("``", "`")


def _entry(path: str, member: object) -> str:
    parts = [f"{'#' * min(path.count('.') + 1, 4)} {path}"]
    if call := _call(path, member):
        parts.append(f"```text\n{call}\n```")
    return "\n\n".join([*parts, *map(_paragraph, docstring(member).split("\n\n"))]) + "\n"


def page() -> str:
    names = dict(public_names())
    links = (f"[{path}](#{path.replace('.', '').lower()})" for path in names if path.count(".") == 1)
    contents = textwrap.fill(", ".join(links), 110, break_on_hyphens=False) + "\n"
    return "\n".join([INTRODUCTION, contents, *(_entry(*item) for item in names.items())])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
