"""What the share of walkers that linger says of a network's modularity and paths.

These are regularities of real networks and no laws, so they steer growth and give no interval. They hold for
the steps and the limits that the default recipe chooses.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from wpinq_lab.inference.structure import SMALL_COMPONENT

# A regression on 22 networks, each of which lay within 0.055 of it when it was left out.
_INTERCEPT, _BY_RANDOM_MODULARITY, _BY_ROOT_OF_EXCESS = 0.043, 0.546, 0.791
# How far above a random graph's the lingering usually is, and its spread.
_USUAL_EXCESS, _EXCESS_DEVIATION = 0.15, 0.2
# The detours are a little below those of real networks, as the swaps that follow growth lengthen the paths.
_HIGHLY_MODULAR, _DETOUR = 0.55, 0.6
_HARDLY_MODULAR, _SLIGHT_DETOUR = 0.45, 0.055


class Lingering(NamedTuple):
    """The share of the walkers, its standard error, and the share in a random graph of the same degrees."""

    share: float
    error: float
    in_random: float

    @property
    def _excess(self) -> float:
        trust = _EXCESS_DEVIATION**2 / (_EXCESS_DEVIATION**2 + self.error**2)
        return max(trust * (self.share - self.in_random) + (1 - trust) * _USUAL_EXCESS, 0)

    def modularity(self, of_random: float) -> float:
        on_line = (
            _INTERCEPT + _BY_RANDOM_MODULARITY * of_random + _BY_ROOT_OF_EXCESS * math.sqrt(self._excess)
        )
        return round(max(on_line, of_random), 4)

    def detour(self, small_components: float) -> float | None:
        """The mean path over a random graph's. None unless it is surely highly modular, or surely not.

        Walkers also linger in ``small_components``, whose number is given for each node.
        """
        if self.share - self.error > _HIGHLY_MODULAR:
            return math.exp(_DETOUR * (self.share**2 - SMALL_COMPONENT * small_components))
        return (
            1 + min(_SLIGHT_DETOUR, self._excess / 2) if self.share + self.error < _HARDLY_MODULAR else None
        )
