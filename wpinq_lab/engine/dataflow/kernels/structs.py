"""Objects that Python builds and kernels work on in place.

A dataflow is a web of tables that differs with each query, and whose parts grow as it runs. numba's tuples
would make each web a type of its own, to be compiled again, and its classes count references at a cost
greater than the work. So a `Struct` reaches a kernel as one pointer to its fields, as in C. Python owns all
the memory, and a kernel that needs more, or needs a function that only Python can run, calls `ask`.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numpy.typing import NDArray

# In a kernel these are bare pointers: they have no length, and no index is checked.
Words: TypeAlias = NDArray[np.int32]
Longs: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Bits: TypeAlias = NDArray[np.uint64]
Pointer = TypeVar("Pointer", Words, Longs, Floats)

_PLAIN_TYPES: dict[object, types.Type] = {
    int: types.int64,
    float: types.float64,
    Words: types.CPointer(types.int32),
    Longs: types.CPointer(types.int64),
    Floats: types.CPointer(types.float64),
    Bits: types.CPointer(types.uint64),
}
_CELL = ir.IntType(64)


class Struct:
    """Each annotated attribute is a field that kernels share. Any other attribute is Python's alone.

    A field is an int, a float, one of the arrays above, a struct or a list of structs. It starts as zero.
    """

    def __init_subclass__(cls) -> None:
        cls._numba_type_ = _StructType(cls)  # type: ignore[attr-defined]

    def __init__(self, **fields: object) -> None:
        # The cell after the fields leads `ask` back to this object.
        cells = np.zeros(len(_fields(type(self))) + 1, np.int64)
        cells[-1] = id(self)
        vars(self).update(_cells=cells, _address=cells.ctypes.data, _lists={})
        for name, value in fields.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> Any:
        cell, kind = _fields(type(self)).get(name, (0, None))
        if kind not in (types.int64, types.float64):
            raise AttributeError(name)
        return (self._cells if kind is types.int64 else self._cells.view(np.float64)).item(cell)

    def __setattr__(self, name: str, value: Any) -> None:
        cell, kind = _fields(type(self)).get(name, (0, None))
        if kind is types.int64 or kind is types.float64:
            (self._cells if kind is types.int64 else self._cells.view(np.float64))[cell] = value
            return
        vars(self)[name] = value
        if isinstance(kind, _StructType):
            self._cells[cell] = value._address
        elif kind is not None:
            if isinstance(value, list):
                value = self._lists[name] = np.array([item._address for item in value], np.int64)
            elif numba.from_dtype(value.dtype) != kind.dtype or not value.flags.c_contiguous:
                raise TypeError(f"{name} must be a contiguous array of {kind.dtype}")
            self._cells[cell] = value.ctypes.data


class _StructType(types.Type):
    def __init__(self, struct: type) -> None:
        self.struct = struct
        super().__init__(name=f"{struct.__module__}.{struct.__name__}")


_Fields: TypeAlias = dict[str, tuple[int, Any]]
_known_fields: dict[type, _Fields] = {}


def _fields(struct: type) -> _Fields:
    """The cell and the numba type of each field."""

    def numba_type(hint: Any) -> types.Type:
        if get_origin(hint) is list:
            return types.CPointer(numba_type(*get_args(hint)))
        return _PLAIN_TYPES.get(hint) or hint._numba_type_

    if struct not in _known_fields:
        hints = enumerate(get_type_hints(struct).items())
        _known_fields[struct] = {name: (cell, numba_type(hint)) for cell, (name, hint) in hints}
    return _known_fields[struct]


# The rest teaches numba the type. Its arguments are numba's and LLVM's objects, which have no annotations.


@extending.register_model(_StructType)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _StructType) -> None:
        super().__init__(manager, kind, _CELL.as_pointer())


@extending.infer_getattr
class _Attributes(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, kind: _StructType, name: str) -> types.Type:  # type: ignore[override]
        return _fields(kind.struct)[name][1]


@extending.unbox(_StructType)
def _unbox(kind: _StructType, struct: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(struct, "_address")
    cells = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _CELL.as_pointer())
    c.pyapi.decref(address)
    return extending.NativeValue(cells)


def _field(context: Any, builder: Any, kind: _StructType, cells: Any, name: str) -> Any:
    cell, field_type = _fields(kind.struct)[name]
    return builder.bitcast(builder.gep(cells, [_CELL(cell)]), context.get_value_type(field_type).as_pointer())


@extending.lower_getattr_generic(_StructType)
def _get(context: Any, builder: Any, kind: _StructType, cells: Any, name: str) -> Any:
    return builder.load(_field(context, builder, kind, cells, name))


@extending.lower_setattr_generic(_StructType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    builder.store(arguments[1], _field(context, builder, signature.args[0], arguments[0], name))


@extending.intrinsic(prefer_literal=True)
def _ask(typing: Any, struct: Any, method: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        python = context.get_python_api(builder)
        owner = builder.load(builder.gep(arguments[0], [_CELL(len(_fields(struct.struct)))]))
        lock = python.gil_ensure()
        result = python.call_method(builder.inttoptr(owner, python.pyobj), method.literal_value)
        python.decref(result)
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            context.call_conv.return_exc(builder)

    return types.void(struct, method), generate


@extending.intrinsic
def _after(typing: Any, pointer: Any, count: Any) -> Any:
    return pointer(pointer, types.int64), lambda _, builder, __, args: builder.gep(args[0], [args[1]])


def _view_as(kind: types.Type) -> Any:
    @extending.intrinsic
    def view(typing: Any, pointer: Any) -> Any:
        return kind(pointer), lambda context, builder, _, args: builder.bitcast(
            args[0], context.get_value_type(kind)
        )

    return view


@extending.intrinsic
def _prefetch(typing: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        option = ir.IntType(32)
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, option, option, option])
        function = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
        # For reading, into every level of the data cache.
        builder.call(function, [builder.bitcast(arguments[0], cgutils.voidptr_t), *map(option, (0, 3, 1))])

    return types.void(pointer), generate


# Calls a struct's method in Python. What that raises passes through the kernel to the kernel's caller.
ask = cast(Callable[[Struct, str], None], _ask)
# ``pointer[count:]``
after = cast(Callable[[Pointer, int], Pointer], _after)
# ``pointer.view(...)``
as_words: Callable[[Longs], Words] = _view_as(_PLAIN_TYPES[Words])
as_floats: Callable[[Longs], Floats] = _view_as(_PLAIN_TYPES[Floats])
prefetch = cast(Callable[[Words | Longs], None], _prefetch)
