"""A measurement over keys that the user gave, or that its plan alone names."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.plan import Plan, Statistic
from wpinq_lab.language.record_types import record_type
from wpinq_lab.language.wording.keys import evident_keys, wrong_shape
from wpinq_lab.measurements.observed import LAPLACE_95, observed
from wpinq_lab.notebook.frontend.cells import in_magic_cell
from wpinq_lab.notebook.frontend.variables import name_of
from wpinq_lab.notebook.frontend.view import View
from wpinq_lab.notebook.graphics.charts import Chart, Series, chart_image
from wpinq_lab.notebook.graphics.markup import (
    Markup,
    card,
    code,
    folded,
    heading,
    line,
    note,
    number,
    saying,
    shortened,
    strong,
    table,
    taken,
    text_table,
)
from wpinq_lab.privacy import Measurement, plan_of
from wpinq_lab.records import NotARecord, Record, as_written, canonical, rows_of
from wpinq_lab.release.stored import StoredMeasurement

_MOST_KEYS = 100_000
_MOST_ROWS = 100
_OPEN_ROWS = 12
_HEADER = ("key", "noisy value", "95% interval")


def checked_keys(keys: Any, plan: Plan) -> list[Record]:
    if isinstance(keys, str | bytes) or not isinstance(keys, Iterable):
        raise QueryError(f"expected a list of keys, such as range(10) or [{shortened(repr(keys), 40)}]")
    if getattr(keys, "shape", ())[1:] == (1,) and record_type(plan).kind != "tuple":
        keys = (value for (value,) in rows_of(keys))
    try:
        checked = [as_written(key) for key in itertools.islice(rows_of(keys), _MOST_KEYS + 1)]
    except NotARecord as error:
        raise QueryError(f"one of these cannot be a key: {error}") from None
    if not 0 < len(checked) <= _MOST_KEYS:
        raise QueryError(f"give between 1 and {_MOST_KEYS:,} keys to show; m.over(keys) takes any number")
    return checked


def _evident_keys(measurement: Measurement | StoredMeasurement) -> list[Record]:
    if not isinstance(measurement, Measurement):
        return list(observed(measurement).keys or ())  # a release's keys are public
    return evident_keys(plan_of(measurement))


def _summary(measurement: Measurement | StoredMeasurement) -> Markup:
    noise = f"Laplace noise of scale {number(measurement.scale)}"
    if not isinstance(measurement, Measurement):
        return line(noise, ".")
    noise += f" (ε = {number(measurement.epsilon)}). "
    if measurement.replayed:
        return line(noise, strong("Replayed for free"), ": it was measured before.")
    return line(noise, "It took ", strong(taken(measurement.cost)), ".")


def _cap_remarks(plan: Plan) -> Iterator[str]:
    """A cell that ends in whole persons' ties names no cap, so its result must."""
    if not (isinstance(plan, Statistic) and "capped" in plan.name):
        return
    yield "This is a capped count: it runs low where the cap is passed, which the interval leaves out."
    if plan.name == "capped_arcs":
        caps = dict(plan.parameters)
        yield f"At most {caps['tails']} ties count out of each person, and {caps['heads']} into them."
        if any(source.kind == "graph" for source in sources(plan).values()):
            yield "An undirected tie counts twice, once each way."


def _rows(keys: Sequence[Record], values: Sequence[float], scale: float) -> list[list[str]]:
    places = min(12, max(0, 2 - math.floor(math.log10(scale * LAPLACE_95))))  # finer than that is noise
    reach = scale * LAPLACE_95
    return [
        [
            shortened(repr(key), 60),
            f"{value:,.{places}f}",
            f"{value - reach:,.{places}f} to {value + reach:,.{places}f}",
        ]
        if math.isfinite(value)
        else [shortened(repr(key), 60), "not measured", ""]
        for key, value in zip(keys[:_MOST_ROWS], values, strict=False)
    ]


def _chart(keys: Sequence[Record], values: Sequence[float], scale: float) -> Markup:
    numeric = all(type(key) in (int, float) and abs(key) < 1e15 for key in keys)
    places = keys if numeric else range(len(keys))
    dots = Series("value", places, values, "dots", error=[scale * LAPLACE_95] * len(keys))
    names = () if numeric else [", ".join(map(str, k)) if type(k) is tuple else str(k) for k in keys]
    # Wider, up to a point, before any key goes without its label.
    width = max(520, min(760, 70 + 7 * len(names) * (max(map(len, names), default=0) + 2)))
    zero, remark = [("", 0.0)], "with 95% intervals"
    chart = Chart("Noisy values", "key", [dots], zero, categories=names, remark=remark, width=width)
    return chart_image(chart)


def _how_to_choose_keys(measurement: object) -> Markup:
    if name := name_of(measurement):
        ways = ": ", code(f"{name}[key]"), " or ", code(f"wl.notebook.values({name}, keys)")
    elif in_magic_cell():
        ways = " with ", code("--keys"), ", or keep it to look them up with ", code("--name")
    else:
        ways = ": ", code("[key]"), " or ", code(".over(keys)")
    return note("Which keys are real is secret, so choose some", *ways, in_text=True)


def measurement_view(
    measurement: Measurement | StoredMeasurement, keys: Sequence[Record] | None = None
) -> View:
    keys = _evident_keys(measurement) if keys is None else keys
    parts = [heading("Measurement", measurement.name, measurement.private), _summary(measurement)]
    if remarks := " ".join(_cap_remarks(observed(measurement).plan)):
        parts.append(line(remarks))
    if not keys:
        return View(card(*parts, _how_to_choose_keys(measurement)))

    if problem := wrong_shape(observed(measurement).plan, keys):
        parts.append(line(strong(problem)))
    values = observed(measurement).lookup([canonical(key) for key in keys]).tolist()
    rows = _rows(keys, values, measurement.scale)
    listing = table(_HEADER, rows, "lrr")
    if len(keys) > 1:
        parts.append(_chart(keys, values, measurement.scale))
    if len(keys) > _OPEN_ROWS:
        text = f"{text_table(_HEADER, rows[:_OPEN_ROWS], 'lrr')}\n… and {len(keys) - _OPEN_ROWS:,} more keys"
        listing = saying(text, folded(f"The {'first ' * (len(rows) < len(keys))}{len(rows)} values", listing))
    return View(card(*parts, listing))
