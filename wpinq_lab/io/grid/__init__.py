"""Rows of cells, from delimited text or a sheet, before anything says what they mean."""
