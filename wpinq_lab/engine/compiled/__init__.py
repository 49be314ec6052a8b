"""Counts patterns in a graph, once or under swaps, with kernels in numba.

A chain makes millions of steps, so a step cannot afford to call Python. The kernels therefore know nothing of
any query. They count copies of patterns, and read what each copy weighs from tables that are filled here.
"""
