"""How much memory a dataflow will take, found without building its large operators.

A small operator is evaluated. A large one is represented by a random sample of its records, each standing
for many. A join's size is the sum over keys of the product of the two sides' counts, which samples
estimate without bias. Where a sample cannot tell, as with how many records a Select merges or an
Intersect keeps, the estimate errs on the large side.
"""

from __future__ import annotations

import random
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from wpinq_lab.engine import rules
from wpinq_lab.engine.dataflow.injective import is_injective
from wpinq_lab.engine.scratch import admit, by_key, evaluate_operator
from wpinq_lab.language import plan as nodes
from wpinq_lab.language.analysis import fingerprint, walk_distinct
from wpinq_lab.language.plan import Plan
from wpinq_lab.records import Record, Weights

SAMPLE_SIZE = 60_000
# An operator is small if it has no more records than this, nor than twice the sources.
MAX_EVALUATED = 4_000_000
# In CPython: a dictionary's entry with its share of the empty slots, a float, a small dictionary, and
# the entry, pair and bookkeeping of one change on its way through an operator.
_ENTRY, _FLOAT, _PART, _CHANGE = 52, 24, 232, 150


@dataclass(frozen=True)
class _Sample:
    weights: Weights
    # How many records the dataset has.
    count: float

    @property
    def scale(self) -> float:
        return self.count / len(self.weights) if self.weights else 1.0

    def record_bytes(self) -> float:
        some = list(islice(self.weights, 50))
        return sum(sys.getsizeof(record) + 8 for record in some) / len(some) if some else 80.0


def estimate_bytes(plans: Sequence[Plan], sources: Mapping[str, Weights]) -> int:
    """Roughly the peak memory of ``Dataflow(plans, sources)``."""
    rng = random.Random(0)
    samples: dict[str, _Sample] = {}
    kept = busiest = 0.0
    distinct = walk_distinct(*plans)
    given = sum(len(sources[node.name]) for node in distinct if isinstance(node, nodes.Source))
    small = max(SAMPLE_SIZE, min(2 * given, MAX_EVALUATED))
    for node in distinct:
        inputs = [samples[fingerprint(source)] for source in node.inputs]
        if isinstance(node, nodes.Source):
            weights = sources[node.name]
            sample, keys = _Sample(admit(_some(weights, small, rng)), len(weights)), 0.0
        elif isinstance(node, nodes.Join):
            sample, keys = _join(node, inputs, small, rng)
        else:
            sample, keys = _other(node, inputs, small, rng), 0.0
        if len(sample.weights) > small:
            sample = _Sample(_some(sample.weights, SAMPLE_SIZE, rng), sample.count)
        samples[fingerprint(node)] = sample
        arriving = sum(source.count for source in inputs)
        if not isinstance(node, nodes.Where | nodes.Part | nodes.Elementwise):
            kept += sample.count * (_FLOAT + sample.record_bytes() + (0 if is_injective(node) else _ENTRY))
        if isinstance(node, nodes.Join | nodes.GroupBy | nodes.Damp | nodes.Elementwise):
            kept += arriving * _ENTRY + keys * _PART
        busiest = max(busiest, (arriving + sample.count) * _CHANGE + keys * _PART)
    return int(min(kept + busiest, 1e30))


def _some(weights: Weights, size: int, rng: random.Random) -> Weights:
    return weights if len(weights) <= size else {r: weights[r] for r in rng.sample(list(weights), size)}


