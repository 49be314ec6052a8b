"""The one verdict on whether a plan runs by patterns, and why not.

Measuring the secret, choosing a chain's engine and the notebook all ask here, so that they cannot differ. A
plan gets a form only if one can be derived within a limit on work, and then passes `check`. The verdict
depends on the plan alone, and is remembered as long as the plan lives.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal
from weakref import WeakKeyDictionary

from wpinq_lab.engine.check import fault_of
from wpinq_lab.engine.patterns.derive import Obstacle, derive, derive_form
from wpinq_lab.engine.patterns.form import Form
from wpinq_lab.engine.patterns.statistics import form_of_statistic
from wpinq_lab.engine.patterns.wording import weight_text
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.expressions import postorder
from wpinq_lab.language.plan import Plan, Public, Statistic
from wpinq_lab.language.wording.describe import operator_name

_verdicts: WeakKeyDictionary[Plan, Form | Obstacle] = WeakKeyDictionary()


def checked_form(plan: Plan) -> Form | Obstacle:
    if isinstance(plan, Statistic) and plan not in _verdicts:
        _verdicts[plan] = form_of_statistic(plan) or Obstacle(None, "no chain follows a statistic")
    if plan not in _verdicts:
        form = derive_form(plan)
        fault = fault_of(form, plan) if isinstance(form, Form) else None
        _verdicts[plan] = Obstacle(None, fault, is_refuted=True) if fault else form
    return _verdicts[plan]


@dataclass(frozen=True)
class Explanation:
    plan: Plan = field(repr=False)
    engine: Literal["compiled", "dataflow", "none"]
    reason: str = ""
    constant: bool = False  # no swap changes the plan's output

    @cached_property
    def weight(self) -> str | None:
        """A record's weight in terms of degrees and attributes, where that is known."""
        derived, form = derive(self.plan), checked_form(self.plan)
        if isinstance(derived, Obstacle) or (isinstance(form, Obstacle) and form.is_refuted):
            return None
        return weight_text(derived.terms)


def explain(plan: Plan) -> Explanation:
    """The engine that would follow the plan under swaps, if it were measured."""
    form = checked_form(plan)
    if isinstance(plan, Statistic) and not isinstance(form, Form):
        return Explanation(plan, "none", "no chain follows this statistic")
    if _is_constant(plan) and sources(plan):
        return Explanation(plan, "compiled", constant=True)
    if isinstance(form, Form):
        return Explanation(plan, "compiled")
    return Explanation(plan, "dataflow", f"{operator_name(form.node or plan)}: {form.reason}")


def _is_constant(plan: Plan) -> bool:
    """Whatever a plan does with inputs that no swap changes, no swap changes its output."""

    def unexplained_inputs(node: Plan) -> tuple[Plan, ...]:
        return () if isinstance(checked_form(node), Form) else node.inputs

    def is_fixed(node: Plan) -> bool:
        form = checked_form(node)
        return form.reads_only_nodes if isinstance(form, Form) else isinstance(node, Public)

    ends = (node for node in postorder([plan], unexplained_inputs) if not unexplained_inputs(node))
    return all(map(is_fixed, ends))
