"""What can be read off a plan before it runs: its structure, its sensitivity and what it depends on."""
