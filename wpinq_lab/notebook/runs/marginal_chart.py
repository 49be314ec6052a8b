"""One measurement of a table, beside the same count of the synthetic table."""

import numpy as np

from wpinq_lab.measurements.observed import LAPLACE_95
from wpinq_lab.notebook.graphics.charts import Chart, Series
from wpinq_lab.notebook.graphics.markup import shortened
from wpinq_lab.synthesis.chains.misfit import Comparison

_MOST_KEYS = 12


def marginal_chart(name: str, comparison: Comparison) -> Chart:
    """Of many keys, those with the most weight on either side, in their own order."""
    heaviest = np.argsort(-np.maximum(comparison.measured, comparison.synthetic), kind="stable")
    shown = np.sort(heaviest[:_MOST_KEYS])
    keys, places = [comparison.keys[index] for index in shown.tolist()], np.arange(len(shown))
    errors = [comparison.scale * LAPLACE_95] * len(shown)
    series = [
        Series("measured", (places - 0.15).tolist(), comparison.measured[shown].tolist(), "dots", 0, errors),
        Series("synthetic", (places + 0.15).tolist(), comparison.synthetic[shown].tolist(), "dots", 1),
    ]
    names = [", ".join(map(str, key)) if type(key) is tuple else str(key) for key in keys]
    remark = f"the largest {len(shown)} of {len(heaviest):,}" if len(shown) < len(heaviest) else ""
    width = max(370, min(740, 70 + 7 * len(names) * (max(map(len, names)) + 2)))
    return Chart(shortened(name, 28), "key", series, y_span=[0], categories=names, remark=remark, width=width)
