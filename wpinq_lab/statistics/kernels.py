"""The loops behind `structure`. A node's neighbours are ``neighbour[first[node] : first[node + 1]]``."""

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.jit import kernel, unsigned


@kernel
def weigh_wedges(
    first: NDArray[np.int64],
    neighbour: NDArray[np.int32],
    starts: NDArray[np.int64],
    tops: NDArray[np.float64],
    seen: NDArray[np.int64],
    weight: NDArray[np.float64],
    totals: NDArray[np.float64],
) -> None:
    """A row of ``totals`` for each start: its pairs with a tie, cut at each top, and then the others."""
    for row in range(len(starts)):
        start, reach = starts[row], 0.0
        tied, met = 2 * row + 1, 2 * row + 2
        for arc in range(first[start], first[start + 1]):
            seen[neighbour[arc]], weight[neighbour[arc]] = tied, 0.0
        for arc in range(first[start], first[start + 1]):
            centre = neighbour[arc]
            share = 1 / (first[centre + 1] - first[centre])
            for onward in range(first[centre], first[centre + 1]):
                end = unsigned(neighbour[unsigned(onward)])
                if seen[end] == tied:
                    weight[end] += share
                elif end != unsigned(start):
                    before = weight[end] if seen[end] == met else 0.0
                    seen[end], weight[end] = met, max(before, share)
                    reach += max(share - before, 0.0)
        for arc in range(first[start], first[start + 1]):
            for layer in range(len(tops)):
                totals[row, layer] += min(weight[neighbour[arc]], tops[layer])
        totals[row, len(tops)] = reach


@kernel
def peel(
    first: NDArray[np.int64],
    neighbour: NDArray[np.int32],
    degree: NDArray[np.int64],
    order: NDArray[np.int64],
    place: NDArray[np.int64],
    begins: NDArray[np.int64],
) -> None:
    """Batagelj and Zaversnik's. ``order`` starts sorted by degree, and each degree ends as a core number."""
    for position in range(len(order)):
        node = order[position]
        for arc in range(first[node], first[node + 1]):
            other = neighbour[arc]
            if degree[other] > degree[node]:
                front = begins[degree[other]]
                order[place[other]], place[order[front]] = order[front], place[other]
                order[front], place[other] = other, front
                begins[degree[other]] += 1
                degree[other] -= 1
