"""How a view reaches the reader: cells, widgets, tracebacks and the user's own names."""
