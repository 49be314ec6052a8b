"""Drives the engines by hand."""

import numpy as np

from wpinq_lab.engine.dataflow.kernels.operators import propagate, settle
from wpinq_lab.engine.dataflow.network import Dataflow
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.synthesis.chains.dataflow.followers import PatternFollower


def dataflow(plans, data, bound=1000, **options):
    return Dataflow(plans, data, dict.fromkeys(data, bound), **options)


def push(flow, changes, keep=True):
    for name, weights in changes.items():
        flow.feed(name, weights)
    propagate(flow.circuit)
    settle(flow.circuit, keep)


def stored_rows(flow):
    """The number of rows in each table's index."""
    return [int((table.slots != 0).sum()) for table in flow.circuit.tables]


class Following:
    """Hands swaps to the compiled engine, as a chain does, and dictates its verdict."""

    def __init__(self, plan, graph):
        unmeasured = Observed("query", 1.0, 1.0, False, plan, lambda keys: np.full(len(keys), np.nan))
        self._follower = PatternFollower([unmeasured], "edges", graph)
        self._position = {label: node for node, label in enumerate(graph.labels)}

    def swap(self, ends, keep=True):
        rise = -1.0 if keep else np.inf
        assert self._follower.decide(*map(self._position.get, ends), rise, 1.0, 0.5) == keep

    def output(self, plan):
        return self._follower.outputs()[plan]
