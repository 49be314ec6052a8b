"""wPINQ Lab: differentially private queries on weighted datasets, and synthetic graphs that fit them."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from wpinq_lab.errors import BudgetError, DataError, PrivacyError, QueryError, WpinqError

if TYPE_CHECKING:
    from wpinq_lab import datasets, notebook
    from wpinq_lab.graphs import estimates, mechanisms, queries
    from wpinq_lab.graphs.recipes.recipes import measure_graph
    from wpinq_lab.io import read_graph, write_graph, write_table
    from wpinq_lab.language import trusted
    from wpinq_lab.privacy import Dataset, Measurement, Session
    from wpinq_lab.release.release import Release
    from wpinq_lab.synthesis.api import sweep, synthesize
    from wpinq_lab.synthesis.moves import walks
    from wpinq_lab.synthesis.running.run import Run
    from wpinq_lab.trust.assess import assess
    from wpinq_lab.trust.compare import compare
    from wpinq_lab.trust.forecast import forecast

__all__ = [
    "BudgetError",
    "DataError",
    "Dataset",
    "Measurement",
    "PrivacyError",
    "QueryError",
    "Release",
    "Run",
    "Session",
    "WpinqError",
    "assess",
    "compare",
    "datasets",
    "estimates",
    "forecast",
    "measure_graph",
    "mechanisms",
    "notebook",
    "queries",
    "read_graph",
    "sweep",
    "synthesize",
    "trusted",
    "walks",
    "write_graph",
    "write_table",
]

# Loaded on first use, so that importing the package does not wait for numba, pandas or OpenDP.
_MODULES = {
    "datasets": "datasets",
    "estimates": "graphs.estimates",
    "mechanisms": "graphs.mechanisms",
    "notebook": "notebook",
    "queries": "graphs.queries",
    "walks": "synthesis.moves.walks",
}
_HOMES = {
    "Dataset": "privacy",
    "Measurement": "privacy",
    "Release": "release.release",
    "Run": "synthesis.running.run",
    "Session": "privacy",
    "assess": "trust.assess",
    "compare": "trust.compare",
    "forecast": "trust.forecast",
    "measure_graph": "graphs.recipes.recipes",
    "read_graph": "io",
    "sweep": "synthesis.api",
    "synthesize": "synthesis.api",
    "trusted": "language",
    "write_graph": "io",
    "write_table": "io",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"{__name__}.{_MODULES[name]}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def load_ipython_extension(shell: Any) -> None:
    """Called by ``%load_ext wpinq_lab``."""
    importlib.import_module(f"{__name__}.notebook").load_extension(shell)


if "IPython" in sys.modules and (_shell := sys.modules["IPython"].get_ipython()) is not None:
    importlib.import_module(f"{__name__}.notebook").register_displays(_shell)
