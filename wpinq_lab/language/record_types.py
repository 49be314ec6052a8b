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
from wpinq_lab.language.expressions import LOOPS, Expr, Function, Trusted, postorder
from wpinq_lab.language.operations import OPERATIONS

SEQUENCES = ("tuple", "list")
EDGE_FIELDS = ("src", "dst")
MUTABLE = ("list", "set", "dict", "any")


@dataclass(frozen=True)
class Shape:
    """``kind`` is a type ("bool", "number", "str", "tuple", "list", "set", "dict", "match", "date",
    "datetime", "duration"), "record" for any value that holds nothing mutable, "any", or "never" where there
    can be no value.

    A sequence of known length has ``items``. Other collections may have ``member``, the shape of what
    iterating gives, and a dictionary has ``entry``, that of its values.
    """

    kind: str
    items: tuple[Shape, ...] | None = None
    names: tuple[str, ...] = ()
    member: Shape | None = None
    entry: Shape | None = None
    size: int = field(init=False, compare=False, repr=False)
    depth: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", 1 + sum(part.size for part in self.parts()))
        object.__setattr__(self, "depth", 1 + max((part.depth for part in self.parts()), default=0))

    def is_unwieldy(self) -> bool:
        return self.size > 20_000 or self.depth > 30

    def parts(self) -> list[Shape]:
        return [part for part in (*(self.items or ()), self.member, self.entry) if part is not None]

    def element(self) -> Shape:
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


ANY, RECORD, NEVER = Shape("any"), Shape("record"), Shape("never")
BOOL, NUMBER, STR = Shape("bool"), Shape("number"), Shape("str")


def either(a: Shape, b: Shape) -> Shape:
    """The shape of a value that has one shape or the other."""
    if a == b or b == NEVER:
        return a
    if a == NEVER:
        return b
    if a.kind != b.kind:
        return RECORD if a.is_immutable() and b.is_immutable() else ANY
    if a.items is not None and b.items is not None and len(a.items) == len(b.items):
        # An unnamed tuple takes the other's names, so that reversed edges added to edges keep theirs.
        names = () if a.names and b.names and a.names != b.names else a.names or b.names
        return Shape(a.kind, tuple(map(either, a.items, b.items)), names)
    entry = either(a.entry, b.entry) if a.entry and b.entry else None
    return Shape(a.kind, member=either(a.element(), b.element()), entry=entry)


def common(shapes: Iterable[Shape]) -> Shape:
    return reduce(either, shapes, NEVER)


def shape_of_value(value: object) -> Shape:
    if isinstance(value, bool | str):
        return STR if isinstance(value, str) else BOOL
    if isinstance(value, int | float):
        return NUMBER
    if isinstance(value, Mapping):
        keys, entries = (common(map(shape_of_value, part)) for part in (value, value.values()))
        return Shape("dict", member=keys, entry=entries)
    if isinstance(value, tuple | list | set | frozenset):
        kind = "tuple" if isinstance(value, tuple) else "list" if isinstance(value, list) else "set"
        if kind == "set" or len(value) > 64:
            return Shape(kind, member=common(map(shape_of_value, value)))
        return Shape(kind, tuple(map(shape_of_value, value)), getattr(value, "_fields", ()))
    return RECORD


class Shapes:
    """The shapes of the expressions in one function, given those of its arguments."""

    def __init__(self, arguments: Sequence[Shape]) -> None:
        self.known = {Expr("arg", (), index): shape for index, shape in enumerate(arguments)}

    def of(self, expr: Expr) -> Shape:
        if expr not in self.known:
            if expr.op in LOOPS:
                self.known.setdefault(Expr("element", (), expr.value), self.of(expr.args[0]).element())
            shape = _result(expr, list(map(self.of, expr.args)))
            self.known[expr] = Shape(shape.kind) if shape.is_unwieldy() else shape
        return self.known[expr]


def _result(expr: Expr, args: list[Shape]) -> Shape:
    op, first = expr.op, args[0] if args else ANY
    match op:
        case "const":
            return shape_of_value(expr.value)
        case "fail":
            return NEVER
        case "tuple" | "list":
            return Shape(op, tuple(args), expr.value or ())
        case "pairs":
            return Shape("dict", member=common(args[::2]), entry=common(args[1::2]))
        case "if":
            return either(args[1], args[2])
        case "then":
            return args[-1]
        case "record":
            return _as_record(first)
        case "each":
            return Shape("list", member=args[-1].element())
        case "item" | ".get" if len(args) > 1:
            found = _item(first, expr.args[1])
            return found if op == "item" else either(found, args[2] if len(args) > 2 else RECORD)
        case "min" | "max" | "min_by" | "max_by":
            return first.element()
        case "extend" | "with_item" if len(args) > 1:
            added = args[-1].element() if op == "extend" else args[-1]
            if first.kind != "dict":
                return Shape(first.kind, member=either(first.element(), added))
            key, entry = added.items if added.items and len(added.items) == 2 else (ANY, ANY)
            return either(first, Shape("dict", member=key, entry=entry))
        case "collections.Counter":
            return Shape("dict", member=first.element(), entry=either(NUMBER, first.entry or NUMBER))
        case ".copy":
            return first
        case "range" | "attribute":
            return RECORD
    kind = OPERATIONS[op].kind if op in OPERATIONS else "any"
    if kind in ("list", "tuple", "set"):
        return _collection(expr, kind, args)
    return _arithmetic(op, args) if kind == "any" and args else Shape(kind)


