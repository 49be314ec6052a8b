"""The graph query library, measurement recipes and estimates."""
