"""Budgets and their record. Nothing here sees a record of the data."""
