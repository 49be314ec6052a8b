"""The dataflow engine's machine code. It is compiled once, and reads each query as data."""
