"""Figure 9: with a nearly transparent shell, conversion follows the resonances of the bare core."""

import detuning
import numpy as np
from paper_setting import FOLDER, bare_efficiency, panels, peaks, save, signed

R0 = 100


def external_resonances():
    """Each ka at which the bare core's scattering efficiency peaks."""
    ka = np.linspace(0.5, 4.55, 4051)
    return peaks(ka, bare_efficiency(ka, detuning.EPS_R))


def main(folder=FOLDER):
    result, lines = detuning.solved(R0, tol=1e-12), external_resonances()
    figure, axes = panels(2, 1, (8, 6.4), sharex=True)
    for ax, p in zip(axes, (1, 2), strict=True):
        values = result.q_sca(p)
        detuning.draw(ax, values, p, lines, f"Scattering efficiency, p = {signed(p)}", decades=4)
        ax.vlines(lines, 0, 1, color="white", linestyle=(0, (5, 9)), linewidth=0.7)
        detuning.report(values, p, lines)
        rate, drive = np.unravel_index(values.argmax(), values.shape)
        print(f"Harmonic {p:+} is largest at drive {detuning.DRIVES[drive]:g}, rate {detuning.RATES[rate]:g}")
    print("Resonances of the bare core: ka =", lines.round(3))
    save(figure, folder, "fig09_detuning_weak")


if __name__ == "__main__":
    main()
