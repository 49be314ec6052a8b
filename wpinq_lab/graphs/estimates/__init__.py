"""Counts and statistics that people can read, with 95% intervals. They use noisy values only, and are free.

``measured`` is a `Release`, a measurement, or a list of those; each function finds what it needs there.
"""

from wpinq_lab.graphs.estimates.estimates import (
    Estimate,
    assortativity,
    degrees,
    joint_degree_counts,
    square_counts,
    stars,
    total_triangles,
    triangle_counts,
)

__all__ = [
    "Estimate",
    "assortativity",
    "degrees",
    "joint_degree_counts",
    "square_counts",
    "stars",
    "total_triangles",
    "triangle_counts",
]
