"""What the traces of some runs show at one moment: charts, and a line about each run."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.inference.figures import FIGURES, figure_named
from wpinq_lab.notebook.frontend.view import View
from wpinq_lab.notebook.graphics.charts import STYLES, Chart, Series, chart_image
from wpinq_lab.notebook.graphics.markup import (
    Markup,
    card,
    caution,
    heading,
    joined,
    line,
    note,
    number,
    tag,
    text_heading,
)
from wpinq_lab.notebook.rehearsal import truth
from wpinq_lab.synthesis.job.node_tables import homophily_columns
from wpinq_lab.synthesis.running.notes import intervals_for
from wpinq_lab.synthesis.running.run import Run, job_of, notes_of, status_of
from wpinq_lab.synthesis.running.watching import COMPILING

if TYPE_CHECKING:
    import pandas as pd

_GRAPH_COLUMNS = {figure.name: figure.title for figure in FIGURES if figure.is_traced}
_FIT_COLUMNS = {"residual": "Distance from the measurements", "acceptance": "Share of steps accepted"}
_MOST_POINTS = 250
_MOST_RATES = 50
_LOWEST_DISTANCE = 0.01  # on a logarithmic axis; far below the noise, closer means nothing


def is_active(run: Run) -> bool:
    return run.status in ("running", "paused")


def _labels(runs: Sequence[Run]) -> list[str]:
    return [run.name or f"run {position}" for position, run in enumerate(runs, start=1)]


def _chains(runs: Sequence[Run]) -> Iterator[tuple[str, pd.DataFrame]]:
    for label, run in zip(_labels(runs), runs, strict=True):
        chains = run.chains
        for index, chain in enumerate(chains):
            prefix = "" if len(runs) == 1 else f"{label}, "
            yield label if len(chains) == 1 else f"{prefix}chain {index}", chain.trace


def _evenly(rows: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    stride = math.ceil(len(rows) / most)
    return rows if stride <= 1 else np.append(rows[:-stride:stride], rows[-1])


def _points(trace: pd.DataFrame, column: str) -> tuple[list[float], list[float]]:
    if column not in trace:
        return [], []
    steps, values = trace["step"].to_numpy(), trace[column].to_numpy()
    if column == "acceptance":
        # The rate over the steps between points. A sample of the rows' own rates would be mostly jitter.
        accepted = np.nancumsum(values * np.diff(steps, prepend=0))
        rows = _evenly(np.arange(len(steps)), _MOST_RATES)
        return steps[rows[1:]].tolist(), (np.diff(accepted[rows]) / np.diff(steps[rows])).tolist()
    rows = _evenly(np.flatnonzero(np.isfinite(values)), _MOST_POINTS)
    return steps[rows].tolist(), values[rows].tolist()


def _true_value(run: Run, column: str) -> float:
    job = job_of(run)
    graph = truth.true_graph(job.measured)
    if graph is None or column in job.statistics:
        return math.nan
    is_of_skeleton = job.directions is not None and column in _GRAPH_COLUMNS
    return truth.statistics(graph.undirected() if is_of_skeleton else graph).get(column, math.nan)


def _levels(runs: Sequence[Run], column: str) -> list[tuple[str, float]]:
    if column == "residual":
        return [("noise level", 1.0)]
    values = dict.fromkeys(_true_value(run, column) for run in runs)
    return [(f"true: {number(value, 3)}", value) for value in values if math.isfinite(value)]


def _band(runs: Sequence[Run], column: str) -> tuple[float, float] | None:
    """Where the measurements put the true graph's value, unless the runs fit different ones."""
    jobs = [job_of(run) for run in runs]
    # A chain that moves arcs traces the correlation of out-degrees with in-degrees, which has no interval.
    if column == "assortativity" and any(job.evidence.is_directed and not job.directions for job in jobs):
        return None
    found = {None if column in job.statistics else intervals_for(job).get(column) for job in jobs}
    interval = found.pop() if len(found) == 1 else None
    return (interval.low, interval.high) if interval and interval.is_measured else None


def trace_charts(runs: Sequence[Run]) -> list[Chart]:
    chains = list(_chains(runs))[:STYLES]
    jobs = [job_of(run) for run in runs]
    homophily = {name: figure_named(name).title for job in jobs for name in homophily_columns(job.tables)}
    titles = (
        _GRAPH_COLUMNS | homophily | _FIT_COLUMNS | {name: name for job in jobs for name in job.statistics}
    )
    charts = []
    for column, title in titles.items():
        series = [Series(name, *_points(trace, column), style=i) for i, (name, trace) in enumerate(chains)]
        if not any(each.x for each in series):
            continue
        latest = " · ".join(number(each.y[-1], 3) for each in series if each.y)
        falls_far = column == "residual" and any(y > 30 for each in series for y in each.y)
        if falls_far:
            series = [replace(each, y=[max(y, _LOWEST_DISTANCE) for y in each.y]) for each in series]
        levels, band = _levels(runs, column), _band(runs, column)
        charts.append(Chart(title, "steps", series, levels, band, log_y=falls_far, remark=latest))
    return charts


