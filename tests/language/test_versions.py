"""Every version of Python gives a function one fingerprint, and an operation one meaning.

Ledgers store fingerprints, so those in `fixed.json` never change. After adding a function or an operation,
add its line with `python -m tests.language.test_versions`.
"""

import hashlib
import itertools
import json
import subprocess
import sys
import warnings
from collections import Counter
from pathlib import Path

import pytest

import wpinq_lab as wl
from tests.language.corpus import FUNCTIONS, ROWS, ZEROS
from tests.language.programs import random_program
from wpinq_lab.language import build
from wpinq_lab.language.analysis.environment import environment
from wpinq_lab.language.analysis.structure import fingerprint
from wpinq_lab.language.expressions import Expr
from wpinq_lab.language.operations import uniform
from wpinq_lab.language.operations.catalogue import OPERATIONS, SYMBOLS
from wpinq_lab.language.plan import Select
from wpinq_lab.language.tracing import entry, untested

FIXED = Path(__file__).with_name("fixed.json")
VALUES = [
    *(None, True, 0, 3, -2, 10**20, 0.1, -2.5, 1e300),
    *("", "a b", " 12 ", "%s", ">5", "2024-02-29", "Straße\u2003\u0663", "\U00011f50\U0001fae8"),
    *((), (0.1, 0.2, 0.3), (1e16, 1.0, -1e16), ("b", "a", "b"), [3, 1, 2], [(1, 2), (0, 1)]),
    *({"x", "y", "z"}, frozenset([2, 10, 1]), {"k": 1, 2: 3}, range(4)),
]
# Only a plan that makes a Counter can meet one, and the ledger knows which plans do.
COUNTER = Counter("aab")


def fingerprint_of(function):
    try:
        return fingerprint(build.select(ROWS, function))[:12]
    except wl.QueryError:
        return "refused"


def meaning_of(op):
    """A digest of its results on all those arguments, unless a ledger would note that it may differ."""
    record = Expr("arg", (), 0)
    results = []
    for count in [2] if op in SYMBOLS else [1, 2]:
        for values, operand in (
            (VALUES, record),
            ([*VALUES, COUNTER], Expr("collections.Counter", (record,))),
        ):
            if set(environment(Select(ROWS, Expr(op, (operand,) * count)))) <= {"the conversion of text"}:
                results += [result_of(op, arguments) for arguments in itertools.product(values, repeat=count)]
    return hashlib.sha256("\n".join(results).encode()).hexdigest()[:12]


def result_of(op, arguments):
    with warnings.catch_warnings(action="error"):
        try:
            return uniform.as_ascii(OPERATIONS[op].function(*arguments))
        except Warning:
            return "a warning, which would show that a record got here"
        except Exception:
            return "dropped"


def functions():
    ZEROS.clear()  # It grows whenever another test calls the function that captures it.
    return {str(i): fingerprint_of(function) for i, function in enumerate(FUNCTIONS)}


SEEDS = [*range(100), 323, 452, 563, 571, 610, 1075]
FOUND = {
    "functions": functions,
    "programs": lambda: {str(seed): fingerprint_of(random_program(seed)[1]) for seed in SEEDS},
    "operations": lambda: {op: meaning_of(op) for op in sorted(OPERATIONS) if op not in ("tuple", "list")},
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", FOUND)
def test_this_python_agrees_with_the_others(kind):
    fixed, found = json.loads(FIXED.read_text())[kind], FOUND[kind]()
    assert [name for name in found if found[name] != fixed.get(name)] == []
    assert len(set(found.values())) > len(found) / 2


@pytest.fixture
def untested_python(monkeypatch):
    monkeypatch.setattr(untested, "TESTED", ((2, 7),))
    untested._trial.cache_clear()
    yield
    untested._trial.cache_clear()


def test_an_untested_python_is_tried_and_then_trusted(untested_python):
    assert fingerprint_of(lambda x: x is None) != "refused"
    assert untested._trial.cache_info().misses == 1


def test_an_untested_python_that_translates_wrongly_is_refused(untested_python, monkeypatch):
    right = entry._unchecked
    monkeypatch.setattr(
        entry, "_unchecked", lambda function: lambda x: right(function)(0 if x is None else x)
    )
    with pytest.raises(wl.QueryError, match="cannot read functions on CPython .* was wrong on None"):
        build.select(ROWS, lambda x: x)


def test_the_language_and_its_tests_need_no_numpy():
    """`make pythons` runs them on versions that may have no build of it yet."""
    modules = "conftest, tests.language.test_serialize, tests.language.test_tracing"
    script = f"import sys; sys.modules['numpy'] = None; import {modules}"
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)


if __name__ == "__main__":
    known = json.loads(FIXED.read_text()) if FIXED.exists() else {}
    whole = {kind: find() | known.get(kind, {}) for kind, find in FOUND.items()}
    FIXED.write_text(json.dumps(whole, indent=0) + "\n")
