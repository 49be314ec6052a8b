"""The hot loops, in numba. They know nothing of any query: weights reach them as tables."""
