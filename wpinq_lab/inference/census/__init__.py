"""Draws of how a graph's edges and triangles lie among its degrees, given noisy sums over them."""
