"""Which engine follows each measurement and why, and the chain that this makes.

No other module knows that there is more than one kind of chain. The kernels are imported only when a run
needs them, as loading numba takes a second.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.explain import explain
from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis.attributes import attributes
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.synthesis.chains.protocol import Chain, Schedule, Synthetic
from wpinq_lab.synthesis.chains.search import Search
from wpinq_lab.synthesis.moves.walks import Guided, Swap, Walk
from wpinq_lab.synthesis.start.growth import Grown

ENGINES = ("auto", "compiled", "dataflow")


class EngineChoice(NamedTuple):
    engine: str
    reason: str
    # No move of the walk can change the query.
    constant: bool


@dataclass(frozen=True, eq=False)
class Engines:
    measured: Sequence[Observed]
    walks: Mapping[str, Walk]
    choices: tuple[EngineChoice, ...]

    @classmethod
    def choose(cls, measured: Sequence[Observed], walks: Mapping[str, Walk], asked: object) -> Engines:
        if not isinstance(asked, str) or asked not in ENGINES:
            raise QueryError(f"engine is one of {', '.join(map(repr, ENGINES))}, not {asked!r}")
        return cls(measured, walks, tuple(_choose_engine(m, walks, asked) for m in measured))

    @property
    def name(self) -> str:
        return "compiled" if all(choice.engine == "compiled" for choice in self.choices) else "dataflow"

    @property
    def _all_in_kernels(self) -> bool:
        """Whether the proposals, too, can be made without returning to Python."""
        walks = [type(walk) for walk in self.walks.values()]
        return self.name == "compiled" and walks in ([Swap], [Guided])

    def must_compile(self) -> bool:
        """Whether `build_chain` will have to wait for numba."""
        if self._all_in_kernels:
            from wpinq_lab.synthesis.chains.kernel import kernels_are_cached

            return not kernels_are_cached()
        from wpinq_lab.synthesis.chains.dataflow import chain

        return not chain.kernels_are_cached(any(choice.engine == "compiled" for choice in self.choices))

    def build_chain(self, start: Mapping[str, Synthetic], rng: np.random.Generator, room: int) -> Chain:
        """Refuses a chain that would need more than ``room`` bytes."""
        if self._all_in_kernels:
            return self._compiled_chain(start, rng)
        from wpinq_lab.synthesis.chains.dataflow.built_in import BuiltInWalkChain, runs_in_kernel
        from wpinq_lab.synthesis.chains.dataflow.chain import Followed
        from wpinq_lab.synthesis.chains.dataflow.custom import CustomWalkChain

        followed = [
            Followed(measurement, choice.engine == "compiled", choice.constant, choice.reason)
            for measurement, choice in zip(self.measured, self.choices, strict=True)
        ]
        built_in = all(runs_in_kernel(walk, start[name]) for name, walk in self.walks.items())
        chain = (BuiltInWalkChain if built_in else CustomWalkChain)(followed, start, self.walks, rng, room)
        chain.compile()
        return chain

    def growing_first(
        self, chain: Chain, search: Search, size: int, grown: Grown | None, seed: int | None
    ) -> Schedule:
        """The search, from ``grown`` or from the graph that ``seed`` grows, if the chain allows that."""
        if not self._all_in_kernels or (grown is None and seed is None):
            return search
        from wpinq_lab.synthesis.chains.kernel import CompiledChain
        from wpinq_lab.synthesis.start.growth.schedule import GrownSearch, grown_like

        if isinstance(chain, CompiledChain) and chain.can_be_regrown:
            return GrownSearch(chain, search, size, grown_like(chain, seed or 0) if grown is None else grown)
        return search

    def grown_without_attributes(
        self, source: str, start: EdgeList, rng: np.random.Generator
    ) -> Grown | None:
        """A graph with the degrees of ``start``, grown to fit those measurements that read no attribute."""
        pairs = zip(self.measured, self.choices, strict=True)
        plain = [m for m, choice in pairs if not (choice.constant or attributes(m.plan))]
        if not (self._all_in_kernels and plain):
            return None
        from wpinq_lab.synthesis.chains.kernel import CompiledChain
        from wpinq_lab.synthesis.start.growth.schedule import grown_like

        chain = CompiledChain(plain, source, start, isinstance(self.walks[source], Guided), rng)
        if not chain.can_be_regrown:
            return None
        Search(chain, dict(enumerate(plain)), len(start.edges), stops_by_itself=True)
        growth = grown_like(chain, int(rng.integers(2**63)))
        while True:
            try:
                next(growth)
            except StopIteration as end:
                return end.value

    def _compiled_chain(self, start: Mapping[str, Synthetic], rng: np.random.Generator) -> Chain:
        from wpinq_lab.synthesis.chains.kernel import CompiledChain

        ((source, graph),) = start.items()
        assert isinstance(graph, EdgeList)
        chain = CompiledChain(self.measured, source, graph, isinstance(self.walks[source], Guided), rng)
        if self.must_compile():
            # A step taken and taken back compiles now, while the run says so and can be stopped.
            before = chain.snapshot()
            chain.advance(1, 1.0)
            chain.restore(before)
        return chain


def _choose_engine(measurement: Observed, walks: Mapping[str, Walk], asked: str) -> EngineChoice:
    choice = _best_engine(measurement, walks)
    if asked == "dataflow":
        return EngineChoice("dataflow", "asked for", choice.constant)
    if asked == "compiled" and choice.engine != "compiled":
        raise QueryError(
            f"{measurement.name!r} cannot run compiled: {choice.reason}. With engine='auto' it uses dataflow."
        )
    return choice


def _best_engine(measurement: Observed, walks: Mapping[str, Walk]) -> EngineChoice:
    read = list(sources(measurement.plan).values())
    if not any(source.name in walks for source in read):
        return EngineChoice("dataflow", "it reads no source that a walk moves", True)
    if len(read) > 1:
        return EngineChoice("dataflow", "it reads several sources", False)
    if read[0].kind != "graph":
        return EngineChoice("dataflow", "the compiled engine follows undirected graphs only", False)
    walk = walks[read[0].name]
    if not walk.only_swaps:
        return EngineChoice("dataflow", f"the {type(walk).__name__} walk makes moves other than swaps", False)
    explanation = explain(measurement.plan)
    if explanation.engine != "compiled":
        return EngineChoice("dataflow", explanation.reason, explanation.constant)
    reason = "swaps do not change it" if explanation.constant else "it has a pattern form"
    return EngineChoice("compiled", reason, explanation.constant)
