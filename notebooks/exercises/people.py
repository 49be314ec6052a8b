"""The exercises of lesson 10: networks with people in them."""

from collections import Counter

import networkx as nx

import wpinq_lab as wl

from .marking import exercise, same_letters, same_number, same_query


@exercise(
    "10.1", "Count ends: a friendship within a group gives it two, and one between groups gives each one."
)
def _homophily(homophily):
    slips = {
        2 / 3: "That is the share within groups.",
        1 / 3: "The groups do not have equal shares of the ends.",
    }
    same_number(homophily, 1 / 4, slips)
    return "Two thirds of the ties stay within a group, and five ninths would by chance."


@exercise(
    "10.2", "Take people = edges.nodes. Keep the edges whose ends differ in grade, then select one end's."
)
def _outside(function):
    graph, grade = nx.karate_club_graph(), {node: 1 + node % 3 for node in range(34)}
    nx.set_node_attributes(graph, grade, "grade")
    edges = wl.Session.rehearsal(seed=0).protect_graph(graph, budget=1, nodes=True)
    expected = Counter(grade[a] for a, b in graph.to_directed().edges if grade[a] != grade[b])
    same_query(function, edges, expected, most_uses=1)
    return "Each such friendship counts once for each of its two grades."


@exercise("10.3", "What depends on the ties has noise. Of the table, only the kept columns leave.")
def _exact(letters):
    wrong = {
        "b": "The number of friendships depends on each tie, so it has noise.",
        "d": "The homeroom was not kept, so nothing of it is in the release.",
        "e": "Whether a pupil has a friend depends on the ties.",
    }
    same_letters(letters, "ac", wrong)
    return "The table is not protected, so keep only columns whose counts you could publish."
