"""The report on a run: what it made, how far that can be trusted, and how well it fits."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import QueryError
from wpinq_lab.inference.figures import FIGURES, exact_figures, figure_named
from wpinq_lab.inference.interval import Interval
from wpinq_lab.io.raw.writing import FilePath, atomic_write
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.measurements.observed import LAPLACE_95
from wpinq_lab.measurements.promise import Unit, bound_text, promise_of
from wpinq_lab.measurements.spending import by_source, up_to_date
from wpinq_lab.notebook.frontend.view import View
from wpinq_lab.notebook.graphics.charts import Chart, Series, chart_image
from wpinq_lab.notebook.graphics.markup import (
    Markup,
    card,
    caution,
    folded,
    heading,
    joined,
    line,
    note,
    number,
    page,
    saying,
    side_by_side,
    strong,
    table,
    tag,
    text_table,
)
from wpinq_lab.notebook.graphs.graph_picture import drawings
from wpinq_lab.notebook.graphs.mixing_picture import mixing_maps
from wpinq_lab.notebook.rehearsal import truth
from wpinq_lab.notebook.runs.fit_panel import fit_charts
from wpinq_lab.notebook.runs.marginal_chart import marginal_chart
from wpinq_lab.notebook.runs.trace_board import trace_unless_drawn
from wpinq_lab.synthesis.running.notes import REHEARSAL, Note, intervals_for, listed
from wpinq_lab.synthesis.running.result import comparisons_of, graph_of
from wpinq_lab.synthesis.running.run import Run, job_of, notes_of, status_of

_MOST_DOTS = 200  # for each measurement
_MOST_MARGINALS = 4  # before the rest are folded away
_MARGINALS = "Measured values have their 95% intervals. What no measurement counts is left to chance."
_FIT_HEADER = ("measurement", "keys", "mean residual", "in the band")
_BAND = "The true data would have a mean residual of about 1, with 95% of its keys in the grey band."
_INTERVALS = "Each interval is for the true graph, and comes from the noisy measurements alone."
_MODELLED_INTERVALS = (
    "Each interval is for the true graph, and comes from the noisy counts and a model of what their caps cut "
    "off."
)
_NO_INTERVALS = "There are no intervals, as the degrees of this graph were not measured on their own."
_DEGREE = "How many ties a node has. A node is one member of the network, such as a person."
_FIT = (
    "The synthetic graph's line should pass near what was measured. An upright bar is a measurement's 95% "
    "interval. The distance between two nodes is the number of ties on the shortest way between them."
)
_MODELLED_FIT = (
    "With whole persons, the 'measured' curve and mixing maps are smooth models, fitted to a few noisy "
    "counts. The graph was made from them, so their agreement does not show that the true network has these "
    "shapes, or this largest degree."
)
_NO_LIMIT = "At so large a loss, this data may make them all but certain."
_DRAWN_ABOVE = "The run is drawn above. Show it again once it has ended, for its report."


def _figures_section(
    graphs: Mapping[str, EdgeList], intervals: Mapping[str, Interval], is_modelled: bool
) -> Markup:
    exact = [exact_figures(graph, also=intervals) for graph in graphs.values()]
    rows = [
        [name, *(number(each.get(name, np.nan), 15 if figure_named(name).is_count else 3) for each in exact)]
        + _verdict(name, intervals.get(name), value)
        for name, value in exact[0].items()
    ]
    degrees = [graph.degrees() for graph in graphs.values()]
    rows.append(["nodes with an edge", *(f"{np.count_nonzero(each):,}" for each in degrees), "", ""])
    rows.append(["largest degree", *(f"{each.max(initial=0):,}" for each in degrees), "", ""])
    listing = ("", *graphs, "95% interval", ""), rows, "l" + "r" * len(graphs) + "rl"
    unmeasured = [name for name, interval in intervals.items() if not interval.is_measured]
    unmeasured += [
        figure.name for figure in FIGURES if figure.is_consequence and figure.name not in intervals
    ]
    sentences = [
        _MODELLED_INTERVALS if is_modelled else _INTERVALS,
        f"Not measured, and often wrong: {listed([*unmeasured, 'anything else'])}.",
    ]
    sentences = sentences if intervals else [_NO_INTERVALS]
    return joined(saying(text_table(*listing), _narrow(*listing)), *map(line, sentences))


def _narrow(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> Markup:
    """The verdict goes under the interval, and the names may wrap, so that a phone shows every column."""
    shown = []
    for name, *values, interval, verdict in rows:
        below = tag("div", tag("em", verdict), style="white-space: normal") if verdict else None
        label = name.replace("within:", "within groups:").replace(":", " of ", 1)
        shown.append([label, *values, joined(interval, below)])
    return table(header[:-1], shown, "w" + align[1:-1])


def _meanings(graph: EdgeList, intervals: Mapping[str, Interval]) -> Markup:
    kinds = dict.fromkeys(name.partition(":")[0] for name in [*exact_figures(graph), *intervals])
    meanings = {figure.title: figure.meaning for figure in map(figure_named, kinds)} | {"Degree": _DEGREE}
    return joined(*(note(strong(f"{title}. "), meaning) for title, meaning in meanings.items()))


def _verdict(name: str, interval: Interval | None, value: float) -> list[str]:
    if interval is None or not interval.is_measured:
        return ["", "" if interval is None else "not measured"]
    figure = figure_named(name)
    faults = {
        "not pinned down": figure.is_loose(interval),
        "poorly fitted": figure.is_missed(interval, value),
    }
    return [figure.interval_text(interval), ", ".join(fault for fault, found in faults.items() if found)]


def _residual_chart(residuals: Sequence[NDArray[np.float64]]) -> Chart:
    """A column of dots for each measurement, spread sideways in the order of its keys."""
    dots = []
    for column, values in enumerate(residuals):
        if len(values) > _MOST_DOTS:  # the worst of each part of the keys, so that no outlier is hidden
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


def _graphs(run: Run, with_truth: bool) -> dict[str, EdgeList]:
    try:
        graphs = {"synthetic": graph_of(run)}
    except QueryError:  # it made a table, or several graphs
        return {}
    true = truth.true_graph(job_of(run).measured) if with_truth else None
    if true is None:
        return graphs
    kept = graphs["synthetic"].nodes.columns if graphs["synthetic"].nodes else ()
    nodes = true.nodes and true.nodes.only(name for name in kept if name in true.nodes.columns)
    return graphs | {"true": replace(true, nodes=nodes)}


def _has_graph(run: Run) -> bool:
    return any(source.kind != "table" for m in job_of(run).measured for source in sources(m.plan).values())


def _pictures_section(run: Run, graphs: Mapping[str, EdgeList]) -> Markup:
    titled = {f"The {name} graph": graph for name, graph in graphs.items()}
    # Unlabelled, as a synthetic node does not stand for the true node of the same number.
    drawn = drawings(titled, labelled=False)
    return joined(mixing_maps(job_of(run).measured, graphs), drawn)


def _marginals_section(run: Run) -> Markup:
    pairs = [
        pair for pair in zip(job_of(run).measured, comparisons_of(run), strict=True) if len(pair[1].keys)
    ]
    charts = [chart_image(marginal_chart(m.name, comparison)) for m, comparison in pairs]
    rest = folded(f"{len(charts) - _MOST_MARGINALS} more", line(*charts[_MOST_MARGINALS:]))
    shown = [line(*charts[:_MOST_MARGINALS]), rest if len(charts) > _MOST_MARGINALS else None]
    size = f"The table has {len(run.frame):,} rows." if len(job_of(run).starts) == 1 else ""
    return joined(line(size), *shown, note(_MARGINALS))


def _fit_section(run: Run) -> Markup:
    residuals = [comparison.residuals for comparison in comparisons_of(run)]
    rows = [
        [f"{position}. {m.name}", *_fit(values)]
        for position, (m, values) in enumerate(zip(job_of(run).measured, residuals, strict=True), start=1)
    ]
    listing = table(_FIT_HEADER, rows, "lrrr")
    shown = side_by_side(chart_image(_residual_chart(residuals)), listing)
    return joined(saying(listing.text, shown), note(_BAND))


def _details_section(run: Run, notes: Sequence[Note]) -> Markup:
    """All that speaks of measurements by their names, which mean nothing to an outsider."""
    texts = [each.text for each in notes if not each.is_serious and each.text != REHEARSAL]
    texts += [
        f"{choice.measurement!r} ran on the dataflow engine: {choice.reason}."
        for choice in run.engines.itertuples()
        if choice.engine == "dataflow" and _has_graph(run)
    ]
    return folded("Each measurement's fit", *map(line, texts), _fit_section(run))


def _sections(run: Run, is_page: bool, with_serious_notes: bool) -> dict[str, Markup]:
    """By heading. A page is read by outsiders, so it opens with the promise and holds no truth."""
    if run.error is not None:
        return {"No result": line(f"The run failed with {run.stop_reason}")}
    job, graphs, notes = job_of(run), _graphs(run, with_truth=not is_page), notes_of(run)
    spent = by_source(up_to_date(m.spending for m in job.measured))
    promise = {"What is promised": joined(*map(line, promise_of(job.measured, spent)))}
    state = f"When this was written the run was {run.status} at step {run.steps:,}, so it is unfinished."
    sections = {} if run.status == "finished" else {"Unfinished": caution(state)}
    sections |= promise if is_page else {}
    if graphs:
        shown = _figures_section(graphs, intervals_for(job), job.evidence.is_pooled)
        meanings = _meanings(graphs["synthetic"], intervals_for(job))
        explained = meanings if is_page else folded("What each figure means", meanings)
        sections["The figures"] = joined(shown, explained)
    sections["Cautions"] = joined(*(caution(n.text) for n in notes if n.is_serious and with_serious_notes))
    if graphs:
        charts = fit_charts(graphs, job.evidence)
        modelled = note(_MODELLED_FIT) if job.evidence.is_pooled else None
        sections["The fit"] = joined(line(*map(chart_image, charts)), note(_FIT), modelled)
        sections["The network"] = _pictures_section(run, graphs)
    elif not _has_graph(run):
        sections["The table"] = _marginals_section(run)
    return sections | promise | {"Details": _details_section(run, notes)}


def _report(run: Run, with_serious_notes: bool = True) -> Markup:
    parts = [
        joined(tag("div", strong(name), style="margin-top: 12px"), shown)
        for name, shown in _sections(run, is_page=False, with_serious_notes=with_serious_notes).items()
        if shown
    ]
    return card(joined(heading("Report", run.name, run.private), *parts, between="\n\n"))


class Report(View):
    def __init__(self, run: Run) -> None:
        super().__init__(_report(run))
        self._run = run

    def save(self, path: FilePath) -> None:
        """Writes it as one HTML page, to publish beside the graph. A rehearsal's truth is left out."""
        save_report(self._run, path)


