"""Whether a posterior interval says more about the prior than about the measurements.

Nearly all graphs with given degrees are random-looking, so the uniform prior is a strong opinion. Chains that
have mixed well can then agree on a narrow interval far from the truth, and no diagnostic of mixing sees it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from wpinq_lab.datasets.shuffle import shuffle_edges
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.metropolis import accepts
from wpinq_lab.inference.evidence import evidence_of
from wpinq_lab.records import canonical
from wpinq_lab.synthesis.chains.misfit import Comparison, within_noise
from wpinq_lab.synthesis.chains.protocol import Synthetic
from wpinq_lab.synthesis.job.job import Job, Statistic
from wpinq_lab.synthesis.moves.states import GraphState, TableState
from wpinq_lab.synthesis.moves.walks import Swap, Walk
from wpinq_lab.synthesis.running.rows import for_user
from wpinq_lab.synthesis.start.groups.seed import GroupedSeed
from wpinq_lab.synthesis.start.random_graph import SeedGraph

_DRAWS = 24
# A posterior draw's residuals pass this slack 99 times in 100.
_SLACK = 5
# The measurements have had their say if they shrink the prior's spread to this share, or move the mean by
# this many of its standard deviations.
_NARROWED, _MOVED = 0.6, 2.0


def undue_influence(
    job: Job,
    f: Statistic,
    posterior: Sequence[float],
    last: Mapping[str, Synthetic],
    fit: Sequence[Comparison],
    steps: int,
) -> str | None:
    """What decides ``f`` in place of the measurements, if anything. ``last`` and ``fit`` are of one draw."""
    for measurement, comparison in zip(job.measured, fit, strict=True):
        if not job.choices[measurement].constant and not within_noise(
            residuals := comparison.residuals, _SLACK
        ):
            return (
                f"the prior outweighs the measurements, and the draws miss {measurement.name!r} by up to "
                f"{np.abs(residuals).max():,.0f} noise scales"
            )

    def spread(draws: Iterable[Mapping[str, Synthetic]]) -> tuple[float, float]:
        values = np.array([f(for_user(job.with_attributes(draw))) for draw in draws], float)
        finite = values[np.isfinite(values)]
        return (finite.mean(), _deviation(finite)) if len(finite) else (np.nan, np.nan)

    rng, mean, deviation = np.random.default_rng(job.seed), np.mean(posterior), _deviation(posterior)
    prior_mean, prior_deviation = spread(_prior_draws(job, last, steps // (4 * _DRAWS), rng))
    if (
        prior_deviation
        and deviation > _NARROWED * prior_deviation > _NARROWED * abs(mean - prior_mean) / _MOVED
    ):
        return "the prior decides it, as data drawn with no measurement gives much the same interval"
    seeds = _seeds_with_other_degrees(job, rng)
    if seeds and spread({**last, **seed} for seed in seeds)[1] > 1.5 * np.hypot(deviation, prior_deviation):
        return (
            "the fixed degrees decide it, as the walk holds them exact and their noise would move it further"
        )
    if not (seeds or deviation or prior_deviation):
        return "the start decides it, as the walk never changes it"
    return None


def _deviation(values: Sequence[float] | np.ndarray) -> float:
    """Zero if the values differ only by rounding."""
    return 0.0 if np.allclose(values, values[0], rtol=1e-9, atol=1e-12) else float(np.std(values))


def _prior_draws(
    job: Job, start: Mapping[str, Synthetic], steps: int, rng: np.random.Generator
) -> Iterator[dict[str, Synthetic]]:
    movers = {name: _mover(walk, start[name], steps, rng) for name, walk in job.walks.items()}
    for _ in range(_DRAWS):
        yield {**start, **{name: move_on() for name, move_on in movers.items()}}


def _mover(walk: Walk, data: Synthetic, most_steps: int, rng: np.random.Generator) -> Callable[[], Synthetic]:
    """Gives the data after more and more steps of the walk, with nothing measured."""
    if type(walk) is Swap and isinstance(data, EdgeList):
        return lambda: shuffle_edges(data, rng)
    state = GraphState(data) if isinstance(data, EdgeList) else TableState(data)
    steps = max(10, min(most_steps, 5 * len(state)))

    def move_on() -> Synthetic:
        for _ in range(steps):
            if move := walk.propose(state, rng):
                remove, add = canonical(tuple(move.remove)), canonical(tuple(move.add))
                if state._changes(remove, add) and accepts(-move.log_ratio, rng.random()):
                    state._apply(remove, add, keeps_degrees=walk.only_swaps)
        return state._data()

    return move_on


def _seeds_with_other_degrees(job: Job, rng: np.random.Generator) -> list[dict[str, Synthetic]]:
    """Random graphs with other degrees that the noise allows, for each source held to fitted ones."""
    graphs = {}
    for name, start in job.starts.items():
        if not (isinstance(start, SeedGraph | GroupedSeed) and job.walks[name].only_swaps):
            continue
        # The modelled degrees of whole persons have no curve to draw from.
        if (evidence := evidence_of(job.measured, name)).curves.has_curve:
            degrees, nodes = evidence.degree_draws(_DRAWS, rng)
            others = (np.repeat(degrees, counts.astype(np.int64))[::-1] for counts in nodes)
            graphs[name] = [replace(start, degrees=other).draw(rng) for other in others]
    return [dict(zip(graphs, each, strict=True)) for each in zip(*graphs.values(), strict=True)]
