"""The margin by which noise is widened to pay for floating-point error. docs/privacy.md has the argument.

If the computed answer is within E of the exact one on any data, then one unit of data moves it by at most
``sensitivity + 2E``. E is bounded from the plan and a public limit on the data's size, never from the data.
"""

import math
from fractions import Fraction

from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis import walk
from wpinq_lab.language.plan import Intersect, Join, Part, Plan, Public, Source, Union, Where
from wpinq_lab.privacy.amounts import rounded_up

# The most total weight that a protected source may have.
SIZE_LIMIT = 2.0**30
USUAL_MARGIN = Fraction(1, 2**14)

# An operator rounds a weight at most eight times, by 2**-53 each, and may drop a sliver of 2**-50 of it.
_ERROR_PER_WEIGHT = 2.0**-49
# The compiled engine adds up in fixed point: 2**-60 for each of at most 2**40 occurrences of a pattern.
_FIXED_POINT_ERROR = 2.0**-20
_COPY_WEIGHTS = (Source, Public, Where, Part, Union, Intersect)
_LARGEST_ERROR = 2.0**40


def error_bound(plan: Plan, sensitivity: int, size: float = SIZE_LIMIT) -> float:
    """E for an aggregation of ``plan``, given its sensitivities' sum and each source's greatest weight."""
    weight: dict[Plan, float] = {}
    public_weight: dict[Plan, float] = {}
    error: dict[Plan, float] = {}
    secret: set[Plan] = set()
    for node in walk(plan):
        incoming = [weight[below] for below in node.inputs]
        public_weight[node] = sum(public_weight[below] for below in node.inputs)
        if isinstance(node, Public):
            incoming = [sum(abs(w) for _, w in node.weights)]
            public_weight[node] = incoming[0]
        elif isinstance(node, Source):
            incoming = [size]
        if isinstance(node, Source) or secret.intersection(node.inputs):
            secret.add(node)
        # Stability bounds the weight too: an operator gives nothing when it is given nothing.
        handled = min(incoming) if isinstance(node, Join) else sum(incoming)
        weight[node] = min(handled, sensitivity * size + public_weight[node])
        # What is computed from public data alone is the same for every secret, however it is rounded.
        rounds = node in secret and not isinstance(node, _COPY_WEIGHTS)
        own = _ERROR_PER_WEIGHT * weight[node] if rounds else 0.0
        error[node] = own + sum(error[below] for below in node.inputs)
    return error[plan] + _ERROR_PER_WEIGHT * weight[plan] + _FIXED_POINT_ERROR


def noise_scale(plan: Plan, sensitivity: dict[str, int], epsilon: Fraction) -> float:
    """``(1 + margin) / epsilon``, rounded up."""
    margin = USUAL_MARGIN
    if sensitivity:
        total = sum(sensitivity.values())
        error = error_bound(plan, total) if total < _LARGEST_ERROR else math.inf
        if not error < _LARGEST_ERROR:
            raise QueryError(
                "rounding error would drown this query: it uses its sources too often, or adds them to "
                "public weights that are far too large. Nothing was charged."
            )
        margin = max(margin, 2 * Fraction(error) / min(sensitivity.values()))
    return rounded_up((1 + margin) / epsilon)
