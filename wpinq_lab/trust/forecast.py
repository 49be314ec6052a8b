"""`forecast`: rehearses a release on a public graph, to see what each spend would buy."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import networkx as nx
import pandas as pd

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import QueryError
from wpinq_lab.graphs.recipes.recipes import measure_graph
from wpinq_lab.inference.figures import exact_figures, figure_named
from wpinq_lab.io.raw.writing import FilePath
from wpinq_lab.io.tables.nodes import column_named
from wpinq_lab.language.parameters import whole_number
from wpinq_lab.measurements.observed import is_query
from wpinq_lab.privacy import Session, exact, true_data
from wpinq_lab.release.release import Release
from wpinq_lab.synthesis.api import sweep
from wpinq_lab.synthesis.running.notes import intervals_for
from wpinq_lab.synthesis.running.run import Run, figures_of, job_of
from wpinq_lab.synthesis.running.watching import announce

__all__ = ["forecast"]

_OF_THE_UNIT = ("person", "max_rows", "max_ties", "domain")


class Forecast(pd.DataFrame):
    """A table like any other, which a notebook shows with a chart of each column.

    By figure and then by spend, its ``attrs`` has each rehearsal's ``"errors"``, and the median ``"reaches"``
    of the 95% intervals to each side, which are steadier.
    """


def forecast(
    stand_in: nx.Graph | FilePath,
    spends: float | Iterable[float] = (0.5, 1, 2),
    *,
    keep: str | Iterable[str] | None = None,
    communities: bool = False,
    recipe: str | None = None,
    draws: int = 3,
    seed: int = 0,
    progress: bool | None = None,
    **options: object,
) -> pd.DataFrame:
    """The errors to expect at each of ``spends``, from rehearsals on a public graph that is like yours.

    It has a row for each spend and a column for each row of `assess`: the mean size of the error over
    ``draws`` rehearsals, which for a count, such as edges, is a share of the true count. A notebook plots
    it, with each rehearsal's error and the widths of the intervals, which depend less on luck.
    Never use the secret as the ``stand_in``: the spend that you then chose would depend on it.

    :param keep: attributes to keep, as in `measure_graph`. They are the stand-in's own, or in ``nodes=``.
    :param communities: as in `measure_graph`, where it leaves less of the spend for these figures.
    :param progress: False shows nothing; True shows the bar also outside a terminal.
    :param options: how to read the stand-in, as in `Session.protect_graph`.

    >>> errors = wl.forecast(nx.karate_club_graph(), spends=[2, 200], draws=1)
    >>> list(errors.columns[:4]), bool(errors.edges[200] < errors.edges[2])
    (['edges', 'triangles', 'assortativity', 'clustering'], True)
    """
    if is_query(stand_in):
        raise QueryError("the stand-in is a public graph, as a NetworkX graph or a file, not a protected one")
    amounts = _amounts(spends)
    draws, seed = whole_number(draws, "draws"), whole_number(seed, "seed", least=0)
    kept = [keep] if isinstance(keep, str) else list(keep or ())
    reading: dict[str, Any] = {
        "directed": isinstance(stand_in, nx.DiGraph),
        "nodes": True if kept or communities else None,
        **options,
    }

    releases: list[Release] = []
    for draw in range(draws):
        session = Session.rehearsal(seed + draw)
        edges = session.protect_graph(stand_in, sum(amounts) + 1, "stand-in", **reading)
        for amount in amounts:
            if progress is not False:
                announce("advanced", ("Releases measured", len(releases), draws * len(amounts)))
            releases.append(measure_graph(edges, amount, recipe, keep=kept or None, communities=communities))
    # Errors are against the whole stand-in, so they include any answers that max_rows drops.
    whole = {name: value for name, value in reading.items() if name not in _OF_THE_UNIT}
    with warnings.catch_warnings(action="ignore"):  # They have been given.
        session.protect_graph(stand_in, 1, "whole", **whole)
    original = true_data(session, "whole")
    assert isinstance(original, EdgeList)
    table = original.nodes
    table = table and table.only(column_named(name, list(table.columns), "keep") for name in kept)

    runs = _finished(sweep(releases, seed=seed, progress=progress).run, len(releases))
    assessed = {name for run in runs for name in intervals_for(job_of(run))}
    true = pd.Series(exact_figures(replace(original, nodes=table), also=assessed))
    errors = (pd.DataFrame(map(figures_of, runs), columns=true.index) - true).abs()
    counts = [name for name in true.index if figure_named(name).is_count]
    reaches = pd.DataFrame([_reaches(run) for run in runs], columns=true.index, dtype=float)
    for each in (errors, reaches):
        each[counts] /= true[counts].clip(lower=1)
        each.index = pd.Index(amounts * draws, name="spend")
    found = Forecast(errors.groupby("spend").mean())
    found.attrs["errors"] = errors.groupby("spend").agg(list).to_dict()
    found.attrs["reaches"] = reaches.groupby("spend").median().to_dict()
    return found


def _reaches(run: Run) -> dict[str, float]:
    return {name: (i.high - i.low) / 2 for name, i in intervals_for(job_of(run)).items() if i.is_measured}


def _amounts(spends: float | Iterable[float]) -> list[float]:
    listed = spends if isinstance(spends, Iterable) and not isinstance(spends, str) else [spends]
    if amounts := sorted({float(exact(spend, "each spend")) for spend in listed}):
        return amounts
    raise QueryError("spends lists the totals to try, as in spends=[0.5, 1, 2]")


def _finished(runs: Collection[Run], wanted: int) -> Collection[Run]:
    """A sweep keeps what it has after a failure or an interrupt, but that would be a wrong forecast."""
    for run in runs:
        if run.error is not None:
            raise run.error
    if len(runs) < wanted or any(run.status != "finished" for run in runs):
        raise KeyboardInterrupt
    return runs
