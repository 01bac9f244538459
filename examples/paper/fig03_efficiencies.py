"""Figure 3: efficiencies against size, for a hollow shell of σ(t) = 1 S · (1 + 0.5 cos θ)."""

import json
from pathlib import Path

import numpy as np
from paper_setting import COLOURS, FOLDER, HARMONICS, panels, save, signed, solve

import sphline as sl

SHELL, RATIO = sl.Conductor(sl.Cosine(1, 0.5)), 0.11
MOMENTS = json.loads(Path(__file__).with_name("fig03_moments.json").read_text("utf-8"))["points"]


def truncation_errors(ka):
    """The largest relative error of each harmonic with the paper's K = 4."""
    cut, exact = solve(SHELL, ka, RATIO, max_harmonic=4), solve(SHELL, ka, RATIO, tol=1e-12)
    return {p: np.abs(cut.q_sca(p) / exact.q_sca(p) - 1).max() for p in HARMONICS}


def main(folder=FOLDER):
    ka = np.geomspace(0.1, 10, 1500)
    result = solve(SHELL, ka, RATIO, tol=1e-12)

    figure, ax = panels(1, 1, (7.5, 4.2))
    ax.loglog(ka, result.q_ext(), ":", color="black", label="Extinction", zorder=3)
    for p in reversed(HARMONICS):
        look = {"color": COLOURS[abs(p)], "linestyle": "--" if p < 0 else "-"}
        ax.loglog(ka, result.q_sca(p), label=f"Scattering, p = {signed(p)}", **look)
    sizes, marker = [point["ka"] for point in MOMENTS], {"linestyle": "none", "markerfacecolor": "none"}
    for p in HARMONICS:
        found = [point["q_sca"][str(p)] for point in MOMENTS]
        ax.loglog(sizes, found, marker="o", color=COLOURS[abs(p)], **marker)
    ax.loglog(sizes, [point["q_ext"] for point in MOMENTS], marker="x", color="black", **marker)
    ax.plot([], [], marker="o", color="grey", label="Method of moments", **marker)
    ax.plot([], [], marker="x", color="black", label="Its extinction", **marker)
    ax.set(xlabel="ka", ylabel="Efficiency", xlim=(ka[0], ka[-1]))
    ax.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    save(figure, folder, "fig03_efficiencies")

    share = max((result.q_sca(p) / result.q_sca(0)).max() for p in HARMONICS if p)
    print(f"Largest power in one other harmonic, over that at the drive: {share:.1e}")
    for p, error in truncation_errors(ka).items():
        print(f"Error of harmonic {p:+} with K = 4: {error:.1e}")


if __name__ == "__main__":
    main()
