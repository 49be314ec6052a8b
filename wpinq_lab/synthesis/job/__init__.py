"""A request to synthesize, made definite.

Every argument is checked and every default settled before the first step, in the caller's thread. A mistake
is then an error at once, and the result is a value that a checkpoint can name and a cluster can be sent.
"""
