"""HTML and SVG in which data can only ever be text.

Saved output has to look right in a notebook that is not trusted yet, where JupyterLab strips style sheets
and inline SVG. So styles are inline and suit either theme, and pictures are images with a sheet of their own.

A view is built once. Its headings, lines, cautions and tables carry their words along as ``text``, which is
the view outside a notebook. Pictures, notes and bare tags say nothing there, unless they are given words.
"""

import base64
import functools
import html
import math
import re
from collections.abc import Iterable, Mapping, Sequence

from wpinq_lab.bundled import bundled_folder
from wpinq_lab.measurements.promise import bound_text

RULE = "1px solid rgba(128, 128, 128, 0.35)"
_MOST_CAUTIONS = 2
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Markup(str):
    """Text that is already markup. Anything else is escaped on its way into a tag."""

    text = ""


def saying(text: str, markup: str) -> Markup:
    said = Markup(markup)
    said.text = text
    return said


def _words(parts: Iterable[object], between: str) -> str:
    texts = (part.text if isinstance(part, Markup) else str(part) for part in parts if part is not None)
    return between.join(filter(None, texts))


def escaped(value: object) -> Markup:
    if isinstance(value, Markup):
        return value
    return Markup(html.escape(_NOT_IN_XML.sub("\ufffd", str(value))))


def joined(*parts: object, between: str = "\n") -> Markup:
    """One below the other."""
    return saying(_words(parts, between), _inner(parts))


def _inner(parts: Iterable[object]) -> str:
    return "".join(escaped(part) for part in parts if part is not None)


def _attribute(value: object) -> str:
    return coordinate(value) if isinstance(value, float) else escaped(str(value))


def tag(element: str, /, *children: object, **attributes: object) -> Markup:
    """``class_`` gives ``class`` and ``aria_label`` gives ``aria-label``; None leaves either kind out."""
    written = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{_attribute(value)}"'
        for name, value in attributes.items()
        if value is not None
    )
    if element == "img":
        return Markup(f"<img{written}>")
    return Markup(f"<{element}{written}>{_inner(children)}</{element}>")


def coordinate(value: float) -> str:
    return f"{round(value, 1) + 0.0:g}"


def number(value: float, digits: int = 4) -> str:
    """A number for reading: whole from a thousand up, and to ``digits`` figures below."""
    if math.isnan(value):
        return "n/a"
    if 1000 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def taken(cost: Mapping[str, float]) -> str:
    return " and ".join(f"{bound_text(price, 5)} from {name!r}" for name, price in cost.items()) or "nothing"


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


@functools.cache
def widget_file(name: str) -> str:
    return (bundled_folder("widgets") / name).read_text(encoding="utf-8")


def data_url(kind: str, content: str | bytes) -> str:
    raw = content.encode() if isinstance(content, str) else content
    return f"data:{kind};base64,{base64.b64encode(raw).decode()}"


def svg(width: float, height: float, *children: object) -> Markup:
    size = math.ceil(width), math.ceil(height)
    return tag(
        "svg",
        *children,
        xmlns="http://www.w3.org/2000/svg",
        class_="wl-figure",
        width=size[0],
        height=size[1],
        viewBox=f"0 0 {size[0]} {size[1]}",
    )


@functools.cache
def _style_sheet(name: str) -> str:
    source = re.sub(r"/\*.*?\*/", "", widget_file("theme.css") + widget_file(name), flags=re.DOTALL)
    return re.sub(r"\s*([{};,])\s*", r"\1", " ".join(source.split()))


def svg_file(picture: Markup, sheet: str = "chart.css") -> str:
    """The picture with its style sheet inside it."""
    opening, rest = picture.split(">", 1)
    return f"{opening}><style>{_style_sheet(sheet)}</style>{rest}"


def image(picture: Markup, description: str, sheet: str = "chart.css") -> Markup:
    source = data_url("image/svg+xml", svg_file(picture, sheet))
    style = "display: inline-block; max-width: 100%; margin: 4px 8px 4px 0; vertical-align: top"
    return tag("img", src=source, alt=description, style=style)


def _phrase(element: str, parts: Sequence[object], style: str | None) -> Markup:
    return saying(_words(parts, ""), tag(element, *parts, style=style))


