"""A graph under swaps, with the outputs of compiled plans kept up to date.

Each term goes to the quickest table that has room for it:

==================================================  ================================================
edges and sides of triangles, by degrees            a profile for each pair of degrees
edges and triangles, by attributes too              `split` tables: one by classes and one by degrees
capped sums                                         a sum on each edge
all else, and what is too large to split            a profile for each kind of copy, once it is met
==================================================  ================================================
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.compiled import census
from wpinq_lab.engine.compiled.kernels import copies
from wpinq_lab.engine.compiled.kernels.adjacency import (
    Adjacency,
    build_adjacency,
    edge_arcs,
    ends_of,
    fill_bits,
)
from wpinq_lab.engine.compiled.kernels.capped_sums import CappedSums
from wpinq_lab.engine.compiled.kernels.proposals import Classes, build_classes
from wpinq_lab.engine.compiled.kernels.split import add_whole_graph
from wpinq_lab.engine.compiled.kernels.swaps import DEGREE_PRODUCTS, TRIANGLES, Profiles, SwapArrays
from wpinq_lab.engine.compiled.kernels.tally import Tally, empty_tally
from wpinq_lab.engine.compiled.profiles import ProfileBook
from wpinq_lab.engine.compiled.split import SplitTerm, split_tables, split_term
from wpinq_lab.engine.explain import checked_form, explain
from wpinq_lab.engine.patterns.form import Form, attributes_of, traits_of
from wpinq_lab.engine.patterns.pattern import EDGE, TRIANGLE, VERTEX, Pattern, symmetries
from wpinq_lab.engine.patterns.symbols import DEGREE, Trait
from wpinq_lab.engine.patterns.terms import Term
from wpinq_lab.engine.weighing.ranks import RankedGraph
from wpinq_lab.engine.weighing.tabulate import tabulate_capped
from wpinq_lab.engine.weighing.totals import weigh
from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.language.analysis.paths import uses
from wpinq_lab.language.plan import Plan
from wpinq_lab.records import Record, Weights
from wpinq_lab.triangles import Oriented

# A chain that keeps coming back to Python for more kinds will meet most of them in the end, so after a visit
# for every so many, all are filled in at once.
_KINDS_PER_VISIT = 20_000
_MOST_KINDS_AT_ONCE = 3_000_000
_KINDS_PER_BATCH = 2**18
# Room for kinds doubles at each visit, so no single step needs this many visits.
_VISITS_BEFORE_FORGETTING = 40


class SwapState:
    """``arrays`` is what the kernels work on. It is replaced whenever tables grow.

    ``constants`` has, by position, the outputs of the plans that no swap changes.
    """

    def __init__(self, plans: Sequence[Plan], start: EdgeList, constants: Mapping[int, Weights]) -> None:
        self.labels, self.constants = start.labels, constants
        self.ranked = ranked = RankedGraph(start)
        self.forms = [Form() if i in constants else _form(plan) for i, plan in enumerate(plans)]
        # By stability, no total exceeds the plan's uses times the graph's weight.
        bound = 2 * (len(start.edges) + 1) * max([1, *(sum(uses(plan).values()) for plan in plans)])
        self.book = book = ProfileBook(ranked, len(plans), unit=2.0 ** (bound.bit_length() - 60))
        self._from_nodes = [self._node_terms(number, form) for number, form in enumerate(self.forms)]
        by_degrees, split, by_kind = self._sort_terms()
        rankings = [(pattern, ranked.ranking(traits)) for pattern, traits in by_kind]
        self._sought = [copies.Sought(pattern, each.rank, each.size) for pattern, each in rankings]
        self._by_kind = [(terms, *each) for terms, each in zip(by_kind.values(), rankings, strict=True)]
        with _refusing_what_is_too_big():
            finder = copies.build_finder(self._sought, len(ranked.degrees))
        of_edge, of_side = book.add_pair_table(by_degrees), book.add_pair_table([f.sides for f in self.forms])
        capped = self._capped_sums()
        self.arrays = SwapArrays(
            graph=census.adjacency_of(ranked),
            profiles=Profiles(
                book.first.values, book.slot.values, book.weight.values, of_edge, of_side, 0, 0
            ),
            finder=finder,
            kinds=copies.kinds_with_room(1),
            capped=capped,
            split=split_tables(split, len(ranked.degrees)),
            classes=self._classes(),
            counts=empty_tally(0),
            changes=empty_tally(0),
            guesses=np.zeros(len(capped.settings), np.int64),
            totals=np.zeros(0, np.int64),
            statistics=np.zeros(2, np.int64),
        )
        self._first_kind = book.profiles
        self._recount()

    def _node_terms(self, plan: int, form: Form) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        weights = weigh(Form({VERTEX: form.patterns.get(VERTEX, [])}), self.ranked, census.KernelCensus)
        return self.book.slots_of(plan, list(weights)), self.book.in_units(np.array(list(weights.values())))

    def _sort_terms(
        self,
    ) -> tuple[list[list[Term]], list[SplitTerm], dict[tuple[Pattern, frozenset[Trait]], list[list[Term]]]]:
        """Into those of edges by degrees, the split ones, and the rest. Lists of lists are by plan."""
        by_degrees: list[list[Term]] = [[] for _ in self.forms]
        by_kind: dict[tuple[Pattern, frozenset[Trait]], list[list[Term]]]
        by_kind, split = defaultdict(lambda: [[] for _ in self.forms]), []
        for plan, form in enumerate(self.forms):
            for pattern, term in ((p, t) for p, terms in form.patterns.items() if p != VERTEX for t in terms):
                can_split = pattern in (EDGE, TRIANGLE) and attributes_of([term])
                if can_split and (tables := split_term(term, plan, self.ranked, self.book)):
                    split.append(tables)
                elif pattern == EDGE and not can_split:
                    by_degrees[plan].append(term)
                else:
                    traits = traits_of(form.patterns[pattern]) or frozenset([DEGREE])
                    by_kind[pattern, traits][plan].append(term)
        return by_degrees, split, dict(sorted(by_kind.items(), key=lambda item: item[0][0]))

    def _capped_sums(self) -> CappedSums:
        settings, amounts = [], []
        for plan, form in enumerate(self.forms):
            for key, each, cap, sign in (tabulate_capped(term, self.ranked) for term in form.capped):
                settings.append([self.book.slots_of(plan, [key])[0], round(cap / self.book.unit), sign])
                amounts.append(self.book.in_units(each))
        return CappedSums(
            np.array(settings, np.int64).reshape(-1, 3),
            np.array(amounts, np.int64).reshape(len(amounts), len(self.ranked.degrees)),
            np.zeros((2 * len(self.ranked.edges), len(amounts)), np.int64),
        )

    def _classes(self) -> Classes:
        mixed = attributes_of(term for form in self.forms for term in form.patterns.get(EDGE, []))
        nodes = len(self.ranked.degrees) if mixed else 0
        return build_classes(self.ranked.ranking(mixed).rank[:nodes], self.ranked.degrees[:nodes])

    def _recount(self) -> None:
        """Sets the totals, capped sums and statistics from the graph."""
        self.arrays.totals[:] = 0
        self._forget_kinds()
        with _refusing_what_is_too_big():
            for batch, (codes, counts) in enumerate(census.count_kinds(self.arrays.graph, self._sought)):
                if batch:
                    self._forget_kinds()
                self._meet(codes)
                self._add_profiles(self.arrays.totals, self._first_kind + np.arange(len(codes)), counts)

        arrays = self.arrays
        edges, sums = self._add_tabled(arrays.totals, arrays.graph)
        arrays.capped.on_edge[:] = 0
        arrays.capped.on_edge[edge_arcs(arrays.graph)] = sums[:, 1:]
        arrays.statistics[TRIANGLES] = sums[:, 0].sum() // 3
        arrays.statistics[DEGREE_PRODUCTS] = self.ranked.degrees[edges].prod(axis=1).sum()

    def _add_tabled(
        self, totals: NDArray[np.int64], graph: Adjacency
    ) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        """Adds all but the kinds of copy. Gives the edges, and on each its triangles and its capped sums."""
        profiles, capped, split = self.arrays.profiles, self.arrays.capped, self.arrays.split
        edges = ends_of(graph)
        each = np.column_stack([np.ones(len(graph.rank), np.int64), capped.each.T])
        sums = Oriented.of_sorted(edges[:, 0], edges[:, 1], len(each)).partner_sums(each)
        ranks = graph.rank[edges[:, 0]], graph.rank[edges[:, 1]]
        for table, times in ((profiles.of_edge, 1), (profiles.of_side, sums[:, 0])):
            if len(table):
                self._add_profiles(totals, table[ranks], times)
        if len(split.layout):
            add_whole_graph(graph, split, added := empty_tally(len(totals)), edges)
            totals += added.amount
        for slots, amounts in self._from_nodes:
            totals[slots] += amounts
        for (slot, cap, sign), on_edge in zip(capped.settings, sums.T[1:], strict=True):
            totals[slot] += sign * np.minimum(on_edge, cap).sum()
        return edges, sums

    def _add_profiles(
        self, totals: NDArray[np.int64], profiles: NDArray[np.integer], times: NDArray[np.int64] | int
    ) -> None:
        book, counts = self.book, np.zeros(self.book.profiles, np.int64)
        np.add.at(counts, profiles, times)
        np.add.at(
            totals, book.slot.values, np.repeat(counts, np.diff(book.first.values)) * book.weight.values
        )

    @property
    def is_tabled(self) -> bool:
        """Whether every key had a slot from the start, as no term waits to meet its kinds of copy."""
        return not self._sought

    def measure(self, edges: NDArray[np.int32]) -> tuple[NDArray[np.float64], int, float]:
        """The totals, triangles and assortativity of another graph with the same numbers and degrees.

        It needs `is_tabled`. Any thread may call it.
        """
        totals, degrees = np.zeros_like(self.arrays.totals), self.ranked.degrees
        _, sums = self._add_tabled(totals, build_adjacency(edges, degrees, self.arrays.graph.rank))
        products = int((degrees[edges[:, 0]] * degrees[edges[:, 1]]).sum())
        weights = totals[: len(self.book.keys)].astype(np.float64) * self.book.unit
        return weights, int(sums[:, 0].sum()) // 3, self._assortativity(products)

    def keys_of(self, plan: int) -> list[Record]:
        return [
            self.book.keys[slot] for slot in np.flatnonzero(self.book.plan_of_slot.values == plan).tolist()
        ]

    def fill_missing_profiles(self, look_ahead: Callable[[], None] = lambda: None) -> None:
        """Answers a kernel that met kinds of copy with no profile. ``look_ahead`` may meet some more
        first."""
        self._visits += 1
        possible = sum(ranks**pattern.size // len(symmetries(pattern)) for pattern, _, ranks in self._sought)
        if possible <= min(self._visits * _KINDS_PER_VISIT, _MOST_KINDS_AT_ONCE):
            self._meet(np.concatenate(list(copies.every_code(self._sought))))
            return
        if self._holds_too_many_kinds():
            self._forget_kinds()
        self._make_room(self._kinds_known * 5 // 4 + _KINDS_PER_VISIT)
        look_ahead()
        self._make_room(int(self.arrays.kinds.met[0]))
        self._fill_in()

    def _holds_too_many_kinds(self) -> bool:
        is_full = self._kinds_known > census.MOST_KINDS_HELD and self._visits > _VISITS_BEFORE_FORGETTING
        return is_full and not census.holds_every_kind(self.arrays.graph, self._sought)

    def _forget_kinds(self) -> None:
        """Their profiles can be worked out again, and the totals do not depend on them."""
        self.book.forget_from(self._first_kind)
        self._kinds_known = self._visits = 0
        self.arrays = self.arrays._replace(kinds=copies.kinds_with_room(1))
        self._fill_in()

    def _meet(self, codes: NDArray[np.int64]) -> None:
        self._make_room(len(codes))
        copies.meet_all(self.arrays.kinds, codes)
        self._fill_in()

    def _make_room(self, kinds: int) -> None:
        kinds = max(kinds, int(self.arrays.kinds.met[0]))
        if kinds > len(self.arrays.kinds.codes):
            with _refusing_what_is_too_big():
                census.check_room(max(kinds, len(self.book.keys)))
            roomier = copies.kinds_with_room(2 ** kinds.bit_length(), self.arrays.kinds)
            counts = empty_tally(self._first_kind + len(roomier.codes))
            self.arrays = self.arrays._replace(kinds=roomier, counts=counts)

    def _fill_in(self) -> None:
        arrays, book = self.arrays, self.book
        missing = arrays.kinds.codes[self._kinds_known : arrays.kinds.met[0]]
        step = _KINDS_PER_BATCH // max([1, *(len(symmetries(each.pattern)) for each in self._sought)])
        for codes in (missing[start : start + step] for start in range(0, len(missing), step)):
            groups = []
            for number, (terms, pattern, ranking) in enumerate(self._by_kind):
                places, ranks = copies.decode(codes, self._sought, number)
                groups.append((terms, pattern, places, ranking.example[ranks]))
            book.add_kinds(len(codes), groups)
        self._kinds_known += len(missing)
        changes = _with_room(arrays.changes, len(book.keys))
        extra = len(changes.amount) - len(arrays.totals)
        self.arrays = arrays._replace(
            profiles=arrays.profiles._replace(
                first=book.first.values,
                slot=book.slot.values,
                weight=book.weight.values,
                of_first_kind=self._first_kind,
                kinds_known=self._kinds_known,
            ),
            counts=_with_room(arrays.counts, self._first_kind + len(arrays.kinds.codes)),
            changes=changes,
            totals=np.pad(arrays.totals, (0, extra)) if extra else arrays.totals,
        )

    def knows_every_key(self, plan: int) -> bool:
        """Whether all the keys that swaps can reach have slots already."""
        return not any(terms[plan] for terms, _, _ in self._by_kind)

    def totals(self) -> NDArray[np.float64]:
        return self.arrays.totals[: len(self.book.keys)].astype(np.float64) * self.book.unit

    def output(self, plan: int, totals: NDArray[np.float64] | None = None) -> Weights:
        if plan in self.constants:
            return self.constants[plan]
        totals = self.totals() if totals is None else totals
        slots = np.flatnonzero((self.book.plan_of_slot.values == plan) & (totals != 0))
        return dict(zip(map(self.book.keys.__getitem__, slots.tolist()), totals[slots].tolist(), strict=True))

    @property
    def triangles(self) -> int:
        return int(self.arrays.statistics[TRIANGLES])

    @cached_property
    def _moments(self) -> list[int]:
        degrees, nodes = (each.tolist() for each in np.unique(self.ranked.degrees, return_counts=True))
        return [sum(n * d**power for n, d in zip(nodes, degrees, strict=True)) for power in (1, 2, 3)]

    @property
    def assortativity(self) -> float:
        return self._assortativity(int(self.arrays.statistics[DEGREE_PRODUCTS]))

    def _assortativity(self, products: int) -> float:
        arcs, squares, cubes = self._moments
        spread = arcs * cubes - squares**2
        return (2 * arcs * products - squares**2) / spread if spread else math.nan

    def edge_list(self) -> EdgeList:
        return EdgeList(self.labels, self.ranked.positions.astype(np.int32)[ends_of(self.arrays.graph)])

    def set_arcs(self, head: NDArray[np.int32], twin: NDArray[np.int32]) -> None:
        """Returns to an earlier state of the same graph."""
        graph = self.arrays.graph
        tails = np.repeat(np.arange(len(graph.rank)), np.diff(graph.first))
        arcs = np.arange(len(tails))
        # The kernels check no bounds, so arcs from a file must be sound.
        if not (
            head.shape == twin.shape == tails.shape
            and ((twin >= 0) & (twin < len(arcs))).all()
            and np.array_equal(twin[twin], arcs)
            and np.array_equal(tails[twin], head)
        ):
            raise DataError("the stored graph is damaged, or does not have this run's degrees")
        graph.head[:], graph.twin[:] = head, twin
        fill_bits(graph)
        self._recount()


@contextmanager
def _refusing_what_is_too_big() -> Iterator[None]:
    try:
        yield
    except (MemoryError, OverflowError) as error:
        raise QueryError(f"a query is too big to fit on this graph: {error}") from None


def _form(plan: Plan) -> Form:
    form = checked_form(plan)
    if not isinstance(form, Form):
        raise QueryError(f"this query does not compile: {explain(plan).reason}")
    return form


def _with_room(tally: Tally, capacity: int) -> Tally:
    return tally if capacity <= len(tally.amount) else empty_tally(max(capacity, len(tally.amount) * 3 // 2))
