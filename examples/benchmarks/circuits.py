"""Time circuits: beside scikit-rf, beside a plain NumPy solver, with exact switches, and as they grow.

Calls are warm, use one thread, and include building the circuit. The run fails if any answers disagree.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

from functools import reduce
from operator import pow as cascade

import numpy as np
import skrf
from timing import race

import sphline as sl

FREQUENCIES = np.linspace(0.1e9, 3e9, 1001)


def static_ladder() -> None:
    def ours() -> np.ndarray:
        circuit = sl.Circuit()
        for i in range(10):
            circuit.add(sl.Inductor(5e-9), i + 1, i + 2).add(sl.Capacitor(2e-12), i + 2, 0)
        circuit.add_port(1)
        circuit.add_port(11)
        result = sl.solve(circuit, FREQUENCIES, workers=1)
        return np.array([[result.s(a, b).at(0, 0) for b in (0, 1)] for a in (0, 1)])

    def theirs() -> np.ndarray:
        medium = skrf.media.DefinedGammaZ0(skrf.Frequency.from_f(FREQUENCIES, unit="Hz"))
        parts = [part for _ in range(10) for part in (medium.inductor(5e-9), medium.shunt_capacitor(2e-12))]
        return np.moveaxis(reduce(cascade, parts).s, 0, -1)

    np.testing.assert_allclose(ours(), theirs(), rtol=0, atol=1e-12)
    fast, slow = race(ours, theirs, rounds=15)
    print(
        f"S of a ten-section LC ladder, 1,001 frequencies: {1e3 * fast:.1f} ms, {slow / fast:.1f}× scikit-rf"
    )


def pumped_pair() -> None:
    def ours() -> np.ndarray:
        circuit = sl.Circuit().add(sl.Inductor(3e-9), "in", "x")
        circuit.add(sl.Capacitor(sl.Cosine(2e-12, 0.2)), "x", 0).add_port("in")
        return np.asarray(sl.solve(circuit, FREQUENCIES, 0.37e9, max_harmonic=8, workers=1).gamma())

    def theirs() -> np.ndarray:
        """The same from the closed form, with one dense solve for each frequency."""
        jw = 2j * np.pi * (FREQUENCIES[:, None] + 0.37e9 * np.arange(-8, 9))[..., None]
        admittance = jw * 2e-12 * (np.eye(17) + 0.1 * np.eye(17, k=1) + 0.1 * np.eye(17, k=-1))
        return np.eye(17) - 100 * admittance @ np.linalg.inv(np.eye(17) + (50 + jw * 3e-9) * admittance)

    np.testing.assert_allclose(ours(), theirs(), rtol=0, atol=1e-12)
    fast, slow = race(ours, theirs)
    print(
        f"Γ of a pumped LC pair at 1,001 frequencies, K = 8: {1e6 * fast / len(FREQUENCIES):.0f} µs a point, "
        f"{slow / fast:.1f}× its closed form in NumPy"
    )


def n_path(paths: int, frequency: np.ndarray | float) -> np.ndarray:
    circuit = sl.Circuit()
    for k in range(paths):
        circuit.add(sl.Switch(5, duty=1 / paths, phase=-2 * np.pi * k / paths), "in", k + 1)
        circuit.add(sl.Capacitor(200e-12), k + 1, 0)
    circuit.add_port("in")
    return sl.solve(circuit, frequency, 1e8, workers=1).voltage("in", 0)


def switched() -> None:
    swept, wide = race(lambda: n_path(4, np.linspace(5e7, 1.5e8, 1001)), lambda: n_path(32, 1.01e8), rounds=3)
    print(f"A four-path filter at 1,001 frequencies, exactly: {swept:.2f} s")
    print(f"A 32-path filter at one frequency, exactly: {wide:.2f} s")


def travelling_wave(nodes: int) -> None:
    """An artificial 50 Ω line whose capacitors carry a travelling wave of modulation."""
    circuit = sl.Circuit()
    for i in range(1, nodes + 1):
        circuit.add(sl.Capacitor(sl.Cosine(1e-12, 0.1, phase=-0.3 * i)), i, 0)
        if i > 1:
            circuit.add(sl.Inductor(2.5e-9), i - 1, i)
    circuit.add_port(1)
    circuit.add_port(nodes)
    result = sl.solve(circuit, 1e9, 0.13e9, max_harmonic=10, workers=1, check_stability=False)
    leaving = sum(np.abs(np.asarray(result.s(port, 0))[:, 10]) ** 2 for port in (0, 1))
    assert abs((leaving * 1e9 / result.frequencies).sum() - 1) < 1e-9, "Manley–Rowe fails"


def growth() -> None:
    small, large = race(lambda: travelling_wave(200), lambda: travelling_wave(2000), rounds=2)
    print(f"A modulated ladder of 200 nodes, K = 10: {small:.2f} s; of 2,000: {large / small:.0f} times that")


if __name__ == "__main__":
    static_ladder()
    pumped_pair()
    switched()
    growth()
