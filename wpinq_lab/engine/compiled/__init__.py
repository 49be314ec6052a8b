"""The compiled engine. On a simple undirected graph, most plans reduce to

    for each occurrence of a small pattern, add weight(its degrees) to key(its degrees).

`derive` finds that form operator by operator, `form` sorts it by pattern, and `tabulate` turns it into
numbers. The kernels only count occurrences and read tables, so a new query compiles nothing.
"""

from wpinq_lab.engine.patterns.explanation import Explanation, explain

__all__ = ["Explanation", "explain"]
