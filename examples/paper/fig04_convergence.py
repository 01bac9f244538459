"""Figure 4: how much the efficiencies of a hollow shell change from K − 1 harmonics to K."""

import warnings

import numpy as np
from paper_setting import COLOURS, FOLDER, HARMONICS, panels, save, solve

import sphline as sl

SIZES = np.array([0.05, 0.5, 5])
SETTLED = 1e-13


def cut_series(max_harmonic, r0=500, depth=0.99):
    """The paper's form of r(t): the Fourier series of 1/r, cut after K terms."""
    root, q = np.sqrt(1 - depth**2), np.arange(-max_harmonic, max_harmonic + 1)
    return sl.Conductor(sl.Fourier(((root - 1) / depth) ** np.abs(q) / (r0 * root)))


SHELLS = {  # each as a function of K
    "σ(t), γ = 0.5": lambda _: sl.Conductor(sl.Cosine(1, 0.5)),
    "σ(t), γ = 0.99": lambda _: sl.Conductor(sl.Cosine(1, 0.99)),
    "r(t), γ = 0.99": lambda _: sl.Resistor(sl.Cosine(500, 0.99)),
    "1/r(t) cut after K terms, γ = 0.99": cut_series,
}


def changes(shell, steps):
    """The paper's ε(K) for each K of `steps`, with shape (K, harmonic, size)."""
    found = {}
    for k in {*steps, *(k - 1 for k in steps)}:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*crosses zero", sl.ModelWarning)  # a short cut series does
            result = solve(shell(k), SIZES, 0.11, max_harmonic=k, max_order=12)
        found[k] = np.array([result.q_sca(p) for p in HARMONICS])
    return np.array([np.abs(found[k] / found[k - 1] - 1) for k in steps])


def main(folder=FOLDER):
    steps = range(3, 126)
    figure, axes = panels(2, 2, (9, 6), sharex=True, sharey=True)
    for ax, (name, shell) in zip(axes.flat, SHELLS.items(), strict=True):
        errors = changes(shell, steps)
        for i, ka in enumerate(SIZES):
            curves, look = np.maximum(errors[..., i], 1e-16), {"color": COLOURS[i], "markevery": (2 * i, 8)}
            ax.semilogy(steps, curves, linewidth=0.5, **look)
            ax.semilogy(steps, curves[:, HARMONICS.index(0)], marker="os^"[i], label=f"ka = {ka:g}", **look)
            worst = curves.max(axis=1)
            settled = np.array(steps)[worst > SETTLED].max() + 1
            print(f"{name}, ka = {ka:g}: ε(15) = {worst[steps.index(15)]:.0e}, settled from K = {settled}")
        ax.set(title=name, xlabel="Highest harmonic kept, K", ylabel="Relative change ε(K)")
        ax.grid(alpha=0.3)
        ax.label_outer()
    axes[0, 0].legend(title="Markers: p = 0\nThin lines: p = ±1, ±2")
    save(figure, folder, "fig04_convergence")


if __name__ == "__main__":
    main()
