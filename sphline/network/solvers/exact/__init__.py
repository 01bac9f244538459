"""Lumped circuits whose parts only jump, solved in time with no truncation.

Time is the angle θ = 2π·modulation·t throughout, so a rate is per radian and a frequency is in clocks.
"""
