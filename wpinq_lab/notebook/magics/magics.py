"""``%%wpinq``, which shows or measures a query, and ``%wpinq``, which shows a session."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

from IPython.core import completer
from IPython.core.error import UsageError
from IPython.core.magic import Magics, line_cell_magic, magics_class, needs_local_scope, no_var_expand
from IPython.utils.text import DollarFormatter

from wpinq_lab import notebook, privacy
from wpinq_lab.errors import QueryError
from wpinq_lab.notebook.frontend.tracebacks import short_traceback
from wpinq_lab.notebook.frontend.variables import is_source, ledger_of, session_of, variables_of_type
from wpinq_lab.notebook.magics.body import Body
from wpinq_lab.notebook.magics.cell import QueryCell, spending_nothing
from wpinq_lab.notebook.magics.flags import FLAGS, read_flags, without_comment
from wpinq_lab.notebook.queries.budget_view import history_view
from wpinq_lab.privacy import Dataset, Measurement, OverLimit, Session, budgets_of

HELP = """Show the plan and price of a query, or measure it.

%%wpinq [--epsilon E | --spend X] [--name NAME] [--keys KEYS] [--fresh] [--limit X]

    The body is Python, and its last line is a dataset. With no flags, the cell
    shows the dataflow and the price, and spends nothing.

    --epsilon E   measure with Laplace noise of scale 1/E
    --spend X     measure with the least noise that X of the budget buys;
                  the cell costs no more, so its body may not measure
    --name NAME   keep the measurement, or else the dataset, in this variable
    --keys KEYS   show the values at these keys, a Python expression
    --fresh       pay for new noise, where a repeat would be replayed for free
    --limit X     refuse to let the whole cell spend more than X; alone, it
                  lets the body measure, and end in anything

%wpinq budget [NAME]    what is spent and left; for a dataset, also its price
%wpinq history [NAME]   what has been measured
%wpinq plan NAME        the dataflow of a dataset or a measurement

Examples:

    %%wpinq --spend 0.2 --name degrees --keys range(10)
    edges.select(lambda e: e.src).shave(1).select(lambda piece: piece.index)

    %%wpinq --limit 1.4
    release = wl.measure_graph(edges, spend=1.4)
"""
_COMMANDS = ("budget", "history", "plan", "help")


@contextlib.contextmanager
def _one_short_traceback() -> Iterator[None]:
    try:
        yield
    except UsageError:
        raise
    except Exception as error:
        lines = short_traceback(error)
        # IPython prints a SyntaxError its own way, with every frame of the magic.
        shown = QueryError(str(error)) if isinstance(error, SyntaxError) else error
        shown._render_traceback_ = lambda: lines  # type: ignore[attr-defined]
        if shown is error:
            raise
        raise shown from None


@magics_class
class WpinqMagics(Magics):
    shell: Any

    @no_var_expand  # IPython would evaluate {braces} before any limit holds, and in a comment too.
    @needs_local_scope
    @line_cell_magic
    def wpinq(self, line: str, cell: str | None = None, local_ns: dict[str, Any] | None = None) -> object:
        with _one_short_traceback():
            with spending_nothing():
                words = self._expanded(without_comment(line), local_ns or {})
                if cell is None:
                    return self._command(words)
            flags = read_flags(words)
            if flags.help:
                return self._command("help")
            return QueryCell(self.shell, flags, Body(self.shell, line, cell)).run()

    wpinq.__doc__ = HELP

    def _expanded(self, line: str, local_ns: dict[str, Any]) -> str:
        try:
            return DollarFormatter().vformat(line, [], {**self.shell.user_ns, **local_ns})
        except OverLimit:
            raise
        except Exception:  # As IPython does: the braces may be a set or a dict after --keys.
            return line

    def _command(self, line: str) -> object:
        command, _, name = line.strip().partition(" ")
        if command in ("", "help", "--help", "-h"):
            print(HELP, end="")
            return None
        if command not in _COMMANDS:
            hint = (
                "flags go with %%wpinq, above a query" if command[0] == "-" else f"use {', '.join(_COMMANDS)}"
            )
            raise UsageError(f"%wpinq: there is no command {command!r}: {hint}")
        if command == "plan":
            return notebook.plan(self._named(name.strip(), command))
        subject = self._named(name.strip(), command) if name else _only(_sessions())
        return history_view(session_of(subject)) if command == "history" else notebook.budget(subject)

    def _named(self, name: str, command: str) -> Any:
        """A variable or an expression, or else a source under the name that it was protected with."""
        found = missing = object()
        with contextlib.suppress(NameError, SyntaxError):
            found = self.shell.ev(name)
        if isinstance(found, Session | Dataset | Measurement):
            return found
        source = found if isinstance(found, str) else name
        if holders := [each for each in _sessions() if source in (b.name for b in budgets_of(each))]:
            session = _only(holders)
            datasets = [d for d in variables_of_type(Dataset).values() if session_of(d) is session]
            return next((d for d in datasets if is_source(d) and source in d.uses), session)
        if found is not missing and not isinstance(found, str):
            return found
        known = ", ".join(variables_of_type(Dataset)) or "none yet"
        problem = f"nothing is called {source!r}" if name else "give the name of a dataset"
        raise UsageError(f"%wpinq {command}: {problem}. Datasets: {known}")


def _sessions() -> list[Session]:
    # A session that is only reachable through old datasets is usually left over from an earlier try.
    named = variables_of_type(Session) or variables_of_type(Dataset)
    sessions = [*map(session_of, named.values())] or privacy.live_sessions()
    return list({ledger_of(session): session for session in sessions}.values())


def _only(sessions: list[Session]) -> Session:
    if not sessions:
        raise QueryError("there is no session yet: start with session = wl.Session()")
    if len(sessions) > 1:
        named = ", ".join(variables_of_type((Session, Dataset)))
        raise UsageError(f"%wpinq: there are several sessions, so name one of: {named}")
    return sessions[0]


def _choices(typed: str, token: str) -> list[str]:
    """Flags after %%wpinq; commands, and then variables, after %wpinq."""
    words = typed.removesuffix(token).split()
    choices: list[str] = []
    if words[:1] == ["%%wpinq"]:
        choices = [flag for flag in FLAGS if flag not in words and words[-1] != "--keys"]
    elif words[:1] == ["%wpinq"]:
        choices = list(_COMMANDS if len(words) == 1 else variables_of_type((Dataset, Session)))
    return [choice for choice in choices if choice.startswith(token)]


def _match(context: Any) -> dict[str, Any]:
    choices = _choices(context.text_until_cursor, context.token)
    matches = [completer.SimpleCompletion(choice, type="param") for choice in choices]
    return {"completions": matches, "suppress": bool(matches)}


def register_completion(shell: Any) -> None:
    if not hasattr(completer, "context_matcher"):  # IPython 7
        shell.set_hook(
            "complete_command", lambda _, e: _choices(e.text_until_cursor, e.symbol), re_key="%+wpinq"
        )
    elif _match not in shell.Completer.custom_matchers:
        shell.Completer.custom_matchers.append(completer.context_matcher()(_match))
