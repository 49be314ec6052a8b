"""Gives directions to a skeleton: makes each edge mutual or one-way, to fit the measurements of the arcs.

No direction changes the skeleton, so the two are fitted apart, and the skeleton by the compiled engine. The
number of mutual pairs is set outright. Directions are then traded until the out-degrees, the in-degrees and
each attribute's mixing are as near their estimates as the skeleton allows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.inference.degrees.fit import fitted_degrees
from wpinq_lab.inference.degrees.lattice import Ints
from wpinq_lab.inference.degrees.plans import readings
from wpinq_lab.inference.directions import measured_pairs, of_one_end
from wpinq_lab.inference.mixing import Mixing, is_count_by_groups, measured_mixing
from wpinq_lab.language.analysis.arcs import counts_pairs, on_one_end
from wpinq_lab.language.plan import Source
from wpinq_lab.measurements.observed import Observed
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

    @classmethod
    def of(cls, source: Source, measured: Sequence[Observed], seed: SeedGraph | GroupedSeed) -> Directions:
        pairs, table, mixings = measured_pairs(measured), None, {}
        if isinstance(seed, GroupedSeed):
            table, unlisted = seed.table, len(seed.labels) - len(seed.table)
            found = {name: measured_mixing(measured, table, name, unlisted) for name in table.columns}
            mixings = {name: mixing for name, mixing in found.items() if mixing is not None}
        degrees = fitted_degrees(of_one_end(measured, 0)), fitted_degrees(of_one_end(measured, 1))
        return cls(max(round(pairs.mutual), 0) if pairs else 0, degrees, source.max_rows, table, mixings)

    def fits(self, measurement: Observed) -> bool:
        """Whether `orient` takes it into account."""
        of_ends = (plan for end in (0, 1) if (plan := on_one_end(measurement.plan, end)))
        is_mixing = self.table is not None and is_count_by_groups(measurement, self.table)
        return counts_pairs(measurement.plan) or is_mixing or any(map(readings, of_ends))

    def orient(self, skeleton: EdgeList, rng: np.random.Generator) -> EdgeList:
        # Imported here, as numba is slow to load.
        from wpinq_lab.synthesis.finish.turns import oriented

        table, labels = self.table, skeleton.labels
        groups = [each.codes(table.read(name, labels)) for name, each in self.mixings.items() if table]
        codes = np.array(groups, np.int64).reshape(len(groups), len(labels)).T
        matrices = [mixing.ends for mixing in self.mixings.values()]
        arcs = oriented(skeleton.edges, self.mutual_pairs, self.degrees, self.most_out, codes, matrices, rng)
        return replace(skeleton, edges=arcs, directed=True)


@dataclass(frozen=True, eq=False)
class DirectedSeed:
    """Stands for a random directed graph with the measured degrees, reciprocity and mixing."""

    skeleton: SeedGraph | GroupedSeed
    directions: Directions

    def draw(self, rng: np.random.Generator) -> EdgeList:
        return self.directions.orient(self.skeleton.draw(rng), rng)
