"""What is added to a chain's graph after its last step."""
