"""Rows and columns of cells, from text, a sheet or a frame, before anything says what they mean.

Graphs and tables share this step, so that a delimiter, a quote or a number is read one way in both.
"""
