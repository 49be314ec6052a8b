"""The data from which a chain starts: a random graph or table, or a graph grown to fit."""
