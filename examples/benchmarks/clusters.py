"""Time clusters beside treams, and as the spheres grow in number. Needs treams, and takes about a minute.

Calls are warm, use one thread, and include building the model. The run fails if any answers disagree.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import resource
import sys
import time
from typing import Any

import numpy as np
import treams
from timing import DRIVE, race

import sphline as sl


def lattice(count: int) -> np.ndarray:
    """The first sites of a cubic lattice 3 apart, each shaken by up to 0.3."""
    side = int(np.ceil(count ** (1 / 3) - 1e-9))
    sites = np.array(list(np.ndindex(side, side, side)))[:count]
    return 3.0 * sites + np.random.default_rng(0).uniform(-0.3, 0.3, (count, 3))


def static() -> None:
    positions, permittivities = lattice(27), np.linspace(2, 4, 27)
    found = {}

    def ours() -> None:
        cluster = sl.Cluster([sl.Sphere([sl.Layer(1.0, eps_r)]) for eps_r in permittivities], positions)
        result = sl.solve(cluster, DRIVE, max_order=4, workers=1)
        found["ours"] = result.sigma_sca(), result.sigma_ext()

    def theirs() -> None:
        spheres = [treams.TMatrix.sphere(4, 1.0, 1.0, [eps_r, 1]) for eps_r in permittivities]
        matrix = treams.TMatrix.cluster(spheres, positions).interaction.solve()
        wave = treams.plane_wave([0, 0, 1], [1, 0, 0], k0=1.0, material=1)
        found["theirs"] = matrix.xs(wave.expand(matrix.basis))

    (fast,), (slow,) = race(ours), race(theirs, rounds=1)
    off = np.abs(np.divide(found["ours"], found["theirs"]) - 1).max()
    print(f"27 different static spheres, 4 orders: {1e3 * fast:.0f} ms, and {slow:.1f} s in treams")
    print(f"  {slow / fast:.0f} times faster (target 100); the cross sections differ by {off:.0e}\n")
    assert off < 1e-9


def modulated(count: int) -> Any:
    """Spheres of ka = 1 whose pumps all differ in phase."""
    waves = [sl.Cosine(sl.ETA0, 0.5, phase) for phase in np.linspace(0, 2 * np.pi, count, endpoint=False)]
    spheres = [sl.Sphere([sl.Layer(1.0, 2.45), sl.Sheet(sl.Resistor(wave))]) for wave in waves]
    cluster = sl.Cluster(spheres, lattice(count))
    return sl.solve(cluster, DRIVE, 0.23 * DRIVE, max_harmonic=3, max_order=3, workers=1)


def growth() -> None:
    modulated(2)
    print("Modulated spheres, 3 orders, K = 3 (target for 500: 60 s and 4 GB)")
    print("  spheres  seconds  µs for each pair")
    for count in 32, 125, 250, 500:
        start = time.perf_counter()
        result = modulated(count)
        seconds = time.perf_counter() - start
        print(f"  {count:7d}  {seconds:7.2f}  {2e6 * seconds / (count * (count - 1)):16.0f}")
        # Extinction is found from the balance of powers, so the optical theorem checks the solution.
        assert abs(-4 * np.pi * result.far_field([0, 0, 1])[0].imag / result.sigma_ext() - 1) < 1e-9
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"  The process held at most {peak / 1e9:.2f} GB.\n")


if __name__ == "__main__":
    growth()
    static()
