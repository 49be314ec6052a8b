"""A graph under swaps, with the outputs of compiled plans kept up to date."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.compiled import census
from wpinq_lab.engine.compiled.kernels import copies
from wpinq_lab.engine.compiled.kernels.adjacency import build_adjacency, edge_arcs, fill_bits
from wpinq_lab.engine.compiled.kernels.loads import Loads
from wpinq_lab.engine.compiled.kernels.swaps import DEGREE_PRODUCTS, TRIANGLES, Profiles, State
from wpinq_lab.engine.compiled.kernels.tally import Tally, empty_tally
from wpinq_lab.engine.compiled.measure import measure
from wpinq_lab.engine.compiled.profiles import ProfileBook
from wpinq_lab.engine.compiled.tabulate import tabulate_load
from wpinq_lab.engine.evaluate import evaluate
from wpinq_lab.engine.patterns.explanation import compile_plan, explain
from wpinq_lab.engine.patterns.form import Form
from wpinq_lab.engine.patterns.shapes import EDGE, VERTEX, symmetries
from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.language.analysis import sources, uses
from wpinq_lab.language.plan import Plan
from wpinq_lab.records import Weights

# Profiles of larger shapes are filled in as the chain meets them. A chain that keeps coming back to Python
# for more will meet most of them in the end, so after a visit for every so many, all are filled in at once.
_KINDS_PER_VISIT = 20_000
_MOST_KINDS_AT_ONCE = 3_000_000
_KINDS_PER_BATCH = 2**18


class SwapState:
    """``arrays`` is what the kernels work on. It is replaced whenever tables grow."""

    def __init__(self, plans: Sequence[Plan], graph: EdgeList) -> None:
        self.labels = graph.labels
        adjacency, self.nodes, self.degree_of_rank = build_adjacency(graph.edges, graph.degrees())
        self.constants: dict[int, Weights] = {
            number: evaluate(plan, dict.fromkeys(sources(plan), graph))
            for number, plan in enumerate(plans)
            if explain(plan).constant
        }
        self.forms = [Form() if i in self.constants else _form(plan) for i, plan in enumerate(plans)]
        # By stability, no total exceeds the plan's uses times the graph's weight.
        bound = 2 * (len(graph.edges) + 1) * max([1, *(sum(uses(plan).values()) for plan in plans)])
        self.book = book = ProfileBook(len(plans), unit=2.0 ** (bound.bit_length() - 60))
        self._shapes = sorted({shape for form in self.forms for shape in form.shapes if shape.size > 2})
        self._ranks = max(len(self.degree_of_rank), 1)
        self._visits = 0
        self._from_nodes = [self._node_terms(number, form, graph) for number, form in enumerate(self.forms)]
        with _refusing_what_is_too_big():
            finder = copies.build_finder(self._shapes, self._ranks)
        of_edge = book.add_pair_table([form.shapes.get(EDGE, []) for form in self.forms], self.degree_of_rank)
        of_side = book.add_pair_table([form.sides for form in self.forms], self.degree_of_rank)
        loads = self._loads(len(adjacency.head))
        self.arrays = State(
            graph=adjacency,
            profiles=Profiles(
                book.first.values, book.slot.values, book.weight.values, of_edge, of_side, 0, 0
            ),
            finder=finder,
            kinds=copies.kinds_with_room(1),
            loads=loads,
            counts=empty_tally(0),
            changes=empty_tally(0),
            guesses=np.zeros(len(loads.settings), np.int64),
            totals=np.zeros(0, np.int64),
            statistics=np.zeros(2, np.int64),
        )
        self._first_kind = book.profiles
        self._recount()

    def _node_terms(self, plan: int, form: Form, graph: EdgeList) -> tuple[NDArray, NDArray]:
        weights = measure(Form({VERTEX: form.shapes[VERTEX]}), graph) if VERTEX in form.shapes else {}
        return self.book.slots_of(plan, list(weights)), self.book.in_units(np.array(list(weights.values())))

    def _loads(self, arcs: int) -> Loads:
        settings, amounts = [], []
        for plan, form in enumerate(self.forms):
            for term in form.loads:
                key, each, cap, sign = tabulate_load(term, self.degree_of_rank)
                settings.append([self.book.slots_of(plan, [key])[0], round(cap / self.book.unit), sign])
                amounts.append(self.book.in_units(each))
        return Loads(
            np.array(settings, np.int64).reshape(-1, 3),
            np.array(amounts, np.int64).reshape(len(amounts), len(self.degree_of_rank)),
            np.zeros((arcs, len(amounts)), np.int64),
        )

    def _recount(self) -> None:
        """Sets the totals, loads and statistics from the graph."""
        graph, book = self.arrays.graph, self.book
        with _refusing_what_is_too_big():
            found, found_counts = census.count_copies(graph, self._shapes)
        book.forget_from(self._first_kind)
        self._kinds_known = 0
        self.arrays = self.arrays._replace(kinds=found)
        self._fill_in()
        _, profiles, _, _, loads, _, _, _, totals, statistics = self.arrays

        edges, triangles = census.count_edges(graph), census.triangles_on_edges(graph)
        counts = np.zeros(book.profiles, np.int64)
        counts[self._first_kind :] = found_counts
        if len(profiles.of_edge):
            np.add.at(counts, profiles.of_edge[*edges.ranks.T], edges.counts)
        if len(profiles.of_side):
            sides = census.count_edges(graph, triangles)
            np.add.at(counts, profiles.of_side[*sides.ranks.T], sides.counts)
        totals[:] = 0
        np.add.at(totals, profiles.slot, np.repeat(counts, np.diff(profiles.first)) * profiles.weight)
        for slots, amounts in self._from_nodes:
            totals[slots] += amounts
        for (slot, cap, sign), each, on_edge in zip(loads.settings, loads.each, loads.on_edge.T, strict=True):
            on_edge[:] = 0
            on_edge[edge_arcs(graph)] = census.common_sums(graph, each)
            totals[slot] += sign * np.minimum(on_edge, cap).sum()
        statistics[TRIANGLES] = triangles.sum() // 3
        statistics[DEGREE_PRODUCTS] = self.degree_of_rank[edges.ranks].prod(axis=1) @ edges.counts

    def meet_missing_kinds(self, scout: Callable[[], None] = lambda: None) -> None:
        """Answers a kernel that met kinds of copy with no profile. ``scout`` may meet some more first."""
        self._visits += 1
        possible = sum(self._ranks**shape.size // len(symmetries(shape)) for shape in self._shapes)
        if possible <= min(self._visits * _KINDS_PER_VISIT, _MOST_KINDS_AT_ONCE):
            codes = np.concatenate(list(copies.every_code(self._shapes, self._ranks)))
            self._make_room(len(codes))
            copies.number_all(self.arrays.kinds, codes)
        else:
            self._make_room(self._kinds_known * 5 // 4 + _KINDS_PER_VISIT)
            scout()
            self._make_room(int(self.arrays.kinds.met[0]))
        self._fill_in()

    def _make_room(self, kinds: int) -> None:
        kinds = max(kinds, int(self.arrays.kinds.met[0]))
        if kinds > len(self.arrays.kinds.codes):
            with _refusing_what_is_too_big():
                census.check_room(kinds)
            roomier = copies.kinds_with_room(2 ** kinds.bit_length(), self.arrays.kinds)
            counts = empty_tally(self._first_kind + len(roomier.codes))
            self.arrays = self.arrays._replace(kinds=roomier, counts=counts)

    def _fill_in(self) -> None:
        arrays, book = self.arrays, self.book
        missing = arrays.kinds.codes[self._kinds_known : arrays.kinds.met[0]]
        step = _KINDS_PER_BATCH // max([1, *(len(symmetries(shape)) for shape in self._shapes)])
        for codes in (missing[start : start + step] for start in range(0, len(missing), step)):
            groups = []
            for number, shape in enumerate(self._shapes):
                places, ranks = copies.decode(codes, self._shapes, self._ranks, number)
                terms = [form.shapes.get(shape, []) for form in self.forms]
                groups.append((terms, shape, places, self.degree_of_rank[ranks]))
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

    def totals(self) -> NDArray[np.float64]:
        return self.arrays.totals[: len(self.book.keys)].astype(np.float64) * self.book.unit

    def output(self, plan: int) -> Weights:
        if plan in self.constants:
            return self.constants[plan]
        totals = self.totals()
        slots = np.flatnonzero((self.book.plan_of_slot.values == plan) & (totals != 0))
        return dict(zip(map(self.book.keys.__getitem__, slots.tolist()), totals[slots].tolist(), strict=True))

    @property
    def triangles(self) -> int:
        return int(self.arrays.statistics[TRIANGLES])

    @cached_property
    def _moments(self) -> list[int]:
        nodes = np.bincount(self.arrays.graph.rank).tolist()
        degrees = self.degree_of_rank.tolist()
        return [sum(n * d**power for n, d in zip(nodes, degrees, strict=True)) for power in (1, 2, 3)]

    @property
    def assortativity(self) -> float:
        arcs, squares, cubes = self._moments
        spread = arcs * cubes - squares**2
        products = 2 * int(self.arrays.statistics[DEGREE_PRODUCTS])
        return (arcs * products - squares**2) / spread if spread else math.nan

    def edge_list(self) -> EdgeList:
        graph, nodes = self.arrays.graph, self.nodes.astype(np.int32)
        arcs = edge_arcs(graph)
        return EdgeList(
            self.labels, np.column_stack([nodes[graph.head[graph.twin[arcs]]], nodes[graph.head[arcs]]])
        )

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
    form = compile_plan(plan)
    if not isinstance(form, Form):
        raise QueryError(f"this query does not compile: {explain(plan).reason}")
    return form


def _with_room(tally: Tally, capacity: int) -> Tally:
    return tally if capacity <= len(tally.amount) else empty_tally(max(capacity, len(tally.amount) * 3 // 2))
