"""The release file: plain JSON, checked field by field because it may come from anyone."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.io.raw.unpacking import first_bytes
from wpinq_lab.io.raw.writing import FilePath, atomic_write, real_path
from wpinq_lab.language.analysis.paths import sensitivity
from wpinq_lab.language.analysis.structure import is_trusted
from wpinq_lab.language.plan import Plan, Statistic
from wpinq_lab.language.serialize import plans_from_json, plans_to_json, record_from_json, record_to_json
from wpinq_lab.measurements.node_tables import node_tables
from wpinq_lab.measurements.observed import MAX_KEYS, Listed, Observed
from wpinq_lab.measurements.spending import Spending
from wpinq_lab.node_table import NodeTable
from wpinq_lab.records import Record, order_key
from wpinq_lab.statistics.catalogue import is_as_defined

FORMAT = "wpinq-lab release"
VERSION = 3
MAX_BYTES = 64 * 2**20
MAX_MEASUREMENTS = 10_000
MAX_CELLS = 30_000_000

_FIELDS = {1: {"format", "version", "private", "recipe", "plans", "measurements"}}
# Version 3 may hold statistics, and its degrees are fitted in a way that no rounding error can move.
_FIELDS[2] = _FIELDS[3] = _FIELDS[1] | {"spent"}
_MEASUREMENT_FIELDS = {"name", "scale", "epsilon", "private", "keys", "values"}
# Within these, no sum of residuals in units of the noise can overflow.
_SMALLEST, _LARGEST = 1e-120, 1e120


def to_json(
    measurements: Sequence[Observed], recipe: str | None, spent: dict[str, float] | None, version: int
) -> dict[str, Any]:
    for m in measurements:
        if is_trusted(m.plan):
            raise DataError(f"{m.name!r} depends on wl.trusted code, and a release file holds no code")
    tables, plans = node_tables(measurements), plans_to_json([m.plan for m in measurements])
    return {
        "format": FORMAT,
        "version": max(2, version),
        "private": all(m.private for m in measurements),
        "recipe": recipe,
        "spent": spent,
        **({"nodes": {source: _table_to_json(table) for source, table in tables.items()}} if tables else {}),
        "plans": plans,
        "measurements": [
            {
                "name": m.name,
                "scale": m.scale,
                "epsilon": m.epsilon,
                "private": m.private,
                "keys": [record_to_json(key) for key in m.keys or ()],
                "values": m.values.tolist(),
            }
            for m in measurements
        ],
    }


def from_json(document: Any) -> tuple[list[Observed], str | None]:
    _check_version(document)
    optional = {"nodes"} & document.keys() if document["version"] > 1 else set()
    _check_fields(document, _FIELDS[document["version"]] | optional, "the release")
    entries, recipe = document["measurements"], document["recipe"]
    _require(recipe is None or _is_line(recipe), "the recipe is not a line of text")
    _require(
        isinstance(entries, list) and 0 < len(entries) <= MAX_MEASUREMENTS,
        f"a release lists 1 to {MAX_MEASUREMENTS:,} measurements",
    )
    tables = document.get("nodes", {})
    _require(isinstance(tables, dict), "nodes must give a table for each source")
    plans = plans_from_json(document["plans"], {source: _table(entry) for source, entry in tables.items()})
    _require(len(plans) == len(entries), "the numbers of plans and of measurements differ")
    measurements = [_measurement(entry, plan) for entry, plan in zip(entries, plans, strict=True)]
    _require(len({m.name for m in measurements}) == len(entries), "two measurements share a name")
    _require(
        document["private"] is all(m.private for m in measurements),
        "the release and its measurements disagree on whether they are private",
    )
    spending = _spending(document, plans)
    return [replace(m, spending=spending) for m in measurements], recipe


def _table_to_json(table: NodeTable) -> dict[str, Any]:
    """Each combination of values, with the number of nodes that have it, or with their labels."""
    members: dict[Record, list[Record]] = {}
    for label, row in zip(table.labels, table.rows(), strict=True):
        members.setdefault(row, []).append(record_to_json(label))
    rows = sorted(members, key=order_key)
    return {
        "columns": list(table.columns),
        "rows": [record_to_json(row) for row in rows],
        "nodes": [members[row] if table.disclosure == "labels" else len(members[row]) for row in rows],
    }


def _table(entry: Any) -> NodeTable:
    _check_fields(entry, {"columns", "rows", "nodes"}, "a node table")
    _require(all(isinstance(part, list) for part in entry.values()), "a node table is made of lists")
    columns, nodes, rows = entry["columns"], entry["nodes"], list(map(record_from_json, entry["rows"]))
    _require(
        all(isinstance(name, str) and name for name in columns) and len(set(columns)) == len(columns),
        "a node table's columns must have different names",
    )
    _require(
        all(type(row) is tuple and len(row) == len(columns) for row in rows)
        and 0 < len(set(rows)) == len(rows) == len(nodes),
        "a node table must list different rows, each with a value for every column and with its nodes",
    )
    if all(type(count) is int and count > 0 for count in nodes):
        _require(sum(nodes) * max(len(columns), 1) <= MAX_CELLS, f"a node table has over {MAX_CELLS:,} cells")
        return NodeTable.of_counts(dict(zip(rows, nodes, strict=True)), columns)
    _require(all(type(part) is list and part for part in nodes), "a node table has neither counts nor labels")
    by_label = {record_from_json(x): row for row, labels in zip(rows, nodes, strict=True) for x in labels}
    _require(len(by_label) == sum(map(len, nodes)), "a node table lists a label twice")
    return NodeTable.of(by_label, columns).only(columns, "labels")


def _spending(document: dict[str, Any], plans: Sequence[Plan]) -> Spending:
    """Under a token of the file's values, so that loading it twice does not count it twice."""
    if (spent := document.get("spent")) is None:
        return None
    _require(
        isinstance(spent, dict)
        and all(_is_line(name) and _is_number(total) for name, total in spent.items()),
        "spent must give a number for each source",
    )
    for entry, plan in zip(document["measurements"], plans, strict=True):
        for name, rate in sensitivity(plan).items():
            _require(
                spent.get(name, 0) >= min(rate, 2**256) * entry["epsilon"] * (1 - 1e-9),
                f"it claims to have spent less on {name!r} than {entry['name']!r} costs",
            )
    _require(all(total >= 0 for total in spent.values()), "it claims to have spent less than nothing")
    token = _checksum(json.dumps([[entry["values"][:100] for entry in document["measurements"]], spent]))
    return {token: {name: float(total) for name, total in spent.items()}}


