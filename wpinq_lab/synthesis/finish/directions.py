"""Gives directions to a skeleton: makes each edge mutual or one-way, to fit the measurements of the arcs.

No direction changes the skeleton, so the two are fitted apart, and the skeleton by the compiled engine. The
number of mutual pairs is set outright. Directions are then traded until the out-degrees, the in-degrees and
each attribute's mixing are as near their estimates as the skeleton allows.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.inference.degrees.lattice import Ints
from wpinq_lab.inference.evidence import Evidence
from wpinq_lab.inference.mixing import Mixing
from wpinq_lab.language.plan import Source
from wpinq_lab.node_table import NodeTable
from wpinq_lab.synthesis.start.groups.seed import GroupedSeed
from wpinq_lab.synthesis.start.random_graph import SeedGraph


@dataclass(frozen=True, eq=False)
class Directions:
    # If they were not measured, no pair is mutual.
    mutual_pairs: int
    # Of the tails and of the heads; None if they were not measured.
    degrees: tuple[Ints | None, Ints | None]
    # The public bound on a respondent's answers.
    most_out: int | None
    table: NodeTable | None
    mixings: dict[str, Mixing]
    is_modelled: bool

    @classmethod
    def of(cls, source: Source, evidence: Evidence) -> Directions:
        degrees = evidence.tails.degrees, evidence.heads.degrees
        return cls(
            evidence.mutual_pairs,
            degrees,
            source.max_rows,
            evidence.table,
            evidence.mixings,
            evidence.is_pooled,
        )

    def orient(self, skeleton: EdgeList, rng: np.random.Generator) -> EdgeList:
        # Imported here, as numba is slow to load.
        from wpinq_lab.synthesis.finish.turns import oriented

        table, labels = self.table, skeleton.labels
        groups = [each.codes(table.read(name, labels)) for name, each in self.mixings.items() if table]
        codes = np.array(groups, np.int64).reshape(len(groups), len(labels)).T
        matrices = [mixing.ends for mixing in self.mixings.values()]
        arcs = oriented(
            skeleton.edges,
            self.mutual_pairs,
            self.degrees,
            self.most_out,
            codes,
            matrices,
            rng,
            self.is_modelled,
        )
        return replace(skeleton, edges=arcs, directed=True)


@dataclass(frozen=True, eq=False)
class DirectedSeed:
    """Stands for a random directed graph with the measured degrees, reciprocity and mixing."""

    skeleton: SeedGraph | GroupedSeed
    directions: Directions

    def draw(self, rng: np.random.Generator) -> EdgeList:
        return self.directions.orient(self.skeleton.draw(rng), rng)
