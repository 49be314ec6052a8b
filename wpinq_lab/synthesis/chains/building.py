"""Builds the kind of chain that a run's measurements and walks call for.

The kernels are imported only when a run needs them, as loading numba takes a second.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.synthesis.chains.protocol import Chain, EngineChoice, Synthetic
from wpinq_lab.synthesis.moves.walks import Guided, Swap, Walk


def all_in_kernels(followed: Sequence[EngineChoice], walks: Mapping[str, Walk]) -> bool:
    """Whether the compiled engine can make the proposals, too."""
    is_compiled = all(each.engine == "compiled" for each in followed)
    return is_compiled and [type(walk) for walk in walks.values()] in ([Swap], [Guided])


def must_compile(followed: Sequence[EngineChoice], walks: Mapping[str, Walk]) -> bool:
    """Whether `build_chain` will have to wait for numba."""
    if all_in_kernels(followed, walks):
        from wpinq_lab.synthesis.chains.kernel import kernels_are_cached

        return not kernels_are_cached()
    from wpinq_lab.synthesis.chains.dataflow import chain

    return not chain.kernels_are_cached(any(each.engine == "compiled" for each in followed))


def build_chain(
    followed: Sequence[EngineChoice],
    start: Mapping[str, Synthetic],
    walks: Mapping[str, Walk],
    rng: np.random.Generator,
    room: int,
) -> Chain:
    """Refuses a chain that would need more than ``room`` bytes."""
    if all_in_kernels(followed, walks):
        from wpinq_lab.synthesis.chains.kernel import CompiledChain

        ((source, graph),) = start.items()
        assert isinstance(graph, EdgeList)
        measured = [each.followed for each in followed]
        chain: Chain = CompiledChain(measured, source, graph, isinstance(walks[source], Guided), rng)
    else:
        from wpinq_lab.synthesis.chains.dataflow.built_in import BuiltInWalkChain, runs_in_kernel
        from wpinq_lab.synthesis.chains.dataflow.custom import CustomWalkChain

        built_in = all(runs_in_kernel(walk, start[name]) for name, walk in walks.items())
        chain = (BuiltInWalkChain if built_in else CustomWalkChain)(followed, start, walks, rng, room)
    chain.compile()
    return chain
