"""Threads, clusters and checkpoints around a chain."""
