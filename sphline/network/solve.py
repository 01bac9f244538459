"""Solving a circuit."""

import math

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real
from sphline.base.errors import ConvergenceWarning, InputError, ModelWarning, warn
from sphline.base.limits import DEFAULT_TOL, MAX_HARMONIC
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.ranges import table_range, warn_outside
from sphline.network.results.circuit_result import CircuitResult
from sphline.network.solvers.exact.modes import Inseparable
from sphline.network.solvers.exact.response import Exact, affordable, obstacle
from sphline.network.solvers.harmonic import truncation
from sphline.network.solvers.harmonic.response import Truncated
from sphline.network.solvers.problem import Problem
from sphline.network.solvers.response import REPORTED, Response
from sphline.network.wiring.circuit import Circuit
from sphline.network.wiring.snapshot import Snapshot
from sphline.network.wiring.topology import loose_ends

_MOST_CAUTIONS = 5
_MOST_LISTED = 256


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

    A lumped circuit whose parts only jump is solved with no truncation, unless `max_harmonic` is given
    without `exact`. For any other, `max_harmonic` left as None is chosen to meet `tol`. `workers` threads
    share the points of a batch.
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
    if max_harmonic is not None and not exact and (farthest := problem.farthest_source()) > max_harmonic:
        raise InputError(f"max_harmonic is {max_harmonic}, but a source needs at least {farthest}")
    known = table_range([snapshot], grid.frequency)
    for caution in [*loose_ends(circuit), *list(dict.fromkeys(snapshot._cautions()))[:_MOST_CAUTIONS]]:
        warn(caution, ModelWarning)

    response = _exactly(problem, max_harmonic, exact) or _by_harmonics(problem, max_harmonic, tol)
    if (exact or max_harmonic is None) and np.any((error := response.error()) > tol):
        warn(_shortfall(response, error, tol), ConvergenceWarning)
    if known:
        warn_outside(
            known, response.problem.resized(response.farthest).grid.frequencies, _shares(response), tol
        )
    return CircuitResult(response)


def _exactly(problem: Problem, max_harmonic: int | None, demanded: bool) -> Response | None:
    """The exact response, if it was demanded or is the natural choice."""
    if demanded and (reason := obstacle(problem)):
        raise InputError(
            f"method is 'exact', which needs lumped parts that only jump, but {reason}; leave out method"
        )
    if not problem.waveforms():
        return None
    if not demanded and (max_harmonic is not None or obstacle(problem) or not affordable(problem)):
        return None
    if max_harmonic is not None:
        return Exact(problem, max_harmonic)
    # List the harmonic nearest 0 Hz, where a mixer's output is.
    baseband = math.ceil(np.max(problem.grid.frequency / np.asarray(problem.grid.modulation))) + 1
    listed = max(REPORTED, baseband * (baseband <= _MOST_LISTED), problem.farthest_source())
    try:
        return Exact(problem.resized(listed), MAX_HARMONIC)
    except Inseparable:
        if demanded:
            raise
        return None


def _by_harmonics(problem: Problem, max_harmonic: int | None, tol: float) -> Response:
    if max_harmonic is not None:
        return Truncated(truncation.solve_fixed(problem), chosen=False)
    if problem.waveforms():
        return Truncated(truncation.converge(problem, tol), chosen=True)
    return Truncated(truncation.solve_fixed(problem.resized(problem.farthest_source())), chosen=False)


def _shares(response: Response) -> Array:
    """Each harmonic's share of the squared node voltages."""
    snapshot, harmonics = response.problem.snapshot, np.arange(-response.farthest, response.farthest + 1)
    drives = range(len(snapshot.ports) + bool(snapshot.sources()))
    nodes = snapshot.nodes().values()
    strength = np.sum(
        [abs(response.phasors([(1, n)], d, harmonics)) ** 2 for n in nodes for d in drives], axis=0
    )
    least = np.finfo(float).tiny if snapshot.sources() else 0.25
    return strength / np.maximum(strength.sum(axis=-1, keepdims=True), least)


def _shortfall(response: Response, error: Array, tol: float) -> str:
    problem = response.problem
    where = f" at {np.count_nonzero(error > tol)} of {error.size} points" if problem.shape else ""
    reached = f"tol={tol:g} was not met{where}: the error estimate is {error.max():.1e}"
    if response.exact and any(waveform._uncertainty() for waveform in problem.waveforms()):
        return f"{reached}. Sampling a Periodic sets this limit: give its steps as Square or Samples"
    if response.exact or not problem.waveforms():
        return f"{reached}. Rounding sets this limit: raise tol"
    if problem.jumps():
        mend = "A waveform that jumps converges slowly: raise tol, or give max_harmonic"
    else:
        mend = "Raise tol, or give max_harmonic; the circuit may also be close to oscillating"
    return f"{reached} with max_harmonic={response.farthest}. {mend}"
