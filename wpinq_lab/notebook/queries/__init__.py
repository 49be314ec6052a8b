"""Views of the secret's side: queries, budgets, measurements and releases."""
