"""Which columns are the ends: random graphs among other columns, in files, frames and rows."""

import os
import random

import networkx as nx
import pandas as pd
import pytest

import wpinq_lab as wl
from tests.io.helpers import arcs, as_csv

pytestmark = pytest.mark.filterwarnings("ignore:Some rows have 0")
LABELS = {"from 0": int, "from 1": lambda n: n + 1, "codes": lambda n: 1400 + 3 * n, "names": "p{}".format}
# Each gives a column's name and its cell in a row.
EXTRAS = {
    "t": lambda rng, row: 20 * (row // 3 + 1),
    "timestamp": lambda rng, row: 1_600_000_000 + rng.randrange(10**7),
    "date": lambda rng, row: f"2024-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}",
    "weight": lambda rng, row: rng.randint(1, 999) / 8 + 0.01,
    "count": lambda rng, row: rng.randint(1, 5),
    "index": lambda rng, row: row,
    "type": lambda rng, row: rng.choice(["kin", "work", "school"]),
    "wave": lambda rng, row: 1 + row % 2,
}
ODD_CELLS = [1403.5, "unknown", "2024-01-22", 1_600_000_000, -1, 10**6]
HEADERS = [
    ("source", "target"),
    ("i", "j"),
    ("giver", "taker"),
    ("id", "friend_id"),
    ("V1", "V2"),
    None,
    None,
]


def outcome(data, **options):
    try:
        return arcs(data, **options)
    except wl.DataError:
        return None


def random_arcs(rng, fewest=12):
    size, seed = rng.randint(fewest, 60), rng.randrange(10**6)
    label = rng.choice(list(LABELS.values()))
    graph = nx.gnm_random_graph(
        size, min(size * rng.randint(3, 5), size * (size - 1) // 3), seed, rng.random() < 0.5
    )
    pairs = [(label(a), label(b)) for a, b in graph.edges]
    return pairs if rng.random() < 0.5 else rng.sample(pairs, len(pairs))


def random_table(rng):
    """The arcs, the header or None, and the rows. The source comes before the target."""
    pairs, ends = random_arcs(rng), rng.choice(HEADERS)
    order = rng.sample(list(EXTRAS), rng.randint(1, 3))
    for place, side in zip(sorted(rng.sample(range(len(order) + 2), 2)), (0, 1), strict=True):
        order.insert(place, side)
    rows = [
        [EXTRAS[c](rng, row) if c in EXTRAS else pair[c] for c in order] for row, pair in enumerate(pairs)
    ]
    header = ends and [c if c in EXTRAS else ends[c] for c in order]
    if ends == ("V1", "V2"):
        header = [f"V{place}" for place in range(1, len(order) + 1)]
    return set(pairs), header, rows


def forms(rng, header, rows, saved):
    yield saved(as_csv([header, *rows] if header else rows, delimiter=rng.choice(",\t ")), "graph.txt")
    yield pd.DataFrame(rows, columns=header)
    yield [dict(zip(header, row, strict=True)) for row in rows] if header else list(map(tuple, rows))


@pytest.mark.slow
def test_the_right_graph_or_a_refusal_and_the_same_in_every_form(saved):
    rng, read = random.Random(0), 0
    for _ in range(250):
        pairs, header, rows = random_table(rng)
        file, frame, listed = (outcome(data) for data in forms(rng, header, rows, saved))
        assert frame == listed and frame in (pairs, None) and file in (frame, None), (header, rows[:5])
        read += file is not None
    assert read > 160


@pytest.mark.slow
def test_ends_that_come_first_are_never_refused(saved):
    rng = random.Random(1)
    for _ in range(150):
        pairs = random_arcs(rng, fewest=6)
        top = rng.choice([3, 10, 50, 1000])
        extras = [lambda rng, row, top=top: rng.randint(1, top), *rng.sample(list(EXTRAS.values()), 2)]
        extras = rng.sample(extras, rng.randint(1, 2))
        rows = [[*pair, *(extra(rng, row) for extra in extras)] for row, pair in enumerate(pairs)]
        assert outcome(saved(as_csv(rows)), header=False) == set(pairs), rows


def test_one_more_row_never_moves_the_ends():
    """For a longer search, set ENDS_SEED and ENDS_CASES."""
    rng, cases = random.Random(int(os.environ.get("ENDS_SEED", 2))), int(os.environ.get("ENDS_CASES", 200))
    compared = 0
    for _ in range(cases):
        _, header, rows = random_table(rng)
        rows = rows[: rng.randint(4, 14) if rng.random() < 0.9 else None]
        odd = [*rng.choice(rows), *rng.choice(rows), *ODD_CELLS]
        extra = [rng.choice(odd) if rng.random() < 0.3 else cell for cell in rng.choice(rows)]
        at = rng.choice([len(rows), rng.randrange(len(rows))])
        more = [*rows[:at], extra, *rows[at:]]
        before, after = (outcome(pd.DataFrame(each, columns=header)) for each in (rows, more))
        assert None in (before, after) or before <= after, (header, rows, extra)
        compared += None not in (before, after)
    assert compared > cases / 3


@pytest.mark.parametrize("cells", [50_000, 8_000], ids=["row by row", "by groups"])
def test_a_row_that_breaks_the_numbering_does_not_make_it_an_end(monkeypatch, cells):
    monkeypatch.setattr("wpinq_lab.io.graphs.ends.choice._JACKKNIFE_CELLS", cells)
    pairs = [(a + 1, b + 1) for a, b in nx.gnm_random_graph(17, 85, 608896).edges]
    rows = [[row, *pair] for row, pair in enumerate(pairs)]
    assert outcome(pd.DataFrame(rows)) in (set(pairs), None)
    assert outcome(pd.DataFrame([*rows, [60, 8, 10]])) in ({*pairs, (8, 10)}, None)


@pytest.mark.parametrize("size", [4, 5, 8])
def test_a_table_that_is_square_by_chance_is_not_a_matrix(size):
    rows = [[1400 + row, 1450 + 2 * row, row, *[20 + row] * (size - 3)] for row in range(size)]
    with pytest.raises(wl.DataError, match="format='matrix'"):
        arcs(pd.DataFrame(rows))
    weighted = [[(a != b) * (1 + a) for b in range(size)] for a in range(size)]
    assert len(arcs(pd.DataFrame(weighted))) == size * (size - 1)


@pytest.mark.parametrize(
    "rows",
    [
        [[0, 0, 35, 1], [0, 1, 11, 2], [1, 2, 18, 1], [1, 3, 3, 2]],
        [[9, 2, 3, 1], [4, 8, 0, 2], [1, 0, 7, 5], [2, 6, 3, 9]],
        [[1, 2, 20, 3], [1, 3, 20, 1], [2, 3, 40, 2], [0, 0, 0, 0]],
    ],
)
def test_zeros_that_may_be_chance_do_not_make_a_matrix(rows):
    with pytest.raises(wl.DataError, match="format='matrix'"):
        arcs(pd.DataFrame(rows))


@pytest.mark.parametrize(
    "rows",
    [
        [[0.5, 0.25, 0.25, 0], [0.1, 0.6, 0.2, 0.1], [0.3, 0, 0.3, 0.4], [0.2, 0.2, 0, 0.6]],
        [[9, 2, 3, 0], [4, 8, 0, 2], [1, 0, 7, 5], [0, 6, 3, 9]],
        [[5, 0, 2, 0], [3, 0, 0, 0], [1, 4, 0, 0], [2, 0, 0, 7]],
    ],
    ids=["fractions", "mirrored gaps", "sparse"],
)
def test_a_weighted_square_frame_that_cannot_list_edges_is_a_matrix(rows):
    tied = {(a, b) for a, row in enumerate(rows) for b, weight in enumerate(row) if weight and a != b}
    assert set(arcs(pd.DataFrame(rows))) == tied


@pytest.mark.parametrize("label", [int, "p{}".format])
@pytest.mark.parametrize("order", ["tuv", "uvt"])
@pytest.mark.slow
def test_a_large_sparse_file_is_judged_from_a_sample(saved, label, order):
    rng = random.Random(3)
    pairs = [tuple(map(label, rng.sample(range(20_000), 2))) for _ in range(25_000)]
    cells = ({"t": 100_000 + row, "u": u, "v": v} for row, (u, v) in enumerate(pairs))
    assert arcs(saved(as_csv([row[c] for c in order] for row in cells))) == set(pairs)


@pytest.mark.parametrize("people", [6, 20, 100, 1000])
@pytest.mark.parametrize("club", ["c{}".format, lambda n: 5000 + n])
@pytest.mark.parametrize("most", [5, 20, 100])
def test_counts_beside_a_two_mode_list_or_a_tree_are_not_nodes(saved, people, club, most):
    rng = random.Random(people)
    clubs = {(rng.randint(1, people), club(rng.randint(1, 5 + people // 4))) for _ in range(4 * people)}
    tree = [(child, rng.randrange(1, child)) for child in range(2, 15 + people)]
    for pairs in (sorted(clubs), tree, [pair[::-1] for pair in tree]):
        rows = [(*pair, rng.randint(1, most)) for pair in pairs]
        assert outcome(saved(as_csv(rows, delimiter=" ")), header=False) == set(pairs)


@pytest.mark.parametrize("first_row", [0, 1, 2])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("size", [20, 100, 700])
def test_row_numbers_that_stay_above_sorted_ids_are_not_a_tree(saved, first_row, directed, size):
    graph = nx.gnm_random_graph(size, 5 * size, 0, True) if directed else nx.barabasi_albert_graph(size, 4, 0)
    pairs = sorted(graph.edges)
    rows = [(row, *pair) for row, pair in enumerate(pairs, first_row)]
    assert outcome(saved(as_csv(rows))) in (set(pairs), None)


def test_rising_times_before_the_ends_are_not_a_tree(saved):
    pairs = list(nx.gnm_random_graph(60, 200, seed=2).edges)
    rows = [(5000 + 7 * row + row % 5, *pair) for row, pair in enumerate(pairs)]
    assert outcome(saved(as_csv(rows))) == set(pairs)


def test_ends_that_groupby_left_in_the_index_are_found():
    pairs = list(nx.gnm_random_graph(30, 80, seed=0, directed=True).edges)
    calls = [(*pair, 100 + row, 500 + 3 * row) for row, pair in enumerate(pairs * 2)]
    totals = pd.DataFrame(calls, columns=["caller", "callee", "calls", "texts"]).groupby(["caller", "callee"])
    assert arcs(totals.sum()) == set(pairs)
    with pytest.raises(wl.DataError, match="source=0, target=1.*reset_index"):
        arcs(totals.sum()[:4])


@pytest.mark.parametrize("size", [30, 800])
def test_a_survey_with_unknown_names_is_offered_as_one(saved, size):
    rows = [(n, *((n + step) % size + 1 for step in (2, 6, 11))) for n in range(1, size + 1)]
    with pytest.raises(wl.DataError, match=r"source=0, target=\[1, 2, 3\]"):
        arcs(saved(as_csv([("id", "best", "second", "third"), *rows])))


def test_a_square_matrix_of_named_rows_and_numbered_columns_may_be_two_mode(saved):
    path = saved('"","V1","V2","V3"\n"ann",1,1,0\n"bob",1,0,1\n"cy",0,1,1\n')
    with pytest.raises(wl.DataError, match="format='two-mode'"):
        arcs(path)
    assert wl.read_graph(path, format="two-mode", quiet=True).number_of_edges() == 6


@pytest.mark.parametrize(
    ("index", "pairs"),
    [(["town", "school"], [("ann", "chess"), ("bo", "golf")]), (["year", "month"], [(1, 2), (2, 3)])],
)
def test_an_index_of_circumstances_does_not_hold_the_ends(index, pairs):
    rows = [(2020 + n, 7, *pair) for n, pair in enumerate(pairs)]
    assert outcome(pd.DataFrame(rows, columns=[*index, "lender", "borrower"]).set_index(index)) == set(pairs)