def _verdict(run: Run) -> tuple[str, str]:
    """The status in a word, and the rest of the sentence."""
    now = status_of(run)
    steps = f"{now.steps:,} steps"
    if run.status == "running" and now.phase != "fitting":
        return "Starting", f". {COMPILING}" if now.phase == "compiling" else " from a random seed."
    if is_active(run):
        planned = "" if now.planned_steps is None else f" of {now.planned_steps:,}"
        return run.status.capitalize(), f" at step {now.steps:,}{planned}, on the {run.engine} engine."
    if run.status in ("stopped", "interrupted"):
        return run.status.capitalize(), f" after {steps}. The result so far is kept, and resume() carries on."
    if run.status == "failed":
        return "Failed", f" after {steps} with {run.stop_reason}"
    why = "" if now.steps == now.planned_steps else f": {run.stop_reason}"
    return "Finished", f" after {steps} on the {run.engine} engine{why}."


def _sentences(runs: Sequence[Run]) -> list[tuple[str, str, str]]:
    prefixes = [f"{label}: " for label in _labels(runs)] if len(runs) > 1 else [""]
    return [(prefix, *_verdict(run)) for prefix, run in zip(prefixes, runs, strict=True)]


def _cautions(runs: Sequence[Run]) -> list[str]:
    """The serious notes of the runs that have ended, each once, and with its runs unless it is of all."""
    owners: dict[str, list[str]] = {}
    for label, run in zip(_labels(runs), runs, strict=True):
        for each in () if is_active(run) else notes_of(run):
            if each.is_serious:
                owners.setdefault(each.text, []).append(label)
    return [text if len(own) == len(runs) else f"{', '.join(own)}: {text}" for text, own in owners.items()]


def _title(runs: Sequence[Run]) -> tuple[str, str | None, bool]:
    return "Synthesis", runs[0].name if len(runs) == 1 else None, all(run.private for run in runs)


def summary(runs: Sequence[Run]) -> Markup:
    lines = [
        line(prefix, tag("strong", word, style="color: rgb(224, 82, 77)" if word == "Failed" else None), rest)
        for prefix, word, rest in _sentences(runs)
    ]
    chains = sum(len(run.chains) for run in runs)
    left_out = note(f"The first {STYLES} of {chains} chains are drawn.") if chains > STYLES else None
    return joined([heading(*_title(runs)), *lines, *map(caution, _cautions(runs)), left_out])


def _bands_legend(charts: Sequence[Chart]) -> str:
    banded = any(chart.band for chart in charts)
    return "A grey band is where the measurements put the true value, as a 95% interval." if banded else ""


def trace_view(runs: Sequence[Run]) -> View:
    charts = trace_charts(runs)
    text = [text_heading(*_title(runs)), *("".join(sentence) for sentence in _sentences(runs))]
    text += _cautions(runs)
    text += [f"{chart.title}: {chart.remark}" for chart in charts]
    pictures = [chart_image(chart) for chart in charts]
    pairs = [line(*pictures[start : start + 2]) for start in range(0, len(pictures), 2)]
    return View("\n".join(text), card(summary(runs), *pairs, note(_bands_legend(charts))))


def live_state(runs: Sequence[Run]) -> dict[str, object]:
    """The traits of the widget in widgets/trace.js."""
    active = [run for run in runs if is_active(run)]
    steerable = [run for run in active if status_of(run).background]
    planned = [status_of(run).planned_steps or 0 for run in active]
    known = active and all(planned)
    blocking = "Interrupt the kernel to stop early. With background=True there are buttons instead."
    drawn = trace_charts(runs)
    status = {
        "summary": str(summary(runs)),
        "starting": any(status_of(run).phase != "fitting" for run in active),
        "controls": bool(steerable),
        "paused": bool(active) and all(run.status == "paused" for run in active),
        "progress": sum(run.steps for run in active) / sum(planned) if known else None,
        "hint": f"{_bands_legend(drawn)} {blocking if len(steerable) < len(active) else ''}".strip(),
    }
    charts = [
        {
            "title": chart.title,
            "latest": chart.remark,
            "x_label": chart.x_label,
            "log_y": chart.log_y,
            "band": chart.band,
            "levels": [(name, level, True) for name, level in chart.levels],
            "series": [{"name": s.name, "x": s.x, "y": s.y, "style": s.style} for s in chart.series],
        }
        for chart in drawn
    ]
    return {"status": status, "charts": charts}
