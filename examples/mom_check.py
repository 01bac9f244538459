"""Check sphline against a conversion-matrix method of moments (MoM), which knows nothing of spherical waves.

The case is the paper's: a hollow shell of conductance σ(t) = 1 S · (1 + 0.5 cos θ), modulated at 0.11 times
the drive, with harmonics −4…4 and 900 RWG functions. It takes minutes for each size.

    pip install ".[mom]"
    python examples/mom_check.py
"""

import argparse
import json
import time
from contextlib import contextmanager
from importlib.metadata import version

import numpy as np
from scipy.spatial import ConvexHull
from tqdm import tqdm

import sphline as sl
from sphline.base.errors import require
from sphline.base.files import replacing

RADIUS = 1.0  # m
CONDUCTANCE = sl.Cosine(mean=1.0, depth=0.5)  # S
MODULATION_RATIO = 0.11
K = 4
SHOWN = range(-2, 3)


class MeshedShell:
    """RWG functions on the convex hull of a Fibonacci lattice. N vertices give 3N − 6 functions."""

    def __init__(self, vertices):
        self.bempp = require("bempp_cl.api", "mom")
        z = 1 - (2 * np.arange(vertices) + 1) / vertices
        around = np.sqrt(1 - z**2) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(vertices))
        points = RADIUS * np.column_stack([around.real, around.imag, z])
        triangles = ConvexHull(points).simplices
        facing_inward = np.linalg.det(points[triangles]) < 0
        triangles[facing_inward] = triangles[facing_inward, ::-1]
        grid = self.bempp.Grid(points.T, triangles.T)
        self.rwg = self.bempp.function_space(grid, "RWG", 0)
        self.rotated = self.bempp.function_space(grid, "SNC", 0)
        identity = self.bempp.operators.boundary.sparse.identity(self.rwg, self.rwg, self.rwg)
        self.gram = identity.weak_form().to_dense()

    def impedance(self, k):
        """The impedance matrix of a metal shell. Bempp's time factor is exp(−iωt), hence the conjugate."""
        operator = self.bempp.operators.boundary.maxwell.electric_field(self.rwg, self.rwg, self.rotated, k)
        return sl.ETA0 * operator.weak_form().to_dense().conj()

    def excitation(self, k):
        """The plane wave x̂ exp(−jkz), tested with each function."""

        @self.bempp.complex_callable(jit=False)
        def wave(point, normal, domain, field):
            field[:] = np.exp(-1j * k * point[2]), 0, 0

        return self.bempp.GridFunction(self.rwg, fun=wave, dual_space=self.rwg).projections()


def currents(impedances, gram, excitations):
    """Solve Gram I_p = Σ_q σ_(p−q) (V_q − Z_q I_q), which is Ohm's law on the shell.

    A cosine couples only neighbouring harmonics, so the blocks are eliminated one harmonic at a time.
    """
    sigma = np.asarray(CONDUCTANCE.matrix(K))
    drives = sigma @ excitations
    eliminated = []  # I_p = offset − coupling @ Z_(p+1) @ I_(p+1), as the columns [coupling, offset]
    for p, z in enumerate(impedances):
        block, drive = gram + sigma[p, p] * z, drives[p]
        if p:
            below = sigma[p, p - 1] * impedances[p - 1] @ eliminated[-1]
            block, drive = block - below[:, :-1] @ z, drive - below[:, -1]
        above = sigma[p, p + 1] if p < 2 * K else 0
        eliminated.append(np.linalg.solve(block, np.column_stack([above * np.eye(len(z)), drive])))
    found = [eliminated[-1][:, -1]]
    for p in reversed(range(2 * K)):
        found.insert(0, eliminated[p][:, -1] - eliminated[p][:, :-1] @ (impedances[p + 1] @ found[0]))
    return found


@contextmanager
def timed(times, name):
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    times[name] = time.perf_counter() - wall, time.process_time() - cpu


