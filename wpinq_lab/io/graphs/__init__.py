"""Reading and writing graphs.

Every reader, of a file (``files``, ``formats``) or of an object (``objects``, ``arrays``), gives the pairs as
they were listed. ``simplify`` alone merges and drops them, so that one edge is one unit of privacy whatever
the form, and the same graph has the same digest in a ledger.
"""
