"""Harmonic grids, waveforms and conversion matrices. Knows no circuits."""
