"""Every reversible walk against the exact posterior, on a space small enough to list.

The posterior comes from closed forms and NetworkX, not from an engine. Each state's frequency is compared
by a t-test on batch means, with a Bonferroni correction: a right sampler fails a case for about one seed
in a thousand. The seeds are fixed.
"""

import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Callable

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import wpinq_lab as wl
from tests.synthesis.run_helpers import chosen, edge_set, rehearsed, rehearsed_rows, triangle_weight
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.synthesis.job.job import make_job
from wpinq_lab.synthesis.running.sampler import Sampler

BATCHES = 25
FALSE_ALARM = 1e-3


@dataclasses.dataclass
class Case:
    states: list
    # Each measurement, with the function that gives its true answer on a state.
    evidence: list
    walk: object
    engine: str = "dataflow"
    steps: int = 10_000
    prior: Callable = lambda state: 1

    def posterior(self):
        def distance(state):
            return sum(
                abs(answer(state).get(key, 0) - value) / m.scale
                for m, answer in self.evidence
                for key, value in zip(m.keys, m.values, strict=True)
            )

        weights = np.array([self.prior(state) * math.exp(-distance(state)) for state in self.states])
        return weights / weights.sum()


def identity(state):
    if isinstance(state, EdgeList):
        return frozenset(state.pairs() if state.directed else map(frozenset, state.pairs()))
    return edge_set(state) if isinstance(state, nx.Graph) else frozenset(state.items())


