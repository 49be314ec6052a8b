"""Small charts as plain data, and as SVG that is the same on every machine and follows the theme.

Every chart is drawn here, live or saved: a plotting library's output is large, differs between versions, and
is unreadable in a dark theme. All names go above the plot, where no curve can cross them.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from wpinq_lab.notebook.graphics.markup import Markup, coordinate, image, shortened, svg, tag

STYLES = 8  # .wl-s0 to .wl-s7 in widgets/chart.css: a colour and a dash pattern each
_HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 210, 48, 14, 32, 36
_LETTER = 6.2
_LEGEND_ROW = 16


@dataclass(frozen=True)
class Series:
    name: str
    x: Sequence[float]
    y: Sequence[float]
    mark: Literal["line", "dots", "specks"] = "line"
    style: int = 0
    error: Sequence[float] = ()  # half the width of each point's interval


class Section(NamedTuple):
    """A part of a horizontal axis that runs from 0 to 1. It counts by itself, from 0 to ``last``."""

    name: str
    left: float
    right: float
    last: float
    # On a square-root scale, a short run keeps some room beside a long one.
    by_root: bool = False

    def place(self, count: float) -> float:
        share = count / self.last if self.last else 0.5
        return self.left + (self.right - self.left) * (np.sqrt(share) if self.by_root else share)


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    series: Sequence[Series]
    levels: Sequence[tuple[str, float]] = ()  # labelled horizontal lines
    band: tuple[float, float] | None = None
    y_span: Sequence[float] = ()  # values that the vertical axis must reach
    categories: Sequence[str] = ()  # names for x = 0, 1, ...
    log_x: bool = False
    log_y: bool = False
    remark: str = ""  # in small type after the title
    width: int = 370
    sections: Sequence[Section] = ()  # in place of one scale and its label


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    start: float
    end: float
    logarithmic: bool

    def __call__(self, value: float) -> float:
        position = math.log10(value) if self.logarithmic else value
        return self.start + (position - self.low) / (self.high - self.low) * (self.end - self.start)

    def ticks(self, whole: bool = False, most: float = 6) -> list[float]:
        if self.logarithmic:
            factors = (1, 3) if self.high - self.low < 3 else (1,)
            powers = range(math.floor(self.low), math.ceil(self.high) + 1)
            ticks = [factor * 10.0**power for power in powers for factor in factors]
            return [tick for tick in ticks if self.low <= math.log10(tick) <= self.high]
        rough = max((self.high - self.low) / most, 1 if whole else 0)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
        return [step * i for i in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]


def _axis(values: Sequence[float], start: float, end: float, logarithmic: bool) -> _Axis:
    positions = [math.log10(value) for value in values] if logarithmic else values
    low, high = min(positions, default=0.0), max(positions, default=1.0)
    flat = high - low <= 1e-9 * max(abs(low), abs(high), 1e-200)
    room = max(abs(low) / 10, 0.5) if flat else (high - low) / 20
    return _Axis(low - room, high + room, start, end, logarithmic)


def _tick_text(value: float) -> str:
    for size, suffix in ((1e12, None), (1e9, "G"), (1e6, "M"), (1e4, "k")):
        if abs(value) >= size:
            return f"{value / (1e3 if suffix == 'k' else size):.5g}{suffix}" if suffix else f"{value:.2g}"
    return f"{round(value, 12) + 0.0:.5g}"


def _points(series: Series, chart: Chart) -> list[tuple[float, float, float]]:
    points = zip(series.x, series.y, series.error or [0.0] * len(series.x), strict=True)
    lowest_x, lowest_y = (0 if log else -math.inf for log in (chart.log_x, chart.log_y))
    return [(x, y, error) for x, y, error in points if x > lowest_x and lowest_y < y < math.inf]


def _marks(series: Series, chart: Chart, across: _Axis, up: _Axis) -> Iterator[Markup]:
    points = _points(series, chart)
    style = f"wl-s{series.style % STYLES}"
    # Dropping marks that others would cover keeps a saved notebook small whatever the size of the data.
    grain = 1 if len(points) < 1000 else 3

    def snapped(position: float) -> int:
        return round(position / grain) * grain

    bars = {snapped(across(x)): (up(y - e), up(y + e)) for x, y, e in points if e}
    if bars:
        strokes = "".join(f"M{x} {low:.0f}V{high:.0f}" for x, (low, high) in bars.items())
        yield tag("path", class_=f"wl-interval {style}", d=strokes)
    if series.mark != "line" or len(points) == 1:
        spots = dict.fromkeys(f"M{snapped(across(x))} {snapped(up(y))}h0" for x, y, _ in points)
        crowded = " wl-crowded" if len(spots) > 60 or series.mark == "specks" else ""
        yield tag("path", class_=f"wl-dots {style}{crowded}", d="".join(spots))
    elif points:
        corners = []
        for pixel, column in groupby(points, lambda point: round(across(point[0]))):
            heights = [coordinate(up(y)) for _, y, _ in column]
            corners += [f"{pixel} {height}" for height in dict.fromkeys([heights[0], heights[-1]])]
        yield tag("path", class_=f"wl-line {style}", d="M" + " ".join(corners))


def _sections(chart: Chart, across: _Axis, up: _Axis) -> Iterator[Markup]:
    for section in chart.sections:
        left, right = across(section.left), across(section.right)
        if section.left:
            yield tag("path", class_="wl-axis", d=f"M{left:.0f} {up.start + 5}V{up.end}")
        yield tag("text", section.name, x=(left + right) / 2, y=up.start + 30, text_anchor="middle")
        scale = _Axis(0, section.last, left, right, logarithmic=False)
        ticks = scale.ticks(whole=True, most=(right - left) / 34) if section.last else []
        for tick in [ticks[-1] / 25, ticks[-1] / 4, ticks[-1]] if ticks and section.by_root else ticks:
            if tick or not section.left:
                x = float(across(section.place(tick)))
                yield tag("text", _tick_text(tick), x=x, y=up.start + 15, text_anchor="middle")


def _frame(chart: Chart, across: _Axis, up: _Axis) -> Iterator[Markup]:
    if chart.band:
        top, bottom = up(chart.band[1]), up(chart.band[0])
        width = across.end - across.start
        yield tag("rect", class_="wl-band", x=across.start, y=top, width=width, height=max(bottom - top, 2.0))
    for tick in up.ticks():
        yield tag("path", class_="wl-grid", d=f"M{across.start} {up(tick):.1f}H{across.end}")
        yield tag("text", _tick_text(tick), x=across.start - 6, y=up(tick) + 4, text_anchor="end")
    if chart.sections:
        labels = []
        yield from _sections(chart, across, up)
    elif chart.categories:
        letters = min(18, max(map(len, chart.categories)))
        every = math.ceil(len(chart.categories) * (letters + 2) * _LETTER / (across.end - across.start))
        labels = [(float(i), shortened(name, letters)) for i, name in enumerate(chart.categories)]
        labels = labels[every // 2 :: every]
    else:
        whole = all(x == int(x) for series in chart.series for x in series.x)
        labels = [(tick, _tick_text(tick)) for tick in across.ticks(whole)]
    for tick, text in labels:
        yield tag("text", text, x=across(tick), y=up.start + 15, text_anchor="middle")
    yield tag("path", class_="wl-axis", d=f"M{across.start} {up.start}H{across.end}")
    if chart.sections:  # A live view moves it to the moment that is on show.
        reach = across.end - across.start
        yield tag("path", class_="wl-cursor", d=f"M{across.start} {up.start}V{up.end}", data_reach=reach)
    yield tag("text", chart.x_label, x=(across.start + across.end) / 2, y=up.start + 30, text_anchor="middle")
    for _, level in chart.levels:
        yield tag("path", class_="wl-level", d=f"M{across.start} {up(level):.1f}H{across.end}")


def _legend(chart: Chart) -> tuple[list[Markup], int]:
    """The entries, and the height that they take."""
    named = [
        (f"wl-{'line' if s.mark == 'line' else 'dots'} wl-s{s.style % STYLES}", s.name)
        for s in chart.series
        if s.name
    ]
    named = named if len(named) > 1 or chart.sections else []
    named += [("wl-level", name) for name, _ in chart.levels if name]
    entries, x, y = list[Markup](), 4.0, _TOP
    for style, name in named:
        name = shortened(name, 44)
        if entries and x + 24 + len(name) * _LETTER > chart.width:
            x, y = 4, y + _LEGEND_ROW
        sample = f"M{x + 12:.0f} {y}h0" if "dots" in style else f"M{x:.0f} {y}h18"
        entries += [tag("path", class_=style, d=sample), tag("text", name, x=x + 23, y=y + 4)]
        x += 33 + len(name) * _LETTER
    return entries, y + _LEGEND_ROW - _TOP if entries else 0


def chart_svg(chart: Chart) -> Markup:
    points = [point for series in chart.series for point in _points(series, chart)]
    xs = [-0.4, len(chart.categories) - 0.6] if chart.categories else [x for x, _, _ in points]
    ys = [y + side * error for _, y, error in points for side in (-1, 1)]
    ys += [level for _, level in chart.levels] + [*(chart.band or ()), *chart.y_span]
    across = _axis(xs, _LEFT, chart.width - _RIGHT, chart.log_x)
    if chart.sections:
        across = _Axis(0, 1, across.start, across.end, logarithmic=False)
    legend, legend_height = _legend(chart)
    up = _axis(ys, _HEIGHT - _BOTTOM + legend_height, _TOP + legend_height, chart.log_y)
    marks = [mark for series in chart.series for mark in _marks(series, chart, across, up)]
    aside = tag(
        "tspan", shortened(chart.remark, max(1, int(chart.width / _LETTER - 1.3 * len(chart.title)))), dx=6
    )
    title = tag("text", tag("tspan", chart.title, class_="wl-title"), aside, x=4, y=16)
    return svg(chart.width, _HEIGHT + legend_height, title, *_frame(chart, across, up), *marks, *legend)


def chart_image(chart: Chart) -> Markup:
    return image(
        chart_svg(chart), f"Chart: {chart.title}, by {chart.x_label or 'stage'}. {chart.remark}".strip()
    )
