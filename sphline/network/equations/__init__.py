"""Kirchhoff's laws and the parts' own, over a grid of harmonics."""
