"""What a run's displays know of it. It holds no graph, and outlives the run, as the displays do."""

from __future__ import annotations

import math
import threading
import time
import weakref
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import QueryError
from wpinq_lab.inference.figures import FIGURES
from wpinq_lab.notebook.graphs.adjacency_picture import Adjacency
from wpinq_lab.notebook.queries.plan_view import dataflow
from wpinq_lab.notebook.rehearsal import truth
from wpinq_lab.synthesis.chains.misfit import Comparison, compare
from wpinq_lab.synthesis.running.notes import intervals_for
from wpinq_lab.synthesis.running.result import comparisons_of, graph_of
from wpinq_lab.synthesis.running.run import Run, job_of, notes_of, status_of

if TYPE_CHECKING:
    import pandas as pd

    from wpinq_lab.synthesis.running.watching import Moment, RunStatus

TRACED = {figure.name: figure.title for figure in FIGURES if figure.is_traced}
_MOST_FRAMES = 40  # of the swaps
_REST_PER_FRAME = 60  # times as long as a frame took from the chain


@dataclass(frozen=True)
class Frame:
    stage: str
    number: int  # of trials in growth, and of steps after it
    graph: Adjacency | None
    distances: Mapping[str, float]


@dataclass(frozen=True)
class Reading:
    """A run at one moment."""

    status: str
    now: RunStatus
    stop_reason: str | None
    traces: list[pd.DataFrame]  # by chain
    frames: list[Frame]
    cautions: list[str]

    @property
    def is_active(self) -> bool:
        return self.status in ("running", "paused")


class Record:
    def __init__(self, run: Run) -> None:
        job = job_of(run)
        self.run = weakref.ref(run)
        self.name, self.private, self.engine, self.grows = (
            run.name,
            run.private,
            run.engine,
            bool(job.targets),
        )
        self.statistics = list(job.statistics)
        self.plans = {m.name: m.plan for m in job.measured}
        # Its displays, which are told when it moves again.
        self.boards: weakref.WeakSet[Any] = weakref.WeakSet()
        # What to hold it against, by column of the trace. A band is None if its figure is not measured.
        self.true_values: dict[str, float] = {}
        self.bands: dict[str, tuple[float, float] | None] = {}
        self._frames: list[Frame] = []
        self._next_frame = 0.0
        self._ended: tuple[object, Reading] | None = None
        self._studying, self._studied = threading.Lock(), False

    def take(self, moment: Moment) -> None:
        """Called by the chain at each row of the trace. It keeps a frame as often as that costs little."""
        if time.monotonic() < self._next_frame and moment.stage == self._frames[-1].stage:
            return
        began = time.thread_time()
        compared = {m.name: compare(m, output) for m, output in moment.outputs().items()}
        self._keep(Frame(moment.stage, moment.number, _picture(moment.data().values()), _distances(compared)))
        self._next_frame = time.monotonic() + _REST_PER_FRAME * (time.thread_time() - began)

    def _keep(self, frame: Frame) -> None:
        frames = [f for f in self._frames if (f.stage, f.number) != (frame.stage, frame.number)] + [frame]
        swaps = [place for place, each in enumerate(frames) if each.stage == "swaps"][1:-1]
        if len(swaps) > _MOST_FRAMES:
            del frames[min(swaps, key=lambda place: frames[place + 1].number - frames[place - 1].number)]
        self._frames = frames

    def study(self) -> None:
        """Finds the truth and the bands, once. That can outlast growth, so a live display does not wait."""
        with self._studying:
            if not self._studied and (run := self.run()):
                self.true_values, self.bands, self._studied = _true_values(run), _bands(run), True

    def read(self) -> Reading:
        run = self.run()
        state = run and (run.status, run.steps)
        if self._ended and (run is None or state == self._ended[0]):
            return self._ended[1]
        assert run is not None, "a display holds its runs until it has read their end"
        status, now, cautions = run.status, status_of(run), []
        if has_ended := status not in ("running", "paused"):
            self.study()
            cautions = [note.text for note in notes_of(run) if note.is_serious]
            if status != "failed" and now.phase == "fitting":
                self._keep(_last_frame(run))
        traces = [chain.trace for chain in run.chains]
        reading = Reading(status, now, run.stop_reason, traces, self._frames, cautions)
        if has_ended:
            self._ended = (state, reading)
        return reading

    @cached_property
    def dataflows(self) -> dict[str, object]:
        return {name: dataflow(plan) for name, plan in self.plans.items()}


_records: weakref.WeakKeyDictionary[Run, Record] = weakref.WeakKeyDictionary()


def known_record(run: Run) -> Record | None:
    return _records.get(run)


def record_of(run: Run) -> Record:
    return _records.get(run) or _records.setdefault(run, Record(run))


def _picture(data: Iterable[object]) -> Adjacency | None:
    graphs = [part for part in data if isinstance(part, EdgeList) and len(part.labels)]
    return Adjacency(graphs[0].undirected()) if len(graphs) == 1 else None


def _distances(compared: Mapping[str, Comparison]) -> dict[str, float]:
    return {name: float(np.abs(each.residuals).mean()) for name, each in compared.items() if len(each.keys)}


def _last_frame(run: Run) -> Frame:
    try:
        graphs = [graph_of(run)]
    except QueryError:  # It has none, or several.
        graphs = []
    compared = {m.name: each for m, each in zip(job_of(run).measured, comparisons_of(run), strict=True)}
    return Frame("swaps", run.steps, _picture(graphs), _distances(compared))


def _true_values(run: Run) -> dict[str, float]:
    job = job_of(run)
    if (graph := truth.true_graph(job.measured)) is None:
        return {}
    values = dict(truth.statistics(graph))
    if job.directions is not None:  # The chain moves the skeleton.
        values |= {name: truth.statistics(graph.undirected())[name] for name in TRACED}
    return {name: value for name, value in values.items() if math.isfinite(value)}


def _bands(run: Run) -> dict[str, tuple[float, float] | None]:
    job = job_of(run)
    bands = {name: (i.low, i.high) if i.is_measured else None for name, i in intervals_for(job).items()}
    # A chain that moves arcs traces the correlation of out-degrees with in-degrees, which has no interval.
    if job.evidence.is_directed and not job.directions:
        bands.pop("assortativity", None)
    return bands
