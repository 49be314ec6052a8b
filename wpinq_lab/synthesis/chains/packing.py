"""Turns the parts of a run into plain arrays and back, for snapshots."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.records import canonical
from wpinq_lab.synthesis.chains.protocol import Snapshot, Synthetic


def pack_json(value: Any) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def unpack_json(array: NDArray) -> Any:
    return json.loads(array.tobytes())


def pack_data(data: Synthetic) -> NDArray:
    return data.edges if isinstance(data, EdgeList) else pack_json(list(data.items()))


def unpack_data(array: NDArray, like: Synthetic) -> Synthetic:
    """``like`` is any other state of the same source, and lends a graph its labels."""
    if isinstance(like, EdgeList):
        return replace(like, edges=array)
    return {canonical(record): weight for record, weight in unpack_json(array)}


def nest(prefix: object, snapshot: Snapshot) -> Snapshot:
    return {f"{prefix}/{name}": array for name, array in snapshot.items()}


def unnest(prefix: object, snapshot: Snapshot) -> Snapshot:
    start = f"{prefix}/"
    return {name.removeprefix(start): array for name, array in snapshot.items() if name.startswith(start)}
