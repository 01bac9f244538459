"""Time a map over the radius of a sphere with a pumped permittivity, beside a plain SciPy solver.

The plain solver is what a careful user would write from the same equations: one sphere per call, eigenwaves
found once for all modes, special functions vectorised over orders and waves, and one dense solve per mode.
Lengths are in units of 1/k. The run fails if the answers disagree.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
from baseline import riccati
from scipy.linalg import eig, toeplitz
from scipy.special import spherical_jn
from timing import DRIVE, race

import sphline as sl

EPS_R, DEPTH, RATIO, MAX_HARMONIC, MAX_ORDER = 6.0, 0.1, 0.23, 8, 8
RADII = np.linspace(0.5, 2.0, 1000)


def plain(radius: float) -> np.ndarray:
    """The efficiency of each harmonic."""
    p, n = np.arange(-MAX_HARMONIC, MAX_HARMONIC + 1), np.arange(1, MAX_ORDER + 1)[:, None]
    k, drive = 1 + RATIO * p, 1.0 * (p == 0)
    squares, s = eig(k[:, None] ** 2 * toeplitz(np.pad([EPS_R, EPS_R * DEPTH / 2], (0, len(p) - 2))))
    kappa = np.sqrt(squares)
    z, c = kappa * radius, s * kappa / k[:, None]
    bessel = spherical_jn(n, z)
    inside = z * bessel, bessel + z * spherical_jn(n, z, True)
    total = np.zeros(len(p))
    for order, j, dj, h, dh, d, dd in zip(n[:, 0], *riccati(n, k * radius), *inside, strict=True):
        te = np.linalg.solve(h[:, None] * c * dd - dh[:, None] * s * d, 1j * drive)
        tm = np.linalg.solve(h[:, None] * s * dd - dh[:, None] * c * d, 1j * drive)
        a, b = (s @ (dd * tm) - dj * drive) / dh, (s @ (d * te) - j * drive) / h
        total += 2 * (2 * order + 1) * (abs(a) ** 2 + abs(b) ** 2) / radius**2
    return total


def mapped(radii: np.ndarray, check_stability: bool = False) -> np.ndarray:
    sphere = sl.Sphere([sl.Layer(radii, sl.Cosine(EPS_R, DEPTH))])
    truncation = {"max_harmonic": MAX_HARMONIC, "max_order": MAX_ORDER}
    result = sl.solve(sphere, DRIVE, RATIO * DRIVE, **truncation, workers=1, check_stability=check_stability)
    return np.stack([result.q_sca(p) for p in result.harmonics], axis=-1)


def main() -> None:
    few = RADII[::20]
    np.testing.assert_allclose(mapped(few), [plain(radius) for radius in few], rtol=0, atol=1e-11)
    *ours, theirs = race(lambda: mapped(RADII), lambda: mapped(RADII, True), lambda: [plain(r) for r in few])
    print(f"A pumped sphere over {len(RADII)} radii, {2 * MAX_HARMONIC + 1} harmonics and {MAX_ORDER} orders")
    print(f"  plain SciPy: {1e6 * theirs / len(few):.0f} µs each")
    for name, seconds in zip(("sphline", "with the check for oscillation"), ours, strict=True):
        print(
            f"  {name}: {1e6 * seconds / len(RADII):.1f} µs, {theirs / len(few) * len(RADII) / seconds:.0f}×"
        )


if __name__ == "__main__":
    main()
