"""A release: what it holds, and its noisy degrees against their fit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.observed import Observed
from wpinq_lab.errors import QueryError
from wpinq_lab.notebook import truth
from wpinq_lab.notebook.charts import Chart, Series, chart_image
from wpinq_lab.notebook.markup import (
    Markup,
    card,
    counted,
    heading,
    joined,
    line,
    number,
    table,
    tag,
    text_heading,
)
from wpinq_lab.notebook.variables import name_of
from wpinq_lab.notebook.view import View
from wpinq_lab.synthesis.degree_evidence import DegreeEvidence
from wpinq_lab.synthesis.degree_fit import fit
from wpinq_lab.synthesis.release import Release

_HEADER = ("measurement", "keys", "noise scale", "cost")
_FIT_STYLE, _TRUE_STYLE = 1, 2


def _ccdf(degrees: NDArray[np.int64], length: int) -> NDArray[np.int64]:
    return np.bincount(degrees, minlength=length + 1)[::-1].cumsum()[::-1][1 : length + 1]


def _sequence(degrees: NDArray[np.int64], length: int) -> NDArray[np.int64]:
    return np.pad(np.sort(degrees)[::-1][:length], (0, max(0, length - len(degrees))))


def _curve(name: str, values: NDArray[Any], mark: Any, style: int) -> Series:
    return Series(name, range(1, len(values) + 1), values.tolist(), mark, style)


def _degree_charts(evidence: DegreeEvidence, curves: dict[str, NDArray[np.int64]]) -> list[Chart]:
    charts = []
    for title, x_label, noisy, read in (
        ("Nodes with at least this degree", "degree", evidence.ccdfs, _ccdf),
        ("Degrees, largest first", "rank", evidence.sequences, _sequence),
    ):
        if not noisy:
            continue
        sharpest = min(noisy, key=lambda each: each.scale)
        series = [_curve("noisy", sharpest.values + sharpest.cut, "dots", 0)]
        for (name, degrees), style in zip(curves.items(), (_FIT_STYLE, _TRUE_STYLE), strict=False):
            # A sequence measured above a cut says nothing of the degrees below it.
            series.append(_curve(name, read(degrees, len(sharpest.values)).clip(sharpest.cut), "line", style))
        charts.append(Chart(title, x_label, series, log_x=True))
    return charts


def _degrees(
    measured: Sequence[Observed], fitted: NDArray[np.int64] | None = None
) -> tuple[str, Markup] | None:
    evidence = DegreeEvidence.of(measured)
    if not evidence.has_curve:
        return None
    fitted = fit(evidence) if fitted is None else fitted
    true = truth.true_graph(measured)
    curves = {"fit": fitted} if true is None else {"fit": fitted, "true": true.degrees()}
    size = f"{counted(len(fitted), 'node')}, {counted(int(fitted.sum()) // 2, 'edge')}"
    sentence = f"The fit has {size} and a largest degree of {fitted.max(initial=0):,}."
    return sentence, joined([line(*map(chart_image, _degree_charts(evidence, curves))), line(sentence)])


def degrees_view(measured: Any) -> View:
    if isinstance(measured, Release):
        listed = list(measured.measurements)
    else:
        several = isinstance(measured, Iterable) and not hasattr(type(measured), "_lookup")
        listed = list(measured) if several and not hasattr(measured, "_plan") else [measured]
    shown = _degrees(listed) if all(hasattr(type(m), "_lookup") for m in listed) else None
    if shown is None:
        raise QueryError("expected a release, or measurements, with the degree CCDF or the degree sequence")
    title = ("Degrees", None, all(m.private for m in listed))
    return View(f"{text_heading(*title)}\n{shown[0]}", card(heading(*title), shown[1]))


def _cost(cost: dict[str, float]) -> str:
    return " and ".join(f"{number(price)} of {name}" for name, price in cost.items()) or "nothing"


def release_view(release: Release) -> View:
    rows = [[m.name, f"{len(m._keys):,}", number(m.scale, 3), _cost(m.cost)] for m in release.measurements]
    origin = "These measurements" + ("" if release.recipe is None else f", by the recipe {release.recipe!r},")
    try:
        degrees = _degrees(release.measurements, release.degrees)
    except QueryError:  # the degrees of several graphs
        degrees = None
    html = card(
        heading("Release", name_of(release), release.private),
        line(f"{origin} cost ", tag("strong", _cost(release.cost)), ". Using them costs no more."),
        table(_HEADER, rows, "lrrr"),
        degrees and degrees[1],
    )
    return View(repr(release), html)
