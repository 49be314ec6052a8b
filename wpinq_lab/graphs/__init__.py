"""What to measure of a graph, and how to read the answers.

Nothing here is privileged: the queries are written in the operators that users have, and the statistics get
their bounds from `statistics`. So this package can make a result poor, but cannot make it leak.
"""
