"""Reading tables: weighted rows to protect, and the public table of a graph's nodes.

A table's field names are public, so the hard part is never to take a person's row for the header.
"""
