"""Spherical waves: radial ratios, angular functions, modes and expansions."""
