"""Compare Γ(p, 0) from ngspice with the solver's, for p = −5…5, and time ngspice."""

import os
import warnings

import numpy as np

import sphline as sl

FREQUENCY = 1e9
A = sl.C0 / (2 * np.pi * FREQUENCY)  # the radius with ka = 1
SHEET = sl.Sheet(sl.Resistor(sl.Cosine(750, 0.9)))
# The parts of each sphere, its mode, and the modulation relative to the drive.
CASES = {
    "one sheet, ka = 2π": ([sl.Layer(2 * np.pi * A, 2.45), SHEET], sl.TM(1), 1.5),
    "two sheets": ([sl.Layer(A, 4), SHEET, sl.Layer(2 * A, 2), SHEET], sl.TM(2), 0.37),
    "metal core": ([sl.PEC(A), sl.Layer(2 * A, 2.2), SHEET], sl.TE(1), 0.5),
    "switch, 100 Ω to 1 kΩ": ([sl.Layer(A), sl.Sheet(sl.Switch(100, 1e3))], sl.TM(1), 0.11),
    "switch, 5 Ω to 100 kΩ": ([sl.Layer(A, 4), sl.Sheet(sl.Switch(5, 1e5))], sl.TM(1), 0.11),
    "the same, ka = 2, fast": ([sl.Layer(2 * A, 4), sl.Sheet(sl.Switch(5, 1e5))], sl.TM(1), 1.5),
}


def child_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


if __name__ == "__main__":
    print(f"{'case':24} difference  CPU seconds")
    for name, (parts, mode, ratio) in CASES.items():
        sphere, modulation = sl.Sphere(parts), ratio * FREQUENCY
        solved = sl.solve(sl.equivalent_circuit(sphere, mode), FREQUENCY, modulation, max_harmonic=400)
        surface, start = solved.circuit.ports[0].node, child_seconds()
        with warnings.catch_warnings(record=True) as caught:
            measured = sl.spice_gamma(sphere, mode, FREQUENCY, modulation)
        difference = max(abs(gamma + (p == 0) - solved.voltage(surface, p)) for p, gamma in measured.items())
        print(f"{name:24} {difference:10.0e} {child_seconds() - start:12.1f}", *(w.message for w in caught))
