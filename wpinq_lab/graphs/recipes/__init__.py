"""Ways to divide a budget among the queries of the library."""
