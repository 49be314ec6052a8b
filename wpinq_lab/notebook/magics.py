"""``%%wpinq``, which shows or measures a query, and ``%wpinq``, which shows a session."""

from __future__ import annotations

import argparse
import ast
import contextlib
import keyword
import shlex
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NoReturn

from IPython.core.completer import CompletionContext, SimpleCompletion, SimpleMatcherResult, context_matcher
from IPython.core.error import UsageError
from IPython.core.magic import Magics, line_cell_magic, magics_class

from wpinq_lab import notebook, privacy
from wpinq_lab.errors import QueryError, WpinqError
from wpinq_lab.notebook.frontend.tracebacks import short_traceback
from wpinq_lab.notebook.frontend.variables import session_of, variables_of_type
from wpinq_lab.notebook.queries.budget_view import history_view
from wpinq_lab.notebook.queries.measurement_view import checked_keys
from wpinq_lab.privacy import Dataset, OverLimit, Session, exact, spending_limit

HELP = """Show the plan and price of a query, or measure it.

%%wpinq [--epsilon E | --spend X] [--name NAME] [--keys KEYS] [--fresh] [--limit X]

    The body is Python, and its last line is a dataset. With no flags, the cell
    shows the dataflow and the price, and spends nothing.

    --epsilon E   measure with Laplace noise of scale 1/E
    --spend X     measure with the least noise that X of the budget buys
    --name NAME   keep the measurement, or else the dataset, in this variable
    --keys KEYS   show the values at these keys, a Python expression
    --fresh       pay for new noise, where a repeat would be replayed for free
    --limit X     refuse to let the whole cell spend more than X; the body may
                  then measure, and end in anything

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
_FLAGS = ("--epsilon", "--spend", "--name", "--keys", "--limit", "--fresh", "--help")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"%%wpinq: {message}. The flags are {', '.join(_FLAGS)}.")


def _amount(text: str) -> Fraction:
    try:
        amount = exact(Fraction(text))
    except (ValueError, ZeroDivisionError, WpinqError):
        amount = Fraction(-1)
    if amount < 0:
        raise argparse.ArgumentTypeError(f"expected a number such as 0.1, not {text!r}")
    return amount


def _variable(text: str) -> str:
    if not text.isidentifier() or keyword.iskeyword(text):
        raise argparse.ArgumentTypeError(f"{text!r} cannot be the name of a variable")
    return text


def _words(line: str) -> Iterator[str]:
    """Splits as a shell would, except that the expression after --keys stays whole, quotes and all."""
    before, flag, after = line.partition("--keys")
    yield from shlex.split(before, comments=True)
    if flag:
        expression, dashes, rest = after.lstrip("=").partition(" --")
        yield f"{flag}={expression.strip()}"
        yield from shlex.split(dashes + rest, comments=True)


def _options(line: str) -> argparse.Namespace:
    parser = _Parser(add_help=False, allow_abbrev=False)
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--epsilon", type=_amount)
    size.add_argument("--spend", type=_amount)
    parser.add_argument("--limit", type=_amount)
    parser.add_argument("--name", type=_variable)
    parser.add_argument("--keys")
    parser.add_argument("--fresh", action="store_true")
    parser.add_argument("--help", "-h", action="store_true")
    try:
        options = parser.parse_args(list(_words(line)))
    except ValueError as error:
        parser.error(str(error).lower())
    options.measures = options.epsilon is not None or options.spend is not None
    if not options.measures and (options.keys is not None or options.fresh):
        parser.error("--keys and --fresh are for a measurement, so add --epsilon or --spend")
    return options


@contextlib.contextmanager
def _cap(options: argparse.Namespace) -> Iterator[None]:
    if options.limit is None and options.measures:
        yield
        return
    try:
        with spending_limit(options.limit or 0):
            yield
    except OverLimit as error:
        if options.limit is None:
            error.add_note("A bare %%wpinq cell spends nothing. To let its body measure, give it a --limit.")
        raise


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

    @line_cell_magic
    def wpinq(self, line: str, cell: str | None = None) -> object:
        with _one_short_traceback():
            return self._command(line) if cell is None else self._query(line, cell)

    wpinq.__doc__ = HELP

    def _query(self, line: str, body: str) -> object:
        options = _options(line)
        if options.help:
            return self._command("help")
        with _cap(options):
            result = self._run(line, body, needs_value=options.measures or options.limit is None)
            if not isinstance(result, Dataset) and (options.measures or options.limit is None):
                raise UsageError(f"%%wpinq: the last line must be a dataset, not {type(result).__name__}")
            keys = None if options.keys is None else self._keys(options.keys)
            if options.measures:
                amounts = {"epsilon": options.epsilon, "spend": options.spend}
                result = result.noisy_count(**amounts, fresh=options.fresh, name=options.name)
        if options.name:
            self.shell.user_ns[options.name] = result
        return result if keys is None else notebook.values(result, keys)

    def _run(self, line: str, body: str, needs_value: bool) -> Any:
        """Runs the body in the user's namespace, with the line numbers that it has in the cell."""
        shell = self.shell
        # The comment stands for the magic's line, and keeps IPython from dropping leading blank lines.
        source = shell.transform_cell(f"# %%wpinq {line}\n{body}")
        filename = shell.compile.cache(source, self._cell_number(), raw_code=f"%%wpinq {line}\n{body}")
        tree = shell.compile.ast_parse(source, filename=filename)
        last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
        if last is None and needs_value:
            raise UsageError("%%wpinq: end the cell with the dataset, on a line of its own. Nothing was run.")
        statements = shell.compile(tree, filename, "exec")
        value = None if last is None else shell.compile(ast.Expression(last.value), filename, "eval")
        exec(statements, shell.user_global_ns, shell.user_ns)
        return None if value is None else eval(value, shell.user_global_ns, shell.user_ns)

    def _cell_number(self) -> int:
        result = self.shell.displayhook.exec_result
        return getattr(result, "execution_count", None) or self.shell.execution_count

    def _keys(self, expression: str) -> list[Any]:
        try:
            keys = self.shell.ev(expression)
        except Exception as error:
            raise UsageError(f"%%wpinq: --keys {expression}: {type(error).__name__}: {error}") from None
        return checked_keys(keys)

    def _command(self, line: str) -> object:
        command, _, name = line.partition("#")[0].strip().partition(" ")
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
        subject = self._named(name.strip(), command) if name else self._the_session()
        return history_view(session_of(subject)) if command == "history" else notebook.budget(subject)

    def _named(self, name: str, command: str) -> Any:
        with contextlib.suppress(NameError, SyntaxError):
            return self.shell.ev(name)
        known = ", ".join(variables_of_type(Dataset)) or "none yet"
        problem = f"nothing is called {name!r}" if name else "give the name of a dataset"
        raise UsageError(f"%wpinq {command}: {problem}. Datasets: {known}")

    def _the_session(self) -> Session:
        named = variables_of_type((Session, Dataset))
        sessions = {id(session): session for session in map(session_of, named.values())}
        # A session that is only reachable through old datasets is usually left over from an earlier try.
        chosen = {id(each): each for each in variables_of_type(Session).values()} or sessions
        candidates = list(chosen.values()) or list(privacy.live_sessions())
        if not candidates:
            raise QueryError("there is no session yet: start with session = wl.Session()")
        if len(candidates) > 1:
            raise UsageError(f"%wpinq: there are several sessions, so name one of: {', '.join(named)}")
        return candidates[0]


@context_matcher()
def complete(context: CompletionContext) -> SimpleMatcherResult:
    """Flags after %%wpinq; commands, and then variables, after %wpinq."""
    token = context.token
    words = context.text_until_cursor.removesuffix(token).split()
    choices: list[str] = []
    if words[:1] == ["%%wpinq"]:
        choices = [flag for flag in _FLAGS if flag not in words and words[-1] != "--keys"]
    elif words[:1] == ["%wpinq"]:
        choices = list(_COMMANDS if len(words) == 1 else variables_of_type((Dataset, Session)))
    matches = [SimpleCompletion(choice, type="param") for choice in choices if choice.startswith(token)]
    return {"completions": matches, "suppress": bool(matches)}
