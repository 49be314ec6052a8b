# mypy: disable-error-code="attr-defined, call-overload"
"""The stage of a recipe that keeps attributes: each group's ties, and who mixes with whom.

It goes first, takes what it needs of the spend, and leaves the rest to the recipe. Every query here is one
use of the edges, and the groups are public, so the noise of each is known before it is measured. An error of
``c / spend`` in each figure is least in all, in squares, when the spends are in proportion to ``c ** (2/3)``.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement, product
from typing import TYPE_CHECKING

import numpy as np

from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.graphs.recipes.communities import find_communities
from wpinq_lab.inference.mixing import MAX_GROUPS
from wpinq_lab.io.tables.nodes import column_named
from wpinq_lab.language.analysis.attributes import Nodes, table_of
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.measurements.node_tables import on_tables
from wpinq_lab.measurements.observed import Observed, fixed_at
from wpinq_lab.node_table import COMMUNITY, LISTED, NodeTable
from wpinq_lab.privacy import plan_of
from wpinq_lab.records import Record, order_key

if TYPE_CHECKING:
    from wpinq_lab.privacy import Dataset

_PILOT_SHARE = Fraction(1, 100)
# The errors that count alike: in homophily, in the mean degree of a group that is not small, and in the
# mixing matrix, as the share of edges that are in the wrong cell.
_HOMOPHILY, _MEAN_DEGREE, _CELLS = 0.01, 0.03, 0.15
_SMALL_GROUP = 50
# On that scale, the error of the recipe's other figures at a spend of 1. Groups take half the spend at most.
_REST_OF_RECIPE = 2.5

# A query, and the keys to release.
_Counts = tuple["Dataset", Iterable[Record]]


@dataclass(frozen=True)
class People:
    """What `measure_graph` is asked to keep. ``table`` has the kept columns only."""

    table: NodeTable
    communities: bool

    @property
    def identity(self) -> str:
        """Tells one request from another in the ledger."""
        digests = [(name, self.table.digest(name)) for name in (LISTED, *self.table.columns)]
        return ascii((digests, self.communities))


def kept_columns(edges: Dataset, keep: object) -> list[str]:
    if not (keep is None or isinstance(keep, Iterable)):
        raise QueryError(f"keep= lists columns of the node table, as in keep=['grade'], not {keep!r}")
    asked = [] if keep is None else [keep] if isinstance(keep, str) else list(keep)
    try:
        return list(dict.fromkeys(column_named(name, list(edges.nodes.columns), "keep") for name in asked))
    except DataError as error:
        raise QueryError(str(error)) from None


def people_to_keep(edges: Dataset, keep: object, communities: object, keep_names: object) -> People | None:
    """Checks the request before anything is spent."""
    if communities not in (True, False) or keep_names not in (True, False):
        raise QueryError("communities= and keep_names= are True or False")
    if not ((columns := kept_columns(edges, keep)) or communities or keep_names):
        return None
    whole = table_of(edges.nodes)
    for name in columns:
        if (count := len(set(whole.columns[name]))) > MAX_GROUPS:
            raise QueryError(
                f"{name!r} has {count:,} different values, and at most {MAX_GROUPS} groups can be kept. For "
                f"numbers, pass bins={{{name!r}: 5}} to protect_graph; otherwise merge values in the table."
            )
    if communities and COMMUNITY in columns:
        raise QueryError(
            f"communities=True adds the attribute {COMMUNITY!r}; rename that column to keep it too"
        )
    return People(whole.only(columns, "labels" if keep_names else "counts"), bool(communities))


def measure_people(
    edges: Dataset, arcs: Dataset | None, people: People, spend: Fraction, fresh: bool
) -> tuple[list[Observed], Fraction]:
    """The measurements to release, and what is left of ``spend``.

    If ``edges`` is the skeleton of ``arcs``, then each count is made of the arcs too.
    """
    (source,) = sources(plan_of(edges))
    table, listed = people.table, Nodes(source, people.table)

    def measure(query: Dataset, keys: Iterable[Record], name: str, amount: Fraction) -> Observed:
        return fixed_at(query.noisy_count(spend=amount, name=name, fresh=fresh), keys)

    pilot = measure(edges.select(lambda e: e[0] in listed), [0, 1], "listed_ends", spend * _PILOT_SHARE)
    total, left = max(pilot.values[1], pilot.scale), spend * (1 - _PILOT_SHARE)
    if people.communities:
        found, cost = find_communities(edges, source, table, total, left, fresh)
        table, left = table if found is None else table.with_column(COMMUNITY, found), left - cost
    needs = {(name, query): need for name in table.columns for query, need in _needs(table, name, total)}
    if arcs is not None:
        needs |= {(name, twin): need for (name, query), need in needs.items() for twin in _OF_ARCS[query]}
    # The pilot goes into the release with the others, so it too must read the table as it now is.
    measured, shares = on_tables({source: table}, [pilot]), _shares(list(needs.values()))
    for (name, query), share in zip(needs, shares, strict=True):
        groups = sorted({None, *table.columns[name]}, key=order_key)
        read = edges if arcs is None or query in _OF_ARCS else arcs
        counts, keys = query(read, Nodes(source, table), name, groups)
        measured.append(measure(counts, keys, f"{query.__name__}:{printable(name)}", left * share))
    return measured, left * (1 - sum(shares))


def mixing(edges: Dataset, nodes: Nodes, name: str, groups: list[Record]) -> _Counts:
    """Key: the groups of an edge's ends, in order. Both directions meet there, which halves the noise."""
    place = {group: index for index, group in enumerate(groups)}

    def pair(edge: tuple[Record, Record]) -> Record:
        a, b = nodes[edge[0]][name], nodes[edge[1]][name]
        return (a, b) if place[a] <= place[b] else (b, a)

    return edges.select(pair), combinations_with_replacement(groups, 2)


