"""What to measure of a graph, and how to read the answers.

Nothing here is privileged: the queries are written in the operators that users have, and the recipes spend
through `noisy_count`. So this package can make a result poor, but cannot make it leak. The exception is the
one mechanism in `mechanisms` that has a proof of its own.
"""
