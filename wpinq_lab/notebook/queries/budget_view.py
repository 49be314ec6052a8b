"""What has been spent and what is left, by source and by query."""

from __future__ import annotations

import time
from decimal import ROUND_FLOOR, Context
from typing import TYPE_CHECKING, Any

from wpinq_lab.language.analysis.structure import sources, walk
from wpinq_lab.language.plan import Part, Statistic
from wpinq_lab.notebook.frontend.cells import FrontEnd, current_cell
from wpinq_lab.notebook.frontend.variables import name_of
from wpinq_lab.notebook.frontend.view import View
from wpinq_lab.notebook.graphics.markup import (
    Markup,
    card,
    caution,
    code,
    counted,
    heading,
    joined,
    line,
    note,
    number,
    shortened,
    strong,
    table,
    tag,
)
from wpinq_lab.privacy import budgets_of, costs_now, ledger_path, plan_of, session_of

if TYPE_CHECKING:
    from wpinq_lab.notebook.frontend.widget import LiveWidget
    from wpinq_lab.privacy import Budget, Dataset, Session

_MOST_ROWS = 12
_SLIDER_STOPS = [*(float(f"{d}e{p}") for p in range(-3, 1) for d in (1, 1.5, 2, 2.5, *range(3, 10))), 10]
_FILLS = ("rgb(30, 115, 200)", "rgb(16, 78, 139)")
_SPENDING = ("", "measurement", "ε", "cost", "of the budget")
_HISTORY = ("measurement", "action", "source", "ε", "noise scale", "cost", "left")


def rates(dataset: Dataset) -> dict[str, int]:
    """What each source is charged for an epsilon of 1."""
    return {name: round(cost) for name, cost in dataset.cost(epsilon=1).items()}


def price_text(rate: int) -> str:
    return "ε" if rate == 1 else f"{rate}ε"


def rate_reason(dataset: Dataset, name: str) -> str:
    """Why one use of that source costs more than epsilon; empty if it does not."""
    source = sources(plan_of(dataset))[name]
    if isinstance(plan := plan_of(dataset), Statistic):
        unit = "person" if source.max_ties or source.max_rows else "tie"
        return f"one {unit} moves it by at most {plan.sensitivity:,}"
    if source.max_rows is not None:
        record = "row" if source.kind == "table" else "arc"
        return f"a person counts for up to {counted(source.max_rows, record)}"
    return "each edge is two records" if source.kind == "graph" else ""


def prices(dataset: Dataset) -> list[dict[str, Any]]:
    """What widgets/price.js works from. The ledger gives the costs, as it knows what is free."""
    costs = dict(zip(_SLIDER_STOPS, costs_now(dataset, _SLIDER_STOPS), strict=True))
    return [
        {
            "name": each.name,
            "budget": each.budget,
            "remaining": each.remaining,
            "stops": [[epsilon, cost and float(cost[each.name])] for epsilon, cost in costs.items()],
        }
        for each in budgets_of(session_of(dataset))
        if each.name in sources(plan_of(dataset))
    ]


def sharing_remark(dataset: Dataset) -> str:
    is_part = any(isinstance(node, Part) for node in walk(plan_of(dataset)))
    return " It costs less, or nothing, where another part of its partition has paid." * is_part


def _charges(session: Session) -> dict[str, list[tuple[str, str, float]]]:
    """Name, epsilon and cost of each source's measurements, with the cheap and unnamed in one last row."""
    history = session.history
    found = {}
    for source, rows in history[history.epsilon.notna()].groupby("source"):
        stands_out = ~rows.name.str.fullmatch(r"[a-z]+ \d+") | (rows.cost > rows.cost.sum() / _MOST_ROWS)
        ranked = rows.assign(stands_out=stands_out.astype(int))
        kept = ranked.nlargest(_MOST_ROWS - (len(rows) > _MOST_ROWS), ["stands_out", "cost"]).sort_index()
        found[source] = [(row.name, number(row.epsilon, 3), row.cost) for row in kept.itertuples()]
        if len(rest := rows.drop(kept.index)):
            found[source].append((f"{len(rest):,} others", "", rest.cost.sum()))
    return found


