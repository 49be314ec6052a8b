"""The statistics' loops. A node's neighbours are ``neighbour[first[node] : first[node + 1]]``."""

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.jit import kernel, unsigned

_SWEEPS = 8


@kernel
def weigh_wedges(
    first: NDArray[np.int64],
    neighbour: NDArray[np.int32],
    starts: NDArray[np.int64],
    tops: NDArray[np.float64],
    seen: NDArray[np.int32],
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
            share, through = 1 / (first[centre + 1] - first[centre]), 0.0
            for onward in range(first[centre], first[centre + 1]):
                end = unsigned(neighbour[unsigned(onward)])
                if seen[end] == tied:
                    weight[end] += share
                elif end != unsigned(start):
                    before = weight[end] if seen[end] == met else 0.0
                    seen[end], weight[end] = met, max(before, share)
                    through += max(share - before, 0.0)
            reach += through
        for arc in range(first[start], first[start + 1]):
            for layer in range(len(tops)):
                totals[row, layer] += min(weight[neighbour[arc]], tops[layer])
        totals[row, len(tops)] = reach


@kernel
def peel(
    first: NDArray[np.int64],
    neighbour: NDArray[np.int32],
    degree: NDArray[np.int32],
    order: NDArray[np.int32],
    place: NDArray[np.int32],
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


@kernel
def move_to_communities(
    first: NDArray[np.int64],
    neighbour: NDArray[np.int32],
    weight: NDArray[np.int64],
    volume: NDArray[np.int64],
    order: NDArray[np.int64],
    community: NDArray[np.int64],
    filled: NDArray[np.int64],
    scratch: NDArray[np.int64],
) -> None:
    """One level of Louvain's method. ``filled`` has each community's volume. A node is looked at again only
    if a neighbour has moved."""
    links, met, is_settled, ends = scratch[0], scratch[1], scratch[2], 0
    for node in range(len(volume)):
        ends += volume[node]
    for _ in range(_SWEEPS):
        for turn in range(len(order)):
            node, count = order[turn], 0
            if is_settled[node]:
                continue
            for arc in range(first[node], first[node + 1]):
                other = unsigned(community[unsigned(neighbour[arc])])
                if neighbour[arc] != node:
                    met[unsigned(count)] = other
                    count += links[other] == 0
                    links[other] += weight[arc]
            own = best = community[node]
            filled[own] -= volume[node]
            most = links[own] * ends - volume[node] * filled[own]
            for place in range(count):
                gain = links[met[place]] * ends - volume[node] * filled[met[place]]
                best, most = (met[place], gain) if gain > most else (best, most)
                links[met[place]] = 0
            for arc in range(first[node], first[node + 1] if best != own else 0):
                is_settled[neighbour[arc]] &= community[neighbour[arc]] == best
            community[node], is_settled[node] = best, 1
            filled[best] += volume[node]
