"""The caution for measurements that no graph with new labels can fit."""

from __future__ import annotations

from collections.abc import Iterable

from wpinq_lab.language.analysis.labels import relies_on_labels
from wpinq_lab.measurements.observed import Observed


def lost_labels(measured: Iterable[Observed]) -> str | None:
    if not (names := [repr(m.name) for m in measured if relies_on_labels(m.plan)]):
        return None
    return (
        f"Synthesis cannot fit {', '.join(names)}: the values depend on the nodes' labels, and no node that "
        "it makes stands for any one true node, even if names are kept. Put what sets those nodes apart in a "
        "column of the node table, and name it in keep= instead."
    )
