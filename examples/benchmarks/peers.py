"""Sphline beside a plain SciPy solver, LAPACK, scatrs, miepython and scattnlay. Run speed.py."""

from functools import partial
from typing import Any, NamedTuple

import baseline
import numpy as np
from timing import DRIVE, map_points, race, solve_shell

import sphline as sl
from sphline.base.errors import require

miepython, near_field, scatrs, scattnlay = (
    require(name, "benchmarks") for name in ("miepython", "miepython.field", "scatrs", "scattnlay")
)


class Row(NamedTuple):
    work: str
    peer: str
    ours: float  # seconds per sphere or point
    theirs: float
    target: float
    difference: float
    allowed: float


def difference(ours: np.ndarray, theirs: np.ndarray) -> float:
    return float(np.abs(np.subtract(ours, theirs)).max() / np.abs(theirs).max())


def paper_map() -> Row:
    points, sample = map_points(10_000), 50

    def ours() -> Any:
        return solve_shell(*points, max_harmonic=16, max_order=16, workers=1)

    def theirs() -> list[np.ndarray]:
        some = np.transpose(points)[:sample]
        return [baseline.q_sca(size, 1.5, eps_r, r0, 0.9, 16, 16) for size, eps_r, r0 in some]

    fast, slow = race(lambda: ours().q_sca(1), theirs)
    # The two truncate different matrices, r and 1/r, so they agree only as far as K = 16 has converged.
    result = ours()
    off = difference([result.q_sca(p)[:sample] for p in range(-2, 3)], np.transpose(theirs())[14:19])
    work = "10,000 unrelated points like the paper's map, K = 16, 16 orders"
    return Row(work, "baseline.py", fast / 10_000, slow / sample, 450, off, 1e-6)


def one_call() -> Row:
    def ours() -> Any:
        return solve_shell(1.0, 1.0, 1 / sl.ETA0, 0.5, 0.11, max_harmonic=4, max_order=6, workers=1)

    def theirs() -> np.ndarray:
        return baseline.q_sca(1.0, 0.11, 1.0, 1 / sl.ETA0, 0.5, 4, 6)

    fast, slow = race(
        lambda: [ours().q_sca(1) for _ in range(160)], lambda: [theirs() for _ in range(20)], rounds=30
    )
    off = difference([ours().q_sca(p) for p in range(-4, 5)], theirs())
    return Row("One call, K = 4, 6 orders", "baseline.py", fast / 160, slow / 20, 8, off, 1e-6)


def plain_spheres(largest: float, count: int, peer: str = "scatrs") -> Row:
    sizes, index = np.linspace(largest / 300, largest, count), 1.5 - 0.01j

    def ours() -> np.ndarray:
        return sl.solve(sl.Sphere([sl.Layer(sizes, index**2)]), DRIVE, workers=1).q_ext()

    def theirs() -> np.ndarray:
        if peer == "miepython":
            return miepython.efficiencies_mx(index, sizes)[0]
        return scatrs.mie.efficiencies(sizes, index.conjugate()).q_ext

    fast, slow = np.divide(race(ours, theirs, rounds=15), count)
    work = f"Q_ext of {count:,} plain spheres, ka up to {largest:,}"
    return Row(work, peer, fast, slow, 4, difference(ours(), theirs()), 1e-8)


def layered_spheres(peer: str = "scatrs") -> Row:
    sizes = np.linspace(0.5, 30, 2000)[:, None] * np.linspace(0.1, 1, 10)
    indices = np.random.default_rng(0).uniform(1.2, 2, sizes.shape) - 0.01j

    def ours() -> np.ndarray:
        return sl.solve(sl.Sphere(map(sl.Layer, sizes.T, indices.T**2)), DRIVE, workers=1).q_ext()

    def theirs() -> np.ndarray:
        if peer == "scattnlay":
            return scattnlay.scattnlay(sizes, indices.conj())[1]
        return scatrs.layered.efficiencies(sizes, indices.conj()).q_ext

    fast, slow = np.divide(race(ours, theirs), len(sizes))
    work = "Q_ext of 2,000 ten-layer spheres, ka up to 30"
    return Row(work, peer, fast, slow, 8, difference(ours(), theirs()), 1e-8)


def gamma() -> Row:
    """The peer is given its matrices, and is timed only on Γ = (Y4 − Y_in)⁻¹(Y_in − Y1)."""
    points, mode = map_points(1000), sl.TM(1)

    def solved() -> Any:
        return solve_shell(*points, max_harmonic=16, workers=1)

    def ours() -> np.ndarray:
        return np.asarray(solved().gamma(mode))

    grid = sl.HarmonicGrid(DRIVE, 1.5 * DRIVE, 16)
    y1, y4 = map(np.asarray, sl.RadiationTermination(points[0], mode).wave_admittances(grid))
    y_in = np.asarray(solved().input_admittance(mode))
    theirs = partial(np.linalg.solve, y4 - y_in, y_in - y1)

    fast, slow = np.divide(race(ours, theirs), 1000)
    work = "Γ of one mode for 1,000 spheres, K = 16, with the solve"
    return Row(work, "np.linalg.solve", fast, slow, 2, difference(ours(), theirs()), 1e-10)


def field_slice() -> Row:
    x, z = np.meshgrid(*[np.linspace(-12, 12, 150)] * 2)
    index, points = 1.5 - 0.01j, np.stack([x, 0 * x, z], axis=-1)

    def ours() -> np.ndarray:
        return sl.solve(sl.Sphere([sl.Layer(6, index**2)]), DRIVE, workers=1).e_field(points)

    def theirs() -> np.ndarray:
        return near_field.e_near_cartesian(2 * np.pi, 12, index, 1.0, x, 0 * x, z)

    fast, slow = np.divide(race(ours, theirs), x.size)
    # miepython sums fewer orders than a field on the surface needs.
    off = difference(ours(), np.moveaxis(theirs(), 0, -1).conj())
    return Row("E on a 150 × 150 slice, ka = 6", "miepython", fast, slow, 5, off, 1e-6)


MEASURES = [
    paper_map,
    one_call,
    gamma,
    partial(plain_spheres, 1, 10_000),
    partial(plain_spheres, 1, 100_000),
    partial(plain_spheres, 30, 10_000),
    partial(plain_spheres, 1000, 2000),
    partial(plain_spheres, 30, 10_000, "miepython"),
    layered_spheres,
    partial(layered_spheres, "scattnlay"),
    field_slice,
]


def main() -> None:
    print("| Work | Peer | sphline (µs) | Peer (µs) | Ratio | Target | Answers differ by |")
    print("|---|---|---|---|---|---|---|")
    for measure in MEASURES:
        row = measure()
        times = f"{row.ours * 1e6:.3g} | {row.theirs * 1e6:.4g} | {row.theirs / row.ours:.3g}×"
        print(f"| {row.work} | {row.peer} | {times} | {row.target:g}× | {row.difference:.0e} |")
        if not row.difference <= row.allowed:
            raise SystemExit(f"The answers differ by more than {row.allowed:g}")
