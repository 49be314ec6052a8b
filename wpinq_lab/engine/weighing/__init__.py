"""From a form to numbers: what each copy of a pattern adds, and what a whole graph adds up to.

Everything that depends on the query is done here, in NumPy, and only the counting is left to the kernels. So
a new query compiles nothing, and a form can be checked on small graphs without waiting for numba.
"""
