"""The degree sequence that noisy measurements imply.

Recipes, seed graphs and estimates all begin from it, so it sits with the release, below them. `plans` says
which measurements are of the degrees, `evidence` reads them, and `fit` finds the best staircase on `lattice`.
"""
