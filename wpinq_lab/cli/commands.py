"""``measure``, ``synthesize`` and ``inspect``. Every path and option is checked before anything is spent."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from itertools import combinations
from typing import Any

import numpy as np

from wpinq_lab import datasets, io
from wpinq_lab.cli.arguments import measuring_options
from wpinq_lab.cli.messages import say
from wpinq_lab.cli.tutorials import tutorials
from wpinq_lab.errors import BudgetError, DataError, QueryError, WpinqError
from wpinq_lab.graphs.recipes.recipes import measure_graph
from wpinq_lab.inference.evidence import evidence_of
from wpinq_lab.inference.mixing import homophily
from wpinq_lab.io.graphs.write import keeps_attributes, keeps_nodes, node_table_path
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.io.raw.unpacking import first_bytes
from wpinq_lab.io.raw.writing import check_writable, real_path
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.measurements.promise import bound_text
from wpinq_lab.privacy import Dataset, Session, budgets_of
from wpinq_lab.privacy.loading import checked_weight, clipped
from wpinq_lab.release.file import looks_like_a_release
from wpinq_lab.release.release import Release, disclosures, observed_in
from wpinq_lab.synthesis import api
from wpinq_lab.synthesis.running.result import graph_of
from wpinq_lab.synthesis.running.run import notes_of, status_of

_READING = [field.name for field in fields(GraphOptions)]
_NOT_PRIVATE = "This is from a rehearsal: it is NOT private."
_SQLITE_HEADER = b"SQLite format 3\0"


def inspect(args: Namespace) -> int:
    if looks_like_a_release(args.file):
        print(Release.load(args.file))
    elif first_bytes(args.file).startswith(_SQLITE_HEADER):  # Opening it tells whether it is a ledger.
        print(Session(ledger=args.file).statement())
    else:
        top = checked_weight(args.max_weight)
        edges, report = io.load_graph(args.file, top is not None, directed=args.directed, **_reading(args))
        clipped(edges, top)  # For its warnings.
        print(report)
        say("These counts are exact, not private: they are for the data's owner.")
    return 0


def measure(args: Namespace) -> int:
    _check_distinct(args)
    _check_release_path(args.out, args)
    if args.file is not None and looks_like_a_release(args.file):
        raise DataError(f"{args.file} is JSON, not a graph file. To fit a release, use wpinq-lab synthesize.")
    _save(_measured(args), args.out)
    return 0


def synthesize(args: Namespace) -> int:
    _check_distinct(args)
    io.check_output(args.out, *_inputs(args))
    if args.report is not None:
        _check_report_path(args.report, args)
    if args.file is not None and looks_like_a_release(args.file):
        release = _loaded(args)
        table = evidence_of(observed_in(release)).table
        _check_room_for_attributes(bool(table and table.columns), args)
        _say_the_promise(release)
        return _fit(release, args)
    _check_room_for_attributes(bool(args.keep or args.communities), args)
    if args.spend is None:
        raise BudgetError("say how much privacy to spend on this graph, as in --spend 1.4")
    if args.release is not None:
        _check_release_path(args.release, args)
    release = _measured(args)
    is_kept = args.ledger is not None or args.file is None or args.rehearsal
    try:
        if args.release is not None:
            _save(release, args.release)
            is_kept = True
        return _fit(release, args)
    except BaseException:
        if not is_kept:
            _rescue(release, args.out)
        raise


def _reading(args: Namespace) -> dict[str, Any]:
    return {name: value for name in _READING if (value := getattr(args, name, None)) is not None}


def _inputs(args: Namespace) -> list[str | None]:
    return [args.file, args.ledger, _node_file(args)]


def _node_file(args: Namespace) -> str | None:
    return args.nodes if isinstance(args.nodes, str) else None


def _check_room_for_attributes(has_attributes: bool, args: Namespace) -> None:
    io.check_output(args.out, *_inputs(args), with_attributes=has_attributes)
    if has_attributes and not keeps_attributes(args.out):
        raise DataError(
            f"{args.out} cannot hold the nodes' attributes. End it in .graphml, .gexf, .gml or .csv."
        )


def _check_distinct(args: Namespace) -> None:
    """By name, since a ledger that does not exist yet cannot be recognised as the same file."""
    given = {"FILE": args.file, "--out": args.out, "--ledger": args.ledger, "--nodes": _node_file(args)}
    given |= {f"--{name}": getattr(args, name, None) for name in ("release", "report")}
    paths = [(option, real_path(path)) for option, path in given.items() if path is not None]
    for (first, path), (second, other) in combinations(paths, 2):
        if path == other and (first, second) != ("FILE", "--nodes"):
            raise DataError(f"{first} and {second} are the same file. Choose another name for {second}.")


def _check_release_path(path: str, args: Namespace) -> None:
    check_writable(path, *_inputs(args))
    if real_path(path).exists() and not looks_like_a_release(path):
        raise DataError(f"{path} exists and is not a release. Choose another name, such as release.json.")


def _check_report_path(path: str, args: Namespace) -> None:
    if not path.lower().endswith((".html", ".htm")):
        raise DataError(f"--report writes a web page, so give a name such as report.html, not {path}.")
    check_writable(path, *_inputs(args))


def _loaded(args: Namespace) -> Release:
    release = Release.load(args.file)
    options = (*measuring_options(), *_reading(args), "release")
    if given := [f"--{name.replace('_', '-')}" for name in options if getattr(args, name) is not None]:
        raise QueryError(f"{args.file} is a release, which is already measured; leave out {', '.join(given)}")
    read = {name: source.kind for m in observed_in(release) for name, source in sources(m.plan).items()}
    if list(read.values()) not in (["graph"], ["digraph"]) or release.degrees is None:
        raise QueryError(
            f"{args.file} does not measure the degrees of one graph. Fit it in Python, with "
            "wl.synthesize(release, start=...)."
        )
    return release


def _measured(args: Namespace) -> Release:
    session, edges = _protected(args)
    (name,) = edges.uses
    before = session.spent(name)
    _say_if_compiling()
    release = measure_graph(
        edges,
        args.spend,
        args.recipe,
        fresh=bool(args.fresh),
        keep=_kept(args.keep, edges) if args.keep else None,
        communities=bool(args.communities),
        keep_names=bool(args.keep_names),
    )
    charged = session.spent(name) - before
    cost = f"Spent {bound_text(round(charged, 12))}" if charged else "Replayed earlier measurements for free"
    if args.ledger is not None:
        say(f"{cost} (recipe {release.recipe}); {name!r} has {session.remaining(name):g} left in the ledger.")
    elif args.rehearsal:
        say(f"Rehearsed recipe {release.recipe} at {args.spend:g}.")
    else:
        say(
            f"{cost} (recipe {release.recipe}). Without --ledger nothing records it, and each run adds to it."
        )
    _say_the_promise(release)
    return release


def _say_the_promise(release: Release) -> None:
    for paragraph in disclosures(release):
        say(paragraph)


def _kept(words: list[str], edges: Dataset) -> list[str]:
    """A comma parts two columns, unless it is in a column's name."""
    return [name for word in words for name in ([word] if word in edges.nodes.columns else word.split(","))]


