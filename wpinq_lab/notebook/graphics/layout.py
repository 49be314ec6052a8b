"""Places a directed acyclic graph in layers, top to bottom, the same way every time.

The steps are Sugiyama's: give each box a layer, let an arrow that skips layers hold a slot in each,
reorder the layers to cut crossings, then pull every slot towards its neighbours.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from statistics import fmean

Point = tuple[float, float]

MARGIN = 14.0
_BOX_GAP = 22.0
_LANE_WIDTH = 4.0
_SHORT_DROP = 20.0
_LONG_DROP = 46.0
_SWEEPS = 12


@dataclass(frozen=True)
class Box:
    width: float
    height: float
    inputs: tuple[int, ...]  # positions of earlier boxes, left to right


@dataclass(frozen=True)
class Arrow:
    tail: int
    head: int
    points: list[Point]


@dataclass(frozen=True)
class Layout:
    corners: list[Point]  # top left of each box
    arrows: list[Arrow]
    width: float
    height: float


@dataclass(eq=False)
class _Slot:
    width: float
    height: float
    layer: int
    x: float = 0.0  # of the centre; while ordering, the rank in the layer
    links: list["_Link"] = field(default_factory=list)


@dataclass(frozen=True)
class _Link:
    upper: _Slot
    lower: _Slot
    port: float  # where it enters the lower slot, as a share of the width from the centre


def lay_out(boxes: Sequence[Box]) -> Layout:
    slots = [_Slot(box.width, box.height, layer) for box, layer in zip(boxes, _depths(boxes), strict=True)]
    layers: list[list[_Slot]] = [[] for _ in range(max(slot.layer for slot in slots) + 1)]
    routes = []
    for head, box in enumerate(boxes):
        layers[slots[head].layer].append(slots[head])
        for position, tail in enumerate(box.inputs):
            port = ((position + 0.5) / len(box.inputs) - 0.5) * 0.9
            routes.append((tail, head, _route(slots[tail], slots[head], port, layers)))
    _cut_crossings(layers)
    _straighten(layers)

    spans = _vertical_spans(layers)
    corners = [(slot.x - slot.width / 2, spans[slot.layer][0]) for slot in slots]
    arrows = [Arrow(tail, head, _points(links, spans)) for tail, head, links in routes]
    width = max(layer[-1].x + layer[-1].width / 2 for layer in layers) + MARGIN
    return Layout(corners, arrows, width, spans[-1][1] + MARGIN)


def _depths(boxes: Sequence[Box]) -> list[int]:
    """Each box as early as it can be, then as late as its readers allow where that shortens arrows."""
    depths: list[int] = []
    readers: list[list[int]] = [[] for _ in boxes]
    for index, box in enumerate(boxes):
        depths.append(max((depths[tail] + 1 for tail in box.inputs), default=0))
        for tail in box.inputs:
            readers[tail].append(index)
    for index in reversed(range(len(boxes))):
        if readers[index] and len(readers[index]) >= len(boxes[index].inputs):
            depths[index] = min(depths[reader] for reader in readers[index]) - 1
    return depths


def _route(tail: _Slot, head: _Slot, port: float, layers: list[list[_Slot]]) -> list[_Link]:
    lanes = [_Slot(_LANE_WIDTH, 0.0, layer) for layer in range(tail.layer + 1, head.layer)]
    for lane in lanes:
        layers[lane.layer].append(lane)
    links = [_Link(a, b, port if b is head else 0.0) for a, b in pairwise([tail, *lanes, head])]
    for link in links:
        link.upper.links.append(link)
        link.lower.links.append(link)
    return links


def _rank(layer: list[_Slot]) -> None:
    for rank, slot in enumerate(layer):
        slot.x = rank


def _crossings(layers: list[list[_Slot]]) -> int:
    total = 0
    for layer in layers:
        ends = [(s.x, link.lower.x + link.port) for s in layer for link in s.links if link.upper is s]
        total += sum((a - c) * (b - d) < 0 for (a, b), (c, d) in combinations(ends, 2))
    return total


def _barycentre(slot: _Slot, downwards: bool) -> float:
    if downwards:
        pulls = [link.upper.x for link in slot.links if link.lower is slot]
    else:
        pulls = [link.lower.x + link.port for link in slot.links if link.upper is slot]
    return fmean(pulls) if pulls else slot.x


def _cut_crossings(layers: list[list[_Slot]]) -> None:
    for layer in layers:
        _rank(layer)
    fewest, best = _crossings(layers), [list(layer) for layer in layers]
    for sweep in range(_SWEEPS):
        downwards = sweep % 2 == 1
        for layer in layers if downwards else reversed(layers):
            layer.sort(key=lambda slot: _barycentre(slot, downwards))
            _rank(layer)
        if (crossings := _crossings(layers)) < fewest:
            fewest, best = crossings, [list(layer) for layer in layers]
    layers[:] = best


def _wanted_x(slot: _Slot, readers_pull: bool) -> float:
    pulls = [link.upper.x - link.port * slot.width for link in slot.links if link.lower is slot]
    if readers_pull:
        pulls += [link.lower.x + link.port * link.lower.width for link in slot.links if link.upper is slot]
    return fmean(pulls) if pulls else slot.x


def _place(layer: list[_Slot], wanted: list[float]) -> None:
    """The nearest positions to ``wanted`` that keep order and gaps, by pooling adjacent violators."""
    offsets = [0.0]
    for left, right in pairwise(layer):
        offsets.append(offsets[-1] + (left.width + right.width) / 2 + _BOX_GAP)
    pools: list[list[float]] = []
    for x, offset in zip(wanted, offsets, strict=True):
        pools.append([x - offset])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    starts = [start for pool in pools for start in [fmean(pool)] * len(pool)]
    for slot, start, offset in zip(layer, starts, offsets, strict=True):
        slot.x = start + offset


def _straighten(layers: list[list[_Slot]]) -> None:
    for layer in layers:
        _place(layer, [0.0] * len(layer))
    for _ in range(3 * _SWEEPS):
        for layer in [*layers, *reversed(layers)]:
            _place(layer, [_wanted_x(slot, readers_pull=True) for slot in layer])
    for layer in layers:  # Averaging only ever nears a straight chain; this makes it exact.
        _place(layer, [_wanted_x(slot, readers_pull=False) for slot in layer])
    left = min(layer[0].x - layer[0].width / 2 for layer in layers)
    for layer in layers:
        for slot in layer:
            slot.x = round(slot.x - left + MARGIN)


def _vertical_spans(layers: list[list[_Slot]]) -> list[tuple[float, float]]:
    """Top and bottom of each layer, with more room above those that arrows enter sideways."""
    spans: list[tuple[float, float]] = []
    for layer in layers:
        entering = [link for slot in layer for link in slot.links if link.lower is slot]
        sideways = any(link.port or abs(link.upper.x - link.lower.x) > 3 for link in entering)
        top = spans[-1][1] + (_LONG_DROP if sideways else _SHORT_DROP) if spans else MARGIN
        spans.append((top, top + max(slot.height for slot in layer)))
    return spans


def _points(links: list[_Link], spans: list[tuple[float, float]]) -> list[Point]:
    """Arrows run straight down through a layer and bend only between layers, so they cross no box."""
    tail = links[0].upper
    points = [(tail.x, spans[tail.layer][0] + tail.height)]
    for link in links:
        points.append((link.upper.x, spans[link.upper.layer][1]))
        points.append((link.lower.x + link.port * link.lower.width, spans[link.lower.layer][0]))
    return points