def _item(container: Shape, index: Expr) -> Shape:
    if container.kind == "dict":
        return container.entry or ANY
    items = container.items
    if items and index.op == "const" and type(index.value) is int and -len(items) <= index.value < len(items):
        return items[index.value]
    return container.element()


def _collection(expr: Expr, kind: str, args: list[Shape]) -> Shape:
    op, first = expr.op, args[0] if args else ANY
    member = first.element()
    if op in ("to_list", "to_tuple") and first.items is not None:
        return Shape(kind, first.items)
    if op in ("sorted", "sorted_by") and first.items is not None:
        return Shape(kind, (member,) * len(first.items))
    if op == "enumerate":
        member = Shape("tuple", (NUMBER, member))
    elif op in ("zip", "itertools.product") and not expr.value:
        member = Shape("tuple", tuple(arg.element() for arg in args))
    elif op == "zip" or op.startswith("itertools."):
        inputs = args if op in ("zip", "itertools.product") else args[:1]
        member = Shape("tuple", member=common(arg.element() for arg in inputs))
    elif op in (".values", ".items"):
        entry = first.entry or ANY
        member = entry if op == ".values" else Shape("tuple", (member, entry))
    elif kind == "set" and len(args) > 1:
        member = common(arg.element() for arg in args)
    elif op in ("transpose", ".most_common"):
        member = Shape("tuple", member=member.element() if op == "transpose" else either(member, NUMBER))
    elif op == ".isocalendar":
        return Shape(kind, (NUMBER,) * 3, ("year", "week", "weekday"))
    elif op == "divmod" or op.startswith(("math.", "re.")):
        member = RECORD
    return Shape(kind, member=member)


def _arithmetic(op: str, args: list[Shape]) -> Shape:
    first = args[0]
    if op == "slice" and first.kind in SEQUENCES:
        return Shape(first.kind, member=first.element())
    if op in ("sum", "math.prod") or op.startswith("statistics."):
        args = [first.element(), *args[1:]]
    if op == "sub" and all(arg.kind in ("date", "datetime") for arg in args):
        return Shape("duration")
    if op in ("add", "sub", "mul") and all(arg.kind in ("number", "bool") for arg in args):
        return NUMBER
    if op in ("add", "sub", "bitand", "bitor", "bitxor") and len({arg.kind for arg in args}) == 1:
        if first.kind in ("tuple", "list", "set"):
            return Shape(first.kind, member=common(arg.element() for arg in args))
        if first.kind in ("str", "dict"):
            return common(args)
    return RECORD if op == "mod" or all(arg.is_immutable() for arg in args) else ANY


def _as_record(shape: Shape) -> Shape:
    if shape.kind not in SEQUENCES or shape.is_unwieldy():
        return {"bool": NUMBER, "number": NUMBER, "str": STR}.get(shape.kind, RECORD)
    if shape.items is None:
        return Shape("tuple", member=_as_record(shape.element()))
    return Shape("tuple", tuple(map(_as_record, shape.items)), shape.names)


def group_of(shape: Shape) -> Shape:
    return Shape("tuple", member=shape)


_RECORD_SHAPES: WeakKeyDictionary[nodes.Plan, Shape] = WeakKeyDictionary()


def record_shape(plan: nodes.Plan) -> Shape:
    for node in postorder([plan], lambda node: () if node in _RECORD_SHAPES else node.inputs):
        if node not in _RECORD_SHAPES:
            _RECORD_SHAPES[node] = _output(node, [_RECORD_SHAPES[source] for source in node.inputs])
    return _RECORD_SHAPES[plan]


def field_names(plan: nodes.Plan) -> tuple[str, ...]:
    return record_shape(plan).names


def _returned(function: Function, *arguments: Shape) -> Shape:
    return ANY if isinstance(function, Trusted) else Shapes(arguments).of(function)


def _output(node: nodes.Plan, inputs: list[Shape]) -> Shape:
    match node:
        case nodes.Public(field_names=()) if node.weights:
            return _as_record(common({shape_of_value(record): None for record, _ in node.weights}))
        case nodes.Source() | nodes.Public():
            is_graph = isinstance(node, nodes.Source) and node.kind != "table"
            names = node.field_names or (EDGE_FIELDS if is_graph else ())
            return Shape("tuple", (RECORD,) * len(names), tuple(names)) if names else RECORD
        case nodes.Select():
            return _as_record(_returned(node.function, *inputs))
        case nodes.SelectMany():
            return _as_record(_returned(node.function, *inputs).element())
        case nodes.Join():
            return _as_record(_returned(node.result, *inputs))
        case nodes.GroupBy():
            pair = _returned(node.key, *inputs), _returned(node.reduce, group_of(inputs[0]))
            return Shape("tuple", tuple(map(_as_record, pair)), ("key", "value"))
        case nodes.Shave():
            return Shape("tuple", (_as_record(inputs[0]), NUMBER), ("record", "index"))
    return common(inputs)