def save_report(run: Run, path: FilePath) -> None:
    title = "Report on synthetic data" + (f": {run.name}" if run.name else "")
    sections = _sections(run, is_page=True, with_serious_notes=True)
    parts = [joined(tag("h2", name), shown) for name, shown in sections.items() if shown]
    opening = [f"Made on {datetime.date.today()}.", *_in_plain_words(run)]
    body = joined(tag("h1", title), *map(line, opening), *parts)
    with atomic_write(path) as file:
        file.write(page(title, body).encode())


def _in_plain_words(run: Run) -> Iterator[str]:
    """For a reader who has only the page, and has not met differential privacy."""
    yield (
        "The data is synthetic. The true data was summed up in a few measurements, with random noise added, "
        "and wPINQ Lab made up new data to agree with them."
    )
    if not run.private:
        yield REHEARSAL
        return
    measured = job_of(run).measured
    read = {name: source for m in measured for name, source in sources(m.plan).items()}
    for name, total in (by_source(up_to_date(m.spending for m in measured)) or {}).items():
        yield f"The privacy loss is at most ε = {bound_text(total)} for {name!r}. Smaller is more private."
        if name in read:
            yield (
                f"Suppose that someone knows all the rest of {name!r}, and thinks it an even bet whether "
                f"{Unit.of(read[name])} is in it. {_how_sure(total)}"
            )
            if read[name].max_ties:  # To change a person is to take one away and add another.
                yield (
                    "Suppose instead that they know that the person took part, and think it an even bet "
                    f"which of two answers that person gave. {_how_sure(2 * total)}"
                )


def _how_sure(epsilon: float) -> str:
    sure = max(51, math.ceil(100 / (1 + math.exp(-epsilon))))
    return f"This data can make them at most {sure}% sure." if sure < 100 else _NO_LIMIT


def run_view(run: Run) -> View:
    """The trace unless this cell shows it already, and the report once there is a result."""
    parts = [view._html for view in trace_unless_drawn(run)]
    if run.status not in ("running", "paused") and status_of(run).phase == "fitting" and run.error is None:
        parts.append(_report(run, with_serious_notes=False))  # The trace has those.
    if not parts:  # Not its repr, whose status would soon be out of date.
        return View(note(_DRAWN_ABOVE, in_text=True))
    return View(joined(*parts, between="\n\n"))
