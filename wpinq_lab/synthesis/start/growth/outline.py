"""The shape of the whole network, as far as the release implies it: components, core, modularity and paths.

No swap can be scored by these, so growth alone has to meet them.
"""

from __future__ import annotations

import math

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.graph_statistics import GraphStatistics
from wpinq_lab.inference import walks
from wpinq_lab.inference.counts import sharpest
from wpinq_lab.inference.degrees.lattice import Floats
from wpinq_lab.inference.evidence import Evidence
from wpinq_lab.statistics.modularity import communities, modularity
from wpinq_lab.statistics.structure import core_numbers
from wpinq_lab.statistics.walks import rough_lingering_walks
from wpinq_lab.synthesis.chains.aims import MANY_EDGES
from wpinq_lab.synthesis.start.growth.groups import Groups

# How far off a trial may be: by a share of the degeneracy, in the modularity, and by a share of the paths.
_CORE_SLACK, _MODULARITY_SLACK, _PATH_SLACK = 0.06, 0.007, 0.02
_STRAYS_SLACK = 0.03
_PATH_SOURCES = 128


class Outline:
    def __init__(self, evidence: Evidence, start: EdgeList, groups: Groups | None) -> None:
        """``start`` is a random graph with the fitted degrees. A trial's communities are to be the
        ``groups``, if there are any, whatever that does to its modularity and paths."""
        self.small_components, self.core, self.groups = (evidence.components or 1) - 1, evidence.core, groups
        self.modularity: float | None = None
        self._path_length: float | None = None
        self._modularity_slack = _MODULARITY_SLACK
        count = sharpest(evidence.skeleton.measured, "lingering_walks")
        if count and len(start.edges) and not groups:
            walkers, nodes = count.given["walkers"], np.count_nonzero(start.degrees())
            in_random = rough_lingering_walks(start, **count.given)["total"] / walkers
            lingering = walks.Lingering(min(count.value / walkers, 1), count.error / walkers, in_random)
            self.modularity = lingering.modularity(modularity(start))
            self._modularity_slack = math.hypot(_MODULARITY_SLACK, lingering.error / 3)
            if detour := lingering.detour(self.small_components / nodes):
                self._path_length = detour * _path_length(start)

    def misses(self, graph: EdgeList) -> Floats:
        """In tolerances."""
        found = []
        if self.core and len(graph.edges):
            own = core_numbers(graph)[0].max()
            either = {self.core.degeneracy, *(size - 1 for size in self.core.cliques[:1])}
            found.append(min((math.log(own / k) / (_CORE_SLACK + 0.3 / k) for k in sorted(either)), key=abs))
        if self.groups and 0 < len(graph.edges) <= MANY_EDGES:
            found.append(self.groups.strays(communities(graph), graph.degrees()) / _STRAYS_SLACK)
        if self.modularity is not None:
            found.append((modularity(graph) - self.modularity) / self._modularity_slack)
        if self._path_length:
            found.append(math.log(_path_length(graph) / self._path_length) / _PATH_SLACK)
        return np.round(found, 6)


def _path_length(graph: EdgeList) -> float:
    return GraphStatistics(graph).mean_distance(_PATH_SOURCES)
