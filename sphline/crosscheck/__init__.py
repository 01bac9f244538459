"""Formulations that share no radial functions with the solver, and their comparison."""
