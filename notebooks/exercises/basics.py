"""The exercises of lessons 1 to 3: noise, weights and joins."""

import networkx as nx
import pandas as pd

import wpinq_lab as wl

from .marking import (
    call,
    close,
    exercise,
    of_type,
    protected_graph,
    protected_table,
    require,
    same_number,
    same_query,
    same_weights,
    spent_exactly,
)

_SALES = [(1, "tea"), (1, "bun"), (2, "tea"), (2, "tea"), (3, "bun"), (3, "jam"), (4, "pie")]
_SALES += [(5, "tea"), (5, "bun")] * 3


@exercise("1.1", "A mean and a head count give a total. Find the total before and after.")
def _salary(salary):
    same_number(salary, 68_500, {1500: "That is how far the mean moved.", 67_000: "The team now has 11."})
    return "A mean leaks just as a count does."


@exercise("1.2", "Noise stays within 3 scales 95 times in 100, the scale is 1/ε, and epsilons add up.")
def _budget(budget):
    slips = {0.2: "That pays for one of the counts.", 4 / 15: "That makes the scale 15, which is too wide."}
    same_number(budget, 0.8, slips)
    return "Twice the questions, or half the error, costs twice the budget."


@exercise(
    "1.3", "Keep the rows with where, make the year the key with select, then noisy_count(epsilon=...)."
)
def _histogram(function):
    table = pd.DataFrame({"id": range(1200), "joined": [2020, 2021, 2021] * 400})
    table["diabetic"] = table.id % 4 == 0
    session, people = protected_table(table, 10)
    measured = of_type(call(function, people), wl.Measurement, "a measurement")
    require(close(measured.scale, 4), f"Your noise has scale {measured.scale:.3g}. The scale is 1/ε.")
    for year, count in table[table.diabetic].joined.value_counts().items():
        require(
            abs(measured[year] - count) < 60,
            f"The check's table has {count} diabetic staff from {year}, and you count {measured[year]:.0f}.",
        )
    spent_exactly(session, 0.25)
    return "All the years together cost 0.25."


@exercise("2.1", "Cut each record into pieces of at most 1, numbered from 0. Add up the pieces by number.")
def _shaving(weights):
    same_weights(weights, {0: 2.25, 1: 1, 2: 0.5})
    return "The total is still 3.75: the weight was only moved."


@exercise(
    "2.2", "Pile up each table's sales with select, cap each pile at 1, and then give them all one key."
)
def _tables(function):
    same_query(function, protected_table(_SALES)[1], {"tables": 5}, most_uses=1)
    return "That is SQL's COUNT(DISTINCT ...), and it is stable."


@exercise(
    "2.3", "Make a dataset of tables for each item, and intersect them. What if a table had two of each?"
)
def _both(function):
    same_query(function, protected_table(_SALES)[1], {1: 1, 5: 1}, most_uses=2)
    return "intersect plays the part of 'and', and union would be 'or'."


@exercise("3.1", "Multiply the two weights, and divide by the total weight under the key on both sides.")
def _join(weights):
    same_weights(weights, {("x", "z"): 1, ("y", "z"): 0.5})
    return "A join never gives out more weight than its lighter side holds."


@exercise("3.2", "Count the uses of edges on each side of the join. The cost is 2 × uses × ε.")
def _price(cost):
    slips = {0.2: "Either an edge's two directions or half of the uses are missing.", 0.05: "That is ε."}
    same_number(cost, 0.4, slips)
    return "Joining the paths with the edges instead would take only 3 uses."


@exercise(
    "3.3",
    "Join follows with itself, with the whole arc as the key: (src, dst) on one side and (dst, src) on the "
    "other. What does each match weigh, and how many matches does a mutual pair make?",
)
def _mutual(function):
    graph = nx.gnp_random_graph(20, 0.3, seed=0, directed=True)
    pairs = graph.to_undirected(reciprocal=True).number_of_edges()
    query = same_query(function, protected_graph(graph)[1], {"mutual": pairs}, most_uses=2)
    require(".join(" in repr(query), "The count is right. Now get it with a join.")
    return "A join scales by how crowded its key is, so a key that is never crowded gives an exact count."
