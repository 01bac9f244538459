"""What a solved circuit tells."""
