"""Plots on Matplotlib."""
