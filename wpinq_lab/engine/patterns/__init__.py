"""The pattern algebra: from a plan, to terms, to a form.

On a simple undirected graph, most plans reduce to

    for each copy of a small pattern, add weight(its traits) to key(its traits),

where a node's traits are its degree and its attributes. That can be counted without making a single record,
and as swaps change no trait, a swap changes only the copies on its four edges. `derive` finds the form
operator by operator, so a user's query compiles as a library one does. All here is symbolic, and sees no
graph. docs/derivation.md works through an example.
"""
