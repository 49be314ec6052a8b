"""The densest part of a graph, from the layers of `statistics.structure.core_layers`.

The *load* of a part is its edges over its nodes. A layer has one edge for each step of load, and each node
that is in a part of more than that load. So the top layers give the densest part's load and its size.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wpinq_lab.inference.counts import Count, sharpest
from wpinq_lab.inference.degrees.lattice import Floats, Ints
from wpinq_lab.measurements.observed import Observed

# Unless it is a clique, a part's degeneracy over its load is about the first, plus the second by its density.
_USUAL_RATIO, _RATIO_BY_DENSITY = 1.17, 0.42
_MOST_CLIQUES, _SMALLEST_CLIQUE = 100, 8
# A graph may have many cliques up to this size, whose layers look like those of one looser part.
_LARGEST_TEAM = 45
_ONE_CLIQUE = 2  # times its nodes, as the next clique shows in the same layers


class Core(NamedTuple):
    degeneracy: int
    # The sizes of the cliques that would give the top layers. The first ``sure`` can hardly be anything else.
    cliques: tuple[int, ...]
    sure: int


def cut_off(cliques: Sequence[int], cap: int) -> float:
    """The triangles of cliques of these sizes that a count leaves out, if it has this cap at each edge."""
    return sum(math.comb(size, 2) * max(size - 2 - cap, 0) / 3 for size in cliques)


def densest_core(measured: Sequence[Observed], degrees: Ints) -> Core | None:
    """None if no layer shows through the noise."""
    if (count := sharpest(measured, "core_layers")) is None or len(count.given["loads"]) < 2:
        return None
    loads, mean_degree = np.array(count.given["loads"]), degrees.sum() / max(np.count_nonzero(degrees), 1)
    layers, widths = count.measurement.lookup(loads.tolist()).clip(-1e12, 1e12), np.diff(loads)
    cliques, likely, sure, degeneracy = list[int](), 0, 0, None
    while len(cliques) < _MOST_CLIQUES and (top := _top(loads, layers, count.error, mean_degree)) is not None:
        full = max(top - 1, 0)
        nodes = max((layers[:-1] / widths)[full : top + 1].max(), 2 * loads[top] + 1)
        load = loads[top] + layers[top] / nodes
        # Where few nodes have ties to spare, some cliques of like size are likelier than one looser part.
        is_sheer = load > 2 * mean_degree and (degrees > 3 * load).sum() < 2 * load
        looseness = (nodes - 1.5 * count.error / widths[full]) / (2 * load + 1)
        is_clique = looseness < (3 if is_sheer else 1.2)
        ratio = 2 if is_clique else _USUAL_RATIO + _RATIO_BY_DENSITY * 2 * load / nodes
        degeneracy = degeneracy or max(round(ratio * load), int(loads[top]) + 2 - is_clique)
        size = round(2 * load + 1)
        may_be_clique = size <= _LARGEST_TEAM and load > min(0.7 * mean_degree, 0.4 * max(cliques, default=0))
        if size < _SMALLEST_CLIQUE or not (is_clique or may_be_clique):
            break
        likely += bool(is_clique and likely == len(cliques))
        sure += bool(is_clique and looseness < _ONE_CLIQUE and sure == len(cliques))
        cliques.append(size)
        layers = layers + np.diff(size * ((size - 1) / 2 - loads).clip(0), append=0)
    triangles = sharpest(measured, "triangles_capped_at_edges")
    have_room = triangles is not None and sum(math.comb(size, 3) for size in cliques) <= 1.1 * triangles.value
    # In place of a dense block, one or two would hold far too many triangles for the swaps to undo.
    if not have_room or len(cliques) < 3:
        del cliques[likely:]
    # A dense part may have few triangles or none, as between two kinds of node.
    while triangles and _counted(cliques, triangles) > max(1.25 * triangles.value + 3 * triangles.error, 0):
        cliques.pop()
    return Core(int(degeneracy), tuple(cliques), min(sure, len(cliques))) if degeneracy else None


def _counted(cliques: Sequence[int], triangles: Count) -> float:
    return sum(math.comb(size, 3) for size in cliques) - cut_off(cliques, triangles.given["cap"])


def _top(loads: Ints, layers: Floats, error: float, mean_degree: float) -> int | None:
    """The highest layer that shows. Layers fill from below, so a faint one needs those below as witnesses."""
    # A dense graph seldom has a small clique on top of its core, so there the noise is the likelier cause.
    sizes = layers / (error / math.sqrt(2)) / np.where(loads < mean_degree, 1.6, 1)
    for top in np.flatnonzero((sizes > 7) | ((sizes > 2) & (np.append(0, sizes[:-1]) > 3)))[::-1].tolist():
        spare = np.cumsum((layers[:top] - (2 * loads[top] + 1) * np.diff(loads[: top + 1]))[::-1])
        if (spare > -3 * error * np.sqrt(1 + np.arange(top))).all():
            return top
    return None
