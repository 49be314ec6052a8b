"""Things to look at. End a cell with one, or pass it to ``display``; outside a notebook, print it.

Sessions, datasets, measurements, releases and runs show themselves. These functions are for the views that
take a choice. No other package draws anything, so the library runs the same in a script; and each view has
a text form and a still picture, so a saved notebook reads well without a kernel.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from wpinq_lab.errors import QueryError
from wpinq_lab.notebook.hooks import load_extension as load_extension
from wpinq_lab.notebook.hooks import register_displays as register_displays

if TYPE_CHECKING:
    import networkx as nx

    from wpinq_lab.notebook.runs.report_view import Report
    from wpinq_lab.privacy import Dataset, Measurement, Session
    from wpinq_lab.records import Record
    from wpinq_lab.release.gather import Measurements
    from wpinq_lab.synthesis.running.run import Run

__all__ = ["budget", "degrees", "drawing", "plan", "report", "trace", "values"]


def plan(query: Dataset | Measurement, *, without: Record = None) -> object:
    """The dataflow and the price. In a rehearsal, ``without`` shows what removing one edge or record changes.

    >>> edges = wl.Session.rehearsal().protect_graph(nx.complete_graph(3), budget=1)
    >>> wl.notebook.plan(wl.queries.triangles_by_intersect(edges), without=(0, 1))
    Query (rehearsal: not private)
    ...
    It reads 'edges' 4 times and each edge is two records, so a count costs 8ε.
    Without the edge (0, 1), the result changes by 1.5...
    """
    from wpinq_lab.notebook.frontend.variables import dataset_of
    from wpinq_lab.notebook.queries.plan_view import plan_view

    return plan_view(dataset_of(query), without)


def budget(subject: Session | Dataset) -> object:
    """What is spent and left, kept up to date. Given a dataset, also a slider for its price and its error.

    >>> rows = wl.Session().protect(["a"], budget=1, name="rows")
    >>> m = rows.noisy_count(epsilon=0.25)
    >>> wl.notebook.budget(rows)
    Budget
    rows: 0.75 left of 1, 0.25 spent...
    """
    from wpinq_lab.notebook.frontend.variables import dataset_of, session_of
    from wpinq_lab.notebook.queries.budget_view import budget_view

    session = session_of(subject)
    return budget_view(session, None if subject is session else dataset_of(subject))


def values(measurement: Measurement, keys: Iterable[Record]) -> object:
    """A plot and a table of the noisy values at public keys, with 95% intervals. It costs nothing.

    >>> m = wl.Session.rehearsal().protect(["a", "a"], budget=1).noisy_count(epsilon=1, name="letters")
    >>> wl.notebook.values(m, ["a", "b"])
    Measurement letters (rehearsal: not private)
    ...
    key  noisy value  95% interval
    'a' ...
    """
    from wpinq_lab.measurements.observed import is_measurement, observed
    from wpinq_lab.notebook.queries.measurement_view import checked_keys, measurement_view

    if not is_measurement(measurement):
        raise QueryError(f"expected a measurement from noisy_count, not {type(measurement).__name__}")
    return measurement_view(measurement, checked_keys(keys, observed(measurement).plan))


def degrees(measured: Measurements) -> object:
    """The noisy degree measurements of a release, or of a list of measurements, against their joint fit.

    >>> edges = wl.Session.rehearsal().protect_graph(nx.karate_club_graph(), budget=1000)
    >>> wl.notebook.degrees(wl.measure_graph(edges, spend=1000, recipe="degrees"))
    Degrees (rehearsal: not private)
    The fit has 34 nodes, 78 edges and a largest degree of 17.
    """
    from wpinq_lab.notebook.queries.release_view import degrees_view

    return degrees_view(measured)


def trace(*runs: Run) -> object:
    """The traces of runs on shared axes, live while any of them moves.

    >>> edges = wl.Session.rehearsal().protect_graph(nx.karate_club_graph(), budget=10)
    >>> release = wl.measure_graph(edges, spend=10)
    >>> wl.notebook.trace(*(wl.synthesize(release, steps=100, seed=seed) for seed in (0, 1)))
    Synthesis (rehearsal: not private)
    run 1: Finished after 100 steps...
    run 2: Finished after 100 steps...
    """
    from wpinq_lab.notebook.runs.trace_board import Traces

    _check_runs(runs)
    return Traces(runs)


def report(run: Run) -> Report:
    """The figures with their intervals, what was not measured, the residuals, the degrees and a drawing.

    A rehearsal shows the true graph too. ``.save(path)`` writes it as one HTML page, without that graph.

    >>> edges = wl.Session.rehearsal().protect_graph(nx.karate_club_graph(), budget=10)
    >>> wl.notebook.report(wl.synthesize(wl.measure_graph(edges, spend=10), steps=100, seed=0))
    Report (rehearsal: not private)
    ...
    triangles ... 45 ... to ...
    ...
    """
    from wpinq_lab.notebook.runs.report_view import Report

    _check_runs([run])
    return Report(run)


def drawing(*graphs: nx.Graph, colour_by: str | None = None, **titled: nx.Graph) -> object:
    """Public or synthetic graphs side by side. Of a large one, it draws the best-connected nodes.

    Nodes take their colour from the attribute ``colour_by``, or else from the first that forms groups.

    >>> wl.notebook.drawing(karate=nx.karate_club_graph())
    karate: 34 nodes, 78 edges
    """
    from wpinq_lab.notebook.graphs.graph_picture import drawing_view

    return drawing_view({f"Graph {i}": graph for i, graph in enumerate(graphs, start=1)} | titled, colour_by)


def _check_runs(runs: Iterable[object]) -> None:
    from wpinq_lab.synthesis.running.run import Run

    kinds = [type(run) for run in runs] or [type(None)]
    if others := [kind.__name__ for kind in kinds if not issubclass(kind, Run)]:
        raise QueryError(f"expected a run from wl.synthesize, not {others[0]}")
