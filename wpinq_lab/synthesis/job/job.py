"""A request to synthesize, checked and made definite before any step is taken."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from wpinq_lab.alerts import alert
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import QueryError
from wpinq_lab.inference.degrees.lattice import TIE
from wpinq_lab.inference.evidence import Evidence, evidence_of
from wpinq_lab.io.graphs.objects import is_networkx_view
from wpinq_lab.language.analysis.arcs import on_skeleton
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.parameters import whole_number
from wpinq_lab.language.plan import Source
from wpinq_lab.measurements.labels import lost_labels
from wpinq_lab.measurements.node_tables import on_tables
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.measurements.starts import show_start
from wpinq_lab.node_table import NodeTable
from wpinq_lab.release.gather import gather
from wpinq_lab.synthesis.chains.protocol import EngineChoice, Synthetic
from wpinq_lab.synthesis.chains.schedules import Ramp, checked_pow
from wpinq_lab.synthesis.chains.trace import BUILT_IN_COLUMNS
from wpinq_lab.synthesis.finish.directions import DirectedSeed, Directions
from wpinq_lab.synthesis.finish.weights import weighted
from wpinq_lab.synthesis.job.engines import choose_engine
from wpinq_lab.synthesis.job.node_tables import homophily_columns, synthetic_tables
from wpinq_lab.synthesis.job.starts import given_start, measured_seed
from wpinq_lab.synthesis.job.targets import growth_targets, with_what_fits_it
from wpinq_lab.synthesis.moves.walks import Guided, Replace, Swap, Toggle, Walk
from wpinq_lab.synthesis.start.groups.seed import GroupedSeed
from wpinq_lab.synthesis.start.random_graph import SeedGraph
from wpinq_lab.synthesis.start.table import SeedTable

_NAMED_WALKS = {"swap": Swap, "guided": Guided, "toggle": Toggle}

# The data itself, or what each chain draws its own from.
Start: TypeAlias = Synthetic | SeedGraph | GroupedSeed | DirectedSeed | SeedTable | Replace
# A user's function of a graph, of a table's records or of a dict of those, whichever the run has.
Statistic: TypeAlias = Callable[[Any], float]


@dataclass(frozen=True, eq=False)
class Job:
    measured: tuple[Observed, ...]
    choices: dict[Observed, EngineChoice]
    # What growth aims at. Without any, the run does not grow.
    targets: list[Observed]
    # Of its graph. It is empty if the job reads anything else.
    evidence: Evidence
    starts: dict[str, Start]
    # Sources that are missing here stay as they start.
    walks: dict[str, Walk]
    pow: float | Callable[[int], float] | None
    steps: int | None
    seed: int
    chains: int
    statistics: dict[str, Statistic]
    # The attributes of the nodes of those graphs that have some.
    tables: dict[str, NodeTable]
    # If set, the chain moves a directed graph's skeleton, and these fit the rest.
    directions: Directions | None = None

    @property
    def extra_columns(self) -> list[str]:
        """The trace's columns after the built-in ones."""
        return [*homophily_columns(self.tables), *self.statistics]

    def field_names(self, table: str) -> tuple[str, ...]:
        walk = self.walks.get(table)
        return (
            _sources(self.measured)[table].field_names or (isinstance(walk, Replace) and walk._fields) or ()
        )

    def with_attributes(self, data: Mapping[str, Synthetic]) -> dict[str, Synthetic]:
        return {
            name: replace(part, nodes=self.tables.get(name)) if isinstance(part, EdgeList) else part
            for name, part in data.items()
        }

    @property
    def followed(self) -> list[EngineChoice]:
        """What its chains keep up to date."""
        return [choice for choice in self.choices.values() if choice.engine != "none"]

    @property
    def engine(self) -> str:
        return "dataflow" if any(choice.engine == "dataflow" for choice in self.followed) else "compiled"

    @property
    def why_not_a_sample(self) -> str | None:
        for walk in self.walks.values():
            if not walk.reversible:
                return f"the {type(walk).__name__} walk is not reversible"
        return None if self.pow == 1 else "pow is not fixed at 1"

    def generators(self, chain: int) -> list[np.random.Generator]:
        """For the start, the steps and the directions. They do not depend on how many chains there are."""
        streams = np.random.SeedSequence(self.seed, spawn_key=(chain,)).spawn(3)
        return [np.random.default_rng(stream) for stream in streams]

    def draw_start(self, rng: np.random.Generator) -> dict[str, Synthetic]:
        def draw(start: Start) -> Synthetic:
            if isinstance(start, Replace):
                return start._random_table(rng)
            return start if isinstance(start, EdgeList | dict) else start.draw(rng)

        return self.with_attributes({name: draw(start) for name, start in self.starts.items()})

    def finish(self, graph: EdgeList, rng: np.random.Generator) -> EdgeList:
        graph = self.directions.orient(graph, rng) if self.directions else graph
        return weighted(graph, law, rng) if (law := self.evidence.weights) else graph


