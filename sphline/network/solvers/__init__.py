"""The ways of finding a steady state, and their errors."""
