"""The loops of growth. Nodes are numbered by falling degree, and an end that has no edge yet is *free*."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.proposals import Random, uniform
from wpinq_lab.jit import inlined, kernel, signed

# Below about this degree cliques vary in size. A large one has too many triangles to be left to chance.
_STEADY_DEGREE = 20
# These bound the work at a hub. The neighbours that it met first are the largest, and matter most.
_MOST_CANDIDATES, _PICKS_THAT_NARROW = 200, 24
_EDGES, _POOLED, _OPEN_NODES = range(3)  # entries of PartialGraph.sizes


class PartialGraph(NamedTuple):
    """A graph that is still growing."""

    degree: NDArray[np.int32]
    free: NDArray[np.int32]
    first: NDArray[np.int64]  # where a node's list of neighbours begins; full ones may be left out
    listed: NDArray[np.int32]
    known: NDArray[np.int32]  # how many at the head of its list were neighbours before this growth
    neighbour: NDArray[np.int32]
    edges: NDArray[np.int32]
    sizes: NDArray[np.int64]


class Scratch(NamedTuple):
    pool: NDArray[np.int32]  # the free ends of the nodes that have arrived, and some that were since taken
    taken: NDArray[np.int32]  # by node: how many of its ends in the pool are not free
    joined_to: NDArray[np.int32]  # by node: the last arrival that is its neighbour
    seen: NDArray[np.int32]  # by node: the number of edges when it was last seen next to a pick
    candidate: NDArray[np.int64]
    ticket: NDArray[np.float64]  # by candidate; the lowest is picked


@inlined
def _rounded(amount: float, random: Random) -> int:
    return signed(amount + uniform(random))


@inlined
def _link(graph: PartialGraph, a: int, b: int) -> None:
    graph.edges[graph.sizes[_EDGES], 0], graph.edges[graph.sizes[_EDGES], 1] = a, b
    graph.sizes[_EDGES] += 1
    for node, other in ((a, b), (b, a)):
        graph.neighbour[graph.first[node] + graph.listed[node]] = other
        graph.listed[node] += 1
        graph.free[node] -= 1


@kernel
def list_known(graph: PartialGraph, edges: NDArray[np.int32]) -> None:
    for edge in range(len(edges)):
        for end in range(2):
            node = edges[edge, end]
            graph.neighbour[graph.first[node] + graph.listed[node]] = edges[edge, 1 - end]
            graph.listed[node] += 1


@inlined
def _is_known(graph: PartialGraph, node: int, other: int) -> bool:
    place, end = graph.first[node], graph.first[node] + graph.known[node]
    while place < end and graph.neighbour[place] != other:
        place += 1
    return place < end


@inlined
def _clique_size(degree: NDArray[np.int32], place: int, share: float, random: Random) -> int:
    """The most nodes from ``place`` on that can each give ``share`` of their ends to the others."""
    chance = _STEADY_DEGREE / (_STEADY_DEGREE + degree[place])
    varied = uniform(random) ** (1 / share - 1) if share > 0 else 0.0  # its mean is `share`
    share, luck, size = chance * varied + (1 - chance) * share, uniform(random), 1
    while place + size < len(degree) and size <= share * degree[place + size] + luck:
        size += 1
    return size


@inlined
def _place_of_last(degree: NDArray[np.int32], least: float) -> int:
    low, high = 0, len(degree)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if degree[middle] >= least else (low, middle)
    return low


@kernel
def form_cliques(
    graph: PartialGraph,
    shares: NDArray[np.float64],
    spread: float,
    most: int,
    queue: NDArray[np.int64],
    random: Random,
) -> None:
    """Puts each node in one clique, which may be of itself alone.

    ``queue`` starts as the nodes in order. The first one left founds a clique, and draws the others from
    those with degrees at most ``spread`` below. Nodes only move back, so each has its place's degree or
    more. A clique that would give each member more than ``most`` edges is thinned to about that.
    """
    start = 0
    while start < len(queue):
        size = _clique_size(graph.degree, start, shares[start], random)
        last = _place_of_last(graph.degree, max(size - 1, graph.degree[start + size - 1] * (1 - spread)))
        for place in range(start + 1, start + size):
            drawn = place + signed(uniform(random) * (last + 1 - place))
            queue[place], queue[drawn] = queue[drawn], queue[place]
            for earlier in range(start, place):
                is_kept = size - 1 <= most or uniform(random) * (size - 1) < most
                if is_kept and not _is_known(graph, queue[place], queue[earlier]):
                    _link(graph, queue[earlier], queue[place])
        start += size


@inlined
def _join(graph: PartialGraph, scratch: Scratch, node: int, earlier: int) -> None:
    _link(graph, earlier, node)
    scratch.joined_to[earlier] = node
    scratch.taken[earlier] += 1
    graph.sizes[_OPEN_NODES] -= graph.free[earlier] == 0


@inlined
def _stranger(graph: PartialGraph, scratch: Scratch, node: int, random: Random) -> int:
    """The owner of a random free end, or -1 if that is a neighbour already."""
    while graph.sizes[_POOLED]:
        place = signed(uniform(random) * graph.sizes[_POOLED])
        owner = signed(scratch.pool[place])
        if not scratch.taken[owner]:
            return -1 if scratch.joined_to[owner] == node else owner
        scratch.taken[owner] -= 1
        graph.sizes[_POOLED] -= 1
        scratch.pool[place] = scratch.pool[graph.sizes[_POOLED]]
    return -1


@inlined
def _list_candidates(
    graph: PartialGraph, scratch: Scratch, node: int, host: int, most: int, random: Random
) -> int:
    """The host's neighbours that the node can join, each with a ticket that favours many free ends."""
    count, place, first = 0, 0, graph.first[host]
    while place < graph.listed[host] and count < most:
        other = signed(graph.neighbour[first + place])
        if graph.free[other] == 0:
            graph.listed[host] -= 1
            graph.neighbour[first + place] = graph.neighbour[first + graph.listed[host]]
            continue
        place += 1
        if other < node and scratch.joined_to[other] != node:
            # A hub is in most lists anyway, so dividing by that chance keeps it from being favoured twice.
            rarity = 1 + 2 * len(graph.edges) / (graph.degree[host] * graph.degree[other])
            weight = graph.free[other] * rarity
            scratch.candidate[count], scratch.ticket[count] = other, uniform(random) / weight
            count += 1
    return count


