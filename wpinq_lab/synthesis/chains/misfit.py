"""How far the synthetic data is from the measurements, in units of their noise."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.records import Record, Weights, order_key
from wpinq_lab.release.observed import Observed
from wpinq_lab.synthesis.chains.protocol import Chain


class Comparison(NamedTuple):
    keys: Sequence[Record]
    measured: NDArray[np.float64]
    synthetic: NDArray[np.float64]
    scale: float

    @property
    def residuals(self) -> NDArray[np.float64]:
        return (self.synthetic - self.measured) / self.scale

    def within_noise(self, slack: float = 0.0) -> bool:
        """Whether the residuals are no larger than the true data's typically are, give or take ``slack``.

        The sizes of n standard Laplace draws have mean 1, with standard error 1 / sqrt(n), and their largest
        is near log(n). Without the second test, many empty keys would hide one that is far off.
        """
        sizes = np.abs(self.residuals)
        n = len(sizes)
        return n == 0 or bool(sizes.mean() <= 1 + slack / n**0.5 and sizes.max() <= 1 + slack + math.log(n))


class Target:
    """One measurement, remembering the values that it has looked up."""

    def __init__(self, measurement: Observed) -> None:
        self._measurement = measurement
        self._scale = measurement.scale
        self._values: dict[Record, float] = {}

    def _fetch(self, keys: Iterable[Record]) -> dict[Record, float]:
        if missing := [key for key in keys if key not in self._values]:
            self._values.update(zip(missing, self._measurement.lookup(missing).tolist(), strict=True))
        return self._values

    def worsening(self, changes: Mapping[Record, tuple[float, float]]) -> float:
        """How much the misfit grows when each key goes from its old weight to its new one."""
        values = self._fetch(changes)
        terms = [
            abs(new - value) - abs(old - value)
            for key, (old, new) in changes.items()
            if not math.isnan(value := values[key])
        ]
        return math.fsum(terms) / self._scale

    def compare(self, output: Weights) -> Comparison:
        """Over a release's keys or, for a live measurement, those where the synthetic data has weight."""
        keys: Sequence[Record] | None = self._measurement.keys
        if keys is None:
            values = self._fetch(output)
            keys = sorted((key for key in output if not math.isnan(values[key])), key=order_key)
            measured = np.array([values[key] for key in keys], float)
        else:
            measured = self._measurement.values
        synthetic = np.fromiter((output.get(key, 0.0) for key in keys), float, len(keys))
        return Comparison(keys, measured, synthetic, self._scale)


class Gauge:
    """Reads a chain's fit to the measurements that its walk can change."""

    def __init__(self, chain: Chain, measured: Sequence[Observed], constant: Sequence[bool]) -> None:
        self._chain = chain
        positions = [i for i, fixed in enumerate(constant) if not fixed]
        self._targets = {i: Target(measured[i]) for i in positions}
        self.can_change = bool(positions)
        self.keys_are_listed = all(measured[i].keys is not None for i in positions)
        # A compiled chain knows its residuals at live keys without building its outputs.
        all_live = all(measured[i].keys is None for i in positions)
        self._residual_sizes = getattr(chain, "residual_sizes", None) if all_live else None
        if self.keys_are_listed:
            # Over fixed keys the total residual is the misfit plus a constant, which saves reading outputs.
            total, self._key_count = self._total()
            self._offset = total - chain.misfit()

    def comparisons(self) -> list[Comparison]:
        outputs = self._chain.outputs() if self._targets else []
        return [target.compare(outputs[i]) for i, target in self._targets.items()]

    def _total(self) -> tuple[float, int]:
        if self._residual_sizes is not None:
            sizes = self._residual_sizes()
            return float(sizes.sum()), len(sizes)
        comparisons = self.comparisons()
        return sum(float(np.abs(c.residuals).sum()) for c in comparisons), sum(
            len(c.keys) for c in comparisons
        )

    def mean_residual(self, misfit: float) -> float:
        total, count = (misfit + self._offset, self._key_count) if self.keys_are_listed else self._total()
        return max(total, 0.0) / count if count else math.nan
