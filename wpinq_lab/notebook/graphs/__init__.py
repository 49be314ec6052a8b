"""Pictures of graphs and of their groups."""
