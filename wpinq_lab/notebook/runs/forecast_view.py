"""A forecast: each figure's error against the spend."""

from __future__ import annotations

import math

from wpinq_lab.inference.figures import figure_named
from wpinq_lab.notebook.frontend.view import View
from wpinq_lab.notebook.graphics.charts import Chart, Series, chart_image
from wpinq_lab.notebook.graphics.markup import card, heading, line, note, number, table
from wpinq_lab.trust.forecast import Forecast

_LIMIT = (
    "Each dot is the error of one rehearsal on the stand-in, and the table has their mean and range. A few "
    "dots are partly luck, so compare spends by the line: how far the 95% interval reaches to each side. On "
    "a graph unlike the stand-in, the errors will differ."
)


def _chart(forecast: Forecast, name: str) -> Chart:
    factor = 100 if figure_named(name).is_count else 1
    errors, reaches = (forecast.attrs[part][name] for part in ("errors", "reaches"))
    dots = [(spend, factor * error) for spend in forecast.index for error in errors[spend]]
    series = [
        Series("a rehearsal", [spend for spend, _ in dots], [error for _, error in dots], "dots"),
        Series("interval", list(forecast.index), [factor * reaches[s] for s in forecast.index], style=1),
    ]
    shown = [each for each in series if any(map(math.isfinite, each.y))]
    return Chart(f"Error in {name}" + ", %" * (factor > 1), "spend", shown, y_span=[0], width=250)


def _cell(forecast: Forecast, name: str, spend: float) -> str:
    form, errors = ".2%" if figure_named(name).is_count else ".3f", forecast.attrs["errors"][name][spend]
    spread = f" ({min(errors):{form}} to {max(errors):{form}})" if len(errors) > 1 else ""
    return f"{forecast.at[spend, name]:{form}}{spread}"


def forecast_view(forecast: Forecast) -> View:
    charts = [_chart(forecast, name) for name in forecast.columns]
    rows = [[number(spend), *(_cell(forecast, name, spend) for name in forecast)] for spend in forecast.index]
    listing = table(["spend", *forecast.columns], rows, "r" * (1 + len(forecast.columns)))
    return View(card(heading("Forecast", None, True), line(*map(chart_image, charts)), listing, note(_LIMIT)))