def _protected(args: Namespace) -> tuple[Session, Dataset]:
    if args.rehearsal and args.ledger is not None:
        raise QueryError("a rehearsal keeps no ledger; leave out --ledger or --rehearsal")
    if args.file is None and _reading(args):
        raise DataError(f"--{next(iter(_reading(args)))} says how to read FILE, but no FILE was given")
    if args.nodes is None and (args.keep or args.communities or args.keep_names):
        raise QueryError("--keep, --communities and --keep-names need a node table: pass --nodes people.csv")
    if args.max_ties is not None and args.max_answers is not None:
        raise QueryError("--max-ties protects whole persons, and --max-answers their answers; give only one")
    if args.domain and args.max_ties is None:
        raise QueryError("--domain is for the secret node table of whole persons, so add --max-ties")
    if args.max_answers is not None and not args.directed:
        raise QueryError("--max-answers bounds the arcs from one respondent, so add --directed")
    if args.budget is not None and args.budget < args.spend:
        raise BudgetError(f"--spend {args.spend:g} is more than --budget {args.budget:g}")
    if args.file is None:
        say("No FILE was given, so this uses the sample: a generated collaboration network.")
        graph = datasets.sample()
    else:
        graph = args.file
    name = args.name if args.name is not None else "sample" if args.file is None else "edges"
    session = Session.rehearsal() if args.rehearsal else Session(ledger=args.ledger)
    known = {entry.name: entry.budget for entry in budgets_of(session)}
    budget = args.budget or known.get(name, args.spend)
    edges = session.protect_graph(
        graph,
        budget,
        name,
        directed=args.directed,
        person="node" if args.max_ties is not None else None if args.max_answers is None else "source",
        max_ties=args.max_ties,
        domain=args.domain and dict(args.domain),
        max_weight=args.max_weight,
        max_rows=args.max_answers,
        nodes=args.nodes,
        node_id=args.node_id,
        node_options=args.node_option and dict(args.node_option),
        bins=args.bins and dict(args.bins),
        replace=bool(args.replace),
        **_reading(args),
    )
    return session, edges


