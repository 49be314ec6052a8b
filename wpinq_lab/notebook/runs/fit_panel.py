"""The field's panel of fit: degrees, shared partners, distances, cores and weights."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.graph_statistics import GraphStatistics
from wpinq_lab.inference.counts import counts_of
from wpinq_lab.inference.evidence import Evidence
from wpinq_lab.measurements.observed import LAPLACE_95, Observed
from wpinq_lab.notebook.graphics.charts import Chart, Series
from wpinq_lab.records import Record
from wpinq_lab.statistics.structure import rough_core_layers, wedge_layers
from wpinq_lab.statistics.weights import RUNGS, rungs, weight_classes

_CONSEQUENCE = "only a consequence"
_SOURCES = 128
_MEASURED = 2  # its style, after those of the synthetic graph and the true one


def fit_charts(graphs: Mapping[str, EdgeList], evidence: Evidence) -> Iterator[Chart]:
    simple = {name: graph.undirected() for name, graph in graphs.items()}
    yield _degrees(simple, evidence)
    for count in counts_of(evidence.skeleton.measured, "wedge_layers")[:1]:
        keys, names = [*count.given["parts"], "reach"], [f"to 1/{part}" for part in count.given["parts"]]
        found = {name: wedge_layers(graph, **count.given, sampled=True) for name, graph in simple.items()}
        series = _beside(
            {name: [each[key] for key in keys] for name, each in found.items()}, count.measurement, keys
        )
        yield Chart(
            "Shared partners, and reach", "layer of a tie's partners", series, categories=[*names, "reach"]
        )
    if all(len(graph.edges) for graph in simple.values()):
        yield _distances(simple)
    for count in counts_of(evidence.skeleton.measured, "core_layers")[:1]:
        loads = count.given["loads"]
        found = {name: rough_core_layers(graph, loads) for name, graph in simple.items()}
        series = _beside(
            {name: list(each.values()) for name, each in found.items()}, count.measurement, loads
        )
        yield Chart(
            "Edges in dense cores", "edges for each node", series, categories=[f"over {k}" for k in loads]
        )
    if law := evidence.weights:
        ladder = rungs(law.top).tolist()
        found = {name: weight_classes(graph, law.top, "") for name, graph in graphs.items()}
        series = [
            Series(name, ladder, [each[1, rung] for rung in range(RUNGS)], style=style)
            for style, (name, each) in enumerate(found.items())
        ]
        series.append(Series("measured", ladder, law.ties.sum(axis=0).tolist(), "dots", _MEASURED))
        yield Chart("Ties by weight", "weight", series, log_x=True)


def _beside(values: Mapping[str, list[float]], measurement: Observed, keys: Sequence[Record]) -> list[Series]:
    places, margins = list(range(len(keys))), [LAPLACE_95 * measurement.scale] * len(keys)
    noisy = Series("measured", places, measurement.lookup(keys).tolist(), "dots", _MEASURED, margins)
    return [*(Series(name, places, each, style=i) for i, (name, each) in enumerate(values.items())), noisy]


def _degrees(graphs: Mapping[str, EdgeList], evidence: Evidence) -> Chart:
    def at_least(name: str, degrees: np.ndarray, style: int) -> Series:
        values, counts = np.unique(degrees, return_counts=True)
        return Series(name, values.tolist(), counts[::-1].cumsum()[::-1].tolist(), style=style)

    series = [at_least(name, graph.degrees(), style) for style, (name, graph) in enumerate(graphs.items())]
    if evidence.has_degrees and evidence.degrees is not None:
        series.append(at_least("measured", evidence.degrees, _MEASURED))
    return Chart("Nodes with at least this degree", "degree", series, log_x=True, log_y=True)


def _distances(graphs: Mapping[str, EdgeList]) -> Chart:
    series = []
    for style, (name, graph) in enumerate(graphs.items()):
        pairs = GraphStatistics(graph).pairs_by_distance(_SOURCES)
        series.append(Series(name, range(1, len(pairs)), (pairs[1:] / pairs.sum()).tolist(), style=style))
    return Chart("Share of pairs", "distance", series, remark=_CONSEQUENCE)
