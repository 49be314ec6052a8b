"""Attributes inside functions: what they give, what they cost, and what they must not show."""

from collections import Counter

import pytest

import wpinq_lab as wl
from tests.people.towns import protected, town
from wpinq_lab.privacy import session_of

TIES = [("ann", "bo"), ("bo", "cy")]
PEOPLE = {"ann": {"grade": 4, "bus line": 1}, "bo": {"grade": 5, "bus line": 1}, "cy": {"grade": 5}}


def grades(edges):
    return edges.select(lambda e: edges.nodes[e.src].grade)


def test_functions_read_attributes_as_networkx_has_them():
    graph = town()
    edges, ward = protected(graph), dict(graph.nodes(data="ward"))
    people = edges.nodes
    mixing = edges.select(lambda e: (people[e.src].ward, people[e.dst]["ward"]))
    assert mixing.peek() == Counter((ward[a], ward[b]) for a, b in graph.to_directed().edges)
    wards_met = edges.group_by(lambda e: e.src, lambda ties: len({people[e.dst].ward for e in ties}))
    assert wards_met.peek() == {(a, len({ward[b] for b in graph[a]})): 0.5 for a in graph if graph[a]}


def test_a_query_names_the_column_and_no_person():
    edges = protected(TIES, nodes=PEOPLE)
    text = repr(edges.where(lambda e: e.src in edges.nodes).select(lambda e: edges.nodes[e.src]["bus line"]))
    assert "x.src in edges.nodes" in text
    assert "edges.nodes[x.src]['bus line']" in text
    assert "ann" not in text and "grade" not in text


def test_mistakes_are_found_before_any_data_is_read():
    edges = protected(TIES, nodes=PEOPLE)
    with pytest.raises(wl.QueryError, match="its fields are grade, bus line"):
        edges.select(lambda e: edges.nodes[e.src].age)
    bare = protected(TIES, nodes=None)
    assert not hasattr(bare, "nodes")
    with pytest.raises(wl.QueryError, match="nodes=table"):
        grades(bare)


def test_an_end_without_a_row_has_none_and_only_a_rehearsal_says_so():
    with pytest.warns(UserWarning, match="lacks 1 of the graph's nodes"):
        edges = protected([*TIES, ("cy", "dee")], nodes=PEOPLE)
    assert edges.select(lambda e: edges.nodes[e.src]).peek()[None, None] == 1
    assert edges.select(lambda e: e.src in edges.nodes).peek() == {0: 1, 1: 5}


def test_a_private_session_shows_the_same_whether_or_not_an_end_has_a_row():
    def shown(ties):
        with pytest.warns(UserWarning, match="fewer than 5 nodes") as heard:
            edges = wl.Session().protect_graph(ties, budget=1, nodes=PEOPLE)
            # None + 1 fails, which drops the record in silence.
            query = edges.select(lambda e: edges.nodes[e.src].grade + 1)
            release = wl.Release([(query.noisy_count(epsilon=0.1), [5, 6])])
        texts = [repr(edges.nodes), repr(query), repr(release), session_of(edges).statement()]
        return texts, list(edges.nodes), [str(each.message) for each in heard]

    assert shown(TIES) == shown([*TIES, ("cy", "dee")])


@pytest.mark.filterwarnings("ignore:.*share these values")
def test_a_changed_column_is_paid_for_again_and_any_other_change_is_not(tmp_path):
    def spent_after(people):
        session = wl.Session(ledger=tmp_path / "ledger")
        edges = session.protect_graph(TIES, budget=100, nodes=people)
        if people:
            grades(edges).noisy_count(spend=1)
            edges.noisy_sum(lambda e: edges.nodes[e.src].grade, lower=0, upper=9, spend=1)
        wl.queries.edge_count(edges).noisy_count(spend=1)
        return session.spent("edges")

    assert spent_after(None) == 1
    assert spent_after(PEOPLE) == 3
    assert spent_after(dict(reversed(PEOPLE.items())) | {"cy": {"grade": 5, "bus line": 2}}) == 3
    assert spent_after(PEOPLE | {"ann": {"grade": 5}, "bo": {"grade": 4}}) == 5


@pytest.mark.filterwarnings("ignore:.*share these values")
def test_parts_under_two_tables_overlap_and_so_do_not_share_a_price():
    session = wl.Session()
    for grade in (4, 5):
        edges = session.protect_graph(TIES, budget=9, nodes=dict.fromkeys(PEOPLE, {"grade": grade}))
        parts = edges.partition(lambda e: edges.nodes[e.src].grade, [4, 5])  # noqa: B023
        parts[grade].noisy_count(spend=1)
    assert session.spent("edges") == 2
    parts[4].noisy_count(spend=1)
    assert session.spent("edges") == 2


@pytest.mark.filterwarnings("ignore:.*share these values")
def test_the_statement_says_what_is_not_protected_also_after_a_restart(tmp_path):
    edges = wl.Session(ledger=tmp_path / "ledger").protect_graph(TIES, budget=1, nodes=PEOPLE)
    grades(edges).noisy_count(spend=1)
    statement = " ".join(wl.Session(ledger=tmp_path / "ledger").statement().split())
    assert "The node table of 'edges' is not protected" in statement
    assert "Fewer than 5 nodes share each of 2 combinations" in statement
    assert "bus line" not in statement and "ann" not in statement
