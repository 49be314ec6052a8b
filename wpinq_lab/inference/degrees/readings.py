"""Reads what some measurements say about the degrees. How far to read is decided by noisy values alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from wpinq_lab.inference.degrees.lattice import MAX_VALUE, Floats, Ints, Series
from wpinq_lab.inference.degrees.plans import Reading
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Record

# These bound the work that absurd noise or a forged file can cause.
_MAX_KEYS = 2**20
_MAX_HEAD = 2**15
_SCALES = (1e-6, 1e12)


@dataclass
class DegreeCurves:
    ccdfs: list[Series] = field(default_factory=list)
    sequences: list[Series] = field(default_factory=list)
    degree_sums: list[tuple[float, float]] = field(default_factory=list)
    has_curve: bool = False

    @classmethod
    def of(cls, found: Sequence[tuple[Observed, Reading]]) -> DegreeCurves:
        both_curves = {"ccdf", "sequence"} <= {reading.kind for _, reading in found}
        curves = cls()
        for measurement, reading in found:
            curves._add(measurement, reading, both_curves)
        return curves

    def simulated(self, degrees: Ints, rng: np.random.Generator) -> DegreeCurves:
        """The same measurements, made again of these degrees. They are public, so any noise will do."""

        def again(series: Series, truth: Ints) -> Series:
            size = len(series.values)
            exact = np.pad(np.maximum(truth[:size] - series.cut, 0), (0, max(size - len(truth), 0)))
            noisy = exact + rng.laplace(0, series.scale, size)
            return series._replace(values=np.where(np.isnan(series.values), np.nan, noisy))

        rows = np.arange(max((len(series.values) for series in self.ccdfs), default=0))
        ccdf = np.searchsorted(-degrees, -rows)
        return DegreeCurves(
            [again(series, ccdf) for series in self.ccdfs],
            [again(series, degrees) for series in self.sequences],
            [(degrees.sum() + rng.laplace(0, scale), scale) for _, scale in self.degree_sums],
            self.has_curve,
        )

    def _add(self, measurement: Observed, reading: Reading, both_curves: bool) -> None:
        is_count = reading.kind in ("edges", "nodes")
        raw = measurement.lookup([reading.tag]) if is_count else _curve(measurement, reading, both_curves)
        if np.isnan(raw).all():
            return
        values, scale = raw.clip(-MAX_VALUE, MAX_VALUE), float(np.clip(measurement.scale, *_SCALES))
        self.has_curve |= not is_count
        if reading.kind == "edges":
            self.degree_sums.append((float(values[0]), scale))
        elif reading.kind == "sequence":
            self.sequences.append(Series(values, scale, min(reading.cut, _MAX_KEYS)))
        else:
            self.ccdfs.append(Series(values, scale))


def curve_keys(reading: Reading, stop: int, start: int = 0) -> list[Record]:
    return [i if reading.tag is None else (reading.tag, i) for i in range(start, stop)]


def read_head(measurement: Observed, reading: Reading, other_axis_is_measured: bool) -> Floats:
    """A live measurement's values until the curve has sunk to zero or, if the measurement along the other
    axis can take over, well below the diagonal."""
    values = np.zeros(0)
    while len(values) < (_MAX_HEAD if other_axis_is_measured else _MAX_KEYS):
        block = measurement.lookup(curve_keys(reading, max(64, len(values) * 3 // 2), len(values)))
        values = np.append(values, block)
        noise = measurement.scale * np.sqrt(2 / len(block))
        if other_axis_is_measured:
            if block.mean() < max(len(values) / 4, noise):
                break
        # Alone, the curve must be told from a long run of ones, which takes many keys under heavy noise.
        elif block.mean() < 0.5 and (noise < 0.25 or len(values) > _MAX_HEAD):
            break
    return values


def _curve(measurement: Observed, reading: Reading, both_curves: bool) -> Floats:
    stop = min(reading.cut, _MAX_KEYS) if reading.kind == "ccdf" and reading.cut else _MAX_KEYS
    listed: Sequence[Record] | None = measurement.keys
    if listed is None:
        if stop < _MAX_KEYS:
            return measurement.lookup(curve_keys(reading, stop))
        return read_head(measurement, reading, both_curves)
    if reading.tag is not None:
        listed = [key[1] for key in listed if type(key) is tuple and len(key) == 2 and key[0] == reading.tag]
    # A stray key far beyond the others says little, and would make the array long.
    stop = min(stop, 1024 + 16 * len(listed))
    last = max((i for i in listed if type(i) is int and i < stop), default=-1)
    return measurement.lookup(curve_keys(reading, last + 1))
