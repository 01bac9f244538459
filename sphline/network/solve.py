"""Solving a circuit."""

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real
from sphline.base.errors import ConvergenceWarning, InputError, ModelWarning, warn
from sphline.base.limits import DEFAULT_TOL
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.ranges import table_range, warn_outside
from sphline.network.results.circuit_result import CircuitResult
from sphline.network.solvers import truncation
from sphline.network.solvers.response import Problem
from sphline.network.wiring.circuit import Circuit
from sphline.network.wiring.snapshot import Snapshot
from sphline.network.wiring.topology import loose_ends

_MOST_CAUTIONS = 5


def solve_circuit(
    circuit: Circuit,
    frequency: Real,
    modulation: Real | None = None,
    *,
    max_harmonic: int | None = None,
    tol: float = DEFAULT_TOL,
    workers: int | None = None,
    exact: bool = False,
) -> CircuitResult:
    """Find the steady state of a circuit driven at `frequency` and modulated at `modulation`, both in Hz.

    `max_harmonic` left as None is chosen to meet `tol`. `workers` threads share the points of a batch. A
    pumped reactance can oscillate by itself, and the steady state is then not observable.
    """
    if not isinstance(circuit, Circuit):
        raise InputError(f"circuit must be a Circuit, but is {circuit!r}")
    if np.ndim(tol := checks.positive("tol", tol)):
        raise InputError(f"tol must be one number, but has shape {np.shape(tol)}")
    workers = None if workers is None else checks.integer("workers", workers, 1)
    grid = HarmonicGrid(frequency, modulation, 0 if max_harmonic is None else max_harmonic)
    snapshot = Snapshot.of(circuit)
    shapes = {name: np.shape(getattr(grid, name)) for name in ("frequency", "modulation")}
    problem = Problem(snapshot, grid, checks.common_shape({"the circuit": snapshot.shape} | shapes), workers)
    for leaf in snapshot.leaves():
        leaf._check_modulation(grid)
    known = table_range([snapshot], grid.frequency)
    for caution in [*loose_ends(circuit), *list(dict.fromkeys(snapshot._cautions()))[:_MOST_CAUTIONS]]:
        warn(caution, ModelWarning)

    error: Array | None
    if not truncation.varies(problem):
        solution = problem.central()
        error = truncation.rounding_error(solution)
    elif max_harmonic is None:
        problem, solution, error = truncation.converge(problem, tol)
    else:
        solution, error = problem.central(), None
    if max_harmonic is None and error is not None and np.any(error > tol):
        warn(_shortfall(problem, error, tol), ConvergenceWarning)
    if known:
        strength = np.abs(solution.values[..., : len(snapshot.nodes()), :, : len(snapshot.ports)]) ** 2
        strength = strength.sum(axis=(-3, -1))
        share = strength / np.maximum(strength.sum(axis=-1, keepdims=True), 0.25)
        warn_outside(known, problem.grid.frequencies, share, tol)
    return CircuitResult(problem, solution, error)


def _shortfall(problem: Problem, error: Array, tol: float) -> str:
    where = f" at {np.count_nonzero(error > tol)} of {error.size} points" if problem.shape else ""
    if truncation.jumps(problem):
        mend = "A waveform that jumps converges slowly: raise tol, or give max_harmonic"
    elif truncation.varies(problem):
        mend = "Raise tol, or give max_harmonic; the circuit may also be close to oscillating"
    else:
        mend = "Rounding sets this limit: raise tol"
    return (
        f"tol={tol:g} was not met{where}: the error estimate is {error.max():.1e} with "
        f"max_harmonic={problem.grid.max_harmonic}. {mend}"
    )
