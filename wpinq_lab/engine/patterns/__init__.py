"""The pattern algebra: from a plan to terms to a form. No numba, and no data."""
