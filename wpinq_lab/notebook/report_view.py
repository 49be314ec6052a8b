"""The report on a run: how well it fits, and what it made."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import QueryError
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
    side_by_side,
    table,
    text_heading,
    text_table,
)
from wpinq_lab.notebook.trace_board import drawn_in_this_cell
from wpinq_lab.notebook.trace_view import is_active, trace_view
from wpinq_lab.notebook.view import View
from wpinq_lab.release.observed import LAPLACE_95
from wpinq_lab.synthesis.running.notes import REHEARSAL
from wpinq_lab.synthesis.running.run import Run, comparisons_of, graph_of, job_of, status_of

_MOST_DOTS = 200  # for each measurement
_FIT_HEADER = ("measurement", "keys", "mean residual", "in the band")
_BAND = "The true data would have a mean residual of about 1, with 95% of its keys in the grey band."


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
    dots = []
    for column, values in enumerate(residuals):
        if len(values) > _MOST_DOTS:  # the worst of each stretch of keys, so that no outlier is hidden
            values = np.array([part[np.abs(part).argmax()] for part in np.array_split(values, _MOST_DOTS)])
        places = column + np.linspace(-0.4, 0.4, len(values) + 2)[1:-1]
        dots.append(Series("", places.tolist(), values.tolist(), "dots"))
    numbers = [str(column + 1) for column in range(len(residuals))]
    band = (-LAPLACE_95, LAPLACE_95)
    return Chart("Residuals, in noise scales", "measurement", dots, band=band, categories=numbers)


def _fit(residuals: NDArray[np.float64]) -> list[str]:
    sizes = np.abs(residuals)
    if len(sizes) == 0:
        return ["0", "", ""]
    return [f"{len(sizes):,}", number(sizes.mean(), 3), f"{np.mean(sizes <= LAPLACE_95):.0%}"]


def _graphs(run: Run) -> dict[str, EdgeList]:
    try:
        graphs = {"synthetic": graph_of(run)}
    except QueryError:  # it made a table, or several graphs
        return {}
    true = truth.true_graph(job_of(run).measured)
    return graphs if true is None else graphs | {"true": true}


def _graph_section(graphs: Mapping[str, EdgeList]) -> tuple[str, Markup]:
    figures = [_figures(graph) for graph in graphs.values()]
    rows = [[name, *(each[name] for each in figures)] for name in figures[0]]
    listing = ("", *graphs), rows, "l" + "r" * len(graphs)
    # Unlabelled, as a synthetic node does not stand for the true node of the same number.
    drawings = [graph_image(graph, f"The {name} graph", labelled=False) for name, graph in graphs.items()]
    degrees = side_by_side(chart_image(_degree_chart(graphs)), table(*listing))
    return text_table(*listing), joined([degrees, line(*drawings), note(LEGEND)])


def _fit_section(run: Run) -> tuple[str, Markup]:
    residuals = [comparison.residuals for comparison in comparisons_of(run)]
    rows = [
        [f"{position}. {m.name}", *_fit(values)]
        for position, (m, values) in enumerate(zip(job_of(run).measured, residuals, strict=True), start=1)
    ]
    listing = _FIT_HEADER, rows, "lrrr"
    notes = [text for text in run.notes if text != REHEARSAL]
    notes += [
        f"{choice.measurement!r} ran on the dataflow engine: {choice.reason}."
        for choice in run.engines.itertuples()
        if choice.engine != "compiled"
    ]
    shown = side_by_side(chart_image(_residual_chart(residuals)), table(*listing))
    return "\n".join([text_table(*listing), *notes]), joined([shown, note(_BAND), *map(line, notes)])


def report_view(run: Run) -> View:
    title = ("Report", run.name, run.private)
    if run.error is not None:
        problem = f"The run failed with {run.stop_reason}"
        sections = [(problem, line(problem))]
    else:
        graphs = _graphs(run)
        sections = [_fit_section(run), *([_graph_section(graphs)] if graphs else [])]
    texts, pictures = zip(*sections, strict=True)
    return View("\n\n".join([text_heading(*title), *texts]), card(heading(*title), *pictures))


def run_view(run: Run) -> View:
    """The trace unless this cell shows it already, and the report once there is a result."""
    parts = [] if drawn_in_this_cell(run) else [trace_view([run])]
    if not is_active(run) and status_of(run).phase == "fitting" and run.error is None:
        parts.append(report_view(run))
    if not parts:
        return View(repr(run), note(repr(run)))
    return View("\n\n".join(map(repr, parts)), joined(part._html for part in parts))