def _say_if_compiling() -> None:
    from wpinq_lab.synthesis.chains.kernel import kernels_are_cached

    say("Measuring." if kernels_are_cached() else "Measuring. The first run also spends some time compiling.")


def _save(release: Release, path: str) -> None:
    release.save(path)
    print(f"Wrote the release {path}." + ("" if release.private else f" {_NOT_PRIVATE}"))


def _rescue(release: Release, out: str) -> None:
    """The budget is gone and only this process holds what it bought."""
    path = f"{out}.release.json"
    with suppress(WpinqError):
        if not real_path(path).exists():
            release.save(path)
            say(f"The measurements are saved in {path}; synthesize from that file at no further cost.")


def _fit(release: Release, args: Namespace) -> int:
    run = api.synthesize(release, steps=args.steps, seed=args.seed)
    graph = graph_of(run)
    io.write_graph(graph, args.out)
    last = status_of(run).latest
    nodes = len(graph.labels) if keeps_nodes(args.out, graph) else np.count_nonzero(graph.degrees())
    figures = [
        f"{nodes:,} nodes",
        f"{len(graph.edges):,} {'arcs' if graph.directed else 'edges'}",
    ]
    for name, form in (("triangles", "{:,.0f} triangles"), ("assortativity", "assortativity {:.3f}")):
        if math.isfinite(last.get(name, math.nan)):
            figures.append(form.format(last[name]))
    figures += [f"homophily of {name} {value:.3f}" for name, value in homophily(graph).items()]
    say(f"Stopped after {run.steps:,} steps: {run.stop_reason}.")
    for note in notes_of(run):
        if not note.is_serious:  # Those have been given as warnings.
            say(note.text)
    if not len(graph.edges):
        say("The result has no edges: the graph is empty, or too small to show through the noise.")
    print(f"Wrote {args.out}: {', '.join(figures)}." + ("" if release.private else f" {_NOT_PRIVATE}"))
    if graph.nodes is not None and graph.nodes.columns and (beside := node_table_path(args.out)):
        print(f"Wrote the nodes' attributes to {beside}.")
    if args.report is not None:
        # Imported here, as it loads IPython.
        from wpinq_lab.notebook.runs.report_view import save_report

        save_report(run, args.report)
        print(f"Wrote the report {args.report}.")
    if run.status == "interrupted":
        raise KeyboardInterrupt
    return 0


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "tutorials": tutorials,
    "inspect": inspect,
    "measure": measure,
    "synthesize": synthesize,
}