def make_job(
    measured: object,
    tie: float = TIE,
    /,
    *,
    start: object = None,
    walk: object = None,
    pow: object = None,
    steps: object = None,
    seed: object = None,
    engine: object = "auto",
    chains: object = 1,
    statistics: object = None,
    grow: object = None,
) -> Job:
    """``tie`` is as in `Evidence`."""
    observed = gather(measured)
    steps = None if steps is None else whole_number(steps, "steps", least=0)
    chains = whole_number(chains, "chains")
    pow = _pow(pow, steps)
    read = _sources(observed)
    walks = _walks(walk, read, sampling=pow == 1)
    given = _given_starts(start, read)
    tables = synthetic_tables(observed, read, given)
    # Gathered again, as a measurement and its released copy are the same only once they read one table.
    observed = gather(on_tables(tables, observed)) if tables else observed
    evidence = {name: evidence_of(observed, name, tie) for name in read}
    # A secret table is in no plan. The synthetic nodes get the one that its noisy counts give.
    drawn = {
        name: each.table for name, each in evidence.items() if each.is_pooled and given.get(name) is None
    }
    tables |= {name: table for name, table in drawn.items() if table is not None}
    starts = {
        name: _start(given.get(name), source, walks.get(name), observed, tables.get(name), evidence[name])
        for name, source in read.items()
    }
    (first, of_first), *others = evidence.items()
    seed_of_first, directions = starts[first], None
    is_open = walk is None and pow != 1 and engine != "dataflow" and not others
    if is_open and isinstance(seed_of_first, DirectedSeed) and _can_be_fitted_apart(of_first):
        starts, walks, directions = (
            {first: seed_of_first.skeleton},
            {first: Guided()},
            seed_of_first.directions,
        )
    has_seed = not others and isinstance(starts[first], SeedGraph | GroupedSeed)
    if has_seed and (caution := lost_labels(observed)):
        alert(caution)
    stand_ins = of_first.stand_ins if has_seed else {}
    choices = {m: _choice(m, stand_ins.get(m), walks, engine, directions is not None) for m in observed}
    targets = growth_targets(grow, choices.values(), walks, has_seed, pow is None and steps is None)
    return Job(
        measured=observed,
        choices={m: with_what_fits_it(choice, targets) for m, choice in choices.items()},
        targets=targets,
        evidence=Evidence(()) if others else of_first,
        starts=starts,
        walks=walks,
        pow=pow,
        steps=steps,
        seed=_seed(seed),
        chains=chains,
        statistics=_statistics(statistics, homophily_columns(tables)),
        tables=tables,
        directions=directions,
    )


def _can_be_fitted_apart(evidence: Evidence) -> bool:
    """Whether each measurement of a directed graph is of its skeleton or of its directions."""
    return all(on_skeleton(m.plan) or m in evidence.of_directions for m in evidence.measured)


def _choice(
    measurement: Observed,
    stand_in: Observed | None,
    walks: Mapping[str, Walk],
    engine: object,
    by_skeleton: bool,
) -> EngineChoice:
    if stand_in is not None:
        choice = choose_engine(stand_in, walks, engine)
        return choice._replace(reason=f"an estimate from it is followed in its place; {choice.reason}")
    if not by_skeleton or not sources(measurement.plan):
        return choose_engine(measurement, walks, engine)
    if (plan := on_skeleton(measurement.plan)) is None:
        return EngineChoice(measurement, "none", "no chain follows the arcs", False)
    return choose_engine(replace(measurement, plan=plan), walks, engine)


def _listed(names: Iterable[object]) -> str:
    return ", ".join(map(repr, names))


def _seed(seed: object) -> int:
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**63))
    return whole_number(seed, "seed", least=0)


