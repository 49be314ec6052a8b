"""A plan's price, identity and description."""

import os
import subprocess
import sys

import wpinq_lab as wl
from tests.language.corpus import ROWS
from wpinq_lab.language import build
from wpinq_lab.language.analysis.paths import uses
from wpinq_lab.language.analysis.structure import fingerprint, is_trusted, walk
from wpinq_lab.language.plan import Source
from wpinq_lab.language.wording.describe import function_texts, plan_text

EDGES = Source("edges", "graph")


def test_uses_counts_paths_without_walking_them():
    plan = EDGES
    for _ in range(100):
        plan = build.concat(plan, plan)
    assert uses(build.union(plan, ROWS)) == {"edges": 2**100, "rows": 1}
    assert len(walk(plan)) == 101


def test_parts_count_as_the_one_that_is_used_most():
    even, odd = build.partition(ROWS, lambda x: x % 2, [0, 1]).values()
    small = build.partition(ROWS, lambda x: x // 10, [0])[0]
    even_again = build.partition(ROWS, lambda y: y % 2, [False])[0]
    assert uses(build.concat(even, odd)) == {"rows": 1}
    assert uses(build.concat(even, even_again)) == {"rows": 2}
    assert uses(build.concat(build.concat(even, odd), odd)) == {"rows": 2}
    assert uses(build.concat(odd, small)) == {"rows": 2}
    assert uses(build.concat(odd, ROWS)) == {"rows": 2}


def test_different_functions_have_different_fingerprints():
    constants = [1, 1.0, True, "1", (1,), [1], 0.0, -0.0, None]
    plans = [build.select(ROWS, lambda x, c=c: str((x, c))) for c in constants]
    plans += [build.where(ROWS, abs), build.select(ROWS, abs), build.select(EDGES, abs)]
    assert len(set(map(fingerprint, plans))) == len(plans)


def test_a_trusted_function_never_shares_a_fingerprint():
    function = wl.trusted(abs)
    first, second = build.select(ROWS, function), build.select(ROWS, function)
    assert fingerprint(first) != fingerprint(second)
    assert is_trusted(build.shave(first, 1))
    assert not is_trusted(build.select(ROWS, abs))


def test_fingerprints_do_not_depend_on_the_process():
    script = (
        "from wpinq_lab.language import build, plan\nfrom wpinq_lab.language.analysis import structure\n"
        "query = build.where(plan.Source('rows', 'table'), lambda r: any(x in {'a', 'b', 'c'} for x in r))\n"
        "print(structure.fingerprint(query))"
    )
    here = fingerprint(build.where(ROWS, lambda row: any(item in {"c", "b", "a"} for item in row)))
    for seed in "12":
        environment = {**os.environ, "PYTHONHASHSEED": seed}
        assert (
            subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).strip()
            == here
        )


def test_a_plan_reads_as_python():
    degrees = build.group_by(EDGES, lambda e: e.src, lambda g: sum(e.dst for e in g if e.dst > 1) // 20)
    joined = build.join(degrees, EDGES, lambda d: d.key, lambda e: e.src, lambda d, e: (d.value + 1) * e.dst)
    assert plan_text(build.shave(joined, [0.5, 1])).splitlines() == [
        "q1 = edges.group_by(lambda x: x.src, lambda g: sum([v.dst for v in g if v.dst > 1]) // 20)",
        "q2 = q1.join(edges, lambda x: x.key, lambda y: y.src, lambda x, y: (x.value + 1) * y.dst)",
        "q3 = q2.shave([0.5, 1])",
    ]


def test_the_text_of_a_deep_shared_expression_is_short():
    def squared(x):
        for _ in range(30):
            x = max(x, (x * x).bit_length())
        return x

    assert len(function_texts(build.select(ROWS, squared))[0]) < 1000
