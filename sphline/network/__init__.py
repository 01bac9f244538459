"""Lumped elements, circuits and their solver. Knows no spheres."""
