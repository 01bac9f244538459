"""Schematics and cross-sections."""
