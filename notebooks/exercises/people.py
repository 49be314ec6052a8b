"""The exercises of lessons 10 and 12: networks with people in them."""

from collections import Counter

import networkx as nx

import wpinq_lab as wl

from .marking import (
    call,
    close,
    exercise,
    require,
    same_letters,
    same_number,
    same_query,
    spent_exactly,
)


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
    edges = wl.Session.rehearsal(seed=0).protect_graph(graph, budget=1, nodes=True, weight=False)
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


@exercise("12.1", "Removing 40 ties is 40 steps from neighbour to neighbour, and the epsilons add up.")
def _cheap(spend):
    slips = {80: "That is the pupil's ε at a spend of 2.", 0.025: "A spend already covers both directions."}
    same_number(spend, 0.05, slips)
    return "That is 40 times the noise, and it covers neither a pupil with more friends nor the table."


@exercise("12.2", "How much can the teacher's ties weigh together? Is the other tie held back by anyone?")
def _capped(count):
    slips = {11: "That is the plain count.", 3: "The cap is on each person, and not on the total."}
    same_number(count, 4, slips)
    return "Without the teacher it is 1: a change of exactly the cap."


@exercise("12.3", "Keep ties with where, looking up both ends in ties.nodes. noisy_total counts a tie twice.")
def _smokers(function):
    graph, spend = nx.complete_graph(12), 1e5
    nx.set_node_attributes(graph, {node: "yes" if node < 5 else "no" for node in graph}, "smokes")
    session, domain = wl.Session.rehearsal(seed=0), {"smokes": ["no", "yes"]}
    ties = session.protect_graph(graph, spend, "data", nodes=True, person="node", max_ties=12, domain=domain)
    found = call(function, ties, spend)
    require(not close(found, 20), "You counted each tie in both directions.")
    require(close(found, 10), f"With next to no noise you give {float(found):.1f} for 10 such ties.")
    spent_exactly(session, spend)
    require(len(session.history) == 1, "Put the whole spend into one measurement.")
    return "The noise is the same for a small group as for the whole school, so small groups drown first."
