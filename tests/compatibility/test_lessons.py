"""Users keep the lessons that they copied, whose helper draws charts as below."""

from wpinq_lab.notebook.charts import Chart, Series, chart_image
from wpinq_lab.notebook.markup import line
from wpinq_lab.notebook.view import View


def test_the_first_lessons_still_draw():
    chart = Chart(
        "Error", "spend", [Series("ours", [1, 2], [3, 4], style=0)], y_span=(), log_x=True, width=900
    )
    bundle = View("Chart: Error", line(chart_image(chart)))._repr_mimebundle_()
    assert bundle["text/plain"] == "Chart: Error" and "<img" in bundle["text/html"]
