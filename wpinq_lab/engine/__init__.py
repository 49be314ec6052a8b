"""Evaluating plans.

A plan has one meaning, which `rules` states and `scratch` computes record by record. That is too slow for a
large graph, and far too slow to repeat at each step of a chain, so there are two faster ways:

- Most graph queries are weighted counts of small patterns. `patterns` derives that form, `weighing` turns it
  into numbers, `check` tries it against `scratch`, and `compiled` counts the patterns and follows swaps.
- `dataflow` follows any plan under any change.

`explain` gives the verdict on whether a plan has a form to be trusted, and `evaluate` measures whole data.
"""
