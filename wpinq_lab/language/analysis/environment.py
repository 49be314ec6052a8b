"""What a plan's answer depends on, apart from the data: the parts of Python that `uniform` cannot settle.

The ledger notes these with a measurement, and draws no new key where one of them has changed. They are read
off the plan, so a refusal tells nothing of the data.
"""

import functools
import hashlib
import math
import platform
import sys
import unicodedata
from collections.abc import Callable, Iterator

from wpinq_lab.language.analysis.structure import expressions, walk
from wpinq_lab.language.expressions import Expr, subexpressions
from wpinq_lab.language.operations.catalogue import PRINTING
from wpinq_lab.language.operations.uniform import KNOWN_UNICODE
from wpinq_lab.language.plan import Plan
from wpinq_lab.language.record_types import NUMBER, RECORD, ValueTypes

# The first release wrote a set in the order of its hashes, which no later process can repeat.
SET_TEXT = "the text of a set"

_CASES = "lower upper casefold capitalize title swapcase islower isupper istitle"
_CLASSES = "isalnum isalpha isdecimal isdigit isidentifier isnumeric"
_OF_ONE_NUMBER = "cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan asin acos atan sinh cosh tanh"
_OF_ONE_NUMBER += " asinh atanh erf erfc"
_READING_UNICODE = {f".{name}" for name in f"{_CASES} {_CLASSES}".split()}
# Python's own algorithms, which it has changed before.
_ALGORITHMS = {"math.hypot", "math.dist", "math.gamma", "math.lgamma"}
_ROUNDING = {"pow", *_ALGORITHMS, *(f"math.{name}" for name in f"{_OF_ONE_NUMBER} acosh atan2 pow".split())}


def environment(plan: Plan) -> dict[str, str]:
    """Each thing that the plan depends on, and what it is in this process."""
    roots = set(expressions(*walk(plan)))
    return {name: _CURRENT[name]() for name in sorted({name for root in roots for name in _needs(root)})}


def _needs(root: Expr) -> Iterator[str]:
    types = ValueTypes([RECORD, RECORD])
    types.of(root)
    parts = list(subexpressions(root))
    has_set = any(types.of(expr).holds("set") for expr in parts)
    has_counter = any(expr.op == "collections.Counter" for expr in parts)
    for expr in parts:
        if expr.op in _READING_UNICODE:
            yield "Unicode"
        if expr.op in _ROUNDING:
            yield "the mathematics library"
        if expr.op in ("int", "float") or _prints(expr, types):
            yield "the conversion of text"
        if has_set and _prints(expr, types) and not all(types.of(arg).is_immutable() for arg in expr.args):
            yield SET_TEXT
        if _differs_by_version(expr) or (has_counter and _is_new_to_counters(expr, types)):
            yield "Python"


def _prints(expr: Expr, types: ValueTypes) -> bool:
    takes_remainder = expr.op == "mod" and (
        types.of(expr.args[0]) == NUMBER or type(expr.args[1].value) is int and expr.args[1].op == "const"
    )
    return expr.op in PRINTING and not takes_remainder


def _differs_by_version(expr: Expr) -> bool:
    takes_weights_or_mean = expr.op.startswith("statistics.") and len(expr.args) > 1
    return takes_weights_or_mean or expr.op.startswith("re.") or expr.op in _ALGORITHMS


def _is_new_to_counters(expr: Expr, types: ValueTypes) -> bool:
    return expr.op in ("slice", "bitxor") and types.of(expr.args[0]).kind in ("dict", "any")


def _text_conversion() -> str:
    text = f"at most {sys.get_int_max_str_digits()} digits"
    is_known = int(unicodedata.unidata_version.partition(".")[0]) <= KNOWN_UNICODE
    return text if is_known else f"{text}, Unicode {unicodedata.unidata_version}"


@functools.cache
def _mathematics_library() -> str:
    """Its name, and a sample of its last digits, which also depend on the processor."""
    points = [index / 257 for index in range(1, 257)]
    sample = [getattr(math, name)(x) for name in _OF_ONE_NUMBER.split() for x in points]
    digest = hashlib.sha256(repr([*sample, *(x**x for x in points)]).encode()).hexdigest()
    return " ".join(filter(None, [platform.system(), platform.machine(), *platform.libc_ver(), digest[:8]]))


_CURRENT: dict[str, Callable[[], str]] = {
    "Python": lambda: f"{platform.python_implementation()} {sys.version_info[0]}.{sys.version_info[1]}",
    "Unicode": lambda: unicodedata.unidata_version,
    "the conversion of text": _text_conversion,
    "the mathematics library": _mathematics_library,
    SET_TEXT: lambda: "sorted",
}
