"""Lets the side that holds a secret look at the start of a chain.

A chain keeps much of its start, so starting from the secret publishes it. Synthesis cannot check for that, as
it may not reach a secret. It shows the start here instead. Whoever holds one warns the user, and nothing
comes back.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.language.plan import Source
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Weights

start_checks: list[Callable[[Source, EdgeList | Weights], None]] = []


def show_start(source: Source, start: EdgeList | Weights, measured: Sequence[Observed]) -> None:
    """A fit to a rehearsal's measurements claims no privacy, so it may start from anything."""
    if any(measurement.private for measurement in measured):
        for check in start_checks:
            check(source, start)