def _join(node: nodes.Join, inputs: list[_Sample], small: int, rng: random.Random) -> tuple[_Sample, float]:
    """The output, and the number of keys in the two indexes."""
    left = by_key(inputs[0].weights, rules.guarded(node, node.left_key, None))
    right = by_key(inputs[1].weights, rules.guarded(node, node.right_key, None))
    keys = _distinct(left, inputs[0].scale) + _distinct(right, inputs[1].scale)
    matches = [(part, right[key]) for key, part in left.items() if key in right]
    sizes = [len(a) * len(b) for a, b in matches]
    scale = inputs[0].scale * inputs[1].scale
    if scale == 1 and sum(sizes) <= small:
        weights = evaluate_operator(node, [sample.weights for sample in inputs])
        return _Sample(weights, len(weights)), keys
    if not matches:
        return _Sample({}, min(scale, *(sample.count for sample in inputs))), keys
    count = sum(sizes) * scale
    if inputs[0] is inputs[1]:
        # A record that matches itself stands for one sampled record, not for two independent ones.
        count -= sum(len(a.keys() & b.keys()) for a, b in matches) * (scale - inputs[0].scale)
    for parts, side, other in ((left, inputs[0], inputs[1]), (right, inputs[1], inputs[0])):
        if len(parts) == len(side.weights) and len(parts) ** 2 > side.count:
            # So large a sample would have shown a repeated key, and each record has one match at most.
            count = min(count, other.count)
    sides = [
        (list(a.items()), list(b.items()), rules.norm(a) * inputs[0].scale + rules.norm(b) * inputs[1].scale)
        for a, b in matches
    ]
    pairs: Iterable[tuple[Any, Any, float]] = ((x, y, norm) for a, b, norm in sides for x in a for y in b)
    if sum(sizes) > SAMPLE_SIZE:
        drawn = rng.choices(sides, sizes, k=SAMPLE_SIZE)
        pairs = dict.fromkeys((rng.choice(a), rng.choice(b), norm) for a, b, norm in drawn)
    result = rules.guarded(node, node.result, None)
    pieces = [(result(x, y), a * b / norm) for (x, a), (y, b), norm in pairs]
    return _merged(pieces, count / len(pieces)), keys


def _distinct(parts: Mapping[Record, Weights], scale: float) -> float:
    """What a sample holds once stands for many that it missed; what it holds often stands for itself."""
    return sum(scale if len(part) == 1 else min(scale, 2 if len(part) == 2 else 1) for part in parts.values())


def _merged(pieces: list[tuple[Record, float]], scale: float) -> _Sample:
    """The dataset of which ``pieces`` is one piece in ``scale``."""
    parts = by_key({i: weight for i, (_, weight) in enumerate(pieces)}, lambda i: pieces[i][0])
    weights = {record: sum(part.values()) * (scale if len(part) > 2 else 1) for record, part in parts.items()}
    return _Sample(admit(weights), _distinct(parts, scale))


def _other(node: Plan, inputs: list[_Sample], small: int, rng: random.Random) -> _Sample:
    if isinstance(node, nodes.Shave | nodes.SelectMany):
        return _expanded(node, inputs[0], small, rng)
    scale = max((sample.scale for sample in inputs), default=1.0)
    is_whole = all(len(sample.weights) == sample.count for sample in inputs)
    if not is_whole and isinstance(node, nodes.Intersect):
        return min(inputs, key=lambda sample: sample.count)
    if not is_whole and isinstance(node, nodes.Elementwise):
        return _Sample(inputs[0].weights | inputs[1].weights, inputs[0].count + inputs[1].count)
    if not is_whole and not inputs[0].weights:
        return inputs[0]
    if not is_whole and isinstance(node, nodes.Select):
        function = rules.guarded(node, node.function, None)
        return _merged([(function(record), weight) for record, weight in inputs[0].weights.items()], scale)
    weights = evaluate_operator(node, [sample.weights for sample in inputs])
    if not is_whole and isinstance(node, nodes.GroupBy):
        parts = by_key(inputs[0].weights, rules.guarded(node, node.key, None))
        scale = _distinct(parts, scale) / max(1, len(parts))
    return _Sample(weights, len(weights) * scale)


def _expanded(
    node: nodes.Shave | nodes.SelectMany, source: _Sample, small: int, rng: random.Random
) -> _Sample:
    """Takes the input's records in a random order, and stops once they have made enough."""
    rows = rng.sample(list(source.weights.items()), len(source.weights))
    expand = rules.shave(node) if isinstance(node, nodes.Shave) else rules.select_many(node)
    pieces: list[tuple[Record, float]] = []
    taken = 0
    while taken < len(rows) and len(pieces) < 2 * small:
        pieces += expand(*rows[taken])
        taken += 1
    if not taken:
        return source
    if taken == source.count:
        weights = rules.total(pieces)
        return _Sample(weights, len(weights))
    return _merged(pieces, source.count / taken)
