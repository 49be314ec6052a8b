"""A reader for each format of graph file. A new one gives ``Pairs``, and is listed in ``graphs.files``.

These are not NetworkX's readers, which refuse many real files, set no limits, and quote the data in errors.
"""
