"""Ordinary Python that the tracer must accept, and a comparison with what Python computes."""

import bisect
import functools
import itertools
import math
import operator
import re
import statistics
from collections import Counter, defaultdict, namedtuple
from dataclasses import dataclass

from wpinq_lab.language import build
from wpinq_lab.language.interpret import as_callable
from wpinq_lab.language.plan import Source
from wpinq_lab.records import canonical

ROWS = Source("rows", "table")
PRICES = {"a": 1.5, "b": 2, 1: "one", (1, 2): None}
CUTS = [0, 2, 5]
MANY_CUTS = list(range(0, 300, 3))
WORD = re.compile(r"([a-z]+)(\d*)", re.IGNORECASE)
TALLY = Counter("aab")
ZEROS = defaultdict(int, a=3)
Point = namedtuple("Point", "x y")
PLACES = {"a": Point(1, 2), "b": Point(3, 4)}

RECORDS = [
    *(None, 0, 1, 2, -3, 7, 250, 2.5, -0.5, 10**20),
    *("", "a", "b", "Ab12 cd", " 42 ", "3.5", "a,b,,c", "%s!"),
    *((), (0,), (1, 2), (2, 1), (0, 0), (3, 0), (2.5, -1), ("a", "b"), ("a", 1), (None, 1), (1, None)),
    *((3, 1, 2), (1, 1, 2, 0), (5, 4, 3, 2, 1), ("b", "a", "b"), (1, "a", None), (7, 0, 4), (1, (2, 3))),
    *(((1, 2), (3, 4)), (("a", 2), ("b", 1), ("a", 5)), ((), (1,), (2, 3)), ((2, 0), (1, 1))),
]


def outcome(function, *records):
    """What a query makes of the function on these records."""
    try:
        return repr(canonical(function(*records)))
    except Exception:
        return "dropped"


def traced(function, plan=ROWS):
    return as_callable(build.select(plan, function).function)


def band(x, *, width=2):
    if x is None:
        return "missing"
    if x < 0:
        raise ValueError(f"negative: {x}")
    for index, cut in enumerate(CUTS):
        if cut <= x < cut + width:
            return index
    return -1


def first_cut_above(x):
    for cut in MANY_CUTS:
        if cut > x:
            break
    else:
        return None
    return cut


def unused_result_still_fails(x):
    1 / x
    return "fine"


def running_totals(xs):
    total, best, seen = 0, -math.inf, []
    for x in xs:
        if x == 0:
            continue
        total += x
        best = max(best, total)
        seen.append(total)
    return total, best, seen


def tally(xs):
    counts = {}
    for x in xs:
        counts[x] = counts.get(x, 0) + 1
    return sorted(counts.items())


def without_repeats(xs):
    seen, kept = set(), []
    for x in xs:
        if x not in seen:
            seen.add(x)
            kept += [x]
    return kept


def up_to_zero(xs):
    kept = []
    for x in xs:
        if x == 0:
            break
        if x == 5:
            return kept
        kept.append(x)
    kept.sort()
    return kept


def aliased(x):
    a = b = [x]
    a.append(1)
    if x:
        b[0] = "set"
    b.reverse()
    return a


def first_pair_summing_to_three(xs):
    for a in xs:
        for b in xs:
            if a + b == 3:
                return a, b
    return None


def starred(xs):
    first, *middle, last = xs
    return last, middle, first


def counter_in_closure(xs):
    count = 0

    def bump(by=1):
        nonlocal count
        count += by

    for x in xs:
        bump(x)
    bump()
    return count


def by_match(x):
    match x:
        case 0 | 1:
            return "small"
        case "a":
            return "letter"
        case None:
            return "none"
        case _:
            return "other"


def by_pattern(x):
    match x:
        case (a, b) if a == b:
            return "twins"
        case (_, (inner, _)):
            return inner
        case [first, *rest]:
            return first, rest
        case str():
            return "text"
        case int(n) | float(n):
            return -n
    return "other"


def asserted(x):
    assert x > 1, "too small"
    return x


def imported(x):
    from math import floor

    return floor(x)


def evens(xs):
    for x in xs:
        if x % 2 == 0:
            yield x


def fixed_while(x):
    n = 3
    while n:
        x, n = x * 2, n - 1
    return x


def many_guards(p):
    for low in range(25):
        if p[0] >= low and p[1] < low:
            return low
    return None


def sorted_in_place(xs):
    items = list(xs)
    items.sort(key=lambda x: -x)
    return items


def decorated(function):
    @functools.wraps(function)
    def wrapper(*args, **keywords):
        return function(*args, **keywords)

    return wrapper


@dataclass
class Scale:
    factor: int

    @property
    def twice(self):
        return 2 * self.factor

    def __call__(self, x):
        return x * self.twice

    def shift(self, x):
        return x + self.factor


