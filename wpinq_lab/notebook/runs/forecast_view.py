"""A forecast: each figure's error against the spend."""

from __future__ import annotations

from wpinq_lab.inference.figures import figure_named
from wpinq_lab.notebook.frontend.view import View
from wpinq_lab.notebook.graphics.charts import Chart, Series, chart_image
from wpinq_lab.notebook.graphics.markup import card, heading, line, note, number, table, text_table
from wpinq_lab.trust.forecast import Forecast

_LIMIT = (
    "The mean size of the error in rehearsals on the stand-in. On a graph unlike it, the errors will differ."
)


def forecast_view(forecast: Forecast) -> View:
    counts = [name for name in forecast.columns if figure_named(name).is_count]
    charts = [
        Chart(
            f"Error in {name}" + (", %" if name in counts else ""),
            "spend",
            [Series("", list(errors.index), list(errors * (100 if name in counts else 1)))],
            y_span=[0],
            width=250,
        )
        for name, errors in forecast.items()
    ]
    rows = [
        [
            number(spend),
            *(f"{error:.2%}" if name in counts else f"{error:.3f}" for name, error in row.items()),
        ]
        for spend, row in forecast.iterrows()
    ]
    listing = ["spend", *forecast.columns], rows, "r" * (1 + len(forecast.columns))
    html = card(
        heading("Forecast", None, True), line(*map(chart_image, charts)), table(*listing), note(_LIMIT)
    )
    return View(f"Forecast\n{text_table(*listing)}", html)
