"""The ledger's longer refusals. Each says what was asked, what is left and how to go on."""

from fractions import Fraction

from wpinq_lab.language.analysis.paths import Reach
from wpinq_lab.measurements.promise import Unit
from wpinq_lab.privacy.ledger.amounts import spendable, text
from wpinq_lab.privacy.ledger.books import Books, Budgeted


def other_environment(name: str, changed: dict[str, tuple[str, str]]) -> str:
    changes = "; ".join(f"{what} was {then}, and is now {now}" for what, (then, now) in changed.items())
    return (
        f"{name!r} cannot give a new key here, because its functions may now send a record to another key, "
        f"which would measure it twice: {changes}. Keys that were looked up before still replay. For others, "
        "go back to where it was measured, or pay for it again with fresh=True."
    )


def over_budget(books: Books, reach: Reach, name: str, cost: Fraction, what: str) -> str:
    spent, sensitivity = books.accounts.totals(), reach.sensitivity()
    left = {each: books.sources[each].budget - spent.get(each, 0) for each in sensitivity}
    asked = (
        f"this {what} would take {text(cost)} from {name!r}, which has {text(left[name], spendable)} left "
        f"of its budget of {text(books.sources[name].budget)}"
    )
    if cost <= left[name]:
        return f"{asked}, but a running recipe has reserved it. Nothing was charged."
    raising = f"session.raise_budget({name!r}, to=...) raises the budget, on the record."
    epsilon = min(left[each] / sensitivity[each] for each in left)
    if not epsilon:
        return f"{asked}. Nothing was charged. {raising}"
    fits = f"spend={text(epsilon * max(sensitivity.values()), spendable)}"
    if what == "measurement":
        fits += f" (or epsilon={text(epsilon, spendable)})"
    return f"{asked}. Nothing was charged. {fits} would fit, and {raising}"


def different_unit(name: str, known: Budgeted, unit: Unit) -> str:
    return (
        f"{name!r} is known to this ledger as data whose unit is {known.unit}, not {unit}. Protect it as "
        f"before, or give other data another name. What {name!r} has spent is kept."
    )


def different_data(name: str, known: Budgeted, books: Books, max_rows: int | None) -> str:
    if known.bounds and max_rows not in known.bounds:
        return (
            f"the ledger knows {name!r} with max_rows={known.bounds[-1]}, not {max_rows}. Pass replace=True "
            "to go on with the new bound under the same budget. Its measurements are then paid for anew."
        )
    spent = books.accounts.totals().get(name, Fraction(0))
    return (
        f"this is not the data that the ledger knows as {name!r}, which has spent {text(spent)} of "
        f"{text(known.budget)}; that spend is kept. If this is a new version of the same data, pass "
        "replace=True to go on under the same budget. If it is about other people, give it another name. "
        "Otherwise check the file and the options that it is read with."
        + " It has had weights, and another max_weight=, or none, makes a new version."
        * known.unit.is_weighted
    )
