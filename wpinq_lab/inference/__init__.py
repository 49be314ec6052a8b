"""What a release says of the true graph's figures, and what it leaves open.

Fitting again and again would not tell. A search starts from a random graph and moves no further than it must,
so its results agree with each other, and share its mistakes. This package makes no graph. It draws many
*censuses* that could have given the noisy values: how many nodes have each degree, and how many edges and
triangles lie among each combination of degrees. The figures follow from a census, and their spread over the
draws is the interval.

`bins` draws the degrees, `weights` reads from the plans what an edge or a triangle adds to each key, `edges`
and `triangles` fit the rest by `census`, and `figures` sums up. It lies below synthesis, as every run's notes
need it.
"""
