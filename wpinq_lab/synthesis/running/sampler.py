"""One chain with its schedule, its trace and its draws. Nothing it produces depends on the clock."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.evaluate import evaluate
from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.inference.mixing import counted_mixing
from wpinq_lab.records import Weights
from wpinq_lab.synthesis.chains.misfit import Gauge
from wpinq_lab.synthesis.chains.packing import (
    nest,
    pack_data,
    pack_json,
    unnest,
    unpack_data,
    unpack_json,
)
from wpinq_lab.synthesis.chains.protocol import Chain, Snapshot, SteerableChain, Synthetic
from wpinq_lab.synthesis.chains.trace import Row, Thinned
from wpinq_lab.synthesis.job.job import Job
from wpinq_lab.synthesis.job.node_tables import homophily_columns
from wpinq_lab.synthesis.running.watching import Phase

# How long one call into the chain should take, and so how soon a pause or a stop is noticed.
_CALL_SECONDS = 0.05
_BYTES_OF_DRAWS = 64_000_000
_COUNTERS = ("steps", "limit", "_accepted", "_pow", "_left_in_round", "_schedule_ended")


class Progress(NamedTuple):
    """An immutable view that other threads may read while the chain moves on."""

    phase: Phase
    steps: int = 0
    limit: int | None = None
    rows: tuple[Row, ...] = ()
    # The row for ``steps``. Until the run ends it lacks the columns that may be slow.
    latest: Row = ()
    # Why the chain has ended; None while it has steps to make.
    reason: str | None = None


def for_user(data: Mapping[str, Synthetic]) -> Any:
    """What the user's functions are given: a graph, a table's records, or a dict of them by source."""
    shown = {
        name: part.to_networkx() if isinstance(part, EdgeList) else dict(part) for name, part in data.items()
    }
    return shown if len(shown) > 1 else shown.popitem()[1]


class Sampler:
    def __init__(self, job: Job, index: int, room: int) -> None:
        """Builds chain number ``index``, unless it would need more than ``room`` bytes."""
        self._job, self._index = job, index
        self._directed: tuple[EdgeList, EdgeList] | None = None
        start_rng, step_rng, _ = job.generators(index)
        start, grown = job.draw_start(start_rng)
        size = sum(
            len(part.edges) if isinstance(part, EdgeList) else int(sum(part.values()))
            for part in start.values()
        )
        self._chain = job.engines.build_chain(start, step_rng, room)
        self._gauge = Gauge(self._chain, job.changing)
        self._schedule = job.schedule(self._chain, self._gauge, size, grown, start_rng)

        self.steps = self._accepted = self._left_in_round = 0
        self.limit = job.steps
        self._pow = math.nan
        self._schedule_ended: str | None = None
        self._steps_per_call = 1

        graphs = _graphs(self._chain.data()) if job.tables else {}
        self._groups = [
            (source, job.tables[source].classes([column], graphs[source].labels))
            for source, column in homophily_columns(job.tables).values()
        ]
        self._trace = _empty_trace(job, size, self._chain, self._gauge)
        self._draws = None if job.why_not_a_sample else _empty_draws(job, size, start)
        self._trace.add(0, self._row(complete=True))

    @property
    def reason(self) -> str | None:
        if self.limit is None:
            return self._schedule_ended
        return f"it made the {self.limit:,} steps asked for" if self.steps >= self.limit else None

    def advance(self, seconds: float, halted: Callable[[], bool]) -> None:
        deadline = time.monotonic() + seconds
        while self.reason is None and not halted() and time.monotonic() < deadline:
            if self._left_in_round == 0:
                self._next_round()
            else:
                self._make_steps()

    def _next_round(self) -> None:
        if self._schedule_ended is None:
            round_ = self._schedule.next_round(self.steps)
            if isinstance(round_, str):
                self._schedule_ended = round_
            else:
                self._left_in_round, self._pow = int(round_.steps), float(round_.pow)
            return
        # Extended past the schedule's end: hold the last pow.
        self._left_in_round = self._trace.stride
        if math.isnan(self._pow):
            self._pow = self._job.pow_without_schedule(self.steps)

    def _make_steps(self) -> None:
        steps = min(self._steps_per_call, self._left_in_round, self._trace.steps_until_due(self.steps))
        if self._draws is not None:
            steps = min(steps, self._draws.steps_until_due(self.steps))
        if self.limit is not None:
            steps = min(steps, self.limit - self.steps)
        began = time.perf_counter()
        self._accepted += int(self._chain.advance(steps, self._pow))
        rate = steps / max(time.perf_counter() - began, 1e-9)
        self._steps_per_call = max(1, min(4 * self._steps_per_call, int(rate * _CALL_SECONDS)))
        self.steps += steps
        self._left_in_round -= steps

        if self._trace.is_due(self.steps):
            self._trace.add(self.steps, self._row(complete=True))
        if self._draws is not None:
            # The first half of a run is its warm-up.
            self._draws.forget_until(self.steps // 2)
            if self._draws.is_due(self.steps):
                self._draws.add(self.steps, [pack_data(part) for part in self.data().values()])

    def _row(self, complete: bool) -> Row:
        statistics, misfit = self._chain.statistics(), self._chain.misfit()
        row: Row = (
            self.steps,
            statistics["triangles"],
            statistics["assortativity"],
            misfit,
            self._gauge.mean_residual(misfit),
            self._accepted,
            self._pow,
        )
        if complete or self._job.directions is None:
            row = (*row, *self._homophily())
        if not (complete and self._job.statistics):
            return row
        shown = for_user(self.data())
        return (*row, *(_number(name, f(shown)) for name, f in self._job.statistics.items()))

    def _homophily(self) -> list[float]:
        graphs = _graphs(self.data()) if self._groups else {}
        return [counted_mixing(graphs[source], *groups).homophily for source, groups in self._groups]

    def progress(self) -> Progress:
        latest = self._trace.items.get(self.steps) or self._row(complete=self.reason is not None)
        return Progress(
            "fitting", self.steps, self.limit, tuple(self._trace.items.values()), latest, self.reason
        )

    def data(self) -> dict[str, Synthetic]:
        data = self._job.with_attributes(self._chain.data())
        return data | {name: self._with_directions(graph) for name, graph in _graphs(data).items()}

    def _with_directions(self, graph: EdgeList) -> EdgeList:
        """They depend on the skeleton and the seed alone, so reading a run does not change its result."""
        if self._job.directions is None:
            return graph
        if self._directed is None or not np.array_equal(self._directed[0].edges, graph.edges):
            self._directed = graph, self._job.directions.orient(graph, self._job.generators(self._index)[2])
        return self._directed[1]

    def outputs(self) -> list[Weights]:
        return [*self._chain.outputs(), *(evaluate(m.plan, self.data()) for m in self._job.unfollowed)]

    def draws(self) -> list[dict[str, Synthetic]]:
        now = self.data()
        return [
            {name: unpack_data(array, like) for (name, like), array in zip(now.items(), draw, strict=True)}
            for draw in (self._draws.items.values() if self._draws is not None else ())
        ]

    def snapshot(self) -> Snapshot:
        state = {name: getattr(self, name) for name in _COUNTERS}
        state.update(trace_stride=self._trace.stride, fit=self._fit())
        arrays = {"trace": np.array(list(self._trace.items.values()), float)}
        if self._draws is not None:
            state.update(draw_stride=self._draws.stride, draw_steps=list(self._draws.items))
            for step, draw in self._draws.items.items():
                arrays.update({f"draw/{step}/{i}": array for i, array in enumerate(draw)})
        parts = {**nest("chain", self._chain.snapshot()), **nest("schedule", self._schedule.snapshot())}
        return {"state": pack_json(state), **arrays, **parts}

    def restore(self, snapshot: Snapshot) -> None:
        state = unpack_json(snapshot["state"])
        self._chain.restore(unnest("chain", snapshot))
        self._schedule.restore(unnest("schedule", snapshot))
        # A live measurement has no list of values for a checkpoint to name, but its noise shows in the fit.
        if not np.allclose(self._fit(), state["fit"], rtol=1e-6, atol=1e-6, equal_nan=True):
            raise DataError("the checkpoint is of another run: its measurements had other noisy values")
        for name in _COUNTERS:
            setattr(self, name, state[name])
        self._trace.stride = state["trace_stride"]
        self._trace.items = {int(row[0]): tuple(row) for row in snapshot["trace"].tolist()}
        if self._draws is not None:
            self._draws.stride = state["draw_stride"]
            parts = range(len(self._job.starts))
            self._draws.items = {
                at: [snapshot[f"draw/{at}/{i}"] for i in parts] for at in state["draw_steps"]
            }

    def _fit(self) -> list[float]:
        misfit = float(self._chain.misfit())
        return [misfit, self._gauge.mean_residual(misfit)]


def _graphs(data: Mapping[str, Synthetic]) -> dict[str, EdgeList]:
    return {name: part for name, part in data.items() if isinstance(part, EdgeList)}


def _number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise QueryError(f"the statistic {name!r} must give a number, not a {type(value).__name__}") from None


def _empty_trace(job: Job, size: int, chain: Chain, gauge: Gauge) -> Thinned[Row]:
    """Rows come often enough to watch from the start, and less often the more each one costs."""
    if job.statistics or (job.directions and job.tables):
        return Thinned(max(100, size) if job.steps is None else math.ceil(job.steps / 100), limit=101)
    limit = 1000 if gauge.keys_are_listed else 400
    stride = max(100, size // 4) if isinstance(chain, SteerableChain) else max(20, size // 100)
    return Thinned(stride if job.steps is None else min(stride, math.ceil(job.steps / 100)), limit)


def _empty_draws(job: Job, size: int, start: dict[str, Synthetic]) -> Thinned[list[NDArray]]:
    each = sum(pack_data(part).nbytes for part in start.values())
    limit = min(500, max(10, _BYTES_OF_DRAWS // max(each, 1)))
    return Thinned(max(10, size) if job.steps is None else math.ceil(job.steps / (2 * limit - 2)), limit)
