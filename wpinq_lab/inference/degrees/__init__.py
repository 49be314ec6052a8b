"""The degree sequence that noisy measurements imply.

`plans` says which keys of a plan are of the degrees, `readings` reads their values, and `fit` finds the best
staircase on the `lattice`.
"""
