"""Evaluating plans: from scratch, incrementally, and compiled."""
