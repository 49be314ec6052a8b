"""`compare`: the true graph beside a synthetic one, in what was measured and in what was not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd

from wpinq_lab.alerts import alert
from wpinq_lab.edge_list import WEIGHTED, EdgeList
from wpinq_lab.errors import QueryError
from wpinq_lab.inference.figures import exact_figures, figure_named
from wpinq_lab.io import declared_nodes, load_graph
from wpinq_lab.io.options import Column
from wpinq_lab.io.raw.writing import FilePath
from wpinq_lab.io.tables.nodes import Bins
from wpinq_lab.measurements.observed import is_query
from wpinq_lab.node_table import COMMUNITY, NodeTable
from wpinq_lab.privacy.loading import TableLike, checked_weight, clipped
from wpinq_lab.privacy.node_tables import node_table
from wpinq_lab.synthesis.moves.states import as_edge_list
from wpinq_lab.synthesis.running.run import Run, job_of

__all__ = ["compare"]


def compare(
    true: nx.Graph | FilePath,
    synthetic: nx.Graph | FilePath | Run,
    *,
    directed: bool = False,
    nodes: TableLike | None = None,
    node_id: Column | None = None,
    bins: Bins | None = None,
    node_options: Mapping[str, object] | None = None,
    weight: Column | None = None,
    max_weight: float | None = None,
) -> pd.DataFrame:
    """The true graph's figures beside the synthetic graph's. It is for the data's owner, and is NOT private.

    It reads the true graph with no noise and no ledger. Do not publish the table, and do not use it to
    choose among synthetic graphs or settings: that choice would leak. After the rows of `assess` come the
    other figures of structure. Homophily is shown for the synthetic graph's attributes that ``true`` has too.
    If the synthetic graph has weights, both are read with theirs, and the outbreak heeds them.
    The other arguments describe ``true``, as in `Session.protect_graph`.

    >>> wl.compare(nx.complete_graph(5), nx.cycle_graph(5)).loc[["triangles", "largest k-core"]]
    exact: not private  true  synthetic
    statistic
    triangles           10.0        0.0
    largest k-core       4.0        2.0
    """
    made = synthetic.graph if isinstance(synthetic, Run) else synthetic
    directed = directed or isinstance(true, nx.DiGraph) or isinstance(made, nx.DiGraph)
    original, copy = _graph(true, directed), _graph(made, directed)
    if max_weight is not None or (isinstance(made, nx.Graph) and made.graph.get(WEIGHTED)):
        if isinstance(synthetic, Run) and (law := job_of(synthetic).evidence.weights):
            max_weight = law.top if max_weight is None else max_weight
        original = clipped(
            load_graph(true, True, directed=directed, weight=weight)[0], checked_weight(max_weight)
        )
        ends = load_graph(made, directed=directed)[1].ends
        copy = load_graph(made, True, directed=directed, weight=ends.unread_weight if ends else None)[0]
    elif weight not in (None, False):
        raise QueryError(
            "weight= names the true weights, but the synthetic graph is not known to have any. If it has, as "
            "a file may, pass the max_weight= that it was made with. Otherwise leave weight= out."
        )
    if original.directed != copy.directed:
        raise QueryError("one graph is directed and the other is not; compare graph.to_undirected()")
    if nodes is None and bins is None:
        table = declared_nodes(true)
    else:
        given = True if nodes is None else nodes
        table = node_table(given, true, {}, node_id=node_id, bins=bins, node_options=node_options)
    if table and (own := declared_nodes(made)):
        shared = _shared_columns(table, own)
        original, copy = replace(original, nodes=table.only(shared)), replace(copy, nodes=own.only(shared))
    columns = {"true": _figures(original), "synthetic": _figures(copy)}
    frame = pd.DataFrame(columns).rename_axis(index="statistic", columns="exact: not private")
    frame.attrs["private"] = False
    return frame


def _graph(graph: object, directed: bool) -> EdgeList:
    """``directed`` is for forms that do not say."""
    if is_query(graph):
        raise QueryError("pass the graph itself, as a NetworkX graph or a file, and not a protected dataset")
    return as_edge_list(graph, directed)


def _shared_columns(true: NodeTable, synthetic: NodeTable) -> list[str]:
    """Homophily over other groups, such as ages beside ranges of ages, is another figure."""
    shared = []
    for name in (name for name in synthetic.columns if name in true.columns):
        own, real = Counter(synthetic.columns[name]), Counter(true.columns[name])
        # The communities that a recipe finds are numbered, and so may look like the true graph's own.
        if own == real if name == COMMUNITY else own.keys() - {None} <= real.keys():
            shared.append(name)
        else:
            alert(
                f"{name!r} has other groups in the two graphs, so is left out. If it was binned, pass bins=."
            )
    return shared


def _figures(graph: EdgeList) -> dict[str, float]:
    figures, degrees = exact_figures(graph, consequences=True), graph.undirected().degrees()
    measured = {name: value for name, value in figures.items() if not figure_named(name).is_consequence}
    sizes = {"nodes with an edge": np.count_nonzero(degrees), "largest degree": degrees.max(initial=0)}
    return measured | sizes | figures
