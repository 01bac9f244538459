"""Figure 5: scattering into each harmonic against the core's permittivity and the shell's resistance."""

import numpy as np
from paper_setting import EPS_R, FOLDER, HARMONICS, R0, heat_map, mark, panels, resistor, save, signed, solve

POINTS = {"A": (1, 2), "B": (2.45, 2)}  # eps_r and r0/η


def solved(eps_r, r0):
    return solve(resistor(r0, 0.9), 2 * np.pi, 1.5, eps_r)


def main(folder=FOLDER):
    eps_r, r0 = np.linspace(1, 10, 361), np.logspace(-3, 3, 241)
    result = solved(eps_r, r0[:, None])
    maps = {f"Scattering, p = {signed(p)}": result.q_sca(p) for p in HARMONICS} | {
        "Absorption": result.q_abs()
    }

    figure, axes = panels(3, 2, (9.5, 7.5), sharex=True, sharey=True)
    figure.get_layout_engine().set(wspace=0.08)
    for ax, (name, values) in zip(axes.flat, maps.items(), strict=True):
        heat_map(ax, eps_r, r0, values, "Efficiency")
        ax.set(title=name, xlabel=EPS_R, ylabel=R0, yscale="log", ylim=(r0[0], r0[-1]))
        ax.label_outer()
        if name == "Scattering, p = 0":
            for label, point in POINTS.items():
                mark(ax, label, point)
        else:
            best = r0[values.argmax(axis=0)]
            ax.plot(eps_r, best, color="white", linewidth=0.7)
            spread = f"{best.min():.2f} to {best.max():.2f}, median {np.median(best):.2f}"
            print(f"{name}: peak at r0/η = {best[0]:.2f} with an air core; over all cores {spread}")
    save(figure, folder, "fig05_material_maps")


if __name__ == "__main__":
    main()
