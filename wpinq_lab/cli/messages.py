"""What the command says."""

import re
import sys

INTERRUPTED = 130

_SWITCHES = {
    "header=True": "--header",
    "header=False": "--no-header",
    "multiline=True": "--multiline",
    "multiline=False": "--no-multiline",
    "weight=False": "--no-weight",
    "replace=True": "--replace",
    "fresh=True": "--fresh",
    "directed=True": "--directed",
    "directed=False": "--undirected",
    "nodes=True": "--nodes alone",
    "communities=True": "--communities",
    "keep_names=True": "--keep-names",
    "node_id=": "--node-id ",
    "node_options=": "--node-option",
    "person='node'": "--max-ties",
    "person='source'": "--max-answers",
    "max_ties=": "--max-ties ",
    "max_weight=": "--max-weight ",
    "domain=": "--domain ",
    "max_rows=": "--max-answers ",
    "max_rows": "--max-answers",
    " to protect_graph": "",
    "give it another name": "give it another --name",
    "session.raise_budget": "wl.Session(ledger).raise_budget",
}
_OPTIONS = (
    "format|source|target|header|delimiter|encoding|skip|footer|comments|sheet|member|labels|spend|budget"
    "|weight|missing|split|nodes|keep|bins"
)


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def in_flags(message: str) -> str:
    """A message of the library on one line, with its Python arguments spelled as the command's options.

    >>> in_flags("Pass header=False, or source= and target=, or format='matrix'.")
    "Pass --no-header, or --source and --target, or --format='matrix'."
    >>> in_flags("Pass source=0, target=[1, 2], header=True.")
    'Pass --source=0 --target=1 --target=2 --header.'
    >>> in_flags("Pass node_options={'skip': 1, 'names': [...]}, or node_id='pupil'.")
    "Pass --node-option skip=1 --node-option names=..., or --node-id 'pupil'."
    """
    parts = re.split(r"node_options=\{(.*?)\}", " ".join(message.splitlines()))
    return "".join(_node_flags(part) if place % 2 else _flags(part) for place, part in enumerate(parts))


def _node_flags(items: str) -> str:
    found = re.findall(r"'(\w+)': ('[^']*'|\[[^\]]*\]|[\w.]+)", items)
    return " ".join(f"--node-option {name}={value.strip('[]').replace(', ', ',')}" for name, value in found)


def _flags(message: str) -> str:
    message = re.sub(r"bins=\{'(.*?)': (\d+)\}", r"--bins \1=\2", message)
    message = re.sub(rf"\b({_OPTIONS})=\[([^\]]*)\]", _repeated, message)
    message = re.sub(rf"(?<==)([\w-]+|'[^']*'), (?=(?:{_OPTIONS})=[\w'-])", r"\1 ", message)
    for argument, switch in _SWITCHES.items():
        message = message.replace(argument, switch)
    message = re.sub(rf"(?<![\w/\\=-])({_OPTIONS})=(?=([\w'\"-]|\.\.\.)?)", _as_flag, message)
    return re.sub(r"(--[a-z-]+) (?=[ ,.:;])", r"\1", message)


def _repeated(found: re.Match[str]) -> str:
    return ", ".join(f"{found[1]}={item}" for item in found[2].split(", "))


def _as_flag(found: re.Match[str]) -> str:
    return f"--{found[1]}{'=' if found[2] else ''}"
