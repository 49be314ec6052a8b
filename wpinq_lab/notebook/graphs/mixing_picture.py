"""Who mixes with whom: heat maps of the measured mixing matrix beside those of graphs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.inference.evidence import evidence_of, graphs_in
from wpinq_lab.inference.mixing import Floats, Mixing, mixing_in
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.notebook.graphics.markup import Markup, image, joined, line, note, shortened, svg, tag
from wpinq_lab.records import Record, order_key

_LEGEND = (
    "A row shows where that group's ties lead, in percent: the deeper the colour, the larger the share. "
    "The measured map is estimated from the noisy counts."
)
_SIDE, _TOP, _LETTER, _LINE = 250, 42, 6.2, 11
_MOST_LETTERS = 10
_MOST_NUMBERED = 10  # groups; beyond that a cell has no room for its number
_SHADES = 16


def group_name(group: Record) -> str:
    return "missing" if group is None else str(group)


def mixing_maps(measured: Sequence[Observed], graphs: Mapping[str, EdgeList]) -> Markup | None:
    """A row of maps for each attribute whose mixing was measured."""
    rows = []
    for source in graphs_in(measured):
        for column, estimate in evidence_of(measured, source).mixings.items():
            exact = {
                name: mixing_in(graph, graph.nodes, column)
                for name, graph in graphs.items()
                if graph.nodes is not None and column in graph.nodes.columns
            }
            rows.append(line(*_maps(column, {"measured": estimate, **exact})))
    return joined(*rows, note(_LEGEND)) if rows else None


def _maps(column: str, mixings: Mapping[str, Mixing]) -> Iterator[Markup]:
    """On the same groups and the same scale of colour, so that they can be compared by eye."""
    groups = sorted({group for mixing in mixings.values() for group in mixing.groups}, key=order_key)
    shares = {name: row_shares(mixing, groups) for name, mixing in mixings.items()}
    deepest = max(float(each.max(initial=1e-9)) for each in shares.values())
    for name, mixing in mixings.items():
        title = f"Mixing by {shortened(column, 18)}: {name}"
        remark = "homophily " + ("n/a" if math.isnan(mixing.homophily) else f"{mixing.homophily:z.3f}")
        yield image(_heat_map(title, remark, groups, shares[name], deepest), f"Heat map: {title}, {remark}")


def row_shares(mixing: Mixing, groups: Sequence[Record]) -> Floats:
    """
    >>> row_shares(Mixing(["b"], np.array([[4.0]])), ["a", "b"]).tolist()
    [[0.0, 0.0], [0.0, 1.0]]
    """
    ends = np.zeros((len(groups), len(groups)))
    places = [groups.index(group) for group in mixing.groups]
    ends[np.ix_(places, places)] = mixing.ends
    return ends / np.maximum(ends.sum(axis=1, keepdims=True), 1e-9)


def _heat_map(title: str, remark: str, groups: Sequence[Record], shares: Floats, deepest: float) -> Markup:
    names = [shortened(group_name(group), _MOST_LETTERS) for group in groups]
    margin = round(max(map(len, names)) * _LETTER) + 10
    cell = _SIDE // len(groups)
    side = cell * len(groups)
    # By the square root, or a strong diagonal would leave all else blank.
    shades = np.rint(np.sqrt(shares / deepest) * _SHADES).astype(int)
    parts = [tag("text", title, class_="wl-title", x=4, y=16), tag("text", remark, x=4, y=31)]
    for shade in np.unique(shades[shades > 0]).tolist():
        squares = "".join(
            f"M{margin + across * cell} {_TOP + down * cell}h{cell}v{cell}h-{cell}z"
            for down, across in np.argwhere(shades == shade).tolist()
        )
        parts.append(tag("path", class_="wl-heat", opacity=f"{0.85 * shade / _SHADES:.2f}", d=squares))
    parts.append(tag("path", class_="wl-grid", d=f"M{margin} {_TOP}h{side}v{side}h-{side}z"))
    middles = [round((place + 0.5) * cell) for place in range(len(groups))]
    if len(groups) <= _MOST_NUMBERED:
        for (down, across), share in np.ndenumerate(shares):
            x, y = margin + middles[across], _TOP + middles[down] + 4
            parts.append(tag("text", f"{100 * share:.0f}", class_="wl-share", x=x, y=y))
    is_level = margin - 10 < cell
    for name, middle in list(zip(names, middles, strict=True))[:: math.ceil(_LINE / cell)]:
        parts.append(tag("text", name, x=margin - 5, y=_TOP + middle + 4, text_anchor="end"))
        if is_level:
            parts.append(tag("text", name, x=margin + middle, y=_TOP + side + 14, text_anchor="middle"))
        else:
            turn = f"translate({margin + middle + 4} {_TOP + side + 5})rotate(-90)"
            parts.append(tag("text", name, transform=turn, text_anchor="end"))
    bottom = _TOP + side + (20 if is_level else margin)
    return svg(max(margin + _SIDE + 8, 300), bottom + 20, *parts, *_scale(margin, bottom + 4, deepest))


def _scale(left: int, top: int, deepest: float) -> Iterator[Markup]:
    for place, depth in enumerate((0.25, 0.5, 0.75, 1)):
        x = left + 62 * place
        yield tag("path", class_="wl-heat", opacity=f"{0.85 * depth:.2f}", d=f"M{x} {top}h14v12h-14z")
        yield tag("text", f"{float(f'{100 * deepest * depth**2:.2g}'):g}%", x=x + 18, y=top + 10)
