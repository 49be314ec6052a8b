"""Refuses a dataflow that would not fit in memory, before it is built."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.dataflow import estimate_bytes
from wpinq_lab.errors import QueryError
from wpinq_lab.records import Weights
from wpinq_lab.release.observed import Observed
from wpinq_lab.synthesis.chains.protocol import Synthetic

# An edge in a GraphState and as two weighted records: tuples, dictionary slots and list slots.
_BYTES_PER_EDGE = 500
_BYTES_PER_ROW = 8


def as_weights(data: Mapping[str, Synthetic]) -> dict[str, Weights]:
    return {name: part.weights() if isinstance(part, EdgeList) else part for name, part in data.items()}


def check_memory(
    on_dataflow: Sequence[tuple[Observed, str]], start: Mapping[str, Synthetic], room: int
) -> None:
    """``on_dataflow`` pairs each measurement with the reason that it is not compiled."""
    needed = sum(
        len(part.edges) * _BYTES_PER_EDGE
        if isinstance(part, EdgeList)
        else sum(part.values()) * _BYTES_PER_ROW
        for part in start.values()
    )
    culprit = "The data alone takes that much in Python."
    if needed <= room and on_dataflow:
        weights = as_weights(start)
        needed += estimate_bytes([m.plan for m, _ in on_dataflow], weights)
        if needed > room:
            largest, reason = max(on_dataflow, key=lambda pair: estimate_bytes([pair[0].plan], weights))
            culprit = f"The largest part is {largest.name!r}, which is on dataflow ({reason})."
    if needed > room:
        raise QueryError(
            f"a chain would need about {_size(needed)} of memory, and {_size(room)} is free for each. "
            f"{culprit} Use queries that compile under a swap walk, smaller data or fewer chains."
        )


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.3g} MB"
