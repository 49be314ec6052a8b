"""What is known of a plan's records without looking at protected data: their length and field names.

A record is a plain tuple, so a name such as ``row.age`` has to become a position when the query is built.
That needs the type of every record, which is worked out here from the sources down, through each function's
expression. The types may be vague but are never wrong: the tracer and the engines rely on them.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from weakref import WeakKeyDictionary

from wpinq_lab.field_names import matches
from wpinq_lab.language import plan as nodes
from wpinq_lab.language.expressions import LOOPS, Expr, Function, Trusted
from wpinq_lab.language.operations.catalogue import OPERATIONS

SEQUENCES = ("tuple", "list")
EDGE_FIELDS = ("src", "dst")
MUTABLE = ("list", "set", "dict", "any")


@dataclass(frozen=True)
class ValueType:
    """``kind`` is a type ("bool", "number", "str", "tuple", "list", "set", "dict", "match", "date",
    "datetime", "duration"), "record" for any value that holds nothing mutable, "any", or "never" where there
    can be no value.

    A sequence of known length has ``items``. Other collections may have ``member``, the type of what
    iterating gives, and a dictionary has ``entry``, that of its values.
    """

    kind: str
    items: tuple[ValueType, ...] | None = None
    names: tuple[str, ...] = ()
    member: ValueType | None = None
    entry: ValueType | None = None
    size: int = field(init=False, compare=False, repr=False)
    depth: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", 1 + sum(part.size for part in self.parts()))
        object.__setattr__(self, "depth", 1 + max((part.depth for part in self.parts()), default=0))

    def is_unwieldy(self) -> bool:
        return self.size > 20_000 or self.depth > 30

    def parts(self) -> list[ValueType]:
        return [part for part in (*(self.items or ()), self.member, self.entry) if part is not None]

    def element(self) -> ValueType:
        if self.items is not None:
            return common(self.items)
        if self.kind in ("str", "record", "never"):
            return self
        return self.member or ANY

    def position(self, name: str) -> int | None:
        """Where the field ``name`` is. Any pair without names of its own can be read as an edge."""
        names = self.names or (EDGE_FIELDS if len(self.items or ()) == 2 and self.kind == "tuple" else ())
        if name in names or not self.names:
            return names.index(name) if name in names else None
        similar = matches(name, names)
        return similar[0] if len(similar) == 1 else None

    def holds(self, *kinds: str) -> bool:
        return self.kind in kinds or any(part.holds(*kinds) for part in self.parts())

    def is_immutable(self) -> bool:
        return self.kind not in MUTABLE and (self.kind != "tuple" or self.element().is_immutable())


ANY, RECORD, NEVER = ValueType("any"), ValueType("record"), ValueType("never")
BOOL, NUMBER, STR = ValueType("bool"), ValueType("number"), ValueType("str")


def either(a: ValueType, b: ValueType) -> ValueType:
    """The type of a value that has one type or the other."""
    if a == b or b == NEVER:
        return a
    if a == NEVER:
        return b
    if a.kind != b.kind:
        return RECORD if a.is_immutable() and b.is_immutable() else ANY
    if a.items is not None and b.items is not None and len(a.items) == len(b.items):
        # An unnamed tuple takes the other's names, so that reversed edges added to edges keep theirs.
        names = () if a.names and b.names and a.names != b.names else a.names or b.names
        return ValueType(a.kind, tuple(map(either, a.items, b.items)), names)
    entry = either(a.entry, b.entry) if a.entry and b.entry else None
    return ValueType(a.kind, member=either(a.element(), b.element()), entry=entry)


def common(types: Iterable[ValueType]) -> ValueType:
    return reduce(either, types, NEVER)


def type_of_value(value: object) -> ValueType:
    if isinstance(value, bool | str):
        return STR if isinstance(value, str) else BOOL
    if isinstance(value, int | float):
        return NUMBER
    if isinstance(value, Mapping):
        keys, entries = (common(map(type_of_value, part)) for part in (value, value.values()))
        return ValueType("dict", member=keys, entry=entries)
    if isinstance(value, tuple | list | set | frozenset):
        kind = "tuple" if isinstance(value, tuple) else "list" if isinstance(value, list) else "set"
        if kind == "set" or len(value) > 64:
            return ValueType(kind, member=common(map(type_of_value, value)))
        return ValueType(kind, tuple(map(type_of_value, value)), getattr(value, "_fields", ()))
    return RECORD


class ValueTypes:
    """The types of the expressions in one function, given those of its arguments."""

    def __init__(self, arguments: Sequence[ValueType]) -> None:
        self.known = {Expr("arg", (), index): value_type for index, value_type in enumerate(arguments)}

    def of(self, expr: Expr) -> ValueType:
        if expr not in self.known:
            if expr.op in LOOPS:
                self.known.setdefault(Expr("element", (), expr.value), self.of(expr.args[0]).element())
            value_type = _result(expr, list(map(self.of, expr.args)))
            self.known[expr] = ValueType(value_type.kind) if value_type.is_unwieldy() else value_type
        return self.known[expr]


def _result(expr: Expr, args: list[ValueType]) -> ValueType:
    op, first = expr.op, args[0] if args else ANY
    match op:
        case "const":
            return type_of_value(expr.value)
        case "fail":
            return NEVER
        case "tuple" | "list":
            return ValueType(op, tuple(args), expr.value or ())
        case "pairs":
            return ValueType("dict", member=common(args[::2]), entry=common(args[1::2]))
        case "if":
            return either(args[1], args[2])
        case "then":
            return args[-1]
        case "record":
            return _as_record(first)
        case "each":
            return ValueType("list", member=args[-1].element())
        case "item" | ".get" if len(args) > 1:
            found = _item(first, expr.args[1])
            return found if op == "item" else either(found, args[2] if len(args) > 2 else RECORD)
        case "min" | "max" | "min_by" | "max_by":
            return first.element()
        case "extend" | "with_item" if len(args) > 1:
            added = args[-1].element() if op == "extend" else args[-1]
            if first.kind != "dict":
                return ValueType(first.kind, member=either(first.element(), added))
            key, entry = added.items if added.items and len(added.items) == 2 else (ANY, ANY)
            return either(first, ValueType("dict", member=key, entry=entry))
        case "collections.Counter":
            return ValueType("dict", member=first.element(), entry=either(NUMBER, first.entry or NUMBER))
        case ".copy":
            return first
        case "range" | "attribute":
            return RECORD
    kind = OPERATIONS[op].kind if op in OPERATIONS else "any"
    if kind in ("list", "tuple", "set"):
        return _collection(expr, kind, args)
    return _arithmetic(op, args) if kind == "any" and args else ValueType(kind)


def _item(container: ValueType, index: Expr) -> ValueType:
    if container.kind == "dict":
        return container.entry or ANY
    items = container.items
    if items and index.op == "const" and type(index.value) is int and -len(items) <= index.value < len(items):
        return items[index.value]
    return container.element()


def _collection(expr: Expr, kind: str, args: list[ValueType]) -> ValueType:
    op, first = expr.op, args[0] if args else ANY
    member = first.element()
    if op in ("to_list", "to_tuple") and first.items is not None:
        return ValueType(kind, first.items)
    if op in ("sorted", "sorted_by") and first.items is not None:
        return ValueType(kind, (member,) * len(first.items))
    if op == "enumerate":
        member = ValueType("tuple", (NUMBER, member))
    elif op in ("zip", "itertools.product") and not expr.value:
        member = ValueType("tuple", tuple(arg.element() for arg in args))
    elif op == "zip" or op.startswith("itertools."):
        inputs = args if op in ("zip", "itertools.product") else args[:1]
        member = ValueType("tuple", member=common(arg.element() for arg in inputs))
    elif op in (".values", ".items"):
        entry = first.entry or ANY
        member = entry if op == ".values" else ValueType("tuple", (member, entry))
    elif kind == "set" and len(args) > 1:
        member = common(arg.element() for arg in args)
    elif op in ("transpose", ".most_common"):
        member = ValueType("tuple", member=member.element() if op == "transpose" else either(member, NUMBER))
    elif op == ".isocalendar":
        return ValueType(kind, (NUMBER,) * 3, ("year", "week", "weekday"))
    elif op == "divmod" or op.startswith(("math.", "re.")):
        member = RECORD
    return ValueType(kind, member=member)


def _arithmetic(op: str, args: list[ValueType]) -> ValueType:
    first = args[0]
    if op == "slice" and first.kind in SEQUENCES:
        return ValueType(first.kind, member=first.element())
    if op in ("sum", "math.prod") or op.startswith("statistics."):
        args = [first.element(), *args[1:]]
    if op == "sub" and all(arg.kind in ("date", "datetime") for arg in args):
        return ValueType("duration")
    if op in ("add", "sub", "mul") and all(arg.kind in ("number", "bool") for arg in args):
        return NUMBER
    if op in ("add", "sub", "bitand", "bitor", "bitxor") and len({arg.kind for arg in args}) == 1:
        if first.kind in ("tuple", "list", "set"):
            return ValueType(first.kind, member=common(arg.element() for arg in args))
        if first.kind in ("str", "dict"):
            return common(args)
    return RECORD if op == "mod" or all(arg.is_immutable() for arg in args) else ANY


def _as_record(value_type: ValueType) -> ValueType:
    if value_type.kind not in SEQUENCES or value_type.is_unwieldy():
        return {"bool": NUMBER, "number": NUMBER, "str": STR}.get(value_type.kind, RECORD)
    if value_type.items is None:
        return ValueType("tuple", member=_as_record(value_type.element()))
    return ValueType("tuple", tuple(map(_as_record, value_type.items)), value_type.names)


def group_of(value_type: ValueType) -> ValueType:
    return ValueType("tuple", member=value_type)


_RECORD_TYPES: WeakKeyDictionary[nodes.Plan, ValueType] = WeakKeyDictionary()


def record_type(plan: nodes.Plan) -> ValueType:
    return nodes.bottom_up(plan, _output, _RECORD_TYPES)


def field_names(plan: nodes.Plan) -> tuple[str, ...]:
    return record_type(plan).names


def _returned(function: Function, *arguments: ValueType) -> ValueType:
    return ANY if isinstance(function, Trusted) else ValueTypes(arguments).of(function)


def _output(node: nodes.Plan, inputs: list[ValueType]) -> ValueType:
    match node:
        case nodes.Public(field_names=()) if node.weights:
            return _as_record(common({type_of_value(record): None for record, _ in node.weights}))
        case nodes.Source() | nodes.Public():
            is_graph = isinstance(node, nodes.Source) and node.kind != "table"
            names = node.field_names or (EDGE_FIELDS if is_graph else ())
            return ValueType("tuple", (RECORD,) * len(names), tuple(names)) if names else RECORD
        case nodes.Statistic():
            return RECORD
        case nodes.Select():
            return _as_record(_returned(node.function, *inputs))
        case nodes.SelectMany():
            return _as_record(_returned(node.function, *inputs).element())
        case nodes.Join():
            return _as_record(_returned(node.result, *inputs))
        case nodes.GroupBy():
            pair = _returned(node.key, *inputs), _returned(node.reduce, group_of(inputs[0]))
            return ValueType("tuple", tuple(map(_as_record, pair)), ("key", "value"))
        case nodes.Shave():
            return ValueType("tuple", (_as_record(inputs[0]), NUMBER), ("record", "index"))
    return common(inputs)
