"""What a chain may propose."""
