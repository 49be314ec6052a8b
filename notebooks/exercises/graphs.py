"""The exercises of lessons 4 to 7: degrees, motifs, synthesis and layers."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np

import wpinq_lab as wl

from .marking import (
    Wrong,
    call,
    close,
    exercise,
    of_type,
    protected_graph,
    require,
    same_number,
    same_query,
    spent_exactly,
)


def _numbers(answer):
    return list(of_type(answer, list | tuple | np.ndarray, "a list of numbers"))


@exercise("4.1", "Draw columns of 6, 4, 3 and 1 blocks side by side, and read off the rows.")
def _rows(degrees):
    degrees = _numbers(degrees)
    require(len(degrees) == 6, "Column 0 has a block for every node. How many nodes is that?")
    require(all(map(close, degrees, [4, 3, 3, 2, 1, 1])), "Row j has a block in each column taller than j.")
    return "Rows and columns both add up to 14 blocks, which is 7 edges."


@exercise("4.2", "The CCDF's values add up to the number of blocks. How many blocks does one edge make?")
def _edges(function):
    for values, edges in [([4, 3, 1], 4), ([10, 10, 10], 15)]:
        found = call(function, values)
        require(close(found, edges), f"The CCDF {values} has {edges} edges, and you give {found}.")
    noisy = call(function, [40.5, 21.5, -3.0, 1.0])
    require(close(noisy, 30), "Keep noisy values as they are. Dropping the negative ones biases the total.")
    return "Each empty key adds noise and no signal, so stop where the staircase ends."


@exercise("4.3", "group_by the source with len, and then keep only each group's .value.")
def _histogram(function):
    graph = nx.karate_club_graph()
    expected = {degree: nodes / 2 for degree, nodes in Counter(dict(graph.degree).values()).items()}
    same_query(function, protected_graph(graph)[1], expected, most_uses=1)
    return "Lesson 5 starts from this very grouping."


@exercise("5.1", "Divide by the weight of one such triangle. The query's noise scale is 2 × uses / spend.")
def _count(triangles, noise_scale):
    same_number(triangles, 76, {6 * 3 / 38: "Divide by the weight.", 20: "Square the degrees."})
    require(not close(noise_scale, 2), "The count is right. The noise is stretched along with the value.")
    require(close(noise_scale, 76 / 3), "The count is right, and the noise scale is not.")
    return "So even a spend of 9 only says 'somewhere between 0 and 150'."


@exercise("5.2", "Its records are pairs of degrees. Keep some with where, and give them one key with select.")
def _rich_club(function):
    graph = nx.les_miserables_graph()
    ends = [(graph.degree[a], graph.degree[b]) for a, b in graph.edges]
    weight = sum(1 / (1 + a + b) for a, b in ends if min(a, b) >= 10)
    same_query(function, protected_graph(graph)[1], {"rich": weight}, most_uses=4)
    return "Merging keys before measuring adds noise once. Adding noisy keys afterwards adds it many times."


@exercise("5.3", "The twin has the same degrees but few triangles. The densest patterns take more uses.")
def _motif(pattern):
    of_type(pattern, nx.Graph, "a NetworkX graph")
    require(len(pattern) == 5, f"Your pattern has {len(pattern)} nodes.")
    graph = wl.datasets.load("les-miserables")
    both = (protected_graph(each)[1] for each in (graph, wl.datasets.shuffled(graph, seed=0)))
    try:
        real, twin = (wl.queries.motif(edges, pattern) for edges in both)
    except wl.QueryError as error:
        raise Wrong(str(error)) from None
    require(real.uses["data"] <= 8, f"Your pattern takes {real.uses['data']} uses.")
    ours, theirs = (query.peek().get("motif", 0) for query in (real, twin))
    scores = f"It scores {ours:.3g} on the novel and {theirs:.3g} on the twin."
    require(ours >= 2 * theirs, scores)
    return f"{scores} At a spend of 1 the noise scale is {2 * real.uses['data']}. Would you see the gap?"


@exercise("6.1", "A misfit is abs(answer - measured) / scale. Use its change, and never go above 1.")
def _acceptance(function):
    cases = [
        ((60, 59.5, 100, 10, 1), math.exp(-0.05), "This is the lesson's example."),
        ((60, 59.5, 100, 10, 20), math.exp(-1), "power multiplies the change in misfit."),
        ((60, 61, 100, 10, 1), 1, "A step that fits better is always accepted."),
        ((103, 105, 100, 4, 1), math.exp(-0.5), "Overshooting is a misfit too."),
        ((99, 101, 100, 4, 5), 1, "These two answers fit equally well."),
    ]
    for arguments, expected, remark in cases:
        found = call(function, *arguments)
        require(close(found, expected), f"For {arguments} you give {float(found):.3g}. {remark}")
    return "Only the change matters, which is why a step need not look at the whole graph."


@exercise("6.2", "There are two new edges, and each can fail in two ways. graph.has_edge(a, d) tests one.")
def _legal(function):
    graph = nx.house_graph()
    for (a, b), (c, d) in itertools.permutations(graph.to_directed().edges, 2):
        legal = {(a, d), (c, b)} <= set(nx.complement(graph).to_directed().edges)
        require(
            bool(call(function, graph.copy(), a, b, c, d)) == legal,
            f"Given {list(graph.edges)}, making {a}–{d} and {c}–{b} is {'' if legal else 'not '}legal.",
        )
    return "The sampler counts an illegal swap as a rejected step, which keeps the posterior right."


@exercise("6.3", "Call wl.synthesize as posterior_interval does. Which pow gives the posterior?")
def _posterior(function):
    graph = wl.datasets.load("karate")
    score = wl.queries.triangles_by_intersect(protected_graph(graph, 8)[1]).noisy_count(spend=8)
    run = of_type(call(function, score, wl.datasets.shuffled(graph, seed=0)), wl.Run, "a run")
    try:
        run.draws(len)
    except wl.WpinqError as error:
        raise Wrong(str(error)) from None
    require(len(run.chains) > 1, "One chain has nothing to be compared with.")
    r_hat = run.diagnostics.r_hat.max(skipna=False)
    require(r_hat < 1.05, f"The chains do not agree yet: r_hat is {r_hat:.2f}. Take more steps.")
    return "Chains that agree have explored the posterior. Whether its prior suits the data is up to you."


@exercise("7.1", "A triangle whose nodes have degree d scores 3/d. What are the degrees in each graph?")
def _blind_spot(separate):
    same_number(separate, 16, {14: "In a club of 8, each person has 7 friends.", 24: "That is the score."})
    return "Here the degrees differ, so measuring them would tell the two apart. In the towns it did not."


@exercise("7.2", "A path of degree d weighs 1/(2d). Each layer starts where the one before it ends.")
def _widths(widths):
    widths = _numbers(widths)
    require(len(widths) == 3, "Give three widths.")
    require(not all(map(close, widths, [1 / 100, 1 / 20, 1 / 4])), "Those are the cuts, not the widths.")
    for layer, (width, expected) in enumerate(zip(widths, [0.01, 0.04, 0.2], strict=True)):
        require(close(width, expected), f"Look again at layer {layer}.")
    return "No path in a triangle weighs more than 1/4, so these layers drop nothing."


@exercise("7.3", "Measure triangle_layers with one width, 1/(2 top). What does one triangle add to key 0?")
def _triangles(function):
    # So large a spend that the noise is over a thousand times smaller than the tolerance.
    for graph, top, spend in [(nx.karate_club_graph(), 17, 1e6), (nx.les_miserables_graph(), 40, 2e6)]:
        session = wl.Session()
        found = call(function, session.protect_graph(graph, spend, "data", weight=False), top, spend)
        truth = sum(nx.triangles(graph).values()) // 3
        require(
            close(found, truth), f"With next to no noise you give {float(found):.1f} for {truth} triangles."
        )
        spent_exactly(session, spend)
        require(len(session.history) == 1, "Put the whole spend into one measurement.")
    # Each triangle of this club has degree 8, so the widest layer that a top of 4 allows holds half of it.
    club = wl.Session().protect_graph(nx.complete_graph(9), 1e6)
    require(
        close(call(function, club, 4, 1e6), 42), "Make the layer as wide as top allows, for the least noise."
    )
    return "If the bound on the degrees were wrong, the count would be too low, and still private."
