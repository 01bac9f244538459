"""From a text file to columns of numbers, and what they mean."""
