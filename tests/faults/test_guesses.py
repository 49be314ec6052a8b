"""No guess decides which columns are the ends, who is protected, or what is public."""

import random

import networkx as nx
import pytest

from tests.io.helpers import arcs, as_csv

PAIRS = [(1400 + 3 * a, 1400 + 3 * b) for a, b in nx.gnm_random_graph(60, 200, seed=1).edges]
BEFORE_THE_ENDS = {
    "date": lambda rng: f"2024-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}",
    "weight": lambda rng: rng.randint(1, 999) / 8 + 0.01,
    "kind": lambda rng: rng.choice(["kin", "work"]),
    "time": lambda rng: 1_600_000_000 + rng.randrange(10**7),
}


def saved(folder, rows, name="ties.csv"):
    (path := folder / name).write_text(as_csv(rows))
    return path


@pytest.mark.parametrize("first", BEFORE_THE_ENDS)
@pytest.mark.parametrize("odd", [(1403.5, 1418), (1418, 1403.5), (1_600_000_000, 1418), ("2024-01-02", 1418)])
def test_one_row_does_not_change_which_columns_are_the_ends(first, odd, tmp_path):
    rng, cell = random.Random(0), BEFORE_THE_ENDS[first]
    rows = [(cell(rng), *pair) for pair in PAIRS]
    assert arcs(saved(tmp_path, rows)) == set(PAIRS)
    for copies in (1, 3):
        path = saved(tmp_path, rows + [(cell(rng), *odd) for _ in range(copies)])
        assert len(arcs(path) ^ set(PAIRS)) == 1
