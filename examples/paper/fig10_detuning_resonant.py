"""Figure 10: with a nearly metal shell, the converted field in the core follows the cavity's resonances."""

import detuning
import numpy as np
from paper_setting import FOLDER, cavity_resonances, panels, probed, save, signed

R0 = 0.01
TRUNCATION = {"max_harmonic": 5, "max_order": 10}


def internal_resonances():
    """Each ka at which the core resonates inside a metal wall. Orders above 4 hardly reach the probe."""
    index = np.sqrt(detuning.EPS_R)
    return cavity_resonances(3.6 * index, max_order=4) / index


def main(folder=FOLDER):
    result, lines = detuning.solved(R0, **TRUNCATION), internal_resonances()
    figure, axes = panels(2, 1, (8, 6.4), sharex=True)
    for ax, p in zip(axes, (1, -1), strict=True):
        values = probed(result, p)
        detuning.draw(ax, values, p, lines, f"$|E|/E_0$ at the probe, p = {signed(p)}", decades=2.5)
        detuning.report(values, p, lines)
    save(figure, folder, "fig10_detuning_resonant")


if __name__ == "__main__":
    main()
