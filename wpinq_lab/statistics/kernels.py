"""The statistics' loops. A node's neighbours are ``neighbour[first[node] : first[node + 1]]``."""

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.jit import kernel, signed, unsigned

_SWEEPS = 8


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
def weigh_partners(
    first: NDArray[np.int64],
    neighbour: NDArray[np.int32],
    via: NDArray[np.int64],
    each: NDArray[np.float64],
    sums: NDArray[np.float64],
) -> None:
    """Each edge is listed once, at its lesser end, and gets the sum of ``each`` over its shared partners."""
    for a in range(len(first) - 1):
        for ac in range(first[a], first[a + 1]):
            via[neighbour[ac]] = ac
        for ab in range(first[a], first[a + 1]):
            b = signed(neighbour[ab])
            for bc in range(first[b], first[b + 1]):
                c = signed(neighbour[bc])
                if via[c] >= first[a]:
                    sums[ab] += each[c]
                    sums[bc] += each[a]
                    sums[via[c]] += each[b]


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


@kernel
def find_triangles(
    first: NDArray[np.int64],
    neighbour: NDArray[np.int32],
    via: NDArray[np.int64],
    at_nodes: bool,
    cap: int,
    loads: NDArray[np.int64],
    found: NDArray[np.int64],
) -> int:
    """Each edge is listed once, at its lesser end. A triangle's holders are its nodes or else its edges.

    With nothing to fill in ``found`` it adds up the ``loads``. Otherwise it lists the triangles that have a
    holder above the cap, and gives their number.
    """
    count = 0
    for a in range(len(first) - 1):
        for ac in range(first[a], first[a + 1]):
            via[neighbour[ac]] = ac
        for ab in range(first[a], first[a + 1]):
            b = signed(neighbour[ab])
            for bc in range(first[b], first[b + 1]):
                c = signed(neighbour[bc])
                if via[c] >= first[a]:
                    x, y, z = (a, b, c) if at_nodes else (ab, bc, via[c])
                    if len(found) == 0:
                        loads[x], loads[y], loads[z] = loads[x] + 1, loads[y] + 1, loads[z] + 1
                    elif max(loads[x], loads[y], loads[z]) > cap:
                        found[count, 0], found[count, 1], found[count, 2] = x, y, z
                        count += 1
    return count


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
