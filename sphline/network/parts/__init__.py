"""What a circuit is made of, and the law of each part."""
