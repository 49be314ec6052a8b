"""The mathematics of a chain, with no threads and no files."""
