"""The rows of a trace that no chain makes: those of growth's trials, and the columns of every row's data."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import QueryError
from wpinq_lab.inference.mixing import counted_mixing
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Weights
from wpinq_lab.synthesis.chains.misfit import compare, misfit
from wpinq_lab.synthesis.chains.protocol import Synthetic
from wpinq_lab.synthesis.job.job import Job
from wpinq_lab.synthesis.job.node_tables import homophily_columns

Data = Mapping[str, Synthetic]


def for_user(data: Data) -> Any:
    """What the user's functions are given: a graph, a table's records, or a dict of them by source."""
    shown = {
        name: part.to_networkx() if isinstance(part, EdgeList) else dict(part) for name, part in data.items()
    }
    return shown if len(shown) > 1 else shown.popitem()[1]


def fit_of(outputs: Mapping[Observed, Weights]) -> tuple[float, float]:
    """The misfit and the mean residual of these measurements alone."""
    compared = [compare(m, output) for m, output in outputs.items()]
    sizes = np.abs(np.concatenate([np.zeros(0), *(each.residuals for each in compared)]))
    total = math.fsum(misfit(each.synthetic, each.measured, each.scale) for each in compared)
    return total, float(sizes.mean()) if len(sizes) else math.nan


class ExtraColumns:
    """Each attribute's homophily, and then the user's statistics."""

    def __init__(self, job: Job) -> None:
        self._job, self._columns = job, homophily_columns(job.tables).values()
        self._groups: dict[tuple[str, str], Any] = {}

    def of(self, data: Callable[[], Data], finished: Callable[[], Data] | None) -> list[float]:
        """The user's statistics see ``finished`` data, and are left out without it."""
        graphs = data() if self._columns else {}
        found = [self._homophily(source, column, graphs[source]) for source, column in self._columns]
        if finished and self._job.statistics:
            shown = for_user(finished())
            found += [_number(name, f(shown)) for name, f in self._job.statistics.items()]
        return found

    def _homophily(self, source: str, column: str, graph: Synthetic) -> float:
        assert isinstance(graph, EdgeList)
        if (source, column) not in self._groups:
            self._groups[source, column] = self._job.tables[source].classes([column], graph.labels)
        return counted_mixing(graph, *self._groups[source, column]).homophily


def _number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise QueryError(f"the statistic {name!r} must give a number, not a {type(value).__name__}") from None
