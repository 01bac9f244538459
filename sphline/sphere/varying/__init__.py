"""Spheres whose layers vary in time: sections of line in which the harmonics are coupled."""
