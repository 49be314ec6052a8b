"""Queries as data: expressions, plans and their JSON form."""
