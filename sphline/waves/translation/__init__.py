"""Spherical waves about one centre, written about another."""