def ends(edges: Dataset, nodes: Nodes, name: str, groups: list[Record]) -> _Counts:
    """Key: a group, with the sum of its degrees."""
    return edges.select(lambda e: nodes[e[0]][name]), groups


def within(edges: Dataset, nodes: Nodes, name: str, groups: list[Record]) -> _Counts:
    """Key 1: twice the edges within groups. Key 0: twice the others."""
    return edges.select(lambda e: nodes[e[0]][name] == nodes[e[1]][name]), [0, 1]


def arc_mixing(arcs: Dataset, nodes: Nodes, name: str, groups: list[Record]) -> _Counts:
    """Key: the groups of an arc's tail and head."""
    return arcs.select(lambda e: (nodes[e[0]][name], nodes[e[1]][name])), product(groups, repeat=2)


def tails(arcs: Dataset, nodes: Nodes, name: str, groups: list[Record]) -> _Counts:
    return ends(arcs, nodes, name, groups)


def heads(arcs: Dataset, nodes: Nodes, name: str, groups: list[Record]) -> _Counts:
    return arcs.select(lambda e: nodes[e[1]][name]), groups


def arcs_within(arcs: Dataset, nodes: Nodes, name: str, groups: list[Record]) -> _Counts:
    return within(arcs, nodes, name, groups)


_Query = Callable[["Dataset", Nodes, str, list[Record]], _Counts]
_OF_ARCS: dict[_Query, list[_Query]] = {mixing: [arc_mixing], ends: [tails, heads], within: [arcs_within]}


def _needs(table: NodeTable, name: str, total: float) -> Iterable[tuple[_Query, float]]:
    """The queries for one column, each with the error of what it is for at a spend of 1.

    The mixing matrix gives everything, but a sum over many cells has the noise of them all. With many groups
    it is cheaper to measure the sums as well.
    """
    sizes = np.array(sorted(Counter(table.columns[name]).values()), float)
    count, shares = len(sizes), sizes / sizes.sum()
    large = shares[sizes >= min(_SMALL_GROUP, sizes[-1])]
    # The error in each figure from one edge too many, within groups or at each large group.
    homophily = 1 / (total / 2 * max(1 - shares @ shares, 0.1)) / _HOMOPHILY
    degrees = float(np.linalg.norm(1 / (total * large))) / _MEAN_DEGREE
    cells = min(count * (count + 1) / total / _CELLS, 0.5)
    alone = math.hypot(cells, homophily * math.sqrt(2 * count), degrees * math.sqrt(2 * (count + 3)))
    choices: list[dict[_Query, float]] = [
        {mixing: alone},
        {mixing: math.hypot(cells, homophily * math.sqrt(2 * count)), ends: degrees * math.sqrt(8)},
        {mixing: cells, ends: degrees * math.sqrt(8), within: homophily},
    ]
    return min(choices, key=lambda needs: sum(need ** (2 / 3) for need in needs.values())).items()


def _shares(needs: Sequence[float]) -> list[Fraction]:
    """In whole thousandths, so that a replay on another machine asks the very same."""
    weights = [need ** (2 / 3) for need in needs]
    total = sum(weights) + max(_REST_OF_RECIPE ** (2 / 3), sum(weights))
    units = 1000 * math.ceil(len(needs) / 100)
    return [Fraction(max(round(units * weight / total), 1), units) for weight in weights]


def printable(name: str) -> str:
    return name if name.isprintable() else ascii(name)