FUNCTIONS = [
    up_to_zero,
    *(band, first_cut_above, unused_result_still_fails, running_totals, tally, without_repeats, aliased),
    *(first_pair_summing_to_three, starred, counter_in_closure, by_match, by_pattern, asserted, imported),
    *(fixed_while, many_guards, sorted_in_place, Scale(3), Scale(2).shift, decorated(band)),
    *(len, abs, str, repr, sum, min, max, sorted, tuple, int, float, bool, str.upper, PRICES.get, math.sqrt),
    *(operator.itemgetter(1, 0), functools.partial(band, width=1), functools.cache(band)),
    lambda x: x,
    lambda g: list(zip(*g)),  # noqa: B905
    lambda p: Point(*p).y + (lambda a, b: a - b)(*p),
    lambda x: any(word in x for word in {"a", "cd"}),
    lambda x: x in range(10**12) if isinstance(x, int) else x in range(3),
    lambda x: (x + 1, x - 2, x * 3, -x, +x, x / 2, x // 2, x % 3, x**2),
    lambda x: (x << 2, x >> 1, x & 3, x | 4, x ^ 5, ~x),
    lambda x: (1 / x, 2**-x if x < 9 else 0, divmod(7, x), round(x, 1), pow(x, 2)),
    lambda x: x * 2,
    lambda x: 0 < x <= 2,
    lambda x: (x and "yes") or "no",
    lambda x: (not x, x or None, x == 1, x != "a"),
    lambda x: x is None,
    lambda x: 0 if x is not None and x > 1 else 1,
    lambda x: (x > 1) is True,
    lambda x: (isinstance(x, str), isinstance(x, (int, float)), isinstance(x, tuple | None)),
    lambda x: (type(x) is int, type(x) in (str, float), type(x).__name__, type(x) is not tuple),
    lambda x: (str(x == 1), str(x / 1), f"{x / 1}", str([x])),
    lambda x: f"<{x}|{x!r:>8}>",
    lambda x: f"{x:.{2}f}{x:05}",
    lambda x: "%s and %r" % (x, x),  # noqa: UP031
    lambda x: "%d%%" % x,  # noqa: UP031
    lambda x: x % "it",
    lambda x: "{} {name!r:>4} {{}}".format(x, name=x),  # noqa: UP032
    lambda x: (x in {1, "a", None}, x not in [2, (1, 2)], x in PRICES, x in PRICES.values(), x in range(3)),
    lambda x: ("a" in x, x in "abc"),
    lambda x: 1 in x,
    lambda x: PRICES[x],
    lambda x: (PLACES[x].y % 3, PLACES["a"].x, [place.x for place in PLACES.values()]),
    lambda x: (PRICES.get(x, "other"), TALLY[x], ZEROS[x]),
    lambda x: (CUTS[x], "abc"[x], ("low", "high")[x > 0]),
    lambda x: {"a": 1, 2: x}[x],
    lambda x: {0: "zero", **PRICES}.get(x),
    lambda x: (bisect.bisect(CUTS, x), sum(x > cut for cut in CUTS), sum(x > cut for cut in MANY_CUTS)),
    lambda x: (x.strip().lower(), x.split(","), x.startswith(("A", "a")), x.replace("a", "bb"), x.zfill(4)),
    lambda x: (x[:2], x[::-1], x[-1], x[1:][:1]),
    lambda x: "-".join(sorted(x)),
    lambda x: "".join(c for c in x if c.isdigit()),
    lambda x: (x.count(1), x.index(1)),
    lambda x: m.group(1) if (m := WORD.match(x)) else None,
    lambda x: (re.findall(r"\d", x), re.sub("a", "_", x, flags=re.I), re.search("b", x) is None),
    lambda x: (math.floor(math.log2(x)), math.ceil(x / 3), math.isclose(x, 2, abs_tol=1), math.pi * x),
    lambda x: math.comb(x, 2) + math.factorial(x % 5),
    lambda x: x * math.inf if x else math.inf > x,
    lambda x: list(range(x % 4)),
    lambda x: Point(x, 1).x + Point(y=x, x=2)[1],
    lambda p: (p[1], p[0]),
    lambda p: (*p, 0, *p[:1]),
    lambda p: (min(p[0], p[1]), max(p[0], p[1], 0), sorted([p[0], p[1]], reverse=True)),
    lambda p: p[1][0],
    lambda p: [b - a for a, b in p],
    lambda p: math.hypot(*(p[0], p[1])),
    lambda g: (len(g) // 2, len(set(g)), sorted(set(g)), sorted({x for x in g if x})),
    lambda g: sum(x * x for x in g if x > 1) / len(g),
    lambda g: (max(g, default=None), min(g, key=lambda x: -x, default=0), max(x % 3 for x in g)),
    lambda g: sorted(g, key=lambda pair: pair[1], reverse=True)[:2],
    lambda g: (any(1 / x > 0 for x in g), any(g), all(g)),
    lambda g: all(x > 0 for x in g),
    lambda g: any(1 / x for x in (g[0], g[1])),
    lambda g: next((x for x in g if x < 2), "none"),
    lambda g: next(iter(g)),
    lambda g: list(itertools.combinations(sorted(g), 2)),
    lambda g: [a + b for a, b in itertools.permutations(g, 2)],
    lambda g: (list(itertools.product(g, "xy")), list(itertools.pairwise(g))),
    lambda g: list(itertools.chain(g, [0])) + list(itertools.chain.from_iterable([g, g])),
    lambda g: [(a, b) for i, a in enumerate(g) for b in g[i + 1 :] if a != b],
    lambda g: [[x * y for y in g] for x in g],
    lambda g: [x - sum(g) / len(g) for x in g],
    lambda g: list(zip(g, reversed(g), strict=True)),
    lambda g: list(map(str, filter(None, g))) + list(map(max, g, g[1:])),
    lambda g: sorted({x: i for i, x in enumerate(g)}.items()),
    lambda g: (sorted(dict(g)), sum(dict(g).values())),
    lambda g: sorted(set(g) & {1, 2}) + sorted(set(g).union([0])),
    lambda g: functools.reduce(operator.mul, g),
    lambda g: (statistics.median(g), math.fsum(g), math.prod(g)),
    lambda g: list(evens(g)),
    lambda g: Counter(g).most_common(1),
    lambda g: (sorted(Counter(g).values()), Counter(g)[1], len(Counter(x for x in g))),
    lambda g: sorted(dict.fromkeys(g, 1).items()),
]
