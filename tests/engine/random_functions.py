"""Random expressions that move a record's items through tuples, lists, sets and dictionaries.

The derivation runs a function on symbols in place of nodes, so what matters here is every way in which an
item can be put into a collection, compared or taken out. tests/language/programs.py has the control flow.
"""

from collections import Counter
from itertools import combinations, pairwise, permutations

# In a template, V is a value, C a condition, S a sequence, and K any collection.
_LEAVES = {
    "V": ["r[0]", "r[1]", "r[-1]", "r[-2]", "r[0]", "r[1]", "0", "2", "3", "None", "'a'", "2.5"],
    "C": ["r[0] == r[1]", "r[0] != r[-1]", "r[-1] == 3", "True"],
    "S": ["r", "r", "r[:2]", "r[2:]", "list(r)", "(0, 3)", "[]"],
    "K": ["r", "{*r}", "{0, 3}", "{2: 1, (0, 1): 2}", "range(3)"],
}
_BRANCHES = {
    "V": [
        *("S[0]", "S[-1]", "S[V]", "len(K)", "(V if C else V)", "(V or V)", "(V, V)", "tuple(S)", "C"),
        *("(V + V)", "(6 // V)", "(V / 2)", "max(K)", "min(V, V)", "sum(K)", "str(V)", "S.count(V)"),
        *("S.index(V)", "{V: V}.get(V)", "{V: V, V: V}[V]", "dict(zip(S, S)).get(V, V)", "tally(S)[V]"),
    ],
    "C": [
        *(
            "(V == V)",
            "(V != V)",
            "(V < V)",
            "(V is None)",
            "(V in K)",
            "(V not in S)",
            "(S == S)",
            "(K == K)",
        ),
        *("(not C)", "(C and C)", "(C or C)", "bool(K)", "bool(V)", "any(v == V for v in S)", "all(S)"),
        *("({*S} <= {*S})", "{*S}.isdisjoint(S)", "isinstance(V, int)", "isinstance(S, tuple)"),
    ],
    "S": [
        *("[V, V]", "(V, V, V)", "S[::-1]", "S[1:]", "S[:V]", "(S + S)", "(S * 2)", "(*S, V)", "[*S, *S]"),
        *("tuple(S)", "list(reversed(S))", "sorted(K)", "list(zip(S, S))", "list(enumerate(S))"),
        *("(S if C else S)", "[(v, V) for v in S]", "[v for v in S if v != V]", "list(dict.fromkeys(S))"),
        *("list(combinations(S, 2))", "list(permutations(S[:3]))", "list(pairwise(S))"),
        *("list({v: V for v in S}.items())", "list({**{V: V}, V: V}.values())", "grown([V], S)"),
    ],
    "K": [
        *("S", "S", "{*S}", "{v for v in S}", "set(S)", "frozenset(S)", "{V, V}", "{v: V for v in S}"),
        *("({*S} & {*S})", "({0, 3} | {*S})", "({*S} - {V})", "tally(S)", "grown({2}, S)"),
        "grown({2: 1}, [(V, V)])",
    ],
}


def grown(collection, items):
    if isinstance(collection, list):
        collection.extend(items)
    else:
        collection.update(items)
    return collection


def _written(kind, depth, rng):
    template = rng.choice((_BRANCHES if rng.random() < depth / 2.5 else _LEAVES)[kind])
    return "".join(_written(part, depth - 1, rng) if part in _LEAVES else part for part in template)


def random_expression(kind, rng):
    """The source of a function of a flat tuple, and the function."""
    source = f"lambda r: {_written(kind, 3, rng)}"
    names = {f.__name__: f for f in (combinations, pairwise, permutations, grown)}
    return source, eval(source, names | {"tally": Counter})
