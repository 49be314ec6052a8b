"""How far the synthetic data is from the measurements, in units of their noise.

A live measurement has a noisy value at every one of endlessly many keys. So the misfit is counted from that
of data with no weight anywhere: a key then adds nothing until the synthetic data reaches it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.metropolis import loss
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Record, Weights, order_key
from wpinq_lab.synthesis.chains.protocol import Chain, EngineChoice

Floats = NDArray[np.float64]


def misfit(synthetic: Floats, measured: Floats, scale: Floats | float, knee: float = 0.0) -> float:
    """Over the keys that were measured. It is summed exactly, so the order of the keys does not matter."""
    terms = (loss(synthetic - measured, knee * scale) - loss(measured, knee * scale)) / scale
    return math.fsum(terms[~np.isnan(measured)].tolist())


def within_noise(residuals: Floats, slack: float = 0.0) -> bool:
    """Whether the residuals are no larger than the true data's typically are, give or take ``slack``.

    The sizes of n standard Laplace draws have mean 1, with standard error 1 / sqrt(n), and their largest
    is near log(n). Without the second test, many empty keys would hide one that is far off.
    """
    sizes, n = np.abs(residuals), len(residuals)
    return n == 0 or bool(sizes.mean() <= 1 + slack / n**0.5 and sizes.max() <= 1 + slack + math.log(n))


class Comparison(NamedTuple):
    keys: Sequence[Record]
    measured: Floats
    synthetic: Floats
    scale: float

    @property
    def residuals(self) -> Floats:
        return (self.synthetic - self.measured) / self.scale


def compare(measurement: Observed, output: Weights) -> Comparison:
    """Over a release's keys or, for a live measurement, those where the synthetic data has weight."""
    if measurement.keys is not None:
        keys, measured = measurement.keys, measurement.values
    else:
        keys = tuple(sorted(output, key=order_key))
        measured = measurement.lookup(keys)
    synthetic = np.fromiter((output.get(key, 0.0) for key in keys), float, len(keys))
    return Comparison(keys, measured, synthetic, measurement.scale)


def changing_among(followed: Sequence[EngineChoice]) -> dict[int, Observed]:
    """The measurements that a move can change, by the number that their chain knows them by."""
    return {number: each.followed for number, each in enumerate(followed) if not each.constant}


class Gauge:
    """Reads a chain's fit to the measurements that its walk can change."""

    def __init__(self, chain: Chain, followed: Sequence[EngineChoice]) -> None:
        self._chain = chain
        self._changing = changing = changing_among(followed)
        self.can_change = bool(changing)
        self.keys_are_listed = all(m.keys is not None for m in changing.values())
        all_live = all(m.keys is None for m in changing.values())
        # A chain knows its residuals at live keys without building its outputs.
        self._standing = chain.standing if all_live else None
        if self.keys_are_listed:
            # Over fixed keys the total residual is the misfit plus a constant, which saves reading outputs.
            total, self._key_count = self._total()
            self._offset = total - chain.misfit()

    def comparisons(self) -> list[Comparison]:
        outputs = self._chain.outputs() if self._changing else []
        return [compare(m, outputs[i]) for i, m in self._changing.items()]

    def _total(self) -> tuple[float, int]:
        if self._standing is not None:
            sizes = self._standing().residual_sizes()
            return float(sizes.sum()), len(sizes)
        comparisons = self.comparisons()
        return sum(float(np.abs(c.residuals).sum()) for c in comparisons), sum(
            len(c.keys) for c in comparisons
        )

    def mean_residual(self, misfit: float) -> float:
        total, count = (misfit + self._offset, self._key_count) if self.keys_are_listed else self._total()
        return max(total, 0.0) / count if count else math.nan
