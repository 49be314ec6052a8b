"""What the exercises have in common: how one is listed, and how an answer is compared."""

import inspect
import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import NamedTuple

import wpinq_lab as wl


class Blank(Exception):
    """The answer is still `...`."""


class Wrong(Exception):
    """The answer is wrong, and the message says how."""


class Exercise(NamedTuple):
    mark: Callable[..., str]  # raises Wrong, or returns a remark on the right answer
    answers: int
    hint: str


EXERCISES = {}


def exercise(number, hint):
    def register(mark):
        EXERCISES[number] = Exercise(mark, len(inspect.signature(mark).parameters), hint)
        return mark

    return register


def answered(answer):
    if answer is ...:
        raise Blank
    return answer


def require(condition, complaint):
    if not condition:
        raise Wrong(complaint)


def call(function, *arguments):
    """Runs a student's function. An error in it is a wrong answer, and must not stop the notebook."""
    require(callable(function), "Pass the function itself to check, without calling it.")
    try:
        result = function(*arguments)
    except Exception as error:
        raise Wrong(f"Your function raised {type(error).__name__}: {error}") from None
    require(result is not None, "Your function returned None. Is a `return` missing?")
    return answered(result)


def of_type(answer, kind, description):
    require(isinstance(answer, kind), f"Expected {description}, not {type(answer).__name__}.")
    return answer


def close(answer, expected, within=0.005):
    """By default loose enough for a decimal that was rounded to three figures."""
    return math.isclose(of_type(answer, Real, "a number"), expected, rel_tol=within, abs_tol=1e-9)


def same_number(answer, expected, slips=()):
    """`slips` maps the results of common mistakes to what to say about each."""
    if not close(answer, expected):
        raise Wrong(next((remark for slip, remark in dict(slips).items() if close(answer, slip)), ""))


def same_weights(answer, expected, reveal=False):
    """With `reveal`, says what was expected: that helps with a query, and would give away a sum by hand."""
    of_type(answer, Mapping, "a dict from record to weight")
    for record in [*answer, *expected]:
        require(record in expected or answer[record] == 0, f"The record {record!r} should not be there.")
        require(record in answer, f"The record {record!r} is missing.")
        found, right = answer[record], expected.get(record, 0)
        if not close(found, right):
            ending = f"on the check's data, and should weigh {right:.4g}" if reveal else "in your answer"
            raise Wrong(f"Look again at {record!r}. It weighs {float(found):.4g} {ending}.")


def same_letters(answer, expected, wrong):
    """`wrong` maps each of the other letters to why it does not belong."""
    letters = {letter for letter in of_type(answer, str, "a string of letters").lower() if letter.isalpha()}
    require(letters <= {*expected, *wrong}, f"Use only the letters a to {max(*expected, *wrong)}.")
    for letter, reason in wrong.items():
        require(letter not in letters, reason)
    require(letters == set(expected), "Those belong, and so does something that you left out.")


def same_query(function, data, expected, most_uses):
    query = of_type(call(function, data), wl.Dataset, "a query that is not yet measured")
    uses = sum(query.uses.values())
    require(uses > 0, "Build the query from your function's argument.")
    require(uses <= most_uses, f"Your query uses the data {uses} times, and the limit is {most_uses}.")
    same_weights(query.peek(), expected, reveal=True)
    return query


def spent_exactly(session, amount):
    spent = session.spent("data")
    require(close(spent, amount), f"You spent {spent:g} of the check's budget, and should spend {amount:g}.")


def measured_only_by(session, action, times):
    actions = list(session.history.action)
    require(set(actions) == {action}, f"Measure with {action}, and with nothing else.")
    require(len(actions) == times, f"You measured {len(actions)} times, where {times} will do.")


def protected_table(rows, budget=1):
    session = wl.Session.rehearsal(seed=0)
    return session, session.protect(rows, budget=budget, name="data")


def protected_graph(graph, budget=1):
    session = wl.Session.rehearsal(seed=0)
    edges = session.protect_graph(graph, budget, "data", directed=graph.is_directed(), weight=False)
    return session, edges
