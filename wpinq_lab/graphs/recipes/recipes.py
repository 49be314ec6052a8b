"""`measure_graph`: a few ways to divide a budget among the queries of the library."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import combinations_with_replacement, product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import BudgetError, QueryError
from wpinq_lab.graphs import queries
from wpinq_lab.graphs.checks import price_in_edges, require_graph
from wpinq_lab.graphs.recipes.arcs import measure_directions
from wpinq_lab.graphs.recipes.degrees import (
    degree_quantile,
    fit_degrees,
    measure_degrees,
    measure_degrees_as_in_the_paper,
)
from wpinq_lab.graphs.recipes.layers import measure_layers
from wpinq_lab.graphs.recipes.people import measure_people, people_to_keep
from wpinq_lab.graphs.recipes.persons import columns_to_keep, measure_persons
from wpinq_lab.graphs.recipes.structure import measure_structure
from wpinq_lab.graphs.recipes.weights import measure_weights
from wpinq_lab.measurements.observed import Observed, fixed_at
from wpinq_lab.privacy import exact, has_run, reserved
from wpinq_lab.release.release import Release

if TYPE_CHECKING:
    from wpinq_lab.privacy import Dataset

__all__ = ["measure_graph"]

# Far below this, noise alone describes graphs that are too large to hold in memory.
_LEAST_SPEND = 1e-4
# A ledger's run is replayed in the edition that made it, which must ask the very same questions for ever.
# The second chose its layers otherwise, and the third fits degrees in a way that last bits cannot move.
# The fourth adds a cut of the shared partners to "structure".
_EDITIONS = (1, 2, 3, 4)
_DEGREE_SHARE = Fraction(1, 4)
# Hubs far above this quantile of the squared degrees would stretch the buckets for the sake of a few nodes.
_TOP = 0.97


def measure_graph(
    edges: Dataset,
    spend: float,
    recipe: str | None = None,
    fresh: bool = False,
    *,
    keep: str | Iterable[str] | None = None,
    communities: bool = False,
    keep_names: bool = False,
) -> Release:
    """Measure a graph for synthesis, taking ``spend`` from its budget in all.

    Every recipe measures the degrees. ``"degrees"`` stops there, and the others add:

    - ``"structure"``: triangles, assortativity, clustering, cores, components, shared partners and reach.
      It is the default, except where version 0.1 paid for this call in the ledger with the next.
    - ``"layers"``: triangles, clustering and degree gaps, all as wPINQ queries.
    - ``"tbi"``: triangles by intersect, with the paper's own measurements and shares.
    - ``"tbd"``: triangles by degree, in buckets.
    - ``"jdd"``: joint degrees, in buckets as fine as the noise allows.

    Of a directed graph, those are measured with the directions left out. Beside them come the out-degrees,
    the in-degrees and the reciprocity.

    A graph with a node table can also keep who mixes with whom, within the same spend. ``keep`` lists the
    columns whose groups get their degrees and their mixing. ``communities`` finds groups privately, and keeps
    them as the attribute ``"community"``. The release then holds how many nodes have each combination of
    values, without noise, and with ``keep_names`` their labels too.

    With ``person="node"`` there is one recipe, of capped counts. It keeps the degrees, the triangles, the
    reciprocity, and for ``keep`` the groups' sizes and homophily. Nothing of the table is held without noise.

    The whole price is checked first. The same call again replays for free, unless ``fresh``.

    >>> session = wl.Session()
    >>> edges = session.protect_graph(nx.karate_club_graph(), budget=2, name="edges")
    >>> list(wl.measure_graph(edges, spend=1.4, recipe="tbi"))
    ['degree_ccdf', 'degree_sequence', 'node_count', 'triangles_by_intersect']
    >>> session.remaining("edges")
    0.6
    """
    if recipe is not None and (not isinstance(recipe, str) or recipe not in RECIPES):
        raise QueryError(f"there is no recipe {recipe!r}; choose from {', '.join(map(repr, RECIPES))}")
    source = require_graph(edges, "measure_graph", may_be_directed=True)
    amount = exact(spend, "spend")
    if float(amount) < _LEAST_SPEND:
        raise BudgetError(f"a spend of {float(amount):g} buys only noise; spend at least {_LEAST_SPEND:g}")
    if source.max_ties:
        return measure_persons(
            edges, amount, fresh, columns_to_keep(edges, recipe, keep, communities, keep_names)
        )
    people = people_to_keep(edges, keep, communities, keep_names)
    # Where no recipe is named, the default of an earlier release is replayed if it was paid for.
    names = [recipe] if recipe else ["structure", "layers"]
    kept = f" {people.identity}" if people else ""
    identities = {
        (name, edition): f"measure_graph {name}{kept}" + f", edition {edition}" * (edition > 1)
        for name, edition in product(names, _EDITIONS)
        if name == names[0] or edition < 3
    }
    paid = (each for each, identity in identities.items() if not fresh and has_run(edges, amount, identity))
    recipe, edition = next(paid, (names[0], _EDITIONS[-1]))
    with reserved(edges, amount, identities[recipe, edition], fresh=fresh):
        arcs = edges if source.kind == "digraph" else None
        skeleton = edges if arcs is None else queries.undirected(arcs)
        weights, left = list[Observed](), amount
        if source.max_weight:
            weights, left = measure_weights(
                edges, source.max_weight, people.table if people else None, left, fresh
            )
        groups, left = measure_people(skeleton, arcs, people, left, fresh) if people else ([], left)
        directions, left = ([], left) if arcs is None else measure_directions(arcs, left, fresh)
        return Release(
            [*RECIPES[recipe](skeleton, left, fresh, edition), *groups, *directions, *weights], recipe=recipe
        )


def _measure_tbi(edges: Dataset, spend: Fraction, fresh: bool, edition: int) -> list[Observed]:
    """Seven uses at one epsilon."""
    degrees = measure_degrees_as_in_the_paper(edges, spend * 3 / 7, fresh)
    triangles = queries.triangles_by_intersect(edges).noisy_count(
        spend=spend * 4 / 7, name="triangles_by_intersect", fresh=fresh
    )
    return [*degrees, fixed_at(triangles, ["triangle"])]


def _measure_tbd(edges: Dataset, spend: Fraction, fresh: bool, edition: int) -> list[Observed]:
    measured = measure_degrees(edges, spend * _DEGREE_SHARE, fresh)
    degrees = fit_degrees(measured, edition)
    bucket = degree_quantile(degrees, _TOP, power=2) // 4 + 1
    triangles = queries.triangles_by_degree(edges, bucket).noisy_count(
        spend=spend * (1 - _DEGREE_SHARE), name="triangles_by_degree", fresh=fresh
    )
    keys = combinations_with_replacement(_buckets(degrees, bucket, least_degree=2), 3)
    return [*measured, fixed_at(triangles, keys)]


def _measure_jdd(edges: Dataset, spend: Fraction, fresh: bool, edition: int) -> list[Observed]:
    measured = measure_degrees(edges, spend * _DEGREE_SHARE, fresh)
    degrees, rest = fit_degrees(measured, edition), spend * (1 - _DEGREE_SHARE)
    # As many cells as the weight, about a quarter for each node, fills to eight times the scale of 8 / rest.
    cells = float(rest) / price_in_edges(edges) / 64 * (degrees / (2 + 4 * degrees)).sum()
    bucket = math.ceil(degree_quantile(degrees, _TOP, power=2) / np.clip(math.sqrt(cells), 2, 100))
    joint = queries.joint_degrees(edges, bucket).noisy_count(spend=rest, name="joint_degrees", fresh=fresh)
    keys = product(_buckets(degrees, bucket, least_degree=1), repeat=2)
    return [*measured, fixed_at(joint, keys)]


def _buckets(degrees: NDArray[np.int64], bucket: int, least_degree: int) -> list[int]:
    """The buckets that a graph with these degrees can reach."""
    return np.unique(np.append(degrees[degrees > least_degree], least_degree) // bucket).tolist()


RECIPES: dict[str, Callable[[Dataset, Fraction, bool, int], list[Observed]]] = {
    "structure": measure_structure,
    "layers": measure_layers,
    "tbi": _measure_tbi,
    "tbd": _measure_tbd,
    "jdd": _measure_jdd,
    "degrees": lambda edges, spend, fresh, edition: measure_degrees(edges, spend, fresh),
}
