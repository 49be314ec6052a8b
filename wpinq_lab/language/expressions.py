"""Expressions: the functions in a query, as immutable data.

These operations give a record its structure, and the compiled engine reads them:

========  ====================================================================
``arg``   the function's argument number ``value``
``const`` ``value`` itself
``tuple`` a tuple of the arguments
``item``  ``args[0][args[1]]``
``len``   the length of ``args[0]``
``if``    ``args[1] if args[0] else args[2]``; only the branch taken is evaluated
``eq``    ``args[0] == args[1]``; ``ne`` and ``not`` likewise
``then``  evaluates every argument, any of which may fail, and gives the last
``fail``  always fails, as the Python function raised on this branch
``pairs`` a mapping, from arguments key, weight, key, weight, ...
``record`` ``canonical(args[0])``
========  ====================================================================

Every other operation is a pure function of all its arguments and of ``value``.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias


@dataclass(frozen=True)
class Expr:
    op: str
    args: tuple[Expr, ...] = ()
    value: Any = None


@dataclass(frozen=True, eq=False)
class Trusted:
    """Arbitrary Python, run on the real records at the user's own risk."""

    function: Callable[..., Any]


Function: TypeAlias = Expr | Trusted
