"""The one loss and the one rule of acceptance, for every chain.

Both are plain arithmetic, so that Python can call them as they are and a kernel can inline them.
"""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Distance = TypeVar("Distance", float, NDArray[np.float64])


def loss(distance: Distance, knee: float | Distance) -> Distance:
    """The size of ``distance``, rounded into a parabola within ``knee`` of zero: Huber's loss.

    >>> loss(-3.0, 0.0), loss(3.0, 1.0), loss(0.0, 1.0)
    (3.0, 3.0, 0.5)
    """
    size = abs(distance)
    shortfall = (size < knee) * (knee - size)
    return size + shortfall * shortfall * (0.5 / (knee + 1e-300))


def accepts(rise: float, luck: float) -> bool:
    """Metropolis's rule, for a move that raises the energy by ``rise`` and a uniform draw ``luck``.

    The paper's score has the opposite sign, by a slip: a worse fit must be less likely.

    >>> accepts(-1.0, 0.9), accepts(1.0, 0.3), accepts(1.0, 0.4)
    (True, True, False)
    """
    return rise <= 0 or (rise < 40 and luck < math.exp(-rise))