def code(text: object) -> Markup:
    return _phrase("code", [text], "background-color: transparent; padding: 0; white-space: pre-wrap")


def strong(text: object, style: str | None = None) -> Markup:
    return _phrase("strong", [text], style)


def line(*parts: object) -> Markup:
    return _phrase("div", parts, "margin: 4px 0")


def note(*parts: object, in_text: bool = False) -> Markup:
    small = _phrase("div", parts, "margin: 4px 0; font-size: 12px; opacity: 0.8")
    return small if in_text else saying("", small)


def caution(*parts: object) -> Markup:
    return _phrase("div", parts, "margin: 4px 0; padding-left: 8px; border-left: 3px solid rgb(230, 145, 20)")


def cautions(texts: Sequence[str]) -> Markup:
    """Many fold into one line, so that they do not push what they are about off the screen."""
    if len(texts) <= _MOST_CAUTIONS:
        return joined(*map(caution, texts))
    return caution(folded(f"{len(texts)} cautions. {shortened(texts[0], 90)}", *map(line, texts)))


def folded(summary: str, *parts: object) -> Markup:
    handle = tag("summary", summary, style="cursor: pointer; font-size: 12px")
    return _phrase("details", [handle, joined(*parts)], None)


def table(header: Sequence[str], rows: Sequence[Sequence[object]], align: str) -> Markup:
    """``align`` has a letter for each column: "l" for left, "r" for right, "w" for text that wraps."""

    def row(element: str, cells: Sequence[object]) -> Markup:
        styles = [
            f"text-align: {'right' if letter == 'r' else 'left'}"
            + ("" if letter == "w" or element == "th" else "; white-space: nowrap")
            for letter in align
        ]
        return tag("tr", *(tag(element, c, style=style) for c, style in zip(cells, styles, strict=True)))

    body = tag("tbody", *(row("td", cells) for cells in rows))
    whole = tag("table", tag("thead", row("th", header)), body, style="margin: 4px 0; table-layout: auto")
    return saying(text_table(header, rows, align), tag("div", whole, style="overflow-x: auto"))


def side_by_side(*parts: object) -> Markup:
    """In a narrow window they wrap."""
    style = "display: inline-block; max-width: 100%; margin: 0 16px 0 0; vertical-align: top"
    return line(*(tag("div", part, style=style) for part in parts))


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> str:
    cells = [[str(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pads = [str.ljust if side == "l" else str.rjust for side in align]
    return "\n".join(
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)).rstrip()
        for row in cells
    )


def heading(kind: str, name: str | None, private: bool) -> Markup:
    badge = "border: 1px solid rgb(230, 145, 20); border-radius: 9px; padding: 1px 8px; font-size: 11px"
    badge += "; margin-left: 4px; white-space: nowrap"
    mark = None if private else tag("span", "rehearsal: not private", style=badge)
    shown = tag("div", strong(kind), " ", code(name) if name else None, " ", mark, style="margin: 0 0 6px 0")
    return saying(_words([kind, name, None if private else "(rehearsal: not private)"], " "), shown)


def page(title: str, body: Markup) -> str:
    """A document that needs no other file, and runs no script."""
    rules = "body { margin: 24px auto; padding: 0 12px; max-width: 800px; font: 15px/1.5 sans-serif }"
    rules += " table { border-collapse: collapse } td, th { padding: 3px 10px }"
    rules += f" tr {{ border-bottom: {RULE} }} :root {{ color-scheme: light dark }}"
    rules += " @media (max-width: 480px) { table { font-size: 12px } td, th { padding: 3px 5px } }"
    metadata = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head = tag("head", Markup(metadata), tag("title", title), tag("style", Markup(rules)))
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', body), lang='en')}\n"


def card(*parts: object, text: str | None = None) -> Markup:
    # MathJax would otherwise typeset a label that holds two dollar signs.
    style = f"border: {RULE}; border-radius: 6px; padding: 10px 12px; margin: 4px 0; font-size: 13px"
    style += "; max-width: 1074px"
    shown = tag("div", *parts, class_="wl-card tex2jax_ignore mathjax_ignore", style=style)
    return saying(text or _words(parts, "\n"), shown)
