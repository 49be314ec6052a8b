"""The first line of a ``%%wpinq`` cell."""

from __future__ import annotations

import argparse
import keyword
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NoReturn

from IPython.core.error import UsageError

from wpinq_lab.errors import WpinqError
from wpinq_lab.privacy import exact

FLAGS = ("--epsilon", "--spend", "--name", "--keys", "--limit", "--fresh", "--help")
_STRING_OR_COMMENT = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|#.*""")
_KEYS = re.compile(r"(?<!\S)--keys(?![\w-])=?(.*?)(?=\s--[a-z]|\s-h\s*$|$)")


@dataclass(frozen=True)
class Flags:
    epsilon: Fraction | None = None
    spend: Fraction | None = None
    limit: Fraction | None = None
    name: str | None = None
    keys: str | None = None
    fresh: bool = False
    help: bool = False

    @property
    def measures(self) -> bool:
        return self.epsilon is not None or self.spend is not None

    @property
    def body_may_spend(self) -> bool:
        """``--spend`` is the price of the whole cell, which leaves nothing for the body."""
        return self.limit is not None and self.spend is None

    @property
    def needs_dataset(self) -> bool:
        return self.measures or self.limit is None

    @property
    def most(self) -> Fraction | None:
        """What the cell may take from a source. The price of an ``--epsilon`` alone is the query's to say."""
        amounts = [amount for amount in (self.spend, self.limit) if amount is not None]
        return min(amounts, default=None if self.measures else Fraction(0))


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"%%wpinq: {message}. The flags are {', '.join(FLAGS)}.")


def _amount(text: str) -> Fraction:
    try:
        return exact(Fraction(text))
    except (ValueError, ZeroDivisionError, WpinqError):
        raise argparse.ArgumentTypeError(f"expected a number such as 0.1, not {text!r}") from None


def _expression(text: str) -> str:
    try:
        compile(text, "--keys", "eval")
    except SyntaxError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a Python expression, such as range(10)") from None
    return text


def _variable(text: str) -> str:
    if not text.isidentifier() or keyword.iskeyword(text):
        raise argparse.ArgumentTypeError(f"{text!r} cannot be the name of a variable")
    return text


def _masked(line: str) -> str:
    """With its strings blotted out and its comment cut off, so that neither can hold a flag."""
    return _STRING_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else "_" * len(found[0]), line)


def without_comment(line: str) -> str:
    return line[: len(_masked(line))].strip()


def _words(line: str) -> Iterator[str]:
    """Splits as a shell would, except that the expression after --keys stays whole, quotes and all."""
    line, done = without_comment(line), 0
    for found in _KEYS.finditer(_masked(line)):
        yield from shlex.split(line[done : found.start()])
        yield f"--keys={line[found.start(1) : found.end()].strip()}"
        done = found.end()
    yield from shlex.split(line[done:])


def read_flags(line: str) -> Flags:
    parser = _Parser(add_help=False, allow_abbrev=False, argument_default=argparse.SUPPRESS)
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--epsilon", type=_amount, action="append")
    size.add_argument("--spend", type=_amount, action="append")
    parser.add_argument("--limit", type=_amount, action="append")
    parser.add_argument("--name", type=_variable, action="append")
    parser.add_argument("--keys", type=_expression, action="append")
    parser.add_argument("--fresh", action="append_const", const=True)
    parser.add_argument("--help", "-h", action="append_const", const=True)
    try:
        given = vars(parser.parse_args(list(_words(line))))
    except ValueError as error:
        parser.error(str(error).lower())
    for flag, values in given.items():
        if len(set(values)) > 1:
            parser.error(f"--{flag} is given twice, with different values")
    flags = Flags(**{flag: values[0] for flag, values in given.items()})
    if not flags.measures and (flags.keys is not None or flags.fresh):
        parser.error("--keys and --fresh are for a measurement, so add --epsilon or --spend")
    return flags


def in_flags(message: str) -> str:
    """A message of the library, with the arguments of ``noisy_count`` spelled as flags.

    >>> in_flags("spend=20 (or epsilon=2.5) would fit. Pay again with fresh=True.")
    '--spend 20 (or --epsilon 2.5) would fit. Pay again with --fresh.'
    """
    return re.sub(r"\b(spend|epsilon)=(?=\d)", r"--\1 ", message).replace("fresh=True", "--fresh")
