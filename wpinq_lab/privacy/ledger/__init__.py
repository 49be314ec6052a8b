"""Budgets and their record. Nothing here sees a record of the data.

A budget has to survive restarts, crashes and other processes, so it is never a stored number. It is worked
out (``books``) from a list of entries that only grows (``log``), and ``ledger`` decides what may be added.
"""
