"""Drives a dataflow by hand."""

from wpinq_lab.engine.dataflow.kernels.operators import propagate, settle
from wpinq_lab.engine.dataflow.network import Dataflow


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