def write(document: dict[str, Any], path: FilePath) -> None:
    # What could not be read back must be refused now, while its maker still has the measurements.
    from_json(document)
    fields = {**document, "checksum": _checksum(json.dumps(document))}
    lines = (
        f"{json.dumps(name)}: {json.dumps(value, separators=(',', ':'))}" for name, value in fields.items()
    )
    content = ("{\n" + ",\n".join(lines) + "\n}\n").encode()
    _require(len(content) <= MAX_BYTES, f"the release would exceed {MAX_BYTES >> 20} MB; list fewer keys")
    with atomic_write(path) as file:
        file.write(content)


def read(path: FilePath) -> Any:
    file = real_path(path)
    try:
        _require(file.is_file(), "there is no such file")
        with file.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
        _require(len(content) <= MAX_BYTES, f"it is larger than {MAX_BYTES >> 20} MB")
        document = json.loads(content)
        _check_version(document)
        if "checksum" in document:
            stated = document.pop("checksum")
            _require(stated == _checksum(json.dumps(document)), "it is damaged: its checksum does not match")
    except OSError as error:
        raise DataError(error.strerror or str(error)) from None
    except RecursionError:
        raise DataError("it is nested too deeply") from None
    except ValueError:
        raise DataError("it is not JSON, or it is cut short or damaged") from None
    return document


def looks_like_a_release(path: FilePath) -> bool:
    """By its name or its first bytes, so that a damaged one is refused rather than read as a graph."""
    is_json = re.match(rb'(\xef\xbb\xbf)?\s*\{\s*"', first_bytes(path)) is not None
    return is_json or str(path).lower().endswith(".json")


def _checksum(text: str) -> str:
    """Of the content, not the bytes: other tools may reorder fields, or write 1.0 as 1."""
    return hashlib.sha256(json.dumps(json.loads(text, parse_int=float), sort_keys=True).encode()).hexdigest()


def _check_version(document: Any) -> None:
    _require(isinstance(document, dict) and document.get("format") == FORMAT, "it is not a wPINQ Lab release")
    version = document.get("version")
    _require(type(version) is int and 1 <= version < 10**6, "its format version is missing or damaged")
    _require(
        version <= VERSION,
        f"its format version {version} is newer than this wPINQ Lab reads ({VERSION}); upgrade wpinq-lab",
    )


def _measurement(entry: Any, plan: Plan) -> Observed:
    _check_fields(entry, _MEASUREMENT_FIELDS, "a measurement")
    name, keys, values = entry["name"], entry["keys"], entry["values"]
    _require(_is_line(name), "a measurement's name is not a line of text")
    if isinstance(plan, Statistic):
        try:
            _require(is_as_defined(plan), f"{name!r} claims another sensitivity than its statistic has")
        except QueryError as error:
            raise DataError(f"{name!r} cannot be read: {error}") from None
    for field in ("scale", "epsilon"):
        is_valid = _is_number(entry[field]) and entry[field] >= _SMALLEST
        _require(is_valid, f"the {field} of {name!r} is not a number from {_SMALLEST:g} to {_LARGEST:g}")
    scale, epsilon = float(entry["scale"]), float(entry["epsilon"])
    _require(scale * epsilon > 1 - 1e-9, f"{name!r} claims a smaller epsilon than its noise allows")
    _require(type(entry["private"]) is bool, f"{name!r} does not say whether it is private")
    _require(
        isinstance(keys, list) and isinstance(values, list) and len(keys) == len(values) <= MAX_KEYS,
        f"{name!r} must have as many values as keys, and at most {MAX_KEYS:,}",
    )
    _require(all(map(_is_number, values)), f"a value of {name!r} is not a number below {_LARGEST:g} in size")
    records = tuple(map(record_from_json, keys))
    _require(len(set(records)) == len(records), f"{name!r} lists a key twice")
    return Observed(
        name, scale, epsilon, entry["private"], plan, Listed(records, map(float, values)), records
    )


def _check_fields(entry: Any, fields: set[str], what: str) -> None:
    _require(
        isinstance(entry, dict) and entry.keys() == fields,
        f"{what} must have exactly the fields {', '.join(sorted(fields))}",
    )


def _is_line(value: Any) -> bool:
    """Names are printed, so they may hold no terminal escapes."""
    return isinstance(value, str) and value.isprintable() and len(value) <= 10_000


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _LARGEST


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise DataError(problem)
