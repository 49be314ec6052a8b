"""The stage of swaps: a chain, its schedule, its rows and its draws. None of them depends on the clock."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.node_table import COMMUNITY
from wpinq_lab.records import Weights
from wpinq_lab.synthesis.chains.aims import Grown
from wpinq_lab.synthesis.chains.building import all_in_kernels
from wpinq_lab.synthesis.chains.misfit import Gauge
from wpinq_lab.synthesis.chains.packing import nest, pack_data, pack_json, unnest, unpack_data, unpack_json
from wpinq_lab.synthesis.chains.polish import Polish
from wpinq_lab.synthesis.chains.protocol import Chain, Schedule, Snapshot, Synthetic
from wpinq_lab.synthesis.chains.schedules import Endless, UntilFitted, UntilMixed, by_step
from wpinq_lab.synthesis.chains.search import Search
from wpinq_lab.synthesis.chains.trace import FEW_ITEMS, Row, Thinned
from wpinq_lab.synthesis.job.job import Job

# How long one call into the chain should take, and so how soon a pause or a stop is noticed.
_CALL_SECONDS = 0.05
_BYTES_OF_DRAWS = 64_000_000
_COUNTERS = ("steps", "_accepted", "_pow", "_left_in_round", "_schedule_ended")
_PAPERS_POW = 10_000.0


class Stepper:
    def __init__(self, job: Job, chain: Chain, start: Mapping[str, Synthetic], grown: Grown | None) -> None:
        self._job, self.chain = job, chain
        size = sum(
            len(part.edges) if isinstance(part, EdgeList) else int(sum(part.values()))
            for part in start.values()
        )
        self._gauge = Gauge(chain, job.followed)
        self._schedule = _schedule(job, chain, self._gauge, size, grown)
        self.is_polishing = isinstance(self._schedule, Polish)
        self.steps = self._accepted = self._left_in_round = 0
        self._pow = math.nan
        self._schedule_ended: str | None = None
        self._steps_per_call = 1
        self.rows = _empty_trace(job, size, self._gauge)
        self._draws = None if job.why_not_a_sample else _empty_draws(job, size, start)

    def reason(self, limit: int | None) -> str | None:
        """Why no more steps are to be made, if none are."""
        if limit is None:
            return self._schedule_ended
        return f"it made the {limit:,} steps asked for" if self.steps >= limit else None

    def advance(self, limit: int | None, add_row: Callable[[], None]) -> None:
        """Makes the steps of one short call, or asks the schedule for more."""
        if self._left_in_round == 0:
            self._next_round()
            return
        steps = min(self._steps_per_call, self._left_in_round, self.rows.steps_until_due(self.steps))
        if self._draws is not None:
            steps = min(steps, self._draws.steps_until_due(self.steps))
        if limit is not None:
            steps = min(steps, limit - self.steps)
        self._make_steps(steps)
        if self.rows.is_due(self.steps):
            add_row()
        if self._draws is not None:
            # The first half of a run is its warm-up.
            self._draws.forget_until(self.steps // 2)
            if self._draws.is_due(self.steps):
                self._draws.add(self.steps, [pack_data(part) for part in self.chain.data().values()])

    def _next_round(self) -> None:
        if self._schedule_ended is None:
            round_ = self._schedule.next_round(self.steps)
            if isinstance(round_, str):
                self._schedule_ended = round_
            else:
                self._left_in_round, self._pow = int(round_.steps), float(round_.pow)
            return
        # Extended past the schedule's end: hold the last pow.
        self._left_in_round = self.rows.stride
        if math.isnan(self._pow):
            self._pow = float(by_step(self._job.pow or _PAPERS_POW)(self.steps))

    def _make_steps(self, steps: int) -> None:
        began = time.perf_counter()
        self._accepted += int(self.chain.advance(steps, self._pow))
        rate = steps / max(time.perf_counter() - began, 1e-9)
        self._steps_per_call = max(1, min(4 * self._steps_per_call, int(rate * _CALL_SECONDS)))
        self.steps += steps
        self._left_in_round -= steps

    def row(self) -> Row:
        """The built-in columns after the stage."""
        figures = self.chain.statistics()
        return (self.steps, *figures.values(), *self._fit(), self._accepted, self._pow)

    def outputs(self) -> dict[Observed, Weights]:
        return dict(zip((each.followed for each in self._job.followed), self.chain.outputs(), strict=True))

    def _fit(self) -> list[float]:
        misfit = float(self.chain.misfit())
        return [misfit, self._gauge.mean_residual(misfit)]

    def draws(self, like: Mapping[str, Synthetic]) -> list[dict[str, Synthetic]]:
        return [
            {name: unpack_data(array, part) for (name, part), array in zip(like.items(), draw, strict=True)}
            for draw in (self._draws.items.values() if self._draws is not None else ())
        ]

    def snapshot(self, limit: int | None) -> Snapshot:
        state = {name: getattr(self, name) for name in _COUNTERS}
        state.update(limit=limit, trace_stride=self.rows.stride, fit=self._fit())
        arrays = {**nest("chain", self.chain.snapshot()), **nest("schedule", self._schedule.snapshot())}
        if self._draws is not None:
            state.update(draw_stride=self._draws.stride, draw_steps=list(self._draws.items))
            for step, draw in self._draws.items.items():
                arrays.update({f"draw/{step}/{i}": array for i, array in enumerate(draw)})
        return {"state": pack_json(state), **arrays}

    def restore(self, snapshot: Snapshot) -> int | None:
        """Gives the limit on its steps."""
        state = unpack_json(snapshot["state"])
        self.chain.restore(unnest("chain", snapshot))
        self._schedule.restore(unnest("schedule", snapshot))
        # A live measurement has no list of values for a checkpoint to name, but its noise shows in the fit.
        if not np.allclose(self._fit(), state["fit"], rtol=1e-6, atol=1e-6, equal_nan=True):
            raise DataError("the checkpoint is of another run: its measurements had other noisy values")
        for name in _COUNTERS:
            setattr(self, name, state[name])
        self.rows.stride = state["trace_stride"]
        if self._draws is not None:
            self._draws.stride = state["draw_stride"]
            parts = range(len(self._job.starts))
            self._draws.items = {
                at: [snapshot[f"draw/{at}/{i}"] for i in parts] for at in state["draw_steps"]
            }
        return state["limit"]


def _schedule(job: Job, chain: Chain, gauge: Gauge, size: int, grown: Grown | None) -> Schedule:
    """``size`` is the number of edges and rows in the data."""
    if job.pow is None:
        if grown is not None and all_in_kernels(job.followed, job.walks):
            from wpinq_lab.synthesis.chains.kernel import CompiledChain

            if isinstance(chain, CompiledChain) and chain.can_be_polished:
                if job.evidence.components is not None:
                    chain.keep_outline(has_groups=COMMUNITY in job.evidence.mixings)
                search = Search(chain, job.followed, size, job.steps is None, grown.at_start)
                return Polish(chain, search, size, grown)
        return Search(chain, job.followed, size, job.steps is None, {})
    if job.steps is not None:
        return Endless(by_step(job.pow), max(1, job.steps // 1000) if callable(job.pow) else 2**40)
    if job.why_not_a_sample is None:
        return UntilMixed(chain, size)
    return UntilFitted(chain, gauge, by_step(job.pow), size)


def _empty_trace(job: Job, size: int, gauge: Gauge) -> Thinned[Row]:
    """Rows come often enough to watch from the start, and less often the more each one costs."""
    limit = 101 if job.statistics else 1000 if gauge.keys_are_listed else 400
    # A run that stops by itself may do so after one such stride.
    stride = max(500, size // 4)
    if job.steps is None:
        return Thinned(stride // FEW_ITEMS, limit, usual_stride=stride)
    hundredth = math.ceil(job.steps / 100)
    return Thinned(hundredth if job.statistics else min(stride, hundredth), limit)


def _empty_draws(job: Job, size: int, start: Mapping[str, Synthetic]) -> Thinned[list[NDArray]]:
    each = sum(pack_data(part).nbytes for part in start.values())
    limit = min(500, max(10, _BYTES_OF_DRAWS // max(each, 1)))
    return Thinned(max(10, size) if job.steps is None else math.ceil(job.steps / (2 * limit - 2)), limit)