def matches_posterior(case, pow=1.0):
    measured = [m for m, _ in case.evidence]
    job = make_job(measured, start=case.states[0], walk=case.walk, pow=1, steps=1, seed=0, engine=case.engine)
    sampler = Sampler(job, 0, room=10**9)
    index = {identity(state): i for i, state in enumerate(case.states)}
    visits = np.zeros((BATCHES, len(index)))
    sampler.advance(1, halted=lambda: sampler._stepper is not None)
    chain = sampler._stepper.chain
    chain.advance(200, pow)
    for batch in visits:
        for _ in range(case.steps // BATCHES // 4):
            chain.advance(4, pow)
            (state,) = chain.data().values()
            batch[index[identity(state)]] += 1
    frequencies = visits / visits.sum(axis=1, keepdims=True)
    exact = case.posterior()
    # A rare state's batches are mostly empty, and understate its error. It is never less than if the visits
    # were independent.
    errors = np.maximum(stats.sem(frequencies), np.sqrt(exact * (1 - exact) / visits.sum()))
    bound = stats.t.isf(FALSE_ALARM / (2 * len(index)), BATCHES - 1)
    return bool((np.abs(frequencies.mean(axis=0) - exact) <= bound * errors).all())


def all_graphs(nodes, kind=nx.Graph, edges=None):
    pairs = list(nx.complete_graph(nodes, kind).edges)
    for size in range(len(pairs) + 1) if edges is None else [edges]:
        for some in itertools.combinations(pairs, size):
            graph = nx.empty_graph(nodes, kind)
            graph.add_edges_from(some)
            yield graph


def swaps(engine, steps, walk="swap"):
    degrees = [3, 3, 2, 2, 1, 1]
    states = [g for g in all_graphs(6, edges=6) if [d for _, d in g.degree] == degrees]
    tbi = chosen(wl.queries.triangles_by_intersect(rehearsed(states[0])), {"triangle": 1.6}, scale=0.8)
    return Case(states, [(tbi, lambda g: {"triangle": triangle_weight(g)})], walk, engine, steps)


def mixed_swaps(walk):
    case = swaps("auto", 10_000, walk)
    at_zero = rehearsed(case.states[0]).where(lambda e: e[0] == 0).select(lambda e: e[1])
    case.evidence.append((chosen(at_zero, {4: 1.0, 1: 0.3}, scale=2.0), lambda g: dict.fromkeys(g[0], 1)))
    return case


def directed_swaps():
    # No swap of two arcs connects the two directions of the triangle 0, 1, 2 once node 3 points at all three.
    def degrees(g):
        return list(g.in_degree), list(g.out_degree)

    start = nx.DiGraph([(0, 1), (1, 2), (2, 0), (3, 0), (3, 1), (3, 2)])
    return _directed_case([g for g in all_graphs(4, nx.DiGraph, 6) if degrees(g) == degrees(start)], "swap")


def derangements():
    graphs = all_graphs(4, nx.DiGraph, 4)
    return _directed_case(
        [g for g in graphs if all(g.in_degree[v] == g.out_degree[v] == 1 for v in g)], "swap"
    )


def _directed_case(states, walk):
    arcs = rehearsed(nx.DiGraph([(0, 1)]), directed=True)
    measurement = chosen(arcs, {(0, 1): 0.9, (1, 0): -0.2}, scale=1.5)
    return Case(states, [(measurement, lambda g: dict.fromkeys(g.edges, 1))], walk)


def toggles():
    edges = rehearsed(nx.path_graph(3))
    size = chosen(wl.queries.edge_count(edges), {"edge": 4.5}, scale=3.0)
    degree = chosen(edges.select(lambda e: e[0]), {0: 0.2}, scale=1.5)
    evidence = [(size, lambda g: {"edge": 2 * g.number_of_edges()}), (degree, lambda g: dict(g.degree))]
    return Case(list(all_graphs(3)), evidence, "toggle")


def replacements(domain, records):
    tables = [dict(Counter(rows)) for rows in itertools.combinations_with_replacement(records, 2)]
    counts = chosen(rehearsed_rows(records), {records[0]: 1.7, records[1]: 0.1}, scale=1.5)
    # Two rows drawn uniformly give two different records in two ways.
    return Case(tables, [(counts, lambda table: table)], wl.walks.Replace(domain), prior=len)


class UsersSwap(wl.walks.Walk):
    reversible = only_swaps = True

    def propose(self, data, rng):
        return wl.walks.Move.swap(*data.pick(rng), *data.pick(rng))


CASES = {
    "swap": lambda: swaps("dataflow", 10_000),
    "compiled swap": lambda: swaps("compiled", 40_000),
    "swap on both engines": lambda: mixed_swaps("swap"),
    "a user's swap on both engines": lambda: mixed_swaps(UsersSwap()),
    "directed swap": derangements,
    "directed triangle": directed_swaps,
    "toggle": toggles,
    "directed toggle": lambda: _directed_case(list(all_graphs(2, nx.DiGraph)), "toggle"),
    "replace": lambda: replacements(["a", "b", "c"], ["a", "b", "c"]),
    "replace a field": lambda: replacements(
        {"x": range(2), "y": ["u", "v"]}, [*itertools.product((0, 1), "uv")]
    ),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_visits_match_the_exact_posterior(name):
    assert matches_posterior(CASES[name]())


@pytest.mark.parametrize("name", ["directed triangle", "toggle", "replace a field"])
def test_a_built_in_walks_own_propose_matches_too(name):
    case = CASES[name]()
    walk = {"swap": wl.walks.Swap(), "toggle": wl.walks.Toggle()}.get(case.walk, case.walk)
    # The kernel stands in for the built-in classes only, so a subclass is called from Python.
    walk.__class__ = type("Subclass", (type(walk),), {})
    assert matches_posterior(dataclasses.replace(case, walk=walk))


@pytest.mark.parametrize("name", ["swap", "compiled swap", "directed swap", "toggle", "replace"])
def test_the_harness_catches_the_papers_sign(name):
    assert not matches_posterior(CASES[name](), pow=-1.0)


@pytest.mark.parametrize("factor", [0, -1])
def test_the_harness_catches_a_dropped_or_inverted_proposal_ratio(factor):
    class Miscounting(wl.walks.Toggle):
        def propose(self, data, rng):
            move = super().propose(data, rng)
            return move and dataclasses.replace(move, log_ratio=factor * move.log_ratio)

    assert not matches_posterior(dataclasses.replace(toggles(), walk=Miscounting()))


def test_the_harness_catches_a_walk_that_retries_invalid_moves():
    class Retrying(wl.walks.Toggle):
        def propose(self, data, rng):
            while (move := super().propose(data, rng)) is None or not data._changes(move.remove, move.add):
                pass
            return move

    assert not matches_posterior(dataclasses.replace(toggles(), walk=Retrying()))


@pytest.mark.filterwarnings("ignore:This interval may be far")
def test_draws_and_intervals_follow_the_exact_posterior():
    """The mean may be off by 4 standard errors, which a right sampler exceeds once in 15,000 seeds."""
    case = toggles()
    sizes, exact = np.array([g.number_of_edges() for g in case.states]), case.posterior()
    run = wl.synthesize(
        [m for m, _ in case.evidence], start=case.states[0], walk="toggle", pow=1, steps=20_000, seed=0
    )
    draws = run.draws(nx.number_of_edges)
    assert 250 <= len(draws) <= 500
    assert abs(draws.mean() - exact @ sizes) < 4 * stats.sem(draws)
    assert run.interval(nx.number_of_edges, level=0.5) == tuple(
        np.quantile(sizes, [0.25, 0.75], weights=exact, method="inverted_cdf")
    )
    assert [graph.number_of_edges() for graph in run.draws()] == list(draws)
