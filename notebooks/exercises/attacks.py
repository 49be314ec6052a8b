"""The exercises of lesson 11: attacks on data without names."""

import math
from collections import Counter

import networkx as nx

from .marking import call, exercise, of_type, require, same_letters, same_number


@exercise("11.1", "Give each node the sorted tuple of its friends' degrees, and count how often each occurs.")
def _singled_out(function):
    for graph in (nx.karate_club_graph(), nx.les_miserables_graph()):
        known = {node: tuple(sorted(graph.degree[friend] for friend in graph[node])) for node in graph}
        crowds = Counter(known.values())
        alone = {node for node in graph if crowds[known[node]] == 1}
        found = of_type(call(function, graph.copy()), set | frozenset, "a set of nodes")
        require(found <= alone, "Some of your nodes look just like another. Friends come in no order.")
        require(found == alone, f"You single out {len(found)} nodes of the check's graph, of {len(alone)}.")
    return "Most of a karate club stands alone in this way, and so does nearly all of the school."


@exercise("11.2", "Subtract the last count from the first. Each unknown is 0 or 1.")
def _reconstruction(smokers):
    wrong = {
        "b": "If b smokes, then a, c and d do not, and the first count is too low.",
        "d": "If d smokes, then a, b and c do not, and the first count is too low.",
    }
    same_letters(smokers, "ace", wrong)
    return "Four counts, none about fewer than three people, gave away five answers."


@exercise("11.3", "Turn the probability into odds, multiply the odds by exp(ε), and turn them back.")
def _suspicion(probability):
    slips = {
        math.e / 10: "Multiply the odds, and not the probability.",
        math.e / 9: "Those are the odds. Turn them back into a probability.",
        math.e / (1 + math.e): "That is for an even bet.",
    }
    odds = math.e / 9
    same_number(probability, odds / (1 + odds), slips)
    return "The promise limits how far a belief can move, wherever it started."
