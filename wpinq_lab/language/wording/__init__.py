"""Plans and expressions in words, and advice on them. Nothing here reads protected data."""
