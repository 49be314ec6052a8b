"""Communities that a release found, as the blocks of growth. Those that mix most make a region."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wpinq_lab.inference.degrees.lattice import Floats, Ints

_ROUNDS = 16
# The groups are a noisy guess at tighter communities. Were they no tighter than measured, whatever makes the
# triangles would make other communities. This adds about 0.02 to the share of ties within groups.
_LEAVING = 0.94


class Level(NamedTuple):
    # By node: its part, and the share of its free ends that stay there.
    parts: Ints
    staying: Floats | float


class Groups(NamedTuple):
    # Each node's group, and the ends between each two groups.
    codes: Ints
    ends: Floats

    def levels(self, degrees: Ints, outward: Floats) -> list[Level]:
        """The groups and then the regions, about as tight as measured once some ends return by chance.

        A node keeps a share of its ends in its group that falls with its ``outward``.
        """
        codes, count, total = self.codes, len(self.ends), self.ends.sum(axis=1).clip(1e-9)
        region = _regions(self.ends)
        is_near = region[:, None] == region
        far, near = (
            (self.ends * ~is_near).sum(axis=1),
            (self.ends * is_near).sum(axis=1) - self.ends.diagonal(),
        )
        # Each group's ends that are left for the whole graph, and for its region. By fixed-point iteration.
        anywhere, regional = far, near
        for _ in range(_ROUNDS):
            by_chance = (is_near @ anywhere) / max(anywhere.sum(), 1e-9)
            anywhere = np.minimum(far / np.maximum(1 - by_chance, 0.2), total)
            unmet = (near - anywhere * (by_chance - anywhere / max(anywhere.sum(), 1e-9))).clip(0)
            regional = unmet / np.maximum(1 - regional / (is_near @ regional).clip(1e-9), 0.2)
        leaving = np.minimum((anywhere + regional) / total * _LEAVING, 0.9).round(6) * np.bincount(
            codes, degrees, count
        )
        # By bisection, as the nodes of a group differ.
        low, high = np.zeros(count), np.ones(count)
        for _ in range(_ROUNDS):
            staying = ((middle := (low + high) / 2)[codes] ** outward).round(6)
            is_loose = np.bincount(codes, degrees * (1 - staying), count) > leaving
            low, high = np.where(is_loose, middle, low), np.where(is_loose, high, middle)
        of_rest = (regional / (regional + anywhere).clip(1e-9)).round(6)
        return [Level(codes, staying), Level(region[codes], of_rest[codes])]

    def strays(self, communities: Ints, degrees: Ints) -> float:
        """The share of the communities' entropy that the groups do not explain."""

        def entropy(codes: Ints) -> float:
            shares = np.unique(codes[degrees > 0], return_counts=True)[1] / np.count_nonzero(degrees)
            return -float(shares @ np.log(shares))

        both = entropy(communities * len(self.ends) + self.codes)
        return (both - entropy(self.codes)) / max(entropy(communities), 0.1)


def _regions(ends: Floats) -> Ints:
    """Each group's. The two regions whose merging most raises the modularity are merged, while any does."""
    excess = (ends - np.outer(ends.sum(axis=1), ends.sum(axis=1)) / max(ends.sum(), 1e-9)).round(3)
    region = np.arange(len(ends))
    while True:
        members = np.eye(len(ends))[region]
        gains = np.triu(members.T @ excess @ members, 1).round(3)
        if gains.max() <= 0:
            return region
        one, other = np.unravel_index(gains.argmax(), gains.shape)
        region[region == other] = one
