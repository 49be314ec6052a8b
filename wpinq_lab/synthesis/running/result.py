"""What a synthesis has made so far: its data, its trace, its fit and its draws."""

from __future__ import annotations

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import QueryError
from wpinq_lab.io import table_frame
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Weights
from wpinq_lab.synthesis.chains import posterior
from wpinq_lab.synthesis.chains.misfit import Comparison, compare
from wpinq_lab.synthesis.chains.protocol import Synthetic
from wpinq_lab.synthesis.chains.trace import MISFIT, trace_frame
from wpinq_lab.synthesis.job.job import Job, Statistic
from wpinq_lab.synthesis.running.influence import undue_influence
from wpinq_lab.synthesis.running.rows import for_user
from wpinq_lab.synthesis.running.workers import Worker

if TYPE_CHECKING:
    import networkx as nx

Part = TypeVar("Part")


class Result(ABC):
    """The members of `Run` that only read. The examples below all read this run:

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.complete_graph(4), budget=100)
    >>> arcs = edges.select(lambda edge: "arcs").noisy_count(epsilon=10, name="size")
    >>> run = wl.synthesize(arcs, start=nx.empty_graph(4), walk="toggle", pow=1, steps=200, seed=0)
    """

    def __init__(self, job: Job, workers: Sequence[Worker]) -> None:
        self._job, self._workers = job, tuple(workers)

    @abstractmethod
    def _mark(self) -> dict[str, str]:
        """For the attributes of data that is about to be read, so that writing it can warn."""

    @property
    def graph(self) -> nx.Graph:
        """The synthetic graph, as a new NetworkX graph each time.

        >>> run.graph.number_of_edges()
        6
        """
        mark = self._mark()
        graph = graph_of(self).to_networkx()
        graph.graph.update(mark)
        return graph

    @property
    def records(self) -> Weights:
        """The synthetic table, or else the graph, as a dict from record to weight.

        >>> run.records[0, 1]
        1.0
        """
        data = self._workers[0].data()
        tables = {name: part for name, part in data.items() if not isinstance(part, EdgeList)}
        part = _the_one(tables or data, "tables" if tables else "graphs")
        return part.weights() if isinstance(part, EdgeList) else dict(part)

    @property
    def frame(self) -> pd.DataFrame:
        """The synthetic table, with the protected table's columns. `wl.write_table` saves it as CSV.

        >>> rows = wl.Session.rehearsal(seed=0).protect([{"tea": "mint"}, {"tea": "mint"}], budget=100)
        >>> teas = rows.select(lambda row: row.tea).noisy_count(spend=100)
        >>> wl.synthesize(teas, walk=wl.walks.Replace({"tea": ["green", "mint"]}), seed=0).frame
            tea
        0  mint
        1  mint
        """
        mark, data = self._mark(), self._workers[0].data().items()
        tables = {name: (name, part) for name, part in data if not isinstance(part, EdgeList)}
        if not tables:
            raise QueryError("this run synthesizes a graph, not a table: read run.graph")
        name, counts = _the_one(tables, "tables")
        frame = table_frame(counts, self._job.field_names(name))
        frame.attrs.update(mark)
        return frame

    @property
    def data(self) -> dict[str, nx.Graph | Weights]:
        """The graph or the records of each source, by the source's name.

        >>> [len(graph) for graph in run.data.values()]
        [4]
        """
        mark = self._mark()
        data = {name: for_user({name: part}) for name, part in self._workers[0].data().items()}
        for part in data.values():
            getattr(part, "graph", {}).update(mark)
        return data

    @property
    def trace(self) -> pd.DataFrame:
        """The run's history, by ``stage``: the start, each trial graph of growth, and the swaps.

        Only swaps count as steps. Their rows are evenly spaced, and at most about 1,000 a chain.

        >>> list(run.trace.columns)
        ['step', 'triangles', 'assortativity', 'misfit', 'residual', 'acceptance', 'pow', 'stage']
        """
        frames = []
        for progress in [worker.progress for worker in self._workers]:
            rows = progress.rows
            if rows and progress.steps > rows[-1][1] and len(progress.latest) == len(rows[-1]):
                rows = (*rows, progress.latest)
            frames.append(trace_frame(rows, self._job.extra_columns))
        if len(frames) == 1:
            return frames[0]
        return pd.concat([frame.assign(chain=i) for i, frame in enumerate(frames)], ignore_index=True)

    @property
    def steps(self) -> int:
        """The proposals made so far, accepted or not.

        >>> run.steps
        200
        """
        return self._workers[0].progress.steps

    @property
    def misfit(self) -> float:
        """The sum over measurements and keys of ``(|Q[k] - m[k]| - |m[k]|) / scale``. Lower is better.

        >>> run.misfit < run.trace.misfit[0]
        np.True_
        """
        latest = self._workers[0].progress.latest
        return float(latest[MISFIT]) if latest else math.nan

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
            for m, c in zip(self._job.measured, comparisons_of(self), strict=True)
        ]
        return pd.concat(frames, ignore_index=True)

    @property
    def engine(self) -> str:
        """``"compiled"`` if every measurement that the chain follows is, and otherwise ``"dataflow"``.

        >>> run.engine
        'dataflow'
        """
        return self._job.engine

    @property
    def engines(self) -> pd.DataFrame:
        """Each measurement's engine, and the reason. It is ``"none"`` for one that the chain does not follow.

        >>> run.engines.reason[0]
        'the Toggle walk makes moves other than swaps'
        """
        rows = [(m.name, choice.engine, choice.reason) for m, choice in self._job.choices.items()]
        return pd.DataFrame(rows, columns=["measurement", "engine", "reason"])

    @property
    def private(self) -> bool:
        """False if any measurement is a rehearsal's.

        >>> run.private
        False
        """
        return all(m.private for m in self._job.measured)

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
            [worker.progress.rows for worker in self._workers], self._job.extra_columns
        )

    def draws(self, f: Callable[[Any], object] | None = None) -> NDArray:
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

    def interval(self, f: Statistic, level: float = 0.95) -> tuple[float, float]:
        """The central posterior interval of ``f``.

        It warns if the draws are too few or too alike to trust, and if the prior or the fixed degrees decide
        the answer in place of the measurements.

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
        values, last = [value for chain in chains for value in chain], self._workers[0].data()
        if influence := undue_influence(self._job, f, values, last, comparisons_of(self), self.steps):
            message = f"This interval may be far from the truth: {influence}. See wl.assess."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return interval

    def _draws_by_chain(self, f: Callable[[Any], object] | None) -> list[list[Any]]:
        if flaw := self._job.why_not_a_sample:
            raise QueryError(
                f"this run is a search, not a posterior sample, because {flaw}. "
                "For draws, synthesize with pow=1 and a reversible walk such as 'swap'."
            )
        if not (f is None or callable(f)):
            raise QueryError(f"expected a function of the synthetic data, such as nx.transitivity, not {f!r}")
        chains: list[list[dict[str, Synthetic]]] = [worker.draws() for worker in self._workers]
        if not all(chains):
            raise QueryError("the run is too short to have draws: extend it")
        return [[for_user(draw) if f is None else f(for_user(draw)) for draw in chain] for chain in chains]


def graph_of(run: Result) -> EdgeList:
    """What ``run.graph`` is made from."""
    graphs = {name: part for name, part in run._workers[0].data().items() if isinstance(part, EdgeList)}
    if not graphs:
        raise QueryError("this run synthesizes a table, not a graph: read run.frame or run.records")
    return _the_one(graphs, "graphs")


def comparisons_of(run: Result, skipped: Container[Observed] = ()) -> list[Comparison]:
    """Each measurement beside the same query on the synthetic data."""
    outputs = run._workers[0].outputs(skipped)
    return [compare(m, output) for m, output in zip(run._job.measured, outputs, strict=True)]


def _the_one(parts: Mapping[str, Part], kind: str) -> Part:
    if len(parts) > 1:
        raise QueryError(f"this run has several {kind}, {list(parts)}: read run.data[name]")
    return next(iter(parts.values()))
