"""The margin by which noise is widened to pay for floating-point error. docs/privacy.md has the argument.

If the computed answer is within E of the exact one on any data, then one unit of data moves it by at most
``sensitivity + 2E``. E is bounded from the plan and a public limit on the data's size, never from the data.
"""

import math
from fractions import Fraction

from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis.paths import operator_uses, uses
from wpinq_lab.language.analysis.structure import fingerprint, sources, walk
from wpinq_lab.language.plan import Intersect, Join, Part, Plan, Public, Source, Statistic, Union, Where
from wpinq_lab.privacy.ledger.amounts import rounded_up
from wpinq_lab.statistics.catalogue import DEFINITIONS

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
    if isinstance(plan, Statistic):
        return plan.sensitivity * DEFINITIONS[plan.name].error + _ERROR_PER_WEIGHT * size + _FIXED_POINT_ERROR
    nodes = walk(plan)
    weight, influence = _weight_bounds(nodes, sensitivity, size), operator_uses(plan)
    rounded = weight[plan]  # The aggregation itself.
    secret: set[Plan] = set()
    rounding: dict[str, float] = {}
    for node in nodes:
        # What is computed from public data alone is the same for every secret, however it is rounded.
        if isinstance(node, Source) or secret.intersection(node.inputs):
            secret.add(node)
            if not isinstance(node, _COPY_WEIGHTS):
                rounding[fingerprint(node)] = weight[node]
    # An error reaches the output as often as its operator is used. Scaling a person's rows is one too.
    rounded += sum(handled * influence[operator] for operator, handled in rounding.items())
    rounded += sum(size * uses(plan)[name] for name, source in sources(plan).items() if source.max_rows)
    return _ERROR_PER_WEIGHT * rounded + _FIXED_POINT_ERROR


def _weight_bounds(nodes: list[Plan], sensitivity: int, size: float) -> dict[Plan, float]:
    """The most weight that each node handles. A stable operator gives out no more than it takes in."""
    weight: dict[Plan, float] = {}
    public: dict[Plan, float] = {}
    for node in nodes:
        incoming = [weight[below] for below in node.inputs]
        public[node] = sum(public[below] for below in node.inputs)
        if isinstance(node, Public):
            public[node] = sum(abs(w) for _, w in node.weights)
            incoming = [public[node]]
        elif isinstance(node, Source):
            incoming = [size]
        handled = min(incoming) if isinstance(node, Join) else sum(incoming)
        weight[node] = min(handled, sensitivity * size + public[node])
    return weight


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