@inlined
def _can_introduce(graph: PartialGraph, scratch: Scratch, node: int, host: int) -> bool:
    """Whether the host has a neighbour that the node can join."""
    for place in range(graph.first[host], graph.first[host] + min(graph.listed[host], _MOST_CANDIDATES)):
        other = graph.neighbour[place]
        if other < node and graph.free[other] and scratch.joined_to[other] != node:
            return True
    return False


@inlined
def _favour_neighbours(graph: PartialGraph, scratch: Scratch, pick: int, count: int, factor: float) -> None:
    now, first = graph.sizes[_EDGES], graph.first[pick]
    for place in range(min(graph.listed[pick], 2 * (count + _MOST_CANDIDATES))):
        scratch.seen[graph.neighbour[first + place]] = now
    for i in range(count):
        scratch.ticket[i] *= factor if scratch.seen[scratch.candidate[i]] == now else 1.0


@inlined
def _join_neighbours(
    graph: PartialGraph, scratch: Scratch, node: int, host: int, wanted: int, closure: float, random: Random
) -> None:
    """Closes triangles with the host, and by preference with those that the node has just joined."""
    count = _list_candidates(graph, scratch, node, host, _MOST_CANDIDATES + 2 * wanted, random)
    for made in range(min(wanted, count)):
        best = 0
        for i in range(count if count > wanted - made else 0):
            best = i if scratch.ticket[i] < scratch.ticket[best] else best
        pick, count = scratch.candidate[best], count - 1
        scratch.candidate[best], scratch.ticket[best] = scratch.candidate[count], scratch.ticket[count]
        _join(graph, scratch, node, pick)
        if made < min(_PICKS_THAT_NARROW, wanted - 1) and count >= wanted - made:
            _favour_neighbours(graph, scratch, pick, count, 1 - 0.99 * closure)


@inlined
def _meet_clique(graph: PartialGraph, scratch: Scratch, node: int) -> tuple[int, int]:
    """The member of the node's clique that arrived last, or -1, and how many that arrived have a free end."""
    elder, open_members = -1, 0
    for place in range(graph.first[node], graph.first[node] + graph.listed[node]):
        member = signed(graph.neighbour[place])
        scratch.joined_to[member] = node
        if member < node:
            elder = elder if place < graph.first[node] + graph.known[node] else max(elder, member)
            open_members += graph.free[member] > 0
    return elder, open_members


@inlined
def _arrive(
    graph: PartialGraph,
    scratch: Scratch,
    node: int,
    share: float,
    closure: float,
    refusals: int,
    random: Random,
) -> None:
    """Gives ``share`` of its free ends to earlier nodes. It refuses some hosts who can introduce nobody."""
    host, open_members = _meet_clique(graph, scratch, node)
    wanted, room = share * graph.free[node], graph.sizes[_OPEN_NODES] - open_members
    if share < 1 and room:  # among few nodes, some random ends would fall on the same one
        wanted /= np.sqrt(1 + (wanted / room) ** 2)
    ends = min(_rounded(wanted, random), graph.free[node], room)
    kept, follows = graph.free[node] - ends, 1.0
    for _ in range(8 * ends + 20):
        if graph.free[node] == kept:
            break
        if host < 0:
            host = _stranger(graph, scratch, node, random)
            if host < 0:
                continue
            if graph.free[node] > kept + 1 and refusals and not _can_introduce(graph, scratch, node, host):
                host, refusals = -1, refusals - 1
                continue
            _join(graph, scratch, node, host)
        closing = _rounded((graph.free[node] - kept) * closure, random)
        if closing and uniform(random) < follows:
            _join_neighbours(
                graph, scratch, node, host, min(closing, graph.free[node] - kept), closure, random
            )
        host, follows = -1, closure**2


@kernel
def attach(
    graph: PartialGraph,
    scratch: Scratch,
    odds: NDArray[np.float64],
    closure: NDArray[np.float64],
    most_refusals: int,
    random: Random,
) -> None:
    """The nodes arrive in order, join earlier ones, and leave their other ends in the pool for later ones.

    At ``odds`` of 1, an end goes to an earlier node as often as in a random graph.
    """
    waiting = to_come = 0
    for node in range(len(graph.free)):
        to_come += graph.free[node]
    for node in range(len(graph.free)):
        before, pull = graph.free[node], odds[node] * waiting
        share = pull / (pull + to_come - waiting) if waiting < to_come else 1.0
        _arrive(
            graph, scratch, node, share, closure[node], signed(most_refusals * closure[node] ** 4), random
        )
        waiting, to_come = waiting + 2 * graph.free[node] - before, to_come - before
        graph.sizes[_OPEN_NODES] += graph.free[node] > 0
        for _ in range(graph.free[node]):
            scratch.pool[graph.sizes[_POOLED]] = node
            graph.sizes[_POOLED] += 1
