"""The exercises of lessons 8 and 9: tables, and a real release."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import networkx as nx
import pandas as pd

import wpinq_lab as wl

from .marking import (
    Wrong,
    call,
    close,
    exercise,
    measured_only_by,
    of_type,
    protected_graph,
    protected_table,
    require,
    same_letters,
    same_number,
    spent_exactly,
)


@exercise("8.1", "Each basket shares a weight of 1 among its pairs. How many pairs does each have?")
def _basket(weight):
    slips = {3: "That is the plain count.", 1 / 2 + 1 / 3 + 1 / 4: "Share among the pairs, not the items."}
    same_number(weight, 1.5, slips)
    return "The pair is in all three baskets, and the smallest gives it two thirds of its weight."


@exercise("8.2", "Partition by town, and call noisy_sum on each part. Three wheres would cost three times.")
def _totals(function):
    towns = ["Ayr", "Bath", "Cork"]
    table = pd.DataFrame({"id": range(9000), "town": towns * 3000, "spent": [100, 150, 900] * 3000})
    session, customers = protected_table(table, 0.5)
    totals = of_type(call(function, customers, towns), Mapping, "a dict from town to total")
    measured_only_by(session, "noisy_sum", times=len(towns))
    for epsilon in session.history.epsilon:
        require(close(epsilon, 0.5), f"You measured a total at ε = {epsilon:.3g}, and each should have 0.5.")
    for town, truth in table.spent.clip(upper=200).groupby(table.town).sum().items():
        require(town in totals, f"{town} is missing.")
        require(close(totals[town], truth, within=0.03), f"{town}'s clamped total should be near {truth:,}.")
    spent_exactly(session, 0.5)
    return "A thousand towns would have cost the same."


@exercise("8.3", "A bidder's score for a price is what they would pay, divided by the highest of the prices.")
def _price(function):
    for limits, prices, best in [([10, 30, 30, 50], [10, 30, 50], 30), ([2, 2, 4, 20], [2, 4, 20, 25], 20)]:
        session, bidders = protected_table(pd.DataFrame({"id": range(2000), "limit": limits * 500}))
        chosen = call(function, bidders, prices)
        require(
            close(chosen, best),
            f"With limits of {limits} in equal numbers, you chose {chosen} from {prices}, and {best} earns "
            "more. Remember that a score above 1 is clamped to 1.",
        )
        measured_only_by(session, "noisy_choice", times=1)
        spent_exactly(session, 1)
    return "Noise added to the best price could push it just over many limits. A noisy choice cannot."


@exercise("9.1", "Of each one, ask: could it be made from the private release alone, without the secret?")
def _publishable(safe):
    leaks = {
        "b": "The ledger can confirm a guess of the data.",
        "d": "Anyone can repeat a rehearsal's noise, and subtract it.",
        "e": "To pick the closest graph you had to look at the secret, and nothing paid for that.",
    }
    same_letters(safe, "acf", leaks)
    return "Whatever comes from the release alone is safe. Another look at the secret is not."


@exercise("9.2", "Add up what was measured on this graph, by anyone. Then allow for three edges at once.")
def _bill(epsilon):
    slips = {
        2: "That is for one edge.",
        4.2: "Your colleague's release counts too.",
        27: "Synthesis is free.",
    }
    same_number(epsilon, 6, slips)
    return "Neither ledger shows that total, which is why a dataset should have just one."


@exercise("9.3", "Measure wl.queries.degree_ccdf with spend=, pair it with range(100), and call .save(path).")
def _release(function):
    graph = nx.circulant_graph(500, [1, 2])
    session, edges = protected_graph(graph, 2)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ccdf.json")
        call(function, edges, path)
        try:
            measurements = wl.Release.load(path).measurements
        except wl.DataError:
            raise Wrong("No release was saved to path.") from None
    spent_exactly(session, 0.6)
    require(len(measurements) == 1, "The release should hold the CCDF and nothing else.")
    require(len(session.history) == 1, "Put the whole 0.6 into one measurement.")
    table = measurements[0].over()
    require(set(table.key) == set(range(100)), "The keys should be 0 to 99.")
    truth = [len(graph) if key < 4 else 0 for key in table.key]
    require((table.value - truth).abs().max() < 60, "The values are not those of the degree CCDF.")
    return "Most of those keys are empty, and publishing them too is what hides the largest degree."
