"""Bytes in and out: packing, encodings, XML and safe writing."""
