"""Calls. A Python function is traced in its turn; any other must be one that `library` knows."""

from __future__ import annotations

import functools
import inspect
import operator
import sys
from types import BuiltinMethodType, FunctionType, MethodDescriptorType, MethodType
from typing import Any

from wpinq_lab.language.expressions import Expr, Trusted
from wpinq_lab.language.operations.catalogue import OPERATIONS
from wpinq_lab.language.tracing import access, habits, library, methods
from wpinq_lab.language.tracing.machine import Frame, Tracer
from wpinq_lab.language.tracing.values import (
    Closure,
    Failure,
    Method,
    Mistake,
    Paused,
    Refusal,
    State,
    name_of,
)
from wpinq_lab.language.trust import trusted

# Their functions are refused by name, which says more than a refusal from deep inside them.
_LIBRARIES = {*sys.stdlib_module_names, "numpy", "pandas", "scipy", "networkx"}
_CACHED = type(functools.cache(len))


def call(tracer: Tracer, state: State, function: Any, args: list[Any], keywords: dict[str, Any]) -> Any:
    if isinstance(function, Closure):
        return _call_python(tracer, state, function, args, keywords)
    if isinstance(function, Method):
        here = library.Call(tracer, state, call)
        return methods.call_method(here, function.receiver, function.name, args, keywords)
    if (known := library.stand_in(function)) is not None:
        return library.checked(known, name_of(function), [library.Call(tracer, state, call), *args], keywords)
    if isinstance(function, type) and issubclass(function, tuple) and hasattr(function, "_make"):
        return _named_tuple(function, args, keywords)
    if isinstance(function, operator.itemgetter | operator.attrgetter) and len(args) == 1:
        get = access.subscript if isinstance(function, operator.itemgetter) else _dotted
        found = tuple(get(tracer, state, args[0], key) for key in function.__reduce__()[1])
        return found[0] if len(found) == 1 else found
    if isinstance(function, functools.partial):
        return call(tracer, state, function.func, [*function.args, *args], function.keywords | keywords)
    if isinstance(function, MethodDescriptorType) and function.__objclass__ is str and args:
        return call(
            tracer,
            state,
            Method(tracer.operate(state, "add", "", args[0]), function.__name__),
            args[1:],
            keywords,
        )
    if habits.is_known(name := name_of(function)):
        raise Mistake(habits.for_function(name, tracer.text(args[0] if args else None)))
    return call(tracer, state, _traceable(function), _receiver(function) + args, keywords)


def is_library(module: str) -> bool:
    return module != "__main__" and module.partition(".")[0] in _LIBRARIES


def fixed_arity(function: Any) -> int:
    """How many arguments ``function(*items)`` needs, if there is only one answer."""
    if isinstance(function, FunctionType):
        function = _traceable(function)
    if isinstance(function, Closure) and not (
        function.defaults or function.code.co_flags & inspect.CO_VARARGS
    ):
        return function.code.co_argcount
    if isinstance(function, type) and getattr(function, "_field_defaults", None) == {}:
        return len(vars(function).get("_fields", ()))
    raise Refusal("* in a call, on a sequence of unknown length")


def _dotted(tracer: Tracer, state: State, owner: Any, path: str) -> Any:
    return functools.reduce(functools.partial(access.attribute, tracer, state), path.split("."), owner)


def _receiver(function: Any) -> list[Any]:
    return [function.__self__] if isinstance(function, MethodType) else []


def _traceable(function: Any) -> Any:
    """The same function in a form that is one step closer to being traced."""
    if isinstance(function, Trusted) or function is trusted:
        raise Refusal("a trusted function inside one that is not")
    if isinstance(function, Expr) or not callable(function):
        raise Mistake("it calls a value that is not a function")
    if isinstance(function, _CACHED):
        return function.__wrapped__
    if isinstance(function, BuiltinMethodType) and methods.has_methods(function.__self__):
        return Method(function.__self__, function.__name__)
    if isinstance(function, MethodType) and access.is_table(function.__self__):
        raise Refusal(f"the method {function.__name__} of a captured table")
    inner = function.__func__ if isinstance(function, MethodType) else function
    if isinstance(inner, FunctionType):
        if not is_library(inner.__globals__.get("__name__", "")):
            cells, defaults = inner.__closure__ or (), inner.__defaults__ or ()
            return Closure(inner.__code__, inner.__globals__, cells, defaults, inner.__kwdefaults__)
    elif not isinstance(function, type | MethodType) and isinstance(function.__call__, MethodType):
        return function.__call__
    in_math = f"math.{getattr(function, '__name__', '')}"
    raise Refusal(f"a call of {name_of(function)}" + (f" (use {in_math})" if in_math in OPERATIONS else ""))


def _named_tuple(kind: Any, args: list[Any], keywords: dict[str, Any]) -> Any:
    if "_fields" not in vars(kind):
        raise Refusal(f"{kind.__name__}, a subclass of a named tuple")
    try:
        return kind(*args, **keywords)
    except TypeError as error:
        raise Failure(str(error)) from None


def _call_python(
    tracer: Tracer, state: State, function: Closure, args: list[Any], keywords: dict[str, Any]
) -> Any:
    flags = function.code.co_flags
    if flags & (inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR):
        raise Refusal("an async function")
    variables = _bind(function, args, keywords)
    for name, value in variables.items():
        if isinstance(value, Expr) and value.op == "arg" and name.isidentifier():
            tracer.names.setdefault(value.value, name)
    if flags & inspect.CO_GENERATOR:
        return tracer.allocate(state, "iterator", Paused(function, variables), lazy=True)
    return Frame(tracer, function).call(state, variables)


def _bind(function: Closure, args: list[Any], keywords: dict[str, Any]) -> dict[str, Any]:
    code = function.code
    count, total = code.co_argcount, code.co_argcount + code.co_kwonlyargcount
    names, extra = code.co_varnames[:total], list(code.co_varnames[total:])
    given = dict(zip(names[:count], args, strict=False))
    problem = f"{code.co_name} takes {count} argument(s) and is given {len(args) + len(keywords)}"
    if code.co_flags & inspect.CO_VARARGS:
        given[extra.pop(0)] = tuple(args[count:])
    elif len(args) > count:
        raise Mistake(problem)
    named = {name: value for name, value in keywords.items() if name in names[code.co_posonlyargcount :]}
    others = {name: value for name, value in keywords.items() if name not in named}
    if named.keys() & given.keys() or (others and not code.co_flags & inspect.CO_VARKEYWORDS):
        raise Mistake(f"{code.co_name} does not take the keywords {', '.join(keywords)}")
    if code.co_flags & inspect.CO_VARKEYWORDS:
        given[extra.pop(0)] = others
    defaults = dict(zip(reversed(names[:count]), reversed(function.defaults), strict=False))
    variables = defaults | (function.keyword_defaults or {}) | given | named
    if not variables.keys() >= set(names):
        raise Mistake(problem)
    return variables | dict(zip(code.co_freevars, function.cells, strict=True))
