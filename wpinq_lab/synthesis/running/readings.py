"""What can be read from a run: its data, its fit, its history and its draws."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import QueryError
from wpinq_lab.records import Weights
from wpinq_lab.release.observed import Observed
from wpinq_lab.synthesis.chains import posterior
from wpinq_lab.synthesis.chains.misfit import Comparison, Target
from wpinq_lab.synthesis.chains.packing import Data
from wpinq_lab.synthesis.chains.trace import BUILT_IN_COLUMNS, trace_frame
from wpinq_lab.synthesis.job.job import Job
from wpinq_lab.synthesis.running.sampler import for_user
from wpinq_lab.synthesis.running.workers import Fitter

if TYPE_CHECKING:
    import networkx as nx


class Readings:
    """The read-only half of `Run`. The examples below all read this run:

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.complete_graph(4), budget=100)
    >>> arcs = edges.select(lambda edge: "arcs").noisy_count(epsilon=10, name="size")
    >>> run = wl.synthesize(arcs, start=nx.empty_graph(4), walk="toggle", pow=1, steps=200, seed=0)
    """

    def __init__(self, job: Job, fitters: Sequence[Fitter]) -> None:
        self._job = job
        self._fitters = tuple(fitters)

    @property
    def graph(self) -> nx.Graph:
        """The synthetic graph, as a new NetworkX graph each time.

        >>> run.graph.number_of_edges()
        6
        """
        return self._edge_list().to_networkx()

    @property
    def records(self) -> Weights:
        """The synthetic table, or else the graph, as a dict from record to weight.

        >>> run.records[0, 1]
        1.0
        """
        data = self._fitters[0].data()
        tables = {name: part for name, part in data.items() if not isinstance(part, EdgeList)}
        part = self._the_one(tables or data, "tables" if tables else "graphs")
        return part.weights() if isinstance(part, EdgeList) else dict(part)

    @property
    def data(self) -> dict[str, Any]:
        """The graph or the records of each source, by the source's name.

        >>> [len(graph) for graph in run.data.values()]
        [4]
        """
        return {name: for_user({name: part}) for name, part in self._fitters[0].data().items()}

    @property
    def trace(self) -> pd.DataFrame:
        """The run's history, at evenly spaced steps: at most about 1,000 rows a chain.

        >>> list(run.trace.columns)
        ['step', 'triangles', 'assortativity', 'misfit', 'residual', 'acceptance', 'pow']
        """
        frames = []
        for progress in [fitter.progress for fitter in self._fitters]:
            rows = progress.rows
            if rows and progress.steps > rows[-1][0] and len(progress.latest) == len(rows[-1]):
                rows = (*rows, progress.latest)
            frames.append(trace_frame(rows, list(self._job.statistics)))
        if len(frames) == 1:
            return frames[0]
        return pd.concat([frame.assign(chain=i) for i, frame in enumerate(frames)], ignore_index=True)

    @property
    def steps(self) -> int:
        """The proposals made so far, accepted or not.

        >>> run.steps
        200
        """
        return self._fitters[0].progress.steps

    @property
    def misfit(self) -> float:
        """The sum over measurements and keys of ``(|Q[k] - m[k]| - |m[k]|) / scale``. Lower is better.

        >>> run.misfit < run.trace.misfit[0]
        np.True_
        """
        return float(self._latest().get("misfit", math.nan))

    @property
    def residuals(self) -> pd.DataFrame:
        """A row per measurement and key; ``residual`` is ``(synthetic - measured) / scale``.

        The true data's residuals have a mean size of 1. A live measurement has no list of keys, so it is
        shown where the synthetic data has weight.

        >>> run.residuals[["measurement", "key", "synthetic", "scale"]].round(3)
          measurement   key  synthetic  scale
        0        size  arcs       12.0    0.1
        """
        frames = [
            pd.DataFrame(
                {
                    "measurement": m.name,
                    "key": pd.Series(list(c.keys), dtype=object),
                    "measured": c.measured,
                    "synthetic": c.synthetic,
                    "scale": c.scale,
                    "residual": c.residuals,
                }
            )
            for m, c in zip(self._observed, self._comparisons(), strict=True)
        ]
        return pd.concat(frames, ignore_index=True)

    @property
    def engine(self) -> str:
        """``"compiled"`` if every measurement is, and otherwise ``"dataflow"``.

        >>> run.engine
        'dataflow'
        """
        return self._job.engine

    @property
    def engines(self) -> pd.DataFrame:
        """Each measurement's engine, and the reason.

        >>> run.engines.reason[0]
        'the Toggle walk makes moves other than swaps'
        """
        rows = [(m.name, c.engine, c.reason) for m, c in zip(self._observed, self._job.choices, strict=True)]
        return pd.DataFrame(rows, columns=["measurement", "engine", "reason"])

    @property
    def private(self) -> bool:
        """False if any measurement is a rehearsal's.

        >>> run.private
        False
        """
        return all(m.private for m in self._observed)

    @property
    def seed(self) -> int:
        """The seed that repeats this run, also if none was given.

        >>> run.seed
        0
        """
        return self._job.seed

    @property
    def diagnostics(self) -> pd.DataFrame:
        """R-hat (which takes two chains) and effective sample size, over the second half of the trace.

        >>> list(run.diagnostics.columns), list(run.diagnostics.index)
        (['r_hat', 'ess'], ['misfit', 'triangles', 'assortativity'])
        """
        return posterior.diagnostics_frame(
            [f.progress.rows for f in self._fitters], list(self._job.statistics)
        )

    def draws(self, f: Callable[[Any], Any] | None = None) -> NDArray[Any]:
        """``f`` of each posterior draw, or the draws themselves: up to 500 from each chain's second half.

        ``f`` is given a graph, a table's records, or with several sources a dict of those. Only a reversible
        walk at ``pow=1`` has draws.

        >>> run.draws(nx.number_of_edges)[:3]
        array([6, 6, 6])
        """
        values = [value for chain in self._draws_by_chain(f) for value in chain]
        if all(isinstance(value, int | float | np.number | np.bool_) for value in values):
            return np.array(values)
        return np.fromiter(values, object, len(values))

    def interval(self, f: Callable[[Any], float], level: float = 0.95) -> tuple[float, float]:
        """The central posterior interval of ``f``. It warns if the draws are too few or too alike to trust.

        >>> run.interval(nx.number_of_edges)
        (6.0, 6.0)
        """
        level = posterior.checked_level(level)
        chains = self._draws_by_chain(f)
        interval = posterior.central_interval(chains, level)
        if doubt := posterior.doubt_about(chains):
            warnings.warn(
                f"This interval is not reliable: {doubt}. Extend the run.", RuntimeWarning, stacklevel=2
            )
        return interval

    @property
    def _observed(self) -> tuple[Observed, ...]:
        return self._job.measured

    @property
    def _planned_steps(self) -> int | None:
        return self._fitters[0].progress.limit

    @property
    def _phase(self) -> str:
        phases = {fitter.progress.phase for fitter in self._fitters}
        return next(phase for phase in ("compiling", "seeding", "fitting") if phase in phases)

    def _latest(self) -> dict[str, float]:
        row = dict(zip(BUILT_IN_COLUMNS, self._fitters[0].progress.latest, strict=False))
        row.pop("acceptance", None)  # A row holds a running count there, not the rate.
        return row

    def _edge_list(self) -> EdgeList:
        graphs = {name: part for name, part in self._fitters[0].data().items() if isinstance(part, EdgeList)}
        if not graphs:
            raise QueryError("this run synthesizes a table, not a graph: read run.records")
        return self._the_one(graphs, "graphs")

    @staticmethod
    def _the_one(parts: dict[str, Any], kind: str) -> Any:
        if len(parts) > 1:
            raise QueryError(f"this run has several {kind}, {list(parts)}: read run.data[name]")
        return next(iter(parts.values()))

    def _comparisons(self) -> list[Comparison]:
        outputs = self._fitters[0].outputs()
        return [Target(m).compare(output) for m, output in zip(self._observed, outputs, strict=True)]

    def _draws_by_chain(self, f: Callable[[Any], Any] | None) -> list[list[Any]]:
        if flaw := self._job.why_not_a_sample:
            raise QueryError(
                f"this run is a search, not a posterior sample, because {flaw}. "
                "For draws, synthesize with pow=1 and a reversible walk such as 'swap'."
            )
        if not (f is None or callable(f)):
            raise QueryError(f"expected a function of the synthetic data, such as nx.transitivity, not {f!r}")
        chains: list[list[dict[str, Data]]] = [fitter.draws() for fitter in self._fitters]
        if not all(chains):
            raise QueryError("the run is too short to have draws: extend it")
        return [[for_user(draw) if f is None else f(for_user(draw)) for draw in chain] for chain in chains]
