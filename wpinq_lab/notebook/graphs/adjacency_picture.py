"""Who is tied to whom among a graph's best-connected nodes, as a picture with a dot for each tie.

Unlike a drawing it needs no layout, so a run can afford many of them.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.notebook.graphics.markup import data_url
from wpinq_lab.notebook.graphs.graph_picture import Colouring

SIDE = 240  # nodes, and pixels
_BETWEEN_GROUPS = "#8a8a8a"
_RECENCY = 0.9


class Adjacency:
    """Keeps only the ties that it shows, and leaves the drawing until it is asked for."""

    def __init__(self, graph: EdgeList) -> None:
        degrees = graph.degrees()
        ranked = np.argsort(-degrees, kind="stable")
        # No clique has more nodes than the degrees' h-index plus one, so none can fill the picture.
        pool = min(len(ranked), max(SIDE, 4 * int((degrees[ranked] > np.arange(len(ranked))).sum())))
        shown = ranked[np.linspace(0, pool, min(pool, SIDE), endpoint=False, dtype=int)]
        row = np.full(len(ranked), -1, np.int16)
        row[shown] = np.arange(len(shown))
        ends = row.take(graph.edges)
        self._ties = ends[(ends[:, 0] | ends[:, 1]) >= 0]
        self._nodes = EdgeList(
            [graph.labels[node] for node in shown.tolist()], graph.edges[:0], nodes=graph.nodes
        )
        self._sources: dict[str, str] = {}
        among = f"{len(shown)} of the {pool:,}" if pool > SIDE else f"the {pool}"
        self.extent = f"all {pool:,} nodes" if len(shown) == len(ranked) else f"{among} best-connected nodes"

    @cached_property
    def _colouring(self) -> Colouring | None:
        return Colouring.of([self._nodes])

    @property
    def description(self) -> str:
        order = f"by {self._colouring.column}" if self._colouring else "with close ones together"
        return f"A dot for each tie among {self.extent}, {order}."

    def source(self, colour: str) -> str:
        """A data URL. Ties within groups have their group's colour, and without groups all have this one."""
        if colour not in self._sources:
            self._sources[colour] = self._draw(colour)
        return self._sources[colour]

    def _draw(self, colour: str) -> str:
        tied = np.zeros((len(self._nodes.labels),) * 2, np.uint8)
        tied[tuple(self._ties.T)] = tied[tuple(self._ties.T[::-1])] = 1
        order, palette = _close_ones_together(tied), [colour]
        if colouring := self._colouring:
            index = {group: place for place, group in enumerate(colouring.colours, start=2)}
            groups = np.array([index[group] for group in colouring.groups_in(self._nodes)], np.uint8)
            tied *= np.where(groups[:, None] == groups, groups, 1)
            order, palette = np.argsort(groups, kind="stable"), [_BETWEEN_GROUPS, *colouring.colours.values()]
        return data_url("image/png", _png(tied[order][:, order], palette))


def _close_ones_together(tied: NDArray[np.uint8]) -> NDArray[np.intp]:
    """Next comes the node with most ties to the recent ones, so that a tight group is a solid square."""
    pull, rows, order = np.zeros(len(tied)), tied.astype(float), np.empty(len(tied), np.intp)
    np.fill_diagonal(rows, -np.inf)
    for place in range(len(tied)):
        order[place] = node = pull.argmax()
        pull *= _RECENCY
        pull += rows[node]
    return order


def _png(pixels: NDArray[np.uint8], palette: Sequence[str]) -> bytes:
    """Each pixel is 0 for clear, which suits either theme, or else counts into the palette from 1."""
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", *pixels.shape, 8, 3, 0, 0, 0),
        b"PLTE": bytes.fromhex("".join(["#000000", *palette]).replace("#", "")),
        b"tRNS": b"\0",
        b"IDAT": zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes(), 4),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks.items()
    )
