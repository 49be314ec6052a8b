"""What the user calls things, and what they belong to."""

from typing import Any

from IPython import get_ipython

from wpinq_lab import privacy
from wpinq_lab.errors import QueryError
from wpinq_lab.language.plan import Source
from wpinq_lab.privacy import Dataset, Measurement, Session, ledger_path, plan_of, with_plan


def variables_of_type(kinds: type | tuple[type, ...]) -> dict[str, Any]:
    """By name, leaving out IPython's ``_``, ``_3`` and the like."""
    shell = get_ipython()
    everything = dict(shell.user_ns) if shell is not None else {}
    return {
        name: value
        for name, value in everything.items()
        if issubclass(type(value), kinds) and not name.startswith("_")
    }


def name_of(thing: object) -> str | None:
    return next((name for name, value in variables_of_type(type(thing)).items() if value is thing), None)


def dataset_of(subject: object, expected: str = "a dataset or a measurement") -> Dataset:
    dataset = with_plan(subject, plan_of(subject)) if isinstance(subject, Measurement) else subject
    if not isinstance(dataset, Dataset):
        raise QueryError(f"expected {expected}, not {type(subject).__name__}")
    return dataset


def session_of(subject: object) -> Session:
    if isinstance(subject, Session):
        return subject
    return privacy.session_of(dataset_of(subject, "a session or a dataset"))


def is_source(value: object) -> bool:
    return isinstance(value, Dataset) and isinstance(plan_of(value), Source)


def ledger_of(session: Session) -> object:
    """Equal for sessions that share their budgets."""
    return ledger_path(session) or session


def ledgers_by_name() -> dict[str, object]:
    """The ledger of each variable that holds a session or protected data."""
    named = variables_of_type(Session) | {n: d for n, d in variables_of_type(Dataset).items() if is_source(d)}
    return {name: ledger_of(session_of(each)) for name, each in named.items()}
