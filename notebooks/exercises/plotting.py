"""Line charts for the lessons, in the style of the library's own."""

from wpinq_lab.notebook.frontend.view import View
from wpinq_lab.notebook.graphics.charts import Chart, Series, chart_image
from wpinq_lab.notebook.graphics.markup import line, saying


def plot(panels, x_label, x=None, y_span=(), log_x=False):
    """Charts side by side. `panels` maps each title to its lines, and each line's name to its values at `x`.

    By default `x` counts from 0. Every chart's vertical axis reaches at least over `y_span`.
    """
    charts = [
        Chart(title, x_label, _series(lines, x), y_span=y_span, log_x=log_x, width=900 // len(panels))
        for title, lines in panels.items()
    ]
    return View(saying("\n".join(f"Chart: {title}" for title in panels), line(*map(chart_image, charts))))


def _series(lines, x):
    return [
        Series(name, list(range(len(y)) if x is None else x), list(y), style=i)
        for i, (name, y) in enumerate(lines.items())
    ]
