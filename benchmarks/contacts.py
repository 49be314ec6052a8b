"""Generated contact networks with the size, the groups and the heavy tails of those that badges record."""

from typing import NamedTuple

import networkx as nx
import numpy as np


class Setting(NamedTuple):
    groups: tuple[int, ...]
    ties: int
    # Each adds to the logarithm of a pair's time together: one group, one circle of friends, nearness.
    group: float
    circle: float
    nearness: float
    # The spreads of that logarithm from person to person, and from pair to pair.
    activity: float
    luck: float
    sightings_per_tie: float


SETTINGS = {
    "small high school": Setting((31, 35, 38, 35, 41), 2200, 2.6, 2.5, 0.3, 0.6, 1.4, 20),
    "large high school": Setting((36, 34, 40, 29, 38, 33, 44, 39, 34), 5800, 4.0, 2.5, 0.3, 0.55, 1.5, 32),
    "office": Setting((57, 32, 31, 23, 18, 14, 13, 9, 7, 7, 4, 2), 4300, 2.2, 1.0, 0.5, 0.55, 1.4, 18),
    "conference": Setting((120, 90, 60, 40), 7000, 0.3, 2.5, 0.0, 0.8, 1.4, 8),
    "sparse office": Setting((60, 50, 40, 20, 10), 850, 2.5, 1.5, 0.5, 0.6, 1.3, 13),
    "college": Setting((50, 45, 45, 40, 35, 25), 3500, 3.2, 0.0, 0.9, 0.75, 1.2, 25),
    "factory": Setting((80, 70, 60, 50, 30), 8800, 1.5, 3.2, 0.0, 0.4, 1.6, 15),
}


def generated(setting: Setting, seed: int = 0) -> nx.Graph:
    """Weights are seconds, in multiples of 20. The nodes have a ``group``."""
    rng = np.random.default_rng(seed)
    group = np.repeat(np.arange(len(setting.groups)), setting.groups)
    circle = rng.integers(np.array(setting.groups)[group] // 4 + 1)
    seat, activity = rng.random((len(group), 2)), rng.normal(size=len(group))
    a, b = np.triu_indices(len(group), 1)
    is_within = group[a] == group[b]
    nearness = -2 * np.log(0.05 + np.linalg.norm(seat[a] - seat[b], axis=1)) - 1.3
    score = (
        is_within * (setting.group + setting.circle * (circle[a] == circle[b]) + setting.nearness * nearness)
        + setting.activity * (activity[a] + activity[b])
        + setting.luck * rng.normal(size=len(a))
    )
    met = np.argsort(-score)[: setting.ties]
    excess = score[met] - score[met].min()
    # A day has only so many hours, so the longest contacts level off.
    longest = 90 * setting.sightings_per_tie
    choices = (
        np.floor(1 / (np.exp(-power * excess) + 1 / longest) + 0.2) for power in np.arange(0.3, 3, 0.01)
    )
    sightings = min(choices, key=lambda each: abs(each.mean() - setting.sightings_per_tie))
    graph = nx.Graph()
    graph.add_nodes_from((node, {"group": each}) for node, each in enumerate(group.tolist()))
    graph.add_weighted_edges_from(
        zip(a[met].tolist(), b[met].tolist(), (20 * sightings).tolist(), strict=True)
    )
    return graph
