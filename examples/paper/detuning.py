"""What figures 9 and 10 share: maps against the drive and the modulation, and the ridges in them."""

import numpy as np
from paper_setting import distances, heat_map, peaks, resistor, solve

EPS_R = 6.25
DRIVES, RATES = np.linspace(0.5, 2.5, 401), np.linspace(0.005, 1, 200)  # as ωa/c
NEAR = 0.01  # in ωa/c, the distance within which a peak is on a line


def solved(r0, drives=DRIVES, rates=RATES, **options):
    """The result has shape (rates, drives)."""
    return solve(resistor(r0, 0.25), drives, rates[:, None] / drives, EPS_R, **options)


def alignment(values, harmonic, lines, drives=DRIVES, rates=RATES):
    """The share of the peaks along the modulation that lie on a line, and that of the whole map."""
    tops = [ka + harmonic * peaks(rates, cut) for ka, cut in zip(drives, values.T, strict=True)]
    everywhere = drives + harmonic * rates[:, None]
    return tuple(np.mean(distances(np.abs(x), lines) < NEAR) for x in (np.concatenate(tops), everywhere))


def draw(ax, values, harmonic, lines, label, decades):
    """Draw a map, with a dashed diagonal wherever the harmonic has the frequency of one of the lines."""
    heat_map(ax, DRIVES, RATES, values, label, decades)
    for line in lines:
        ax.plot(line - harmonic * RATES, RATES, color="white", linestyle=(0, (5, 9)), linewidth=0.7)
    ax.set(xlim=DRIVES[[0, -1]], ylim=RATES[[0, -1]])
    ax.set(xlabel=r"Drive $\omega_0 a/c$", ylabel=r"Modulation $\omega_\sigma a/c$")
    ax.label_outer()


def report(values, harmonic, lines):
    aligned, chance = alignment(values, harmonic, lines)
    print(f"Harmonic {harmonic:+}: {aligned:.0%} of peaks are on a line, and {chance:.0%} of the map is")
