"""What the scripts share: the paper's sphere in its own units, its resonances, and the look of the figures.

The radius is 1 m. A frequency is given as ka = ωa/c, and a resistance as a multiple of η.
"""

from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy.optimize import brentq
from scipy.signal import find_peaks
from scipy.special import spherical_jn

import sphline as sl

FOLDER = Path("paper_figures")
HARMONICS = range(-2, 3)
PROBE = (0, 0, -0.5)  # where the paper samples the field in the core
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")
EPS_R, R0 = r"Core permittivity $\varepsilon_r$", r"$r_0/\eta$"
_HERTZ_PER_KA = sl.C0 / (2 * np.pi)


def resistor(r0, depth):
    """The shell r(t) = r0 η (1 + depth cos θ)."""
    return sl.Resistor(sl.Cosine(r0 * sl.ETA0, depth))


def solve(shell, ka, ratio, eps_r=1, **options):
    """Solve a core under a shell that is modulated at `ratio` times the drive."""
    sphere = sl.Sphere([sl.Layer(1, eps_r), sl.Sheet(shell)])
    return sl.solve(sphere, ka * _HERTZ_PER_KA, ratio * ka * _HERTZ_PER_KA, **options)


def bare_efficiency(ka, eps_r):
    """The scattering efficiency of the core with no shell."""
    return sl.solve(sl.Sphere([sl.Layer(1, eps_r)]), ka * _HERTZ_PER_KA).q_sca()


def probed(result, harmonic):
    """|E| at the probe, over the incident field."""
    return np.linalg.norm(result.e_field(PROBE, harmonic), axis=-1)


def peaks(x, y):
    """Each x at which y has a local maximum."""
    return x[find_peaks(y)[0]]


def cavity_resonances(largest, max_order):
    """Each ka of the filling at which a metal cavity resonates: x·j_n(x) = 0 (TE), or its slope (TM)."""

    def slope(x, n):
        return spherical_jn(n, x) + x * spherical_jn(n, x, derivative=True)

    x, roots = np.linspace(1, largest, 200), []
    for n in range(1, max_order + 1):
        for wave in (lambda x, n: spherical_jn(n, x), slope):
            crossings = np.nonzero(np.diff(np.sign(wave(x, n))))[0]
            roots += [brentq(wave, x[i], x[i + 1], args=(n,)) for i in crossings]
    return np.sort(roots)


def distances(values, lines):
    """How far each value is from the nearest of the lines."""
    return np.abs(np.subtract.outer(values, lines)).min(axis=-1)


def panels(rows, columns, size, **options):
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def heat_map(ax, x, y, values, label, decades=None):
    """Colour values of shape (y, x), on a logarithmic scale if `decades` is given."""
    scale = {"norm": LogNorm(values.max() / 10**decades, values.max())} if decades else {"vmin": 0}
    ax.figure.colorbar(ax.pcolormesh(x, y, values, **scale), ax=ax, label=label, pad=0.02)


def mark(ax, name, point):
    ax.plot(*point, "o", color="white", markeredgecolor="black", clip_on=False, zorder=3)
    box = {"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.8}
    ax.annotate(name, point, xytext=(7, 6), textcoords="offset points", bbox=box)


def field_panel(ax, result, harmonic, name):
    """|E_φ| in the yz plane, where it is all of E: scattered outside and total inside, as in the paper."""
    scale = {"limit": 3, "decades": 2.5, "colorbar": False}
    sl.plot.field(result, harmonic, component="Ephi", kind="mixed", plane="zy", ax=ax, **scale)
    ax.set(title=f"{name}, p = {signed(harmonic)}", xlabel="", ylabel="", xticks=[], yticks=[])


def field_bar(figure, axes):
    """One colour bar for all the field panels."""
    figure.colorbar(axes[0, 0].images[0], ax=axes, label=r"$|E_\phi|/E_0$", extend="both", pad=0.01)


def signed(harmonic):
    return f"{harmonic:+}".replace("-", "−") if harmonic else "0"


def save(figure, folder, name):
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=90)
    print(f"Saved {folder / name}.png")
