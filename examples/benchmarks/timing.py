"""What the benchmarks share: a fair race, and the paper's sphere. Lengths are in units of 1/k."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

import sphline as sl

DRIVE = sl.C0 / (2 * np.pi)


def race(*calls: Callable[[], Any], rounds: int = 7) -> list[float]:
    """The best time of each call, in seconds. They take turns, so that a busy spell falls on all alike."""
    times = np.empty((rounds + 1, len(calls)))
    for row in times:
        for i, call in enumerate(calls):
            start = time.perf_counter()
            call()
            row[i] = time.perf_counter() - start
    return times[1:].min(axis=0).tolist()


def map_points(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Unrelated points like those of the paper's map: ka, eps_r and r0/η."""
    rng = np.random.default_rng(0)
    return (
        2 * np.pi * rng.uniform(0.95, 1.05, count),
        rng.uniform(1, 4, count),
        10 ** rng.uniform(-1, 1, count),
    )


def solve_shell(
    size: Any, eps_r: Any, resistance: Any, depth: Any = 0.9, ratio: float = 1.5, **options: Any
) -> Any:
    """A core under the shell r0 (1 + depth cos θ), with r0 given in units of η."""
    shell = sl.Sheet(sl.Resistor(sl.Cosine(resistance * sl.ETA0, depth)))
    return sl.solve(sl.Sphere([sl.Layer(size, eps_r), shell]), DRIVE, ratio * DRIVE, **options)
