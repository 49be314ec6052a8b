"""The degree sequence that noisy measurements imply."""
