"""The stage of a recipe that measures the weights: by class, by kind of pair, and by person."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations_with_replacement, product
from typing import TYPE_CHECKING

import numpy as np

from wpinq_lab.graphs.mechanisms import statistic_of
from wpinq_lab.graphs.recipes.people import printable
from wpinq_lab.measurements.observed import Observed, fixed_at
from wpinq_lab.node_table import NodeTable
from wpinq_lab.records import Record, order_key
from wpinq_lab.statistics.weights import RUNGS, rungs

if TYPE_CHECKING:
    from wpinq_lab.privacy import Dataset

# Of the whole spend.
_CLASSES, _KINDS, _STRENGTHS = Fraction(32, 100), Fraction(6, 100), Fraction(10, 100)
# The shares of ties that are above the middle of `leaning`, and that count in full in `strength_layers`.
_MIDDLE_SHARE, _FULL_SHARE = 0.4, 0.05
_CUTS = (0, 1, 2, 4, 8, 16)


def measure_weights(
    ties: Dataset, top: float, table: NodeTable | None, spend: Fraction, fresh: bool
) -> tuple[list[Observed], Fraction]:
    """The measurements to release, and what is left of ``spend``. ``table`` has the kept columns."""

    def measure(
        name: str, share: Fraction, keys: Iterable[Record], statistic: str, **given: object
    ) -> Observed:
        noisy = statistic_of(ties, statistic, **given).noisy_count(
            spend=spend * share, name=name, fresh=fresh
        )
        return fixed_at(noisy, keys)

    columns = table.columns if table else {}
    first = next(iter(columns), "")
    keys = product((0, 1) if columns else (1,), range(RUNGS))
    measured = [measure("weight_classes", _CLASSES, keys, "weight_classes", top=top, column=first)]
    # Noise that is cut at 0 rung by rung would add up, so it is the running total that is kept from falling.
    from_top = np.maximum.accumulate(measured[0].values.reshape(-1, RUNGS).sum(axis=0)[::-1].cumsum())
    middle, heavy = (
        RUNGS - 1 - int(np.abs(from_top - share * from_top[-1]).argmin())
        for share in (_MIDDLE_SHARE, _FULL_SHARE)
    )
    for name, groups in columns.items():
        pairs = combinations_with_replacement(sorted({None, *groups}, key=order_key), 2)
        share, title = _KINDS / len(columns), f"weight_by_kind:{printable(name)}"
        measured.append(measure(title, share, pairs, "weight_by_kind", top=top, middle=middle, column=name))
    full = float(f"{rungs(top)[heavy]:.3g}")
    measured.append(measure("strength_layers", _STRENGTHS, _CUTS, "strength_layers", full=full, cuts=_CUTS))
    return measured, spend * (1 - _CLASSES - _STRENGTHS - _KINDS * bool(columns))