def _bar(costs: list[float], budget: float) -> Markup:
    """Each piece carries the number of its row in the table, if it has room."""
    piece = "display: inline-block; height: 20px; line-height: 20px; vertical-align: top; overflow: hidden"
    label = "color: white; font-size: 11px; text-align: center"
    pieces = [
        tag(
            "span",
            index + 1 if cost / budget > 0.025 else "",
            style=f"{piece}; {label}; width: {cost / budget:.2%}; background-color: {_FILLS[index % 2]}",
        )
        for index, cost in enumerate(costs)
    ]
    track = "height: 20px; border-radius: 4px; overflow: hidden; white-space: nowrap"
    return tag("div", *pieces, style=f"{track}; background-color: rgba(128, 128, 128, 0.2)")


def _spending(charges: list[tuple[str, str, float]], budget: Budget) -> list[list[object]]:
    return [
        [index, shortened(name, 60), epsilon, number(cost), f"{cost / budget.budget:.1%}"]
        for index, (name, epsilon, cost) in enumerate(charges, start=1)
    ]


def _spendable(amount: float) -> str:
    """Rounded down, so that the figure on show can always be spent."""
    return f"{float(Context(prec=6, rounding=ROUND_FLOOR).create_decimal(repr(amount))):g}"


def _ledger_remark(session: Session) -> str:
    if not session.private:
        return "A rehearsal is charged like a real session, but its noise can be repeated."
    if (path := ledger_path(session)) is None:
        return "The ledger is in memory, so a restart forgets what was spent."
    return f"The ledger is kept in {path.name}."


def _accounts(session: Session) -> Markup:
    parts, charges = [], _charges(session)
    for each in budgets_of(session):
        rest = f" of {number(each.budget, 6)}, {number(each.spent, 6)} spent. The unit is {each.unit}."
        own = charges.get(each.name, [])
        parts.append(line(code(each.name), ": ", strong(f"{_spendable(each.remaining)} left"), rest))
        parts.append(_bar([cost for *_, cost in own], each.budget))
        if own:
            parts.append(table(_SPENDING, _spending(own, each), "rlrrr"))
    remark = _ledger_remark(session) if parts else "Nothing is protected yet."
    return joined(heading("Budget", None, session.private), *parts, note(remark, in_text=True))


def budget_view(session: Session, dataset: Dataset | None = None) -> View:
    price = None
    if dataset is not None:
        costs = " and ".join(f"{price_text(rate)} from {name!r}" for name, rate in rates(dataset).items())
        query = name_of(dataset) or "this query"
        price = line(f"A count of {query} takes {costs or 'nothing'}.{sharing_remark(dataset)}")

    def state() -> dict[str, Any]:
        accounts = joined(_accounts(session), price)
        return {"accounts": str(accounts), "prices": [] if dataset is None else prices(dataset)}

    def widget() -> LiveWidget:
        from wpinq_lab.notebook.frontend.widget import BudgetWidget

        return BudgetWidget(session, state)

    # On screen the widget covers this picture. It is what gets saved, and what a restart leaves.
    dated = None
    if current_cell().front_end is not FrontEnd.STATIC:
        when = time.strftime("%Y-%m-%d %H:%M")
        dated = f"Not live: this is the budget as it stood at {when}, without what was spent later."
    return View(card(_accounts(session), price, dated and caution(dated)), widget)


def history_view(session: Session) -> View:
    rows = [
        [
            row.name + (" (trusted code)" if row.trusted else ""),
            row.action,
            row.source or "public data",
            *(number(value) for value in (row.epsilon, row.scale, row.cost, row.remaining)),
        ]
        for row in session.history.itertuples()
    ]
    listing = table(_HISTORY, rows, "lllrrrr") if rows else line("Nothing has been measured yet.")
    return View(card(heading("History", None, session.private), listing))
