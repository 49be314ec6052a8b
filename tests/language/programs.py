"""Random small Python functions, full of branches, loops, early exits and changes to shared lists."""

import random


class _Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)

    def pick(self, *templates, depth):
        template = self.random.choice(templates)
        parts = {"N": self.number, "C": self.condition, "S": self.sequence}
        return "".join(parts[c](depth - 1) if c in parts else c for c in template)

    def number(self, depth):
        if depth <= 0:
            return self.pick("a", "b", "v", "v", "0", "1", "2", "r[0]", "r[-1]", "len(xs)", depth=0)
        return self.pick(
            *("N", "N", "(N + N)", "(N - N)", "(6 // N)", "(N if C else N)", "(N or N)", "min(N, N)"),
            *("len(S)", "sum(S)", "S[N]", "max(S, default=N)", "next((v for v in S if C), N)", "helper(N)"),
            *("table.get(N, N)", "grow(N)"),
            depth=depth,
        )

    def condition(self, depth):
        if depth <= 0:
            return self.pick("a < b", "v > 1", "v == a", "a", "xs", "v in ys", depth=0)
        return self.pick(
            *("C", "N < N", "N <= N < N", "(C and C)", "(C or C)", "(not C)", "N in S"),
            *("any(C for v in S)", "all(C for v in S)"),
            depth=depth,
        )

    def sequence(self, depth):
        if depth <= 0:
            return self.pick("r", "r", "r", "xs", "ys", "(a, b)", "range(3)", depth=0)
        return self.pick(
            *("S", "S", "S[1:]", "sorted(S)", "[N for v in S]", "[N for v in S if C]", "[N, N]"),
            *("(S if C else S)", "tuple(N for v in S)", "[*S, N]", "sorted(S, key=lambda v: N)"),
            depth=depth,
        )

    def block(self, depth, in_loop):
        return [
            f"    {line}" for _ in range(self.random.randint(1, 3)) for line in self.statement(depth, in_loop)
        ]

    def statement(self, depth, in_loop):
        kind = self.random.random() if depth else 1
        if kind < 0.25:
            lines = [self.pick("if C:", depth=2), *self.block(depth - 1, in_loop)]
            return lines + (["else:", *self.block(depth - 1, in_loop)] if kind < 0.1 else [])
        if kind < 0.45:
            head = self.pick("for v in S:", "for a, v in enumerate(S):", "for v in (N for v in S):", depth=1)
            return [head, *self.block(depth - 1, True)]
        exits = ["if C: return N, xs", "assert C", *(["if C: break", "if C: continue"] if in_loop else [])]
        changes = ["xs.append(N)", "ys.append(N)", "xs += S", "ys = xs", "ys = list(S)", "xs[0] = N"]
        others = ["a = N", "b += N", "a, b = b, a", "a, b = S", "N", "table[N] = N", "ys = xs if C else ys"]
        return [self.pick(*exits, *changes, *others, depth=self.random.randint(1, 3))]


def random_program(seed):
    """The source of a function of a tuple of small integers, and the function."""
    writer = _Writer(seed)
    lines = [
        "def helper(n):",
        "    if n > 2:",
        "        return n - 1",
        "    return 4 // (n + 1)",
        "def function(r):",
        "    a, b, v, xs, ys, table, log = len(r), 1, 0, [], [2], {}, []",
        "    def grow(n):",
        "        log.append(n)",
        "        return len(log)",
        *writer.block(2, False),
        "    return a, b, v, xs, ys, list(table.items()), log",
    ]
    source, names = "\n".join(lines), {}
    exec(source, names)
    return source, names["function"]


INPUTS = [(), (0,), (2,), (1, 2), (3, 0), (0, 1, 2), (2, 2, 1), (3, -1, 0, 1), (1, 3, 2, 2, 0)]
