"""Grows a start that nearly fits the measurements, so that the search has little left to do.

Swaps are a slow way to make triangles: a random graph needs hundreds of proposals for each edge. They also
take the cheapest way to each target, which is one dense core, and leave out whatever a query counts only in
part. Growing a whole graph takes less time than one proposal for each edge. So `model` grows graphs as real
networks seem to grow, by a few rules of adjustable strength, and `fit` adjusts those until the `targets` are
met. What was not measured then comes out as the rules have it.
"""
