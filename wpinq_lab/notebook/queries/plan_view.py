"""A query's dataflow and price. Outside a rehearsal, all of it is read off the plan and none off the data."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from wpinq_lab.engine.explain import explain
from wpinq_lab.errors import PrivacyError, QueryError
from wpinq_lab.language.analysis.paths import uses
from wpinq_lab.language.analysis.structure import fingerprint, is_trusted, sources, walk_distinct
from wpinq_lab.language.plan import Plan, Source
from wpinq_lab.language.wording.describe import function_texts, operator_name, plan_text, weight_rule
from wpinq_lab.language.wording.hints import hints
from wpinq_lab.notebook.frontend.variables import name_of, variables_of_type
from wpinq_lab.notebook.frontend.view import View
from wpinq_lab.notebook.graphics.markup import (
    Markup,
    card,
    caution,
    folded,
    heading,
    image,
    joined,
    line,
    saying,
    strong,
    table,
)
from wpinq_lab.notebook.queries.budget_view import price_text, prices, rate_reason, rates, sharing_remark
from wpinq_lab.notebook.queries.plan_picture import Operator, plan_picture
from wpinq_lab.notebook.rehearsal.probe import Probe, can_probe
from wpinq_lab.privacy import Dataset, column_listing, counted, plan_of, session_of

if TYPE_CHECKING:
    from wpinq_lab.notebook.frontend.widget import LiveWidget

_FACTS = ("Weight rule", "Weight in degrees", "Engine for synthesis")
_TRUSTED = "It runs trusted code, so its privacy rests on that code, and it cannot be saved or replayed."


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")


def _engine(plan: Plan) -> str:
    """A query runs on one engine as a whole, whatever a part of it would do if measured alone."""
    explanation = explain(plan)
    if explanation.engine == "none":
        return "none, as the swaps do not follow this statistic"
    if explanation.engine == "dataflow":
        return f"dataflow, which runs any query ({explanation.reason})"
    return "compiled" + ("; swaps never change this query" if explanation.constant else "")


def _facts(node: Plan, engine: str) -> dict[str, str]:
    texts = (weight_rule(node), explain(node).weight, engine)
    return {name: text for name, text in zip(_FACTS, texts, strict=True) if text}


def _functions(node: Plan) -> list[str]:
    return [f"protected {node.kind} {node.name!r}"] if isinstance(node, Source) else function_texts(node)


def _variables(dataset: Dataset) -> dict[str, list[str]]:
    """The names of the session's queries, by fingerprint."""
    names = defaultdict(list)
    for name, other in variables_of_type(Dataset).items():
        if session_of(other) is session_of(dataset):
            names[fingerprint(plan_of(other))].append(name)
    return names


def _operators(plan: Plan, names: Mapping[str, list[str]]) -> list[Operator]:
    """Sub-plans that were written twice are drawn once, as they are run once."""
    nodes, engine = walk_distinct(plan), _engine(plan)
    position = {fingerprint(node): index for index, node in enumerate(nodes)}
    return [
        Operator(
            name=operator_name(node),
            variables=" = ".join(names.get(fingerprint(node), [])[:2]),
            functions=_functions(node),
            inputs=tuple(position[fingerprint(each)] for each in node.inputs),
            uses=uses(node),
            facts=_facts(node, engine),
        )
        for node in nodes
    ]


def _price_lines(dataset: Dataset) -> Iterator[Markup]:
    read = dataset.uses
    for name, rate in rates(dataset).items():
        why = f" and {reason}" if (reason := rate_reason(dataset, name)) else ""
        reads = f"It reads {name!r} {_times(read[name])}{why}, so a count costs "
        yield line(reads, strong(price_text(rate)), f".{sharing_remark(dataset)}")
    if not read:
        yield line("It reads only public data, so a count is ", strong("free"), ".")
    if is_trusted(plan_of(dataset)):
        yield line(_TRUSTED)


def _probe(dataset: Dataset, without: object) -> Probe | None:
    if session_of(dataset).private and sources(plan_of(dataset)):
        if without is not None:
            raise PrivacyError("without= shows true weights, so it needs a wl.Session.rehearsal()")
        return None
    if not can_probe(plan_of(dataset)):
        if without is not None:
            raise QueryError(
                "without= cannot follow a statistic, weights or whole persons. Compare two peek()s."
            )
        return None
    probe = Probe(dataset)
    if without is not None:
        probe.remove(without)
    return probe


def _fact_table(operators: list[Operator]) -> Markup:
    *weights, engine = _FACTS
    rows = [[each.title, *(each.facts.get(name, "") for name in weights)] for each in operators]
    listing = table(("Operator", *weights), rows, "lww")
    return saying("", folded("Weights and engine", listing, line(f"{engine}: {operators[-1].facts[engine]}")))


def _explorable(operators: list[Operator], changes: list[str] | None = None) -> dict[str, object]:
    details = [
        {"title": o.title, "functions": o.functions, "inputs": o.inputs, "facts": list(o.facts.items())}
        for o in operators
    ]
    return {"picture": str(plan_picture(operators, changes)), "operators": details}


def dataflow(plan: Plan) -> dict[str, object]:
    """For widgets/dataflow.js."""
    return _explorable(_operators(plan, {}))


def plan_view(dataset: Dataset, without: object = None) -> View:
    name, columns, dataset = name_of(dataset), column_listing(dataset), counted(dataset)
    operators = _operators(plan_of(dataset), _variables(dataset))
    probe = _probe(dataset, without)
    removal = {} if probe is None else probe.removal
    title = heading("Query", name, session_of(dataset).private)
    top = joined(
        saying(f"{title.text}\n{plan_text(plan_of(dataset))}", title),
        *(line(strong(f"{kind}:"), f" {names}") for kind, names in columns.items()),
        *_price_lines(dataset),
        *(caution(f"Hint: {hint}") for hint in hints(plan_of(dataset))),
    )

    def widget() -> LiveWidget:
        from wpinq_lab.notebook.frontend.widget import PlanWidget

        room_for_changes = None if probe is None else [""] * len(operators)
        return PlanWidget(
            probe,
            session_of(dataset),
            lambda: {"prices": prices(dataset)},
            heading=str(top),
            **_explorable(operators, room_for_changes),
        )

    outcome = line(removal["summary"]) if removal else None
    description = "Dataflow: " + ", ".join(operator.title for operator in operators)
    picture = image(plan_picture(operators, removal.get("changes")), description, "plan.css")
    return View(card(top, picture, outcome, _fact_table(operators)), widget)
