"""Figure 7: the field of harmonic +1 at a point in the core, against permittivity and resistance."""

import numpy as np
from paper_setting import (
    EPS_R,
    FOLDER,
    R0,
    bare_efficiency,
    cavity_resonances,
    heat_map,
    mark,
    panels,
    peaks,
    probed,
    resistor,
    save,
    solve,
)

KA, RATIO = np.pi / 2, 1.5
# eps_r and r0/η. The paper's text gives only the regime of each.
POINTS = {"A": (1.309, 0.01), "B": (1.32, 1), "C": (2.154, 0.01), "D": (5.63, 0.01), "E": (6, 1)}


def solved(eps_r, r0):
    """Fixed truncations make a map of fields several times quicker. These leave an error of about 1e-5."""
    return solve(resistor(r0, 0.9), KA, RATIO, eps_r, max_harmonic=12, max_order=9)


def resonant_permittivities(max_order):
    """Each eps_r from 1 to 10 at which harmonic +1 meets a resonance of the metal cavity."""
    size = KA * (1 + RATIO)
    eps_r = (cavity_resonances(size * np.sqrt(10), max_order) / size) ** 2
    return eps_r[eps_r >= 1]


def main(folder=FOLDER):
    eps_r, r0 = np.linspace(1, 10, 901), np.logspace(-3, 3, 61)
    field = probed(solved(eps_r, r0[:, None]), 1)

    figure, ax = panels(1, 1, (8.5, 4.6))
    heat_map(ax, eps_r, r0, field, "$|E|/E_0$ in harmonic +1")
    ax.set(xlabel=EPS_R, ylabel=R0, yscale="log", xlim=(1, 10), ylim=(r0[0], r0[-1]))
    cavity = resonant_permittivities(3)
    ax.plot(cavity, np.full_like(cavity, r0[0]), "^", color="#D55E00", clip_on=False, zorder=3)
    for edge in (0.1, 10):
        ax.axhline(edge, color="white", linestyle=":", linewidth=0.8)
    for regime, height in {"Resonant": 0.01, "Strong": 1, "Weak": 100}.items():
        ax.text(9.5, height, f"{regime}\ncoupling", color="white", ha="right", va="center")
    for name, point in POINTS.items():
        mark(ax, name, point)
    save(figure, folder, "fig07_near_field_map")

    for value, row in zip(r0[::10], field[::10], strict=True):
        bright = np.mean(row > row.max() / 2)
        print(f"r0/η = {value:g}: largest field {row.max():.2g}, above half that for {bright:.1%} of cores")
    print("Peaks at r0/η = 1000: eps_r =", peaks(eps_r, field[-1]).round(2))
    for name, ka in {"harmonic +1": KA * (1 + RATIO), "the drive": KA}.items():
        print(f"Peaks of the bare core at {name}: eps_r =", peaks(eps_r, bare_efficiency(ka, eps_r)).round(2))


if __name__ == "__main__":
    main()
