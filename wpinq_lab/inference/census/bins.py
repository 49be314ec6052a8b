"""Draws of the degrees, sorted into a few bins so that a census stays small for a graph of any size."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wpinq_lab.inference.degrees.lattice import Floats, Ints

_GRID_POINTS = 120
_BINS = 16
# A rare degree may be many standard deviations out. Beyond this many, places are drawn closer together.
_REACH = 1.5


@dataclass(frozen=True)
class Bins:
    """Arrays have a row for each draw. A degree off the ``grid`` is shared by its two neighbours."""

    grid: Ints
    # The first grid point of each bin.
    firsts: Ints
    nodes_at: Floats
    # Each bin's place in the range of degrees, with mean 0 and variance 1 over the edges' ends.
    places: Floats

    @classmethod
    def of(cls, degrees: Ints, nodes: Floats) -> Bins:
        """From the number of nodes with each of the rising ``degrees``. Some draw must have a node."""
        present = degrees[nodes.any(axis=0)]
        grid = present if len(present) <= _GRID_POINTS else _grid(present[0], present[-1])
        shares = np.array([np.interp(degrees, grid, point) for point in np.eye(len(grid))])
        nodes_at = nodes @ shares.T
        usual = nodes_at.mean(axis=0) + 1e-9
        ends = usual * grid
        scales = np.array([_standardised(values, ends) for values in (np.log(grid), grid.astype(float))])
        firsts = _merged(scales.T, ends / ends.sum() + usual / usual.sum())
        in_bin = np.add.reduceat(ends, firsts)
        places = _standardised(np.add.reduceat(ends * scales[0], firsts) / in_bin, in_bin)
        return cls(grid, firsts, nodes_at, _REACH * np.arcsinh(places / _REACH))

    def __len__(self) -> int:
        return len(self.firsts)

    def only(self, draws: slice) -> Bins:
        return replace(self, nodes_at=self.nodes_at[draws])

    def total(self, each: Floats | Ints) -> Floats:
        """By bin, the sum over its nodes of a value for each grid point."""
        return np.add.reduceat(self.nodes_at * each, self.firsts, axis=1)

    def shares(self, each: Floats | Ints) -> Floats:
        """By bin and grid point, that point's share of `total`. Multiplying by it averages over the bin."""
        is_inside = (
            np.arange(len(self))[:, None] == self.firsts.searchsorted(np.arange(len(self.grid)), "right") - 1
        )
        amounts = (self.nodes_at * each + 1e-12)[:, None] * is_inside
        return amounts / amounts.sum(axis=2, keepdims=True)

    @cached_property
    def nodes(self) -> Floats:
        return self.total(np.ones(len(self.grid)))

    @cached_property
    def ends(self) -> Floats:
        return self.total(self.grid)

    @cached_property
    def degree(self) -> Floats:
        """The mean over a bin's ends."""
        return self.shares(self.grid) @ self.grid


def _grid(least: int, most: int) -> Ints:
    return np.unique(np.geomspace(least, most, _GRID_POINTS).round().astype(np.int64))


def _standardised(values: Floats, weights: Floats) -> Floats:
    centred = values - np.average(values, weights=weights)
    return centred / (np.sqrt(np.average(centred**2, weights=weights)) + 1e-9)


def _merged(points: Floats, weights: Floats) -> Ints:
    """Ward's rule: joins the two neighbours that lose the least variance, until few enough are left."""
    firsts, sums = np.arange(len(points)), points * weights[:, None]
    while len(firsts) > _BINS:
        sizes = np.add.reduceat(weights, firsts)
        gaps = np.diff(np.add.reduceat(sums, firsts) / sizes[:, None], axis=0)
        losses = (gaps**2).sum(axis=1) / (1 / sizes[1:] + 1 / sizes[:-1])
        firsts = np.delete(firsts, losses.argmin() + 1)
    return firsts
