"""Layered spheres as radial transmission lines."""
