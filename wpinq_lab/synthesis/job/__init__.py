"""A request to synthesize, made definite."""
