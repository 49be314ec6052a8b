"""A plan as SVG: a box for each operator, and arrows that count how often the secret is read."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from wpinq_lab.notebook.graphics.layout import MARGIN, Box, Point, lay_out
from wpinq_lab.notebook.graphics.markup import Markup, coordinate, shortened, svg, tag

# Widths of a letter in the two sizes of monospace that widgets/plan.css sets.
_LETTER, _TITLE_LETTER = 6.65, 7.25
_LINE, _TITLE, _PADDING = 14, 25, 9
_COLUMNS, _LINES_PER_FUNCTION = 44, 2
_CHANGE_ROOM = 9 * _LETTER
_TIP = 6
_OUTLET = 26


@dataclass(frozen=True)
class Operator:
    name: str
    variables: str  # what the user calls its output
    functions: Sequence[str]
    inputs: tuple[int, ...]
    uses: dict[str, int]
    facts: dict[str, str]

    @property
    def title(self) -> str:
        return f"{self.variables} = {self.name}" if self.variables else self.name


def _lines(operator: Operator) -> list[str]:
    wrapper = textwrap.TextWrapper(
        _COLUMNS, subsequent_indent="  ", max_lines=_LINES_PER_FUNCTION, placeholder=" …"
    )
    return [line for text in operator.functions for line in wrapper.wrap(text)]


def _box(operator: Operator, with_changes: bool) -> Box:
    lines = _lines(operator)
    title = len(operator.name) + (len(shortened(operator.variables, 24)) + 3 if operator.variables else 0)
    width = max(
        title * _TITLE_LETTER + with_changes * _CHANGE_ROOM, *(len(line) * _LETTER for line in lines), 60
    )
    return Box(
        round(width / 2) * 2 + 2 * _PADDING, _TITLE + len(lines) * _LINE + 2 * bool(lines), operator.inputs
    )


def _node(operator: Operator, box: Box, corner: Point, change: str) -> Markup:
    kind = "wl-free" if not operator.uses else "" if operator.inputs else "wl-source"
    title = [tag("tspan", operator.name, class_="wl-operator")]
    if operator.variables:
        title.insert(0, tag("tspan", f"{shortened(operator.variables, 24)} = ", class_="wl-name"))
    return tag(
        "g",
        tag("rect", width=box.width, height=box.height, rx=5),
        tag("text", *title, x=_PADDING, y=17),
        tag("text", change, class_="wl-change", x=box.width - _PADDING, y=17, text_anchor="end"),
        *(
            tag("text", line, class_="wl-function", x=_PADDING, y=17 + _LINE * row)
            for row, line in enumerate(_lines(operator), start=1)
        ),
        class_=f"wl-node {kind}".strip(),
        transform=f"translate({coordinate(corner[0])} {coordinate(corner[1])})",
    )


def _reads(uses: dict[str, int], name_sources: bool) -> str:
    if not uses:
        return "free"
    return " ".join(f"{shortened(name, 10) if name_sources else ''}×{count}" for name, count in uses.items())


def _shaft(points: Sequence[Point]) -> Iterator[str]:
    yield "M{:.0f} {:.0f}".format(*points[0])
    for (x0, y0), (x1, y1) in pairwise(points):
        if abs(x0 - x1) < 0.5:
            yield f"V{y1:.0f}"
        else:
            yield f"C{x0:.0f} {(y0 + y1) / 2:.0f} {x1:.0f} {(y0 + y1) / 2:.0f} {x1:.0f} {y1:.0f}"


def _arrow(points: Sequence[Point], uses: dict[str, int], label: str, side: int, head: int | None) -> Markup:
    x, y = points[-1]
    width = min(1 + sum(uses.values()) / 2, 5)
    wing = 3 + width / 2
    anchor = "start" if side > 0 else "end"
    return tag(
        "g",
        tag("path", class_="wl-shaft", d="".join(_shaft([*points[:-1], (x, y - _TIP)])), stroke_width=width),
        tag("path", class_="wl-tip", d=f"M{x:.0f} {y:.0f}l{wing:g} -{_TIP}h-{2 * wing:g}z"),
        tag("text", label, class_="wl-reads", x=x + side * (wing + 3), y=y - 5, text_anchor=anchor),
        class_="wl-arrow" if uses else "wl-arrow wl-free",
        data_head=head,
    )


def plan_picture(operators: Sequence[Operator], changes: Sequence[str] | None) -> Markup:
    """``changes`` are notes in the boxes' corners; with None, no room is kept for them."""
    boxes = [_box(operator, changes is not None) for operator in operators]
    layout = lay_out(boxes)
    name_sources = len(operators[-1].uses) > 1

    arrows = []
    for arrow in layout.arrows:
        uses, reader = operators[arrow.tail].uses, boxes[arrow.head]
        # The count only changes where two arrows meet, so that is where it is written.
        label = _reads(uses, name_sources) if len(reader.inputs) > 1 else ""
        side = 1 if arrow.points[-1][0] >= layout.corners[arrow.head][0] + reader.width / 2 else -1
        arrows.append(_arrow(arrow.points, uses, label, side, arrow.head))
    x, y = layout.corners[-1][0] + boxes[-1].width / 2, layout.corners[-1][1] + boxes[-1].height
    total = _reads(operators[-1].uses, name_sources)
    arrows.append(_arrow([(x, y), (x, y + _OUTLET)], operators[-1].uses, total, 1, None))

    notes = changes or [""] * len(operators)
    nodes = map(_node, operators, boxes, layout.corners, notes)
    width = max(layout.width, x + len(total) * _LETTER + MARGIN)
    return svg(width, layout.height + _OUTLET - MARGIN / 2, *arrows, *nodes)
