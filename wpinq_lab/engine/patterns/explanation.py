"""Which engine a plan gets, and why."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

from wpinq_lab.engine.patterns.derive import Obstacle, derive
from wpinq_lab.engine.patterns.form import Form, form_of
from wpinq_lab.engine.patterns.symbols import NotDerivable
from wpinq_lab.language.analysis import sources
from wpinq_lab.language.describe import operator_name
from wpinq_lab.language.plan import Plan, Public


@dataclass(frozen=True)
class Explanation:
    plan: Plan
    engine: str
    reason: str = ""
    constant: bool = False  # no swap changes the plan's output

    @cached_property
    def weight(self) -> str | None:
        """A record's weight in terms of degrees, where that is known."""
        from wpinq_lab.engine.patterns.wording import weight_text

        found = derive(self.plan)
        return None if isinstance(found, Obstacle) else weight_text(found.terms)


def explain(plan: Plan) -> Explanation:
    """The engine that would follow the plan under swaps, if it were measured."""
    found = compile_plan(plan)
    if _is_constant(plan, {}) and sources(plan):
        return Explanation(plan, "compiled", constant=True)
    if isinstance(found, Form):
        return Explanation(plan, "compiled")
    return Explanation(plan, "dataflow", f"{operator_name(found.node or plan)}: {found.reason}")


_forms: WeakKeyDictionary[Plan, Form | Obstacle] = WeakKeyDictionary()


def compile_plan(plan: Plan) -> Form | Obstacle:
    if plan not in _forms:
        found = derive(plan)
        try:
            _forms[plan] = found if isinstance(found, Obstacle) else form_of(found)
        except NotDerivable as refusal:
            _forms[plan] = Obstacle(None, str(refusal))
    return _forms[plan]


def _is_constant(plan: Plan, known: dict[Plan, bool]) -> bool:
    if plan not in known:
        found = compile_plan(plan)
        if isinstance(found, Form):
            known[plan] = found.reads_only_degrees
        else:
            fixed_inputs = bool(plan.inputs) and all(_is_constant(node, known) for node in plan.inputs)
            known[plan] = fixed_inputs or isinstance(plan, Public)
    return known[plan]
