"""Where noise comes from: OpenDP's exact samplers, or a repeatable stand-in for rehearsals."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

# OpenDP draws on a grid of this power of two. Its default, 2**-1074, is much slower, and moving the true
# values to this grid costs far less than the rounding margin leaves over.
_GRID_EXPONENT = -100


class Noise(Protocol):
    """``stream`` names one measurement, and ``keys`` the values within it."""

    def add_laplace(
        self, values: NDArray[np.float64], scale: float, stream: str, keys: Sequence[str]
    ) -> list[float]: ...

    def choose(self, scores: NDArray[np.float64], scale: float, stream: str) -> int:
        """An index, with probability proportional to ``exp(score / scale)``."""


class PrivateNoise:
    """Takes no seed. The true value goes into the sampler, as adding a float of noise to it would leak."""

    def add_laplace(
        self, values: NDArray[np.float64], scale: float, stream: str, keys: Sequence[str]
    ) -> list[float]:
        return _laplace_mechanism(scale, len(values))(values)

    def choose(self, scores: NDArray[np.float64], scale: float, stream: str) -> int:
        dp = _opendp()
        space = dp.vector_domain(dp.atom_domain(T=float, nan=False)), dp.linf_distance(T=float)
        # This measure selects Gumbel noise, whose winner has the exponential mechanism's law.
        return dp.m.make_noisy_max(*space, dp.zero_concentrated_divergence(), scale=scale)(scores)


@cache
def _opendp() -> Any:
    import opendp.prelude as dp

    dp.enable_features("contrib")
    return dp


@lru_cache(maxsize=64)
def _laplace_mechanism(scale: float, size: int) -> Any:
    dp = _opendp()
    domain = dp.vector_domain(dp.atom_domain(T=float, nan=False), size=size)
    return dp.m.make_laplace(domain, dp.l1_distance(T=float), scale, k=_GRID_EXPONENT)


class RehearsalNoise:
    """A function of the seed, the measurement and the key, so the order of look-ups does not matter."""

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def add_laplace(
        self, values: NDArray[np.float64], scale: float, stream: str, keys: Sequence[str]
    ) -> list[float]:
        centred = 2 * self._uniform(stream, keys) - 1
        return (values - scale * np.sign(centred) * np.log1p(-np.abs(centred))).tolist()

    def choose(self, scores: NDArray[np.float64], scale: float, stream: str) -> int:
        uniform = self._uniform(stream, [str(index) for index in range(len(scores))])
        return int(np.argmax((scores - scores.max()) / scale - np.log(-np.log(uniform))))

    def _uniform(self, stream: str, keys: Sequence[str]) -> NDArray[np.float64]:
        """Strictly between 0 and 1."""
        prefix = hashlib.sha256(f"{self._seed:x} {stream}".encode()).digest()
        hashes = b"".join([hashlib.blake2b(prefix + key.encode(), digest_size=8).digest() for key in keys])
        return ((np.frombuffer(hashes, dtype="<u8") >> np.uint64(12)) + 0.5) / 2.0**52
