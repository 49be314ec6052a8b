"""The report on a run: how well it fits, and what it made."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import QueryError
from wpinq_lab.io.edge_list import EdgeList
from wpinq_lab.notebook import truth
from wpinq_lab.notebook.charts import Chart, Series, chart_image
from wpinq_lab.notebook.graph_picture import LEGEND, graph_image
from wpinq_lab.notebook.markup import (
    Markup,
    card,
    heading,
    joined,
    line,
    note,
    number,
    table,
    text_heading,
    text_table,
)
from wpinq_lab.notebook.measurement_view import HALF_WIDTH_95
from wpinq_lab.notebook.trace_board import drawn_in_this_cell
from wpinq_lab.notebook.trace_view import is_active, trace_view
from wpinq_lab.notebook.view import View
from wpinq_lab.synthesis.notes import REHEARSAL

if TYPE_CHECKING:
    from wpinq_lab.synthesis.run import Run

_MOST_DOTS = 200  # for each measurement
_FIT_HEADER = ("measurement", "keys", "noise scale", "mean residual", "within the noise", "engine")


def _figures(graph: EdgeList) -> dict[str, str]:
    degrees = graph.degrees()
    statistics = truth.statistics(graph)
    return {
        "nodes with an edge": f"{np.count_nonzero(degrees):,}",
        "edges": f"{len(graph.edges):,}",
        "largest degree": f"{degrees.max(initial=0):,}",
        "triangles": number(statistics["triangles"]),
        "assortativity": number(statistics["assortativity"], 3),
    }


def _degree_chart(graphs: Mapping[str, EdgeList]) -> Chart:
    series = []
    for style, (name, graph) in enumerate(graphs.items()):
        degrees, counts = np.unique(graph.degrees(), return_counts=True)
        series.append(Series(name, degrees.tolist(), counts[::-1].cumsum()[::-1].tolist(), style=style))
    return Chart("Nodes with at least this degree", "degree", series, log_x=True, log_y=True)


def _residual_chart(residuals: Sequence[NDArray[np.float64]]) -> Chart:
    """A column of dots for each measurement, spread sideways in the order of its keys."""
    places, sizes = [], []
    for column, values in enumerate(residuals):
        if len(values) > _MOST_DOTS:  # the worst of each stretch of keys, so that no outlier is hidden
            values = np.array([part[np.abs(part).argmax()] for part in np.array_split(values, _MOST_DOTS)])
        places += (column + np.linspace(-0.4, 0.4, len(values) + 2)[1:-1]).tolist()
        sizes += values.tolist()
    dots = [Series("residual", places, sizes, "dots")]
    numbers = [str(column + 1) for column in range(len(residuals))]
    band = (-HALF_WIDTH_95, HALF_WIDTH_95)
    return Chart("Residuals, in noise scales", "measurement", dots, band=band, categories=numbers)


def _fit(residuals: NDArray[np.float64], scale: float) -> list[str]:
    sizes = np.abs(residuals)
    if len(sizes) == 0:
        return ["0", number(scale, 3), "", ""]
    return [
        f"{len(sizes):,}",
        number(scale, 3),
        number(sizes.mean(), 3),
        f"{np.mean(sizes <= HALF_WIDTH_95):.0%}",
    ]


def _graphs(run: Run) -> dict[str, EdgeList]:
    try:
        graphs = {"synthetic": run._edge_list()}
    except QueryError:  # it made a table, or several graphs
        return {}
    true = truth.true_graph(run._observed)
    return graphs if true is None else graphs | {"true": true}


def report_view(run: Run) -> View:
    title = ("Report", run.name, run.private)
    if run.error is not None:
        problem = f"The run failed: {run.stop_reason}"
        return View(f"{text_heading(*title)}\n{problem}", card(heading(*title), line(problem)))

    residuals = [comparison.residuals for comparison in run._comparisons()]
    engines = list(run.engines.itertuples())
    fit = [
        [f"{position}. {m.name}", *_fit(values, m.scale), choice.engine]
        for position, (m, values, choice) in enumerate(zip(run._observed, residuals, engines, strict=True), 1)
    ]
    tables: list[tuple[Any, Any, str]] = [(_FIT_HEADER, fit, "lrrrrl")]
    pictures: list[Markup] = [chart_image(_residual_chart(residuals))]
    explanation = (
        "The true data would have a mean residual of about 1, with 95% of its keys in the grey band."
    )
    if graphs := _graphs(run):
        figures = [_figures(graph) for graph in graphs.values()]
        rows = [[name, *(each[name] for each in figures)] for name in figures[0]]
        tables.insert(0, (("", *graphs), rows, "l" + "r" * len(graphs)))
        pictures.append(chart_image(_degree_chart(graphs)))
    drawings = [graph_image(graph, f"The {name} graph") for name, graph in graphs.items()]
    notes = [text for text in run.notes if text != REHEARSAL]
    notes += [
        f"{row.measurement!r} ran as dataflow: {row.reason}" for row in engines if row.engine != "compiled"
    ]

    text = "\n\n".join([text_heading(*title), *(text_table(*each) for each in tables), *notes])
    html = card(
        heading(*title),
        *(table(*each) for each in tables),
        *map(line, notes),
        line(*pictures),
        note(explanation),
        joined([line(*drawings), note(LEGEND)]) if drawings else None,
    )
    return View(text, html)


def run_view(run: Run) -> View:
    """The trace unless this cell shows it already, and the report once there is a result."""
    parts = [] if drawn_in_this_cell(run) else [trace_view([run])]
    if not is_active(run) and run._phase == "fitting" and run.error is None:
        parts.append(report_view(run))
    if not parts:
        return View(repr(run), note(repr(run)))
    return View("\n\n".join(map(repr, parts)), joined(part._html for part in parts))
