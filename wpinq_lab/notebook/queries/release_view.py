"""A release: what it holds, and its noisy degrees against their fit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import QueryError
from wpinq_lab.inference.degrees.readings import DegreeCurves
from wpinq_lab.inference.evidence import evidence_of
from wpinq_lab.measurements.observed import Observed, is_measurement, is_query, observed
from wpinq_lab.notebook.frontend.variables import name_of
from wpinq_lab.notebook.frontend.view import View
from wpinq_lab.notebook.graphics.charts import Chart, Series, chart_image
from wpinq_lab.notebook.graphics.markup import (
    Markup,
    card,
    counted,
    heading,
    joined,
    line,
    number,
    strong,
    table,
    taken,
)
from wpinq_lab.notebook.rehearsal import truth
from wpinq_lab.release.release import Release, disclosures, observed_in

_HEADER = ("measurement", "keys", "noise scale", "cost")


def _ccdf(degrees: NDArray[np.int64], length: int) -> NDArray[np.int64]:
    return np.bincount(degrees, minlength=length + 1)[::-1].cumsum()[::-1][1 : length + 1]


def _sequence(degrees: NDArray[np.int64], length: int) -> NDArray[np.int64]:
    return np.pad(np.sort(degrees)[::-1][:length], (0, max(0, length - len(degrees))))


def _chart(title: str, x_label: str, noisy: NDArray[Any], curves: dict[str, NDArray[Any]]) -> Chart:
    # Far beyond the end of the fit there is only noise, which would crowd out the rest.
    shown = min(len(noisy), max(30, 3 * int(np.count_nonzero(curves["fit"]))))
    places = range(1, shown + 1)
    series = [Series("noisy", places, noisy[:shown].tolist(), "dots")]
    for style, (name, curve) in enumerate(curves.items(), start=1):
        series.append(Series(name, places, curve[:shown].tolist(), style=style))
    return Chart(title, x_label, series, log_x=shown > 60)


def _degree_charts(measured: DegreeCurves, degrees: dict[str, NDArray[np.int64]]) -> Iterator[Chart]:
    """The sharpest measurement of each curve."""
    if measured.ccdfs:
        noisy = min(measured.ccdfs, key=lambda each: each.scale).values
        curves = {name: _ccdf(each, len(noisy)) for name, each in degrees.items()}
        yield _chart("Nodes with at least this degree", "degree", noisy, curves)
    if measured.sequences:
        noisy, _, cut = min(measured.sequences, key=lambda each: each.scale)
        curves = {name: (_sequence(each, len(noisy)) - cut).clip(0) for name, each in degrees.items()}
        yield _chart(f"Degree in excess of {cut}" if cut else "Degree", "node, largest first", noisy, curves)


def _degrees(measured: Sequence[Observed], fitted: NDArray[np.int64] | None = None) -> Markup | None:
    evidence = evidence_of(measured)
    fitted = evidence.degrees if fitted is None else fitted
    if fitted is None:
        return None
    true = truth.true_graph(measured)
    curves = {"fit": fitted} if true is None else {"fit": fitted, "true": true.undirected().degrees()}
    size = f"{counted(len(fitted), 'node')}, {counted(int(fitted.sum()) // 2, 'edge')}"
    subject = "With the directions left out, the fit" if evidence.is_directed else "The fit"
    sentence = f"{subject} has {size} and a largest degree of {fitted.max(initial=0):,}."
    return joined(line(*map(chart_image, _degree_charts(evidence.curves, curves))), line(sentence))


def degrees_view(measured: Any) -> View:
    if isinstance(measured, Release):
        listed = list(measured.measurements)
    else:
        listed = list(measured) if isinstance(measured, Iterable) and not is_query(measured) else [measured]
    shown = _degrees([observed(m) for m in listed]) if all(map(is_measurement, listed)) else None
    if shown is None:
        raise QueryError("expected a release, or measurements, with the degree CCDF or the degree sequence")
    return View(card(heading("Degrees", None, all(m.private for m in listed)), shown))


def release_view(release: Release) -> View:
    rows = [
        [m.name, f"{len(observed(m).values):,}", number(m.scale, 3)]
        + [taken(m.cost) if len(release.cost) > 1 else number(sum(m.cost.values()))]
        for m in release.measurements
    ]
    origin = "These measurements" + ("" if release.recipe is None else f", by the recipe {release.recipe!r},")
    try:
        degrees = _degrees(observed_in(release), release.degrees)
    except QueryError:  # the degrees of several graphs
        degrees = None
    others = ""
    if any(total > 1.001 * release.cost.get(name, 0) for name, total in (release.spent or {}).items()):
        others = " More was spent beside them, as on finding communities or on other queries."
    html = card(
        heading("Release", name_of(release), release.private),
        line(f"{origin} took ", strong(taken(release.cost)), f". Using them costs nothing more.{others}"),
        table(_HEADER, rows, "lrrr"),
        *map(line, disclosures(release)),
        degrees,
        text=repr(release),
    )
    return View(html)