def _pow(pow: object, steps: int | None) -> float | Callable[[int], float] | None:
    if pow is None:
        return None
    if callable(pow):
        checked_pow(pow(0))
        return pow
    if not isinstance(pow, list | tuple | np.ndarray):
        return checked_pow(pow)
    pows = tuple(map(checked_pow, pow))
    if not pows or 0 in pows:
        raise QueryError(f"a ramp passes through positive values, as in pow=(100, 10_000), not {pow!r}")
    if steps is None:
        raise QueryError(
            "a ramp of pow is spread over the steps, so give steps= too, or a function of the step"
        )
    return Ramp(pows, steps)


def _statistics(statistics: object, homophily: Iterable[str]) -> dict[str, Statistic]:
    if statistics is None:
        return {}
    if not isinstance(statistics, Mapping) or not all(
        isinstance(name, str) and callable(function) for name, function in statistics.items()
    ):
        raise QueryError("statistics maps names to functions, as in {'clustering': nx.average_clustering}")
    if taken := [name for name in statistics if name in (*BUILT_IN_COLUMNS, *homophily, "chain")]:
        raise QueryError(f"the trace already has {_listed(taken)}; choose another name")
    return dict(statistics)


def _sources(measured: Sequence[Observed]) -> dict[str, Source]:
    read: dict[str, Source] = {}
    for measurement in measured:
        for name, source in sources(measurement.plan).items():
            if read.setdefault(name, source).kind != source.kind:
                raise QueryError(f"the measurements read two different sources that are both named {name!r}")
    if not read:
        raise QueryError("the measurements read only public data, so there is nothing to synthesize")
    return dict(sorted(read.items()))


def _check_names(argument: str, given: Mapping[str, object], read: Mapping[str, Source]) -> None:
    if unknown := [name for name in given if name not in read]:
        raise QueryError(f"{argument}= names {_listed(unknown)}, but the measurements read {_listed(read)}")


def _walks(walk: object, read: Mapping[str, Source], sampling: bool) -> dict[str, Walk]:
    given = walk if isinstance(walk, Mapping) else dict.fromkeys(read, walk)
    _check_names("walk", given, read)
    if not given:
        raise QueryError(f"walk= moves no source; name one of {_listed(read)}")
    return {name: _walk(given[name], source, sampling) for name, source in read.items() if name in given}


def _walk(walk: object, source: Source, sampling: bool) -> Walk:
    if walk is None:
        if source.kind == "table":
            raise QueryError(
                f"{source.name!r} is a table, so say which records it may hold: walk=wl.walks.Replace(domain)"
            )
        walk = "guided" if source.kind == "graph" and not sampling else "swap"
    if isinstance(walk, str) and walk in _NAMED_WALKS:
        walk = _NAMED_WALKS[walk]()
    if not isinstance(walk, Walk):
        raise QueryError(
            f"walk is one of {_listed(_NAMED_WALKS)} or an instance of wl.walks.Walk, not {walk!r}"
        )
    walk._check(source)
    return walk


def _given_starts(start: object, read: Mapping[str, Source]) -> Mapping[str, object]:
    one_table = [source.kind for source in read.values()] == ["table"]
    # A table can be a mapping too, but from records to numbers.
    if (
        isinstance(start, Mapping)
        and not is_networkx_view(start)
        and not (one_table and all(isinstance(value, numbers.Real) for value in start.values()))
    ):
        _check_names("start", start, read)
        return start
    if start is None or len(read) == 1:
        return dict.fromkeys(read, start)
    raise QueryError(f"the measurements read {_listed(read)}, so start= must map those names to data")


def _start(
    start: object,
    source: Source,
    walk: Walk | None,
    measured: Sequence[Observed],
    table: NodeTable | None,
    evidence: Evidence,
) -> Start:
    if start is not None:
        given = given_start(source, start)
        show_start(source, given, measured)
        return given
    if walk is None:
        raise QueryError(f"no walk moves {source.name!r}, so give it a walk, or fixed data in start=")
    if source.kind != "table":
        return measured_seed(source, evidence, table)
    if isinstance(walk, Replace) and walk._size is not None:
        return walk
    if isinstance(walk, Replace) and (seed := SeedTable.of(source, walk, measured)):
        return seed
    raise QueryError(
        f"nothing says how large {source.name!r} is. Pass start= some rows, or give Replace a size="
    )
