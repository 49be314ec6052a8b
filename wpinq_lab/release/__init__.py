"""Measurements fixed at public keys, to be saved and sent: all that leaves the secret's side."""
