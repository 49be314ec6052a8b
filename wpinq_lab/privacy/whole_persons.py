"""Loading a graph whose unit is one whole person. Its node table is secret, so no message quotes it."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping

from wpinq_lab.alerts import alert
from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.inference.mixing import MAX_GROUPS
from wpinq_lab.io.tables.nodes import Bins, column_named, ranges_between
from wpinq_lab.language.parameters import whole_number
from wpinq_lab.node_table import NodeTable, as_number
from wpinq_lab.records import NotARecord, Record, canonical, order_key

Domain = dict[str, tuple[Record, ...]]
_MOST_TIES = 10**6


def checked_ties(person: object, max_ties: object, max_rows: object, domain: object) -> int | None:
    """None if the unit is not a whole person."""
    if not (isinstance(person, str) and person == "node"):
        if max_ties is not None or domain is not None:
            raise DataError("max_ties= and domain= go with person='node', which protects whole persons.")
        return None
    if max_ties is None or max_rows is not None:
        raise DataError(
            "person='node' takes max_ties=, and no max_rows=: a guess, made without looking at the data, at "
            "how many ties the best-connected have. It sets the noise. The promise holds for everybody."
        )
    try:
        return whole_number(max_ties, "max_ties", most=_MOST_TIES)
    except QueryError as error:
        raise DataError(str(error)) from None


def within_domain(
    table: NodeTable | None, domain: object, bins: Bins | None
) -> tuple[NodeTable | None, Domain]:
    """Any value outside its column's domain becomes None. A column's ``bins`` are its domain."""
    if table is None:
        if domain is not None:
            raise DataError("domain= lists the values in a node table; pass one as nodes=.")
        return None, {}
    if not isinstance(domain, Mapping | None):
        raise DataError("domain= lists each column's possible values, as in {'smokes': ['no', 'yes']}.")
    names = list(table.columns)
    known: Domain = {
        column_named(name, names, "domain"): _values(name, each) for name, each in (domain or {}).items()
    }
    for given, cuts in (bins or {}).items():
        known[column_named(given, names, "bins")] = tuple(ranges_between(cuts, [], given)[1])
    for name, values in known.items():
        spelled = {as_number(value): value for value in values} | {value: value for value in values}
        cells = [spelled.get(cell, spelled.get(as_number(cell))) for cell in table.columns[name]]
        outside = cells.count(None) - list(table.columns[name]).count(None)
        if outside and cells.count(None) == len(cells):
            raise DataError(
                f"No value of {name!r} is in its domain, which has {', '.join(map(repr, values[:5]))}"
                f"{', ...' * (len(values) > 5)}. Check that domain= spells them as the table does."
            )
        if 10 * outside > len(cells):
            alert(
                f"More than a tenth of the values of {name!r} are outside its domain, and count as missing. "
                "Check that domain= spells them as the table does."
            )
        table = table.with_column(name, cells)
    return table, known


def _values(name: object, given: object) -> tuple[Record, ...]:
    """In order, so that a domain that was copied from the data tells no more than which values it has."""
    problem = f"domain= takes for {name!r} a list of 1 to {MAX_GROUPS} values that are public knowledge."
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise DataError(problem)
    try:
        values = {canonical(value) for value in itertools.islice(given, 10**6)} - {None}
    except NotARecord:
        raise DataError(problem) from None
    if not 1 <= len(values) <= MAX_GROUPS:
        raise DataError(problem)
    return tuple(sorted(values, key=order_key))
