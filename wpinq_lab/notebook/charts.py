"""Lessons that were copied from version 0.1 import this from here."""

from wpinq_lab.notebook.graphics.charts import Chart, Series, chart_image

__all__ = ["Chart", "Series", "chart_image"]
