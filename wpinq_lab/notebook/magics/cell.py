"""One run of a ``%%wpinq`` cell. Whatever can be refused is refused before anything is charged."""

from __future__ import annotations

import builtins
import contextlib
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from IPython.core.error import UsageError

from wpinq_lab import notebook
from wpinq_lab.alerts import alert
from wpinq_lab.errors import QueryError, WpinqError
from wpinq_lab.language.plan import Plan
from wpinq_lab.language.wording.keys import wrong_shape
from wpinq_lab.notebook.frontend.variables import is_source, name_of, session_of
from wpinq_lab.notebook.magics.body import Body, variables
from wpinq_lab.notebook.magics.flags import Flags, in_flags
from wpinq_lab.notebook.queries.measurement_view import checked_keys
from wpinq_lab.privacy import Dataset, Measurement, OverLimit, Session, counted, plan_of, spending_limit
from wpinq_lab.records import Record
from wpinq_lab.release.release import Release

_DROP_THE_CALL = "Drop the call that measures, so that the last line is the dataset"


@contextlib.contextmanager
def spending_nothing(
    rule: str = "a magic's own line spends nothing", advice: str = "Measure it in a cell of its own."
) -> Iterator[None]:
    """``advice`` may hold ``{cost}``, the price of what was refused."""
    try:
        with spending_limit(0):
            yield
    except OverLimit as error:
        refused = f"this would take {error.cost} from {error.source!r}. Nothing was charged"
        error.args = (f"{rule}, and {refused}. {advice.format(cost=error.cost)}",)
        raise


class QueryCell:
    def __init__(self, shell: Any, flags: Flags, body: Body) -> None:
        self._shell, self._flags, self._body = shell, flags, body
        self._read_by_keys = variables(flags.keys or "")[0]

    def run(self) -> object:
        flags = self._flags
        self._check_what_is_written()
        with contextlib.nullcontext() if flags.most is None else spending_limit(flags.most):
            with self._allowance():
                result = self._body.run()
            if flags.needs_dataset and not isinstance(result, Dataset):
                raise self._not_a_dataset(f"the last line must be a dataset, not {type(result).__name__}.")
            if not flags.body_may_spend:
                self._check_the_name(None if flags.measures else result)
            if flags.measures:
                return self._measure(counted(result))
        # What a body has paid for and named itself stays as it is.
        if flags.name and result is not None and (flags.needs_dataset or flags.name not in self._body.binds):
            self._keep(flags.name, result)
        return result

    def _keep(self, name: str, result: object) -> None:
        """The body may have paid by now, so it is too late to refuse."""
        held = self._shell.user_ns.get(name)
        if isinstance(held, Release | Measurement) and type(result) is not type(held):
            alert(f"--name {name} is left as it was, as it holds a {type(held).__name__} that was paid for.")
        else:
            self._shell.user_ns[name] = result

    def _check_what_is_written(self) -> None:
        flags, body = self._flags, self._body
        if flags.needs_dataset and not body.has_value:
            raise self._not_a_dataset("end the cell with the dataset, on a line of its own. Nothing was run.")
        if flags.measures and body.ends_in_measuring:
            raise self._not_a_dataset("the flags measure the last line, which measures too. Nothing was run.")
        if unknown := self._read_by_keys - {*body.binds, *self._shell.user_ns, *vars(builtins)}:
            raise UsageError(f"%%wpinq: --keys {flags.keys}: nothing is called {min(unknown)!r}")
        if flags.name and not body.has_value and flags.name not in body.binds:
            raise UsageError(
                "%%wpinq: --name keeps the value of the last line, which has none. Nothing was run."
            )
        if flags.body_may_spend:
            self._check_the_name(None)

    def _allowance(self) -> contextlib.AbstractContextManager[None]:
        flags = self._flags
        if flags.body_may_spend:
            return contextlib.nullcontext()
        if flags.measures:
            rule = f"with {'--spend' if flags.spend else '--epsilon'}, a cell pays only for its last line"
            advice = f"{_DROP_THE_CALL}, or move it to a cell of its own."
        else:
            rule = "a bare %%wpinq cell spends nothing"
            advice = f"{_DROP_THE_CALL}, and use --spend {{cost}}. For a recipe, keep it and give a --limit."
        return spending_nothing(rule, advice)

    def _not_a_dataset(self, problem: str) -> UsageError:
        advice = f" {_DROP_THE_CALL}{'' if self._flags.measures else ', and use --spend'}."
        return UsageError(f"%%wpinq: {problem}{advice if self._body.measures else ''}")

    def _check_the_name(self, replacement: object) -> None:
        """``--name`` assigns, as ``=`` does, but not over what the notebook cannot do without."""
        flags, body, name = self._flags, self._body, self._flags.name
        held = self._shell.user_ns.get(name)
        if isinstance(held, Session | ModuleType) or name in self._shell.user_ns_hidden:
            loss = f"a {type(held).__name__} that the notebook needs"
        elif is_source(held) and not is_source(replacement):
            loss = "the protected data"
        elif isinstance(held, Release) and flags.needs_dataset:
            loss = "a release that was paid for"
        elif isinstance(held, Measurement) and flags.needs_dataset and not flags.measures:
            loss = "a measurement that was paid for"
        elif flags.measures and name in body.reads | self._read_by_keys:
            loss = "a variable that the cell reads, so that it could not be run again"
        elif flags.measures and flags.body_may_spend and name in body.binds:
            loss = "what the body keeps in it"
        else:
            return
        raise UsageError(f"%%wpinq: --name {name} would replace {loss}. Choose another. Nothing was charged.")

    def _keys(self, plan: Plan) -> list[Record]:
        try:
            with spending_nothing():
                keys = checked_keys(self._shell.ev(self._flags.keys), plan)
            if all(problems := [wrong_shape(plan, [key]) for key in keys]):
                raise QueryError(problems[0])
        except Exception as error:
            kind = "" if isinstance(error, WpinqError) else f"{type(error).__name__}: "
            raise UsageError(f"%%wpinq: --keys {self._flags.keys}: {kind}{error}") from None
        return keys

    def _measure(self, query: Dataset) -> object:
        flags = self._flags
        keys = None if flags.keys is None else self._keys(plan_of(query))
        try:
            m = query.noisy_count(flags.epsilon, spend=flags.spend, fresh=flags.fresh, name=flags.name)
            if flags.name:
                self._shell.user_ns[flags.name] = m
            return m if keys is None else notebook.values(m, keys)
        except WpinqError as error:
            session = name_of(session_of(query)) or "session"
            error.args = (in_flags(str(error)).replace("session.raise_budget", f"{session}.raise_budget"),)
            raise
