"""Sessions, budgets and measurements: the only layer that holds a secret."""
