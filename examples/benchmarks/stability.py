"""Time the check for oscillation within `solve`: for one model, and in a batch.

Each model is 2% below its threshold, where the check has most to do. The run fails if one is not found to
oscillate 2% above it.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import warnings
from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
from timing import race

import sphline as sl

DRIVE, PUMP, POINTS = 0.8e9, 2e9, 20_000


def tank(depth: Any, *beside: Any) -> sl.Circuit:
    circuit = sl.Circuit().add(sl.Inductor(5e-9) | sl.Capacitor(sl.Cosine(5e-12, depth)), "a", "0")
    for part, *nodes in beside:
        circuit.add(part, *nodes)
    circuit.add_port("a", 500)
    return circuit


def sheet(depth: Any) -> sl.Sphere:
    resonator = sl.Resistor(3000) | sl.Inductor(5e-9) | sl.Capacitor(sl.Cosine(4.5e-12, depth))
    return sl.Sphere([sl.Layer(0.0143, 2), sl.Sheet(resonator)])


STUB = (sl.TransmissionLine(200, 0.15), "a", "b"), (sl.Resistor(5000), "b", "0")
MODELS: dict[str, Callable[[Any], Any]] = {
    "pumped tank": tank,
    "with a line": lambda depth: tank(depth, *STUB),
    "with a line and a switch": lambda depth: tank(depth, *STUB, (sl.Switch(2000), "b", "0")),
    "sphere under a pumped sheet": sheet,
    "sphere of pumped permittivity": lambda depth: sl.Sphere(
        [sl.Layer(0.0245, sl.Cosine(36, depth), 1, 0.01)]
    ),
}


def cost(build: Callable[[Any], Any], depth: Any, rounds: int) -> tuple[float, float]:
    """The seconds of `solve` without the check, and those that it adds."""
    nudges = count()  # since the verdict on one model is remembered

    def solved(check: bool) -> Any:
        model = build(depth * (1 - 1e-9 * next(nudges)))
        return sl.solve(model, DRIVE, PUMP, max_harmonic=4, workers=1, check_stability=check)

    plain, checked = race(lambda: solved(False), lambda: solved(True), rounds=rounds)
    return plain, checked - plain


def main() -> None:
    print(f"{'':30} {'threshold':>9} {'one check':>10}   a batch of {POINTS} depths")
    for name, build in MODELS.items():
        threshold = sl.threshold(build, 0, 0.8, PUMP)
        with warnings.catch_warnings(record=True, action="always") as caught:
            sl.solve(build(1.02 * threshold), DRIVE, PUMP, max_harmonic=4)
        assert [warning.category for warning in caught] == [sl.InstabilityWarning]
        _, one = cost(build, 0.98 * threshold, 7)
        plain, added = cost(build, np.linspace(0, 0.98 * threshold, POINTS), 2)
        print(f"{name:30} {threshold:9.4f} {1e3 * one:7.0f} ms   {plain:.2f} s, {added / plain:+.0%} checked")


if __name__ == "__main__":
    main()
