"""From noisy measurements to synthetic data. Nothing here can reach a secret."""
