"""What the chains on the dataflow engine share: their followers, their snapshots and their limits.

A dataflow's outputs are a function of the data alone, so it can be built again at any time without changing
the course of a run. That is how a chain makes room for heavier data or records of a new form, and how it
forgets values that it no longer needs.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.compiled.kernels.referee import decide_swap
from wpinq_lab.engine.dataflow.kernels.flows import Memory, OutOfRoom, TooLarge
from wpinq_lab.engine.dataflow.kernels.operators import settle
from wpinq_lab.engine.dataflow.kernels.steps import Walker, run_steps
from wpinq_lab.engine.dataflow.kernels.walks import Graph, count_triangles
from wpinq_lab.engine.dataflow.network import Dataflow
from wpinq_lab.errors import QueryError
from wpinq_lab.graph_statistics import assortativity
from wpinq_lab.jit import compile_for, is_cached
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.records import Record, Weights
from wpinq_lab.synthesis.chains.dataflow.followers import DataflowFollower, PatternFollower, joined
from wpinq_lab.synthesis.chains.packing import pack_data, pack_json, unpack_data, unpack_json
from wpinq_lab.synthesis.chains.protocol import EngineChoice, Snapshot, Standing, Synthetic
from wpinq_lab.synthesis.chains.trace import TRACED
from wpinq_lab.synthesis.moves.walks import Walk

# A source's bound is this many times its weight, and this much more.
_HEADROOM, _LEAST_BOUND = 3, 1000
# What Python has worked out is forgotten when there is this much more than twice what the data needs.
_MOST_REMEMBERED = 1_000_000
_STEPS_BETWEEN_CHECKS = 20_000


def kernels_are_cached(with_patterns: bool) -> bool:
    return is_cached(run_steps) and (not with_patterns or is_cached(decide_swap))


class DataflowChain(ABC):
    def __init__(
        self,
        followed: Sequence[EngineChoice],
        start: Mapping[str, Synthetic],
        walks: Mapping[str, Walk],
        rng: np.random.Generator,
        room: float,
    ) -> None:
        """A source without a walk stays fixed. The chain refuses to take more than ``room`` bytes."""
        self._followed, self._start, self._walks = followed, dict(start), dict(walks)
        self._rng, self._room = rng, room
        self._bounds = {name: bound_for(weight_of(part)) for name, part in start.items()}
        self._aims: Mapping[int, Mapping[Record, float]] = {}
        self._knee = 0.0
        # The positions of the measurements that follow each source's swaps, and under None of the others.
        self._positions: dict[str | None, list[int]] = {None: []}
        for position, each in enumerate(followed):
            source = next(iter(sources(each.followed.plan))) if each.engine == "compiled" else None
            self._positions.setdefault(source, []).append(position)
        self._begin_at(self._start, {})

    @abstractmethod
    def data(self) -> dict[str, Synthetic]: ...

    @abstractmethod
    def _make_steps(self, steps: int, pow: float) -> int:
        """Gives how many were accepted."""

    @abstractmethod
    def _to_come(self) -> Mapping[str, Sequence[Record]]:
        """For each table, records like those that its walk adds."""

    @abstractmethod
    def _bytes_for(self, data: Synthetic) -> float:
        """That the walk needs, beside the engine."""

    @abstractmethod
    def _prepare_walks(self, data: Mapping[str, Synthetic], snapshot: Snapshot) -> None: ...

    def _begin_at(self, data: Mapping[str, Synthetic], snapshot: Snapshot) -> None:
        others = [self._followed[position] for position in self._positions[None]]
        measured = [each.followed for each in others]
        with self._refusing_what_is_too_large():
            memory = Memory(self._room, used=sum(map(self._bytes_for, data.values())))
            self._dataflow = Dataflow([m.plan for m in measured], data, self._bounds, memory, self._to_come())
            self._general = DataflowFollower(self._dataflow, measured, [each.constant for each in others])
        self._patterns = {
            name: PatternFollower([self._followed[i].followed for i in self._positions[name]], name, graph)
            for name, graph in data.items()
            if name in self._positions and isinstance(graph, EdgeList)
        }
        self._most_remembered = 2 * self._dataflow.remembered + _MOST_REMEMBERED
        self.aim(self._aims, self._knee)
        self._prepare_walks(data, snapshot)

    def _followers(self) -> Iterator[tuple[list[int], DataflowFollower | PatternFollower]]:
        for name, positions in self._positions.items():
            yield positions, self._general if name is None else self._patterns[name]

    def compile(self) -> None:
        compile_for(run_steps, Walker(self._general.scorer, [], np.zeros(1, np.uint64)), 1, 1.0)
        for follower in self._patterns.values():
            follower.compile()

    def _rebuild(self) -> None:
        self.restore(self.snapshot())

    def advance(self, steps: int, pow: float) -> int:
        accepted = 0
        for done in range(0, steps, _STEPS_BETWEEN_CHECKS):
            try:
                with self._refusing_what_is_too_large():
                    accepted += self._make_steps(min(steps - done, _STEPS_BETWEEN_CHECKS), float(pow))
            finally:
                # An error or an interrupt may have left a step half made.
                settle(self._dataflow.circuit, False)
            if self._dataflow.remembered > self._most_remembered:
                self._rebuild()
        return accepted

    def outputs(self) -> list[Weights]:
        found = {
            position: output
            for positions, follower in self._followers()
            for position, output in zip(positions, follower.outputs(), strict=True)
        }
        return [found[position] for position in range(len(found))]

    def misfit(self) -> float:
        return math.fsum(follower.misfit() for _, follower in self._followers())

    def standing(self) -> Standing:
        return joined([follower.standing() for _, follower in self._followers()])

    def reachable_keys(self, measurement: int) -> Sequence[Record] | None:
        positions, follower = next(pair for pair in self._followers() if measurement in pair[0])
        return follower.reachable_keys(positions.index(measurement))

    def aim(self, targets: Mapping[int, Mapping[Record, float]], knee: float) -> None:
        self._aims, self._knee = targets, knee
        for positions, follower in self._followers():
            follower.aim({i: targets[at] for i, at in enumerate(positions) if at in targets}, knee)

    def statistics(self) -> dict[str, float]:
        graphs = [name for name, part in self._start.items() if isinstance(part, EdgeList)]
        if len(graphs) != 1:
            return dict.fromkeys(TRACED, math.nan)
        graph = self.data()[graphs[0]]
        assert isinstance(graph, EdgeList)
        arcs = Graph(graph.arcs(), np.zeros(len(graph.labels), np.int32), graph.directed, 0)
        triangles = math.nan if graph.directed else float(count_triangles(arcs))
        return {"triangles": triangles, "assortativity": assortativity(graph)}

    def snapshot(self) -> Snapshot:
        parts = {f"source{i}": pack_data(part) for i, part in enumerate(self.data().values())}
        return {
            **parts,
            "generator": pack_json(self._rng.bit_generator.state),
            "bounds": pack_json(self._bounds),
        }

    def restore(self, snapshot: Snapshot) -> None:
        starts = enumerate(self._start.items())
        data = {name: unpack_data(snapshot[f"source{i}"], like) for i, (name, like) in starts}
        # Checkpoints of the engine that ran in Python have no bounds.
        bounds = unpack_json(snapshot["bounds"]) if "bounds" in snapshot else {}
        self._bounds = {name: bounds.get(name, bound_for(weight_of(part))) for name, part in data.items()}
        self._rng.bit_generator.state = unpack_json(snapshot["generator"])
        self._begin_at(data, snapshot)

    @contextmanager
    def _refusing_what_is_too_large(self) -> Iterator[None]:
        try:
            yield
        except TooLarge as error:
            if isinstance(error, OutOfRoom):
                cause = (
                    f"a chain would need at least {_size(error.needed)} of memory, and {_size(self._room)} is"
                )
                cause += " free for each."
                remedy = "Use queries that compile under a swap walk, smaller data or fewer chains."
            else:
                cause = f"a query's weights are too large to be followed exactly: {error}."
                remedy = "Use smaller public weights."
            if error.plan is not None:
                culprit = self._followed[self._positions[None][error.plan]]
                cause += (
                    f" That was met in {culprit.followed.name!r}, which is on dataflow ({culprit.reason})."
                )
            raise QueryError(f"{cause} {remedy}") from None


def weight_of(data: Synthetic) -> float:
    return len(data.edges) * (1 if data.directed else 2) if isinstance(data, EdgeList) else sum(data.values())


def bound_for(weight: float) -> float:
    return float(_HEADROOM * weight + _LEAST_BOUND)


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.3g} MB"
