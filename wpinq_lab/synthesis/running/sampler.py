"""One chain's way from the measurements to the data. `Sampler._stages` is the whole of it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Container, Generator, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.evaluate import evaluate
from wpinq_lab.errors import DataError
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Weights
from wpinq_lab.synthesis.chains.aims import Grown
from wpinq_lab.synthesis.chains.building import build_chain
from wpinq_lab.synthesis.chains.protocol import Snapshot, Synthetic
from wpinq_lab.synthesis.chains.trace import MISFIT, STAGES, Row
from wpinq_lab.synthesis.job.job import Job
from wpinq_lab.synthesis.running.rows import Data, ExtraColumns, fit_of
from wpinq_lab.synthesis.running.stepper import Stepper
from wpinq_lab.synthesis.running.watching import Moment, Observer, Phase
from wpinq_lab.synthesis.start.groups.seed import GroupedSeed
from wpinq_lab.synthesis.start.random_graph import SeedGraph

if TYPE_CHECKING:
    from wpinq_lab.synthesis.start.growth.targets import Weighed


class Progress(NamedTuple):
    """An immutable view that other threads may read while the chain moves on."""

    phase: Phase
    steps: int = 0
    limit: int | None = None
    rows: tuple[Row, ...] = ()
    # The row of the data as it stands. Until the run ends it lacks the columns that may be slow.
    latest: Row = ()
    # Why the chain has ended; None while it has steps to make.
    reason: str | None = None


class Sampler:
    def __init__(
        self, job: Job, index: int, room: int, saved: Snapshot | None = None, observer: Observer | None = None
    ) -> None:
        """Draws the start of chain number ``index``, or returns to where it was ``saved``."""
        self._job, self._index, self._room, self.observer = job, index, room, observer
        self.limit = job.steps
        self._start: dict[str, Synthetic] = {}
        self._early_rows: list[Row] = []
        self._stepper: Stepper | None = None
        self._extra = ExtraColumns(job)
        # What the finish made of the data as it stands, until that changes.
        self._finished: dict[str, Synthetic] | None = None
        self._evaluations: tuple[object, dict[Observed, Weights]] = None, {}
        self._last_row: Row = ()
        self._work = self._stages(saved)
        next(self._work)
        while saved and self._stepper is None:
            next(self._work)

    def _stages(self, saved: Snapshot | None) -> Iterator[None]:
        """Yields wherever the run may be read, paused or stopped."""
        job, (start_rng, step_rng, _) = self._job, self._job.generators(self._index)

        # The start, with the degrees and the mixing that the evidence gives. Growth may replace it.
        grown = None
        if saved and "start" in saved:
            grown = self._recall_start(saved)
        elif job.targets:
            grown = yield from self._grow(start_rng)
        else:
            self._start = job.draw_start(start_rng)

        # The swaps.
        chain = build_chain(job.followed, self._start, job.walks, step_rng, self._room)
        stepper = self._stepper = Stepper(job, chain, self._start, grown)
        self._finished = None
        if saved:
            self._restore(stepper, saved)
        else:
            self._add_first_row(stepper)
        while True:
            while self.reason is None:
                yield
                if self.reason is None:
                    self._finished, self._last_row = None, ()
                    stepper.advance(self.limit, self._add_row)

            # The finish, which gives directions and weights. A run that is extended goes round again.
            self._last_row = self._row(self.data, self.data)
            while self.reason is not None:
                yield

    def _grow(self, rng: np.random.Generator) -> Generator[None, None, Grown | None]:
        # Imported here, as numba is slow to load.
        from wpinq_lab.synthesis.start.growth.growth import Growth
        from wpinq_lab.synthesis.start.growth.outline import Outline

        ((name, seed),) = self._job.starts.items()
        assert isinstance(seed, SeedGraph | GroupedSeed)
        start, evidence = seed.draw_for_growth(rng), self._job.evidence
        outline = None if evidence.components is None else Outline(evidence, start, seed.blocks)
        growth = Growth(self._job.targets, start, int(rng.integers(2**63)), outline)
        self._add_trial("start", name, growth.at_start)
        yield
        for trial in growth.trials():
            self._add_trial("growth", name, trial, growth.best())
            yield
        best = growth.best()
        self._start = self._job.with_attributes(
            {name: seed.after_growth(best.graph, rng) if best else seed.draw(rng)}
        )
        return best and Grown(best.outputs, growth.at_start.outputs)

    def _add_trial(self, stage: str, name: str, trial: Weighed, best: Weighed | None = None) -> None:
        """The run's data meanwhile is the ``best`` trial."""
        job, data = self._job, self._job.with_attributes({name: trial.graph})
        if best or not self._start:
            self._start, self._finished = job.with_attributes({name: (best or trial).graph}), None
        # As in the rows of the swaps, the fit is of what they follow.
        outputs = {c.followed: trial.outputs[c.followed] for c in job.followed if c.followed in trial.outputs}
        figures = trial.triangles, trial.assortativity, *fit_of(outputs)
        extra = self._extra.of(lambda: data, lambda: self._finish(data))
        self._early_rows.append((STAGES.index(stage), 0, *figures, 0, math.nan, *extra))
        self._tell(stage, len(self._early_rows) - 1, lambda: data, lambda: trial.outputs)

    def _add_first_row(self, stepper: Stepper) -> None:
        if self._early_rows:
            # Trials were weighed at the targets alone. The rest of the misfit is taken as it now stands.
            outputs = stepper.outputs()
            aimed = {m: outputs[m] for m in self._job.targets if m in outputs}
            rest = stepper.chain.misfit() - fit_of(aimed)[0]
            self._early_rows = [(*r[:MISFIT], r[MISFIT] + rest, *r[MISFIT + 1 :]) for r in self._early_rows]
        self._add_row()

    def _add_row(self) -> None:
        stepper = self._stepper
        assert stepper is not None
        stepper.rows.add(stepper.steps, row := self._row(self._unfinished, self.data))
        self._tell(STAGES[int(row[0])], stepper.steps, self._unfinished, stepper.outputs)

    def _row(self, data: Callable[[], Data], finished: Callable[[], Data] | None) -> Row:
        assert self._stepper is not None
        stage = STAGES.index("swaps" if self.steps or self._early_rows else "start")
        return (stage, *self._stepper.row(), *self._extra.of(data, finished))

    def _rows(self) -> tuple[Row, ...]:
        return (*self._early_rows, *(self._stepper.rows.items.values() if self._stepper else ()))

    def _tell(
        self,
        stage: str,
        count: int,
        data: Callable[[], Data],
        outputs: Callable[[], Mapping[Observed, Weights]],
    ) -> None:
        if self.observer:
            self.observer(Moment(stage, count, data, outputs))

    @property
    def steps(self) -> int:
        return self._stepper.steps if self._stepper else 0

    @property
    def reason(self) -> str | None:
        return self._stepper.reason(self.limit) if self._stepper else None

    def advance(self, seconds: float, halted: Callable[[], bool]) -> None:
        deadline = time.monotonic() + seconds
        while self.reason is None and not halted() and time.monotonic() < deadline:
            next(self._work)

    def progress(self) -> Progress:
        rows = self._rows()
        is_current = self._stepper is None or self.steps in self._stepper.rows.items
        latest = self._last_row or (rows[-1] if is_current else self._row(self._unfinished, None))
        if self._last_row:
            rows = (*rows[: -1 if is_current else None], latest)
        phase: Phase = "fitting" if self._stepper else "growing"
        return Progress(phase, self.steps, self.limit, rows, latest, self.reason)

    def _unfinished(self) -> dict[str, Synthetic]:
        return self._job.with_attributes(self._stepper.chain.data()) if self._stepper else self._start

    def data(self) -> dict[str, Synthetic]:
        if self._finished is None:
            self._finished = self._finish(self._unfinished())
        return self._finished

    def _finish(self, data: Data) -> dict[str, Synthetic]:
        """It depends on the data and the seed alone, so reading a run does not change its result."""
        rng = self._job.generators(self._index)[2]
        return {
            name: self._job.finish(part, rng) if isinstance(part, EdgeList) else part
            for name, part in data.items()
        }

    def outputs(self, skipped: Container[Observed] = ()) -> list[Weights]:
        """For each of the job's measurements. Those that are ``skipped`` may be left empty."""
        known = self._stepper.outputs() if self._stepper else {}
        outputs = []
        for m in self._job.measured:
            # A stand-in with values of its own has other keys.
            if (own := self._job.choices[m].followed) in known and own.lookup is m.lookup:
                outputs.append(known[own])
            else:
                outputs.append({} if m in skipped else self._evaluated(m))
        return outputs

    def _evaluated(self, measurement: Observed) -> Weights:
        data = self.data()
        if self._evaluations[0] is not data:
            self._evaluations = data, {}
        if measurement not in self._evaluations[1]:
            self._evaluations[1][measurement] = evaluate(measurement.plan, data)
        return self._evaluations[1][measurement]

    def draws(self) -> list[dict[str, Synthetic]]:
        return self._stepper.draws(self._unfinished()) if self._stepper else []

    def snapshot(self) -> Snapshot | None:
        """None during growth, which a run that is resumed begins again."""
        if self._stepper is None:
            return None
        arrays = self._stepper.snapshot(self.limit) | {"rows": np.array(self._rows(), float)}
        if self._job.targets:
            (start,) = self._start.values()
            assert isinstance(start, EdgeList)
            arrays |= {"start": start.edges, "grown": np.array(self._stepper.is_polishing)}
        return arrays

    def _recall_start(self, saved: Snapshot) -> Grown | None:
        """The schedule's own snapshot has what it made of the growth."""
        ((name, seed),) = self._job.starts.items()
        assert isinstance(seed, SeedGraph | GroupedSeed)
        edges = saved["start"]
        if (
            edges.dtype != np.int32
            or edges.shape[1:] != (2,)
            or ((edges < 0) | (edges >= len(seed.labels))).any()
        ):
            raise DataError("the checkpoint's start is damaged")
        self._start = self._job.with_attributes({name: EdgeList(seed.labels, edges)})
        return Grown({}, {}) if saved["grown"] else None

    def _restore(self, stepper: Stepper, saved: Snapshot) -> None:
        self.limit = stepper.restore(saved)
        if "rows" in saved:
            rows = [tuple(row) for row in saved["rows"].tolist()]
        else:  # The first format knew no stages.
            rows = [(STAGES.index("swaps" if row[0] else "start"), *row) for row in saved["trace"].tolist()]
        first = sum(not row[1] for row in rows) - 1
        self._early_rows, stepper.rows.items = rows[:first], {int(row[1]): row for row in rows[first:]}
