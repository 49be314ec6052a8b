"""The curves of some runs on shared axes, along which the start, growth and the swaps each have a section."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.inference.figures import figure_named
from wpinq_lab.notebook.graphics.charts import STYLES, Chart, Section, Series
from wpinq_lab.notebook.graphics.markup import number, shortened
from wpinq_lab.notebook.runs.trace_record import TRACED, Reading, Record

WIDTH = 340
_FIT_COLUMNS = {"residual": "Distance from the measurements", "acceptance": "Share of steps accepted"}
_GROWTH_BEGINS, _GROWTH_ENDS = 0.11, 0.56
_USUAL_TRIALS = 48
_DWARFED = 8  # times as long as a run, another squeezes its line into a cliff
_MOST_POINTS = 150
_MOST_RATES = 50
_LOWEST_DISTANCE = 0.01  # on a logarithmic axis; far below the noise, closer means nothing


class Curve(NamedTuple):
    """One chain's trace. ``x`` is each row's place on the shared axis."""

    label: str
    columns: Mapping[str, NDArray]
    x: NDArray[np.float64]
    # The row that the swaps set out from.
    first: int


def sections_of(runs: Sequence[tuple[Record, Reading]]) -> dict[str, Section]:
    """By stage. Each leaves room for what is still to come, so that the axis seldom moves."""
    traces = [trace for _, reading in runs for trace in reading.traces]
    trials = max(int((trace["stage"].to_numpy() == "growth").sum()) for trace in traces)
    if any(r.grows and now.is_active and not now.now.steps for r, now in runs):
        trials = max(trials, _USUAL_TRIALS)
    lengths = [int(trace["step"].iloc[-1]) if len(trace) else 0 for trace in traces]
    steps = max(lengths)
    for now in (reading.now for _, reading in runs if reading.is_active):
        planned = now.planned_steps or math.inf
        steps = max(steps, int(min(planned, 2 ** math.ceil(math.log2(max(now.steps, 1)) + 0.2))))
    by_root = steps > 1000 and any(0 < length < max(lengths) / _DWARFED for length in lengths)
    unit = "steps, √ scale" if by_root else "steps"
    if not trials:
        return {"swaps": Section(unit, 0, 1, steps, by_root)}
    return {
        "start": Section("start", 0, _GROWTH_BEGINS, 0),
        "growth": Section("growth: trials", _GROWTH_BEGINS, _GROWTH_ENDS, trials + 1),
        "swaps": Section(f"swaps: {unit}", _GROWTH_ENDS, 1, steps if steps > 2 else 0, by_root),
    }


def place(sections: Mapping[str, Section], stage: str, count: int, grows: bool) -> float:
    """A run that does not grow has its start where the swaps begin."""
    if stage == "swaps" or not grows or stage not in sections:
        return float(sections["swaps"].place(count)) if count else sections["swaps"].left
    return sections[stage].place(count)


def curves_of(label: str, reading: Reading, sections: Mapping[str, Section], alone: bool) -> Iterator[Curve]:
    is_growing = reading.now.phase != "fitting"
    for index, trace in enumerate(reading.traces):
        columns = {name: column.to_numpy() for name, column in trace.items()}
        trials = int((columns["stage"] == "growth").sum())
        x = sections["swaps"].place(columns["step"]) + np.zeros(len(trace))
        if trials:
            x[1 : trials + 1] = [sections["growth"].place(trial + 1) for trial in range(trials)]
        x[:1] = place(sections, "start", 0, bool(trials) or is_growing)
        name = label if len(reading.traces) == 1 else f"chain {index}" if alone else f"{label}, chain {index}"
        yield Curve(name, columns, x, len(trace) if is_growing else int((columns["step"] == 0).sum()) - 1)


def _evenly(rows: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    stride = math.ceil(len(rows) / most)
    return rows if stride <= 1 else np.append(rows[:-stride:stride], rows[-1])


def _series(curve: Curve, column: str, style: int) -> Iterator[Series]:
    """Trials are separate graphs, so they are dots. The swaps move one graph, so they are a line."""
    if column not in curve.columns:
        return
    steps, values = curve.columns["step"], curve.columns[column]
    if column == "acceptance":
        # The rate over the steps between points. A sample of the rows' own rates would be mostly jitter.
        accepted = np.nancumsum(values * np.diff(steps, prepend=0))
        rows = _evenly(np.arange(curve.first, len(steps)), _MOST_RATES)
        rates = np.diff(accepted[rows]) / np.diff(steps[rows])
        yield Series(curve.label, curve.x[rows[1:]].tolist(), rates.tolist(), style=style)
        return
    rows = np.flatnonzero(np.isfinite(values))
    before, after = rows[rows < curve.first], _evenly(rows[rows >= curve.first], _MOST_POINTS)
    yield Series(
        "" if len(after) else curve.label, curve.x[before].tolist(), values[before].tolist(), "specks", style
    )
    yield Series(curve.label, curve.x[after].tolist(), values[after].tolist(), style=style)


def titles_of(records: Sequence[Record], curves: Sequence[Curve]) -> dict[str, str]:
    columns = [column for curve in curves for column in curve.columns]
    homophily = {c: figure_named(c).title for c in columns if c.startswith("homophily:")}
    own = {name: name for record in records for name in record.statistics}
    return TRACED | homophily | _FIT_COLUMNS | own


def _chart(column: str, title: str, series: list[Series], records: Sequence[Record]) -> Chart:
    tracing = [record for record in records if column not in record.statistics]
    true = dict.fromkeys(r.true_values[column] for r in tracing if column in r.true_values)
    levels = [("noise level", 1.0)] if column == "residual" else [(f"true: {number(v, 3)}", v) for v in true]
    # There is no band if the runs fit different measurements.
    bands = {record.bands[column] for record in tracing if column in record.bands}
    remark = "not measured, so not aimed at" if bands == {None} else ""
    band = bands.pop() if len(bands) == 1 else None
    swaps = [y for each in series if each.mark == "line" for y in each.y]
    if column.startswith("homophily:") and band and swaps and all(band[0] <= y <= band[1] for y in swaps):
        remark = "met before the swaps"
    falls_far = column == "residual" and any(y > 30 for each in series for y in each.y)
    series = [
        replace(
            each,
            name=each.name and f"{shortened(each.name, 30)}: {number(each.y[-1], 3)}",
            y=[max(y, _LOWEST_DISTANCE) for y in each.y] if falls_far else each.y,
        )
        for each in series
    ]
    # A flat line would be put in the middle, above shares that are negative.
    span = [0, 1] if column == "acceptance" and not any(swaps) else []
    return Chart(title, "", series, levels, band, log_y=falls_far, y_span=span, remark=remark, width=WIDTH)


def trace_charts(
    records: Sequence[Record], curves: Sequence[Curve], sections: Sequence[Section]
) -> list[Chart]:
    charts: list[Chart] = []
    for column, title in titles_of(records, curves).items():
        series = [
            s for style, curve in enumerate(curves[:STYLES]) for s in _series(curve, column, style) if s.x
        ]
        # Before the first step there is room for the charts that are to come, so that the page stays put.
        is_early = any(len(curve.x) <= curve.first + 1 and column in curve.columns for curve in curves)
        if series or (charts and is_early):
            charts.append(replace(_chart(column, title, series, records), sections=sections))
    return charts
