"""What the command says."""

import re
import sys

INTERRUPTED = 130

_SWITCHES = {
    "header=True": "--header",
    "header=False": "--no-header",
    "replace=True": "--replace",
    "fresh=True": "--fresh",
    "directed=True": "--directed",
    "give it another name": "give it another --name",
    "session.raise_budget": "wl.Session(ledger).raise_budget",
}
_OPTIONS = (
    "format|source|target|header|delimiter|encoding|skip|footer|comments|sheet|member|labels|spend|budget"
)


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def in_flags(message: str) -> str:
    """A message of the library on one line, with its Python arguments spelled as the command's options.

    >>> in_flags("Pass header=False, or source= and target=, or format='matrix'.")
    "Pass --no-header, or --source and --target, or --format='matrix'."
    """
    for argument, switch in _SWITCHES.items():
        message = message.replace(argument, switch)
    message = re.sub(rf"(?<![\w/\\=-])({_OPTIONS})=(?=([\w'\"]|\.\.\.)?)", _as_flag, message)
    return " ".join(message.splitlines())


def _as_flag(found: re.Match[str]) -> str:
    return f"--{found[1]}{'=' if found[2] else ''}"
