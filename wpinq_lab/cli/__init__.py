"""The ``wpinq-lab`` command, for those who want a synthetic graph without writing Python.

It adds no behaviour to the library's, only care for a process that ends: paths are checked before anything
is spent, and measurements are saved if the fit fails. Results go to standard output; progress and errors to
standard error.
"""

from __future__ import annotations

import io
import sys
import warnings
from collections.abc import Sequence

from wpinq_lab.cli.arguments import parse
from wpinq_lab.cli.messages import INTERRUPTED, in_flags, say
from wpinq_lab.errors import WpinqError

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and give its exit status.

    >>> from wpinq_lab.cli import main
    >>> wl.write_graph(nx.path_graph(3), "path.txt")
    >>> main(["inspect", "path.txt"])
    Read 2 pairs (edge list): 3 nodes and 2 undirected edges.
    ...
    0
    """
    _escape_what_cannot_be_shown()
    try:
        args = parse(sys.argv[1:] if argv is None else list(argv))
    except SystemExit as leaving:
        return int(leaving.code or 0)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {in_flags(str(message))}")
            # Imported late, so that --help and a mistyped option do not wait for NumPy.
            from wpinq_lab.cli.commands import COMMANDS

            return COMMANDS[args.command](args)
    except (WpinqError, OSError) as error:
        say(f"wpinq-lab: error: {in_flags(str(error))}")
    except MemoryError:
        say("wpinq-lab: error: this machine ran out of memory")
    except KeyboardInterrupt:
        say("wpinq-lab: interrupted")
        return INTERRUPTED
    return 1


def _escape_what_cannot_be_shown() -> None:
    """A console's code page may lack a letter of a file's name, and by then the budget is spent."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
