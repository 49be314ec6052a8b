"""Queries as data: expressions, plans and their JSON form."""

from wpinq_lab.language.trust import trusted

__all__ = ["trusted"]
