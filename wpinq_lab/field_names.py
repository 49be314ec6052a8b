"""Matching the name of a column or field, whatever its case and spacing."""

import re
from collections.abc import Sequence


def folded(name: object) -> str:
    return re.sub(r"[\W_]+", "", str(name)).casefold()


def matches(column: str, names: Sequence[object]) -> list[int]:
    exact = [index for index, name in enumerate(names) if name == column]
    return exact or [index for index, name in enumerate(names) if folded(name) == folded(column)]
