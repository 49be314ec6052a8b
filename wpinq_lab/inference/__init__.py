"""What a release says of the true graph, and what it leaves open. This package makes no graph.

    measurements ─▶ recognition ─▶ evidence ─▶ degrees, mixing, directions ─▶ the start of a synthesis
                                       └─▶ census ─▶ figures and their intervals

Fitting again and again would not give an interval. A search starts from a random graph and moves no further
than it must, so its results agree with each other, and share its mistakes. Instead, many *censuses* are drawn
that could have given the noisy values: how many nodes have each degree, and how many edges and triangles lie
among each combination of degrees. The figures follow from a census, and their spread is the interval.

To add a figure, add an entry to `figures.FIGURES`.
"""
