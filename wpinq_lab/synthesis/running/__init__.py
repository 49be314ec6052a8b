"""Threads, clusters and checkpoints around a chain.

A `Sampler` is one chain with its schedule and its trace. A `Worker` moves a sampler on a slice at a time,
here or on a cluster. The `Driver` gives each worker a thread, and the `Run` is the user's handle on them all.
"""
