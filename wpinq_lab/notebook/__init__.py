"""Magics, rich displays and widgets."""
