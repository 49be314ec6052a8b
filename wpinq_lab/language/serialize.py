"""Plans as JSON: flat lists of expressions and operators, each referring only to earlier entries.

The reader trusts nothing. It admits only known operators and operations, so a file cannot carry code, and
whatever is wrong with one is a `DataError`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.language import parameters
from wpinq_lab.language import plan as nodes
from wpinq_lab.language.analysis.attributes import Attribute, attributes
from wpinq_lab.language.analysis.structure import fingerprint, functions, walk_distinct
from wpinq_lab.language.expressions import LOOP_VARIABLES, LOOPS, MAX_DEPTH, Expr, Trusted, subexpressions
from wpinq_lab.language.operations.catalogue import OPERATIONS, PREFIXES, SYMBOLS
from wpinq_lab.language.operations.literals import MAX_NESTING, literal_from_json, literal_to_json
from wpinq_lab.language.plan import Plan
from wpinq_lab.node_table import LISTED, NodeTable
from wpinq_lab.records import Record, canonical

# Version 2 adds max_rows and attributes, and 3 max_ties and statistics. A plan is written in the first
# version that can hold it.
VERSION = 3
MAX_OPERATORS = 10_000
MAX_EXPRESSIONS = 200_000
_MAX_LOOP_NESTING = 20

_OPERATORS: dict[str, type[Plan]] = {
    "source": nodes.Source,
    "public": nodes.Public,
    "select": nodes.Select,
    "where": nodes.Where,
    "select_many": nodes.SelectMany,
    "group_by": nodes.GroupBy,
    "shave": nodes.Shave,
    "join": nodes.Join,
    "damp": nodes.Damp,
    "part": nodes.Part,
    "union": nodes.Union,
    "intersect": nodes.Intersect,
    "concat": nodes.Concat,
    "except": nodes.Except,
    "statistic": nodes.Statistic,
}
_NAMES = {kind: name for name, kind in _OPERATORS.items()}
_LEAVES = ("arg", "const", "fail", *LOOP_VARIABLES)
_ARITIES = {
    **dict.fromkeys(_LEAVES, (0,)),
    **dict.fromkeys([*PREFIXES, "len", "record", "attribute"], (1,)),
    **dict.fromkeys([*SYMBOLS, "item", "each"], (2,)),
    **dict.fromkeys(["if", "fold"], (3,)),
    "pow": (1, 2, 3),
    "slice": (4,),
}


def record_to_json(record: Record) -> Any:
    return [record_to_json(item) for item in record] if isinstance(record, tuple) else record


def record_from_json(obj: Any) -> Record:
    def read(item: Any, nesting: int) -> Record:
        _require(nesting <= MAX_NESTING, f"a record is nested more than {MAX_NESTING} deep")
        if type(item) is list:
            return tuple([read(part, nesting + 1) for part in item])
        _require(type(item) is not dict, "a record cannot be an object")
        return canonical(literal_from_json(item))

    try:
        return read(obj, 0)
    except ValueError as error:
        raise DataError(f"Not a valid record: {error}.") from None


def plans_to_json(plans: Sequence[Plan]) -> dict[str, Any]:
    distinct = walk_distinct(*plans)
    roots = []
    for function in (function for node in distinct for function in functions(node)):
        if isinstance(function, Trusted):
            raise QueryError(f"A query that uses wl.trusted cannot be saved: {function!r} is code, not data.")
        roots.append(function)
    expressions = {expr: position for position, expr in enumerate(subexpressions(*roots))}
    operators = {fingerprint(node): position for position, node in enumerate(distinct)}

    def parameter(name: str, value: Any) -> Any:
        if isinstance(value, Plan):
            return operators[fingerprint(value)]
        if isinstance(value, Expr):
            return {"function": expressions[value]} if name == "widths" else expressions[value]
        return record_to_json(value)

    return {
        "version": max([2 if attributes(*plans) else 1, *map(_first_version, distinct)]),
        "expressions": [
            [expr.op, [expressions[arg] for arg in expr.args], _value_to_json(expr.value)]
            for expr in expressions
        ],
        "operators": [
            {
                "op": _NAMES[type(node)],
                **{name: parameter(name, value) for name, value in nodes.arguments(node).items()},
            }
            for node in distinct
        ],
        "plans": [operators[fingerprint(plan)] for plan in plans],
    }


def _first_version(node: Plan) -> int:
    if isinstance(node, nodes.Source):
        return 3 if node.max_ties or node.max_weight else 2 if node.max_rows else 1
    return 3 if isinstance(node, nodes.Statistic) else 1


def _value_to_json(value: object) -> Any:
    return [value.source, value.column] if isinstance(value, Attribute) else literal_to_json(value)


def plans_from_json(obj: Any, tables: Mapping[str, NodeTable] | None = None) -> list[Plan]:
    """``tables`` has, by source, the node tables whose attributes the plans read."""
    try:
        return _Reader(tables or {}).read(obj)
    except ValueError as error:
        raise DataError(f"Cannot read the stored query: {error}.") from None


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _list(obj: Any, what: str, limit: float = float("inf")) -> list[Any]:
    _require(type(obj) is list, f"{what} must be a list")
    _require(len(obj) <= limit, f"there are more than {limit:,} {what}")
    return obj


def _earlier(entries: list[Any], position: Any) -> Any:
    _require(type(position) is int and 0 <= position < len(entries), "a reference is to no earlier entry")
    return entries[position]


def _is_names(value: Any) -> bool:
    return type(value) is tuple and all(type(name) is str for name in value)


def _sources_of_people(operators: list[Any]) -> list[object]:
    """The names of those whose node table is secret. The entries are checked when they are read."""
    return [entry.get("name") for entry in operators if type(entry) is dict and entry.get("max_ties")]


class _Reader:
    def __init__(self, tables: Mapping[str, NodeTable]) -> None:
        self.tables = tables
        self.of_people: list[object] = []
        self.expressions: list[Expr] = []
        self.operators: list[Plan] = []
        # For each expression: how many arguments it needs, and the loops that must be around it.
        self.arity: dict[Expr, int] = {}
        self.free: dict[Expr, frozenset[int]] = {}

    def read(self, obj: Any) -> list[Plan]:
        _require(type(obj) is dict and type(obj.get("version")) is int, "it has no format version")
        _require(obj["version"] <= VERSION, "it is in a newer format; upgrade wpinq-lab to read it")
        _require(obj["version"] >= 1, "its format version is unknown")
        self.of_people = _sources_of_people(_list(obj.get("operators"), "operators", MAX_OPERATORS))
        for entry in _list(obj.get("expressions"), "expressions", MAX_EXPRESSIONS):
            self.expressions.append(self._expression(entry))
        for entry in _list(obj.get("operators"), "operators", MAX_OPERATORS):
            self.operators.append(self._operator(entry))
        return [_earlier(self.operators, entry) for entry in _list(obj.get("plans"), "plans", MAX_OPERATORS)]

    def _expression(self, entry: Any) -> Expr:
        _require(type(entry) is list and len(entry) == 3, "an expression must be a list of three")
        op, value = entry[0], literal_from_json(entry[2])
        _require(type(op) is str, "an operation's name must be text")
        _require(op in OPERATIONS or op in _ARITIES or op == "then", f"the operation {op[:40]!r} is unknown")
        args = tuple(
            _earlier(self.expressions, position) for position in _list(entry[1], "arguments", 10_000)
        )
        fits = len(args) in _ARITIES[op] if op in _ARITIES else op != "then" or len(args) > 0
        _require(fits and not (op == "pairs" and len(args) % 2), f"{op} has the wrong number of arguments")
        _require(_value_fits(op, len(args), value), f"{op} has a value that does not fit it")
        expr = Expr(op, args, self._attribute(value) if op == "attribute" else value)
        _require(expr.depth <= MAX_DEPTH, f"an expression is nested more than {MAX_DEPTH} deep")
        self.arity[expr] = value + 1 if op == "arg" else max((self.arity[arg] for arg in args), default=0)
        parts = [frozenset([value])] if op in LOOP_VARIABLES else [self.free[arg] for arg in args]
        if op in LOOPS:
            parts[-1] -= {value}
        self.free[expr] = free = frozenset().union(*parts)
        _require(op not in LOOPS or all(outer < value for outer in free), "loops are numbered out of order")
        _require(len(free) <= _MAX_LOOP_NESTING, "loops are nested too deeply")
        return expr

    def _attribute(self, names: tuple[str, ...]) -> Attribute:
        source, column = names
        if source in self.of_people:
            return Attribute(source, column, NodeTable.secret({column} - {LISTED}))
        is_known = source in self.tables and column in (LISTED, *self.tables[source].columns)
        _require(is_known, f"it reads the attribute {column[:40]!r}, which is in no node table")
        return Attribute(source, column, self.tables[source])

    def _function(self, position: Any, arity: int = 1) -> Expr:
        expr = _earlier(self.expressions, position)
        _require(self.arity[expr] <= arity, "a function reads an argument that it is not given")
        _require(not self.free[expr], "a loop's variable is used outside it")
        return expr

    def _operator(self, entry: Any) -> Plan:
        _require(type(entry) is dict and type(entry.get("op")) is str, "an operator must have a name")
        _require(entry["op"] in _OPERATORS, f"the operator {entry['op'][:40]!r} is unknown")
        kind = _OPERATORS[entry["op"]]
        names = [f.name for f in fields(kind) if f.name not in nodes.LATER_FIELDS or f.name in entry]
        _require(entry.keys() == {"op", *names}, f"{entry['op']} must have {', '.join(names)}")
        node = kind(**{name: self._parameter(name)(entry[name]) for name in names})
        _require(
            not any(isinstance(x, nodes.Statistic) for x in node.inputs), "a statistic must end its plan"
        )
        return node

    def _parameter(self, name: str) -> Callable[[Any], Any]:
        if name in ("input", "left", "right"):
            return lambda position: _earlier(self.operators, position)
        if name == "result":
            return lambda position: self._function(position, 2)
        return self._widths if name == "widths" else _PARAMETERS.get(name, self._function)

    def _widths(self, obj: Any) -> Any:
        return self._function(obj.get("function")) if type(obj) is dict else parameters.shave_widths(obj)


def _value_fits(op: str, count: int, value: Any) -> bool:
    if op in ("arg", *LOOPS, *LOOP_VARIABLES):
        return type(value) is int and 0 <= value < (2 if op == "arg" else 10**6)
    if op == "attribute":
        return _is_names(value) and len(value) == 2
    if op == "const" or value is None:
        return True
    if op == "fail":
        return type(value) is str
    if op == "tuple":
        return _is_names(value) and len(value) == count
    takes_keywords = op == "pow" or op not in (*_ARITIES, "then", "list", "pairs")
    return takes_keywords and _is_names(value) and 0 < len(value) <= count


def _text(obj: Any) -> str:
    _require(type(obj) is str, "a name must be text")
    return obj


def _source_kind(obj: Any) -> str:
    _require(obj in ("graph", "digraph", "table"), "a source must be a graph, a digraph or a table")
    return obj


def _bound(obj: Any) -> int:
    _require(type(obj) is int and obj >= 1, "a bound such as max_rows must be a whole number, 1 or more")
    return obj


def _named_values(obj: Any) -> tuple[tuple[str, Record], ...]:
    pairs = _list(obj, "parameters")
    _require(
        all(type(pair) is list and len(pair) == 2 for pair in pairs), "a parameter is a name and a value"
    )
    return tuple((_text(name), record_from_json(value)) for name, value in pairs)


def _weights(obj: Any) -> tuple[tuple[Record, float], ...]:
    rows = _list(obj, "weights")
    _require(all(type(row) is list and len(row) == 2 for row in rows), "a row must be a record and a weight")
    weights = {record_from_json(record): parameters.finite(weight) for record, weight in rows}
    _require(len(weights) == len(rows), "a public table repeats a record")
    return tuple(weights.items())


_PARAMETERS: dict[str, Callable[[Any], Any]] = {
    "name": _text,
    "kind": _source_kind,
    "field_names": lambda obj: tuple(map(_text, _list(obj, "field names"))),
    "max_rows": lambda obj: None if obj is None else _bound(obj),
    "max_ties": lambda obj: None if obj is None else _bound(obj),
    "max_weight": lambda obj: parameters.finite(obj),
    "sensitivity": _bound,
    "parameters": _named_values,
    "weights": _weights,
    "c": parameters.positive,
    "part": record_from_json,
}
