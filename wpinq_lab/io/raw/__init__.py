"""Bytes in and out: packing, encodings, XML and safe writing.

Damaged and hostile files stop here, within stated limits, and everything above sees plain UTF-8.
"""
