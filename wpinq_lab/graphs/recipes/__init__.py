"""Ways to divide a budget among the queries of the library.

A good setting for a query depends on the graph's size and degrees, which are secret. So a recipe works in
stages: it measures the degrees first, and chooses each later query and its keys from noisy values alone.
"""
