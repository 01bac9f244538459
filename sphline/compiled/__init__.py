"""Packs, compiling and linear solvers. Knows no physics."""
