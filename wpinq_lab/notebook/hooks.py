"""Ties the package into a running IPython. Nothing heavy is imported until something is shown."""

from __future__ import annotations

import importlib
from asyncio import CancelledError
from functools import partial
from typing import TYPE_CHECKING, Any

from wpinq_lab.errors import WpinqError
from wpinq_lab.notebook.frontend import cells
from wpinq_lab.notebook.frontend.tracebacks import short_traceback, show_cancellation
from wpinq_lab.synthesis.chains.warming import warm_up_in_background
from wpinq_lab.synthesis.running.watching import set_watcher_factory

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

_VIEWS = {
    "privacy.session.Session": "queries.budget_view.budget_view",
    "privacy.dataset.Dataset": "queries.plan_view.plan_view",
    "privacy.measurement.Measurement": "queries.measurement_view.measurement_view",
    "release.stored.StoredMeasurement": "queries.measurement_view.measurement_view",
    "release.release.Release": "queries.release_view.release_view",
    "synthesis.running.run.Run": "runs.report_view.run_view",
    "trust.forecast.Forecast": "runs.forecast_view.forecast_view",
}


def _call(path: str, subject: object) -> Any:
    module, name = path.rsplit(".", 1)
    return getattr(importlib.import_module(f"wpinq_lab.notebook.{module}"), name)(subject)


def _bundle(view: str, subject: object) -> dict[str, Any]:
    return _call(view, subject)._repr_mimebundle_()


def register_displays(shell: InteractiveShell) -> None:
    assert shell.display_formatter is not None
    for shown, view in _VIEWS.items():
        module, name = f"wpinq_lab.{shown}".rsplit(".", 1)
        shell.display_formatter.mimebundle_formatter.for_type_by_name(module, name, partial(_bundle, view))
    WpinqError._render_traceback_ = short_traceback  # type: ignore[attr-defined]
    if hasattr(shell, "kernel") and cells.before_cell not in shell.events.callbacks["pre_run_cell"]:
        shell.events.register("pre_run_cell", cells.before_cell)
        shell.events.register("post_run_cell", cells.after_cell)
        if not shell.custom_exceptions:  # IPython has room for one such handler
            shell.set_custom_exc((CancelledError,), show_cancellation)
        set_watcher_factory(
            partial(_call, "runs.trace_board.NotebookWatcher"),
            requested=partial(_call, "runs.trace_board.expect_run"),
            launched=partial(_call, "runs.trace_board.follow_again"),
            advanced=partial(_call, "frontend.progress.show_progress"),
            interrupted=partial(_call, "frontend.interrupts.stop_at_next_line"),
        )


def load_extension(shell: InteractiveShell) -> None:
    from wpinq_lab.notebook.magics.magics import WpinqMagics, register_completion

    register_displays(shell)
    shell.register_magics(WpinqMagics)
    register_completion(shell)
    if hasattr(shell, "kernel"):
        warm_up_in_background()
