"""What the share of walkers that linger says of a network's modularity and paths.

These are regularities of real networks and no laws, so they steer growth and give no interval. They hold for
the steps and the limits that the default recipe chooses. Lingering comes with its standard ``error``.
"""

from __future__ import annotations

import math

# Most networks lie within 0.05 of this line. One that is nearly random lies below it.
_MODULARITY_AT_NONE, _MODULARITY_BY_LINGERING, _STEEPEST = 0.31, 0.665, 3.5
# How far above a random graph's the lingering usually is, and its spread.
_USUAL_EXCESS, _EXCESS_DEVIATION = 0.15, 0.2
# The detour is a little below that of real networks, as the swaps that follow growth lengthen the paths.
_HIGHLY_MODULAR, _DETOUR, _SMALL_COMPONENT = 0.55, 0.6, 2.85


def likely_modularity(lingering: float, error: float, in_random: float, of_random: float) -> float:
    """A random graph of these degrees has the lingering ``in_random`` and the modularity ``of_random``."""
    trust = _EXCESS_DEVIATION**2 / (_EXCESS_DEVIATION**2 + error**2)
    excess = max(trust * (lingering - in_random) + (1 - trust) * _USUAL_EXCESS, 0)
    on_line = _MODULARITY_AT_NONE + _MODULARITY_BY_LINGERING * (in_random + excess)
    return round(max(min(on_line, of_random + _STEEPEST * excess), of_random), 4)


def likely_detour(lingering: float, error: float, small_components: float) -> float | None:
    """The mean path over a random graph's. ``small_components`` is for each node: walkers linger there too.

    None unless the network is surely highly modular. Otherwise the other figures fix its paths more closely.
    """
    if lingering - error < _HIGHLY_MODULAR:
        return None
    return math.exp(_DETOUR * (lingering**2 - _SMALL_COMPONENT * small_components))
