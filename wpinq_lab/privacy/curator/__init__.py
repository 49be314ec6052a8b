"""The only code that sees protected data."""
