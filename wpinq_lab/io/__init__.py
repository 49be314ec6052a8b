"""Graph and table files, and sample data."""
