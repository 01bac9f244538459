"""Circuits of any kind, solved over a finite number of harmonics."""
