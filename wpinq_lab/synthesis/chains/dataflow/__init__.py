"""Chains for any plan and any walk (the paper's section 4.2).

`chain` has what they share. A built-in walk then runs in the kernel (`built_in`), and a user's walk is called
from Python (`custom`). The measurements are followed by the dataflow engine, or by patterns (`followers`).
"""
