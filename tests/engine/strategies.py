"""Random weighted datasets and random plans over them. Every record is a pair of small integers."""

from hypothesis import strategies as st

from wpinq_lab.language import build
from wpinq_lab.language.plan import Source

# "digraph" tells the engines that the records are pairs; a "table" tells them nothing.
SOURCES = [Source("a", "digraph"), Source("b", "table")]

records = st.tuples(st.integers(0, 3), st.integers(0, 2))
weights = st.sampled_from([1.0, 1.0, -1.0, 0.5, 2.0, 0.1, -0.3, 1 / 3]) | st.floats(-4, 4)
datasets = st.dictionaries(records, weights, max_size=8)
source_data = st.fixed_dictionaries({"a": datasets, "b": datasets})
updates = st.dictionaries(st.sampled_from("ab"), st.dictionaries(records, weights, max_size=3))


def _source(r):
    return r[0]


def _target(r):
    return r[1]


def _pieces(plan, widths):
    return build.select(build.shave(plan, widths), lambda piece: (piece.record[0], piece.index % 3))


def _parts(plan):
    return build.partition(plan, lambda r: r[0] % 2, [0, 1]).values()


UNARY = {
    "select, one to one": lambda p: build.select(p, lambda r: (r[1], r[0])),
    "select, merging": lambda p: build.select(p, lambda r: (r[0] // 2, r[1] % 2)),
    "select, losing a field": lambda p: build.select(p, lambda r: (r[0], r[0])),
    "select, failing": lambda p: build.select(p, lambda r: (2 // r[1], r[0])),
    "where": lambda p: build.where(p, lambda r: r[0] != r[1]),
    "select_many, list": lambda p: build.select_many(p, lambda r: [(i // 2, r[1]) for i in range(r[0])]),
    "select_many, mapping": lambda p: build.select_many(p, lambda r: {r: 0.25, (r[1], 0): -0.4 * r[0]}),
    "group_by, len": lambda p: build.group_by(p, _source, len),
    "group_by, first": lambda p: build.group_by(p, _target, lambda g: g[0][0]),
    "group_by, failing": lambda p: build.group_by(
        p, lambda r: 2 // r[1], lambda g: 3 // sum(r[0] for r in g)
    ),
    "shave, width": lambda p: _pieces(p, 0.3),
    "shave, list": lambda p: _pieces(p, [0.1, 0, 0.5, 1]),
    "shave, function": lambda p: _pieces(p, lambda r: 1 / r[0] if r[1] else [0.2, r[0]]),
    "damp": lambda p: build.damp(p, _source, 1.5),
    "partition": lambda p: build.except_(*_parts(p)),
}
BINARY = {
    "join": lambda p, q: build.join(p, q, _target, _source, lambda x, y: (x[0], y[1])),
    "join, one to one": lambda p, q: build.join(p, q, lambda x: x, lambda y: y, lambda x, y: x),
    "join, paths": lambda p, q: build.select(
        build.join(p, q, _target, _source, lambda x, y: (x[0], x[1], y[1])), lambda t: (t[2], t[0])
    ),
    "join, failing": lambda p, q: build.join(
        p, q, lambda x: 2 // x[0], _target, lambda x, y: (x[1], 2 // y[0])
    ),
    "union": build.union,
    "intersect": build.intersect,
    "concat": build.concat,
    "except": build.except_,
}


@st.composite
def plan_lists(draw, max_operators=6):
    """Plans that build on each other, and so share sub-plans."""
    pool = [build.public({(0, 1): 1, (1, 1): -0.5, (2, 0): 2}), *SOURCES]
    for name in draw(st.lists(st.sampled_from([*UNARY, *BINARY]), min_size=1, max_size=max_operators)):
        inputs = [pool[-draw(st.integers(1, len(pool)))] for _ in range(1 if name in UNARY else 2)]
        pool.append((UNARY | BINARY)[name](*inputs))
    return pool[3:]


def distance(a, b):
    return sum(abs(a.get(record, 0) - b.get(record, 0)) for record in a | b)


def updated(data, update):
    return {
        name: {r: old.get(r, 0.0) + update.get(name, {}).get(r, 0.0) for r in old | update.get(name, {})}
        for name, old in data.items()
    }
