"""Circuits and radial lines as netlists, and ngspice as a witness."""