def by_moments(shell, ka, times):
    """Q_ext, then Q_sca of each harmonic shown."""
    wavenumbers = ka / RADIUS * (1 + MODULATION_RATIO * np.arange(-K, K + 1))
    with timed(times, "MoM fill"):
        impedances = [
            shell.impedance(k) for k in tqdm(wavenumbers, f"ka = {ka:g}", leave=False, disable=None)
        ]
        excitations = np.outer(np.arange(-K, K + 1) == 0, shell.excitation(ka / RADIUS))
    with timed(times, "MoM solve"):
        i = currents(impedances, shell.gram, excitations)
    extinct = np.vdot(i[K], excitations[K]).real
    scattered = [np.vdot(i[K + p], impedances[K + p].real @ i[K + p]).real for p in SHOWN]
    return np.array([extinct, *scattered]) * sl.ETA0 / (np.pi * RADIUS**2)


def by_series(ka, times):
    """The same efficiencies from sphline, with the same harmonics."""
    frequency = ka * sl.C0 / (2 * np.pi * RADIUS)
    sphere = sl.Sphere([sl.Layer(RADIUS), sl.Sheet(sl.Conductor(CONDUCTANCE))])
    with timed(times, "sphline"):
        result = sl.solve(sphere, frequency, MODULATION_RATIO * frequency, max_harmonic=K)
        return np.array([result.q_ext(), *map(result.q_sca, SHOWN)])


def save(path, points, vertices):
    sizes = " ".join(f"{point['ka']:g}" for point in points)
    method = (
        f"Conversion-matrix method of moments with bempp-cl {version('bempp-cl')}: {3 * vertices - 6} RWG "
        f"functions on the hull of a Fibonacci lattice, and harmonics -{K} to {K}. The shell is hollow, with "
        f"a conductance of 1 S (1 + 0.5 cos), modulated at {MODULATION_RATIO} times the drive."
    )
    command = f"python examples/mom_check.py --vertices {vertices} --sizes {sizes} --save FILE"
    with replacing(path) as scratch:
        scratch.write_text(
            json.dumps({"method": method, "command": command, "points": points}, indent=1) + "\n"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", type=float, nargs="+", default=[0.5, 1, 2, 4], help="values of ka")
    parser.add_argument("--vertices", type=int, default=302, help="of the mesh; 302 give 900 functions")
    parser.add_argument(
        "--save", metavar="FILE", help="write the MoM's points as JSON, as figure 3 reads them"
    )
    options = parser.parse_args()
    if options.vertices < 4 or not all(0 < ka < np.inf for ka in options.sizes):
        parser.error("--vertices must be at least 4, and --sizes positive")

    times = {}
    with timed(times, "compiling"):
        by_moments(MeshedShell(12), 1.0, {})
        by_series(1.0, {})
    shell = MeshedShell(options.vertices)
    print(f"{len(shell.gram)} RWG functions, {(2 * K + 1) * len(shell.gram)} unknowns")
    points = []
    for ka in options.sizes:
        series, moments = by_series(ka, times), by_moments(shell, ka, times)
        print(f"\nka = {ka:<7g}{'sphline':>12}{'MoM':>12}{'difference':>12}")
        for name, a, b in zip(["Q_ext", *(f"Q_sca({p:+d})" for p in SHOWN)], series, moments, strict=True):
            print(f"{name:<12}{a:>12.4e}{b:>12.4e}{b / a - 1:>+12.2%}")
        for name, (wall, cpu) in times.items():
            print(f"{name:<12}{wall:>10.3g} s wall{cpu:>10.3g} s CPU", flush=True)
        times.clear()
        points.append({"ka": ka, "q_ext": moments[0], "q_sca": dict(zip(SHOWN, moments[1:], strict=True))})
        if options.save:
            save(options.save, points, options.vertices)


if __name__ == "__main__":
    main()
