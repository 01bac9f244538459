"""The entry point for spheres, circuits and clusters."""

import reprlib
import time
from typing import Any, Literal, TypeAlias, overload

from sphline.base.checks import Real
from sphline.base.errors import InputError, not_a_model
from sphline.base.limits import DEFAULT_TOL
from sphline.cluster.arrangement import Cluster
from sphline.cluster.result import ClusterResult
from sphline.cluster.solve import solve_cluster
from sphline.conversion.sampled import check_pairing
from sphline.crosscheck.methods import solve_by
from sphline.network.results.circuit_result import CircuitResult
from sphline.network.solve import solve_circuit
from sphline.network.wiring.circuit import Circuit
from sphline.network.wiring.snapshot import Snapshot
from sphline.sphere.model.parts import Sphere
from sphline.sphere.model.sources import Source
from sphline.sphere.results.sphere_result import SphereResult
from sphline.sphere.solve import solve_sphere
from sphline.sphere.solver.task import checked_task
from sphline.stability.verdict import judge

Method = Literal["line", "mie", "tmatrix", "exact"]
Model: TypeAlias = Sphere | Circuit | Cluster
_SUITS: dict[str, type] = {"mie": Sphere, "tmatrix": Sphere, "exact": Circuit}


@overload
def solve(
    model: Sphere,
    frequency: Real,
    modulation: Real | None = None,
    *,
    max_harmonic: int | None = None,
    max_order: int | None = None,
    tol: float = DEFAULT_TOL,
    source: Source | None = None,
    method: Method = "line",
    workers: int | None = None,
    check_stability: bool = True,
    progress: bool | None = None,
) -> SphereResult: ...


@overload
def solve(
    model: Circuit,
    frequency: Real,
    modulation: Real | None = None,
    *,
    max_harmonic: int | None = None,
    tol: float = DEFAULT_TOL,
    method: Method = "line",
    workers: int | None = None,
    check_stability: bool = True,
) -> CircuitResult: ...


@overload
def solve(
    model: Cluster,
    frequency: Real,
    modulation: Real | None = None,
    *,
    max_harmonic: int | None = None,
    max_order: int | None = None,
    tol: float = DEFAULT_TOL,
    source: Source | None = None,
    workers: int | None = None,
    check_stability: bool = True,
    progress: bool | None = None,
) -> ClusterResult: ...


def solve(
    model: Model,
    frequency: Real,
    modulation: Real | None = None,
    *,
    max_harmonic: int | None = None,
    max_order: int | None = None,
    tol: float = DEFAULT_TOL,
    source: Source | None = None,
    method: Method = "line",
    workers: int | None = None,
    check_stability: bool = True,
    progress: bool | None = None,
) -> SphereResult | CircuitResult | ClusterResult:
    """Find the periodic steady state of a sphere, a circuit or a cluster of spheres.

    Parameters
    ----------
    model : Sphere, Circuit or Cluster
    frequency, modulation : float or array_like
        The drive and the rate of every waveform, in Hz. They broadcast with the model's parameters.
    max_harmonic, max_order : int, optional
        Keep the harmonics −K…K and the orders 1…N. One left out is chosen, point by point, to meet `tol`.
    tol : float
        The relative error wanted. Where a chosen truncation cannot meet it, a `ConvergenceWarning` says so.
    source : optional
        What lights a sphere or a cluster. The default is `PlaneWave()`: x̂·exp(−jkz), 1 V/m.
    method : {"line", "mie", "tmatrix", "exact"}
        For a sphere, the radial transmission line, or one of two slower formulations that serve as checks.
        "exact" solves a lumped circuit whose varying parts only jump with no truncation, and `max_harmonic`
        then only says what is listed. It is chosen by itself where no `max_harmonic` is given.
    workers : int, optional
        The most threads to use. The default is every core. Results do not depend on it.
    check_stability : bool
        Whether to give an `InstabilityWarning` for a model that oscillates by itself. Of a large batch only
        the likeliest points are checked; the result's `stable` answers for all.
    progress : bool, optional
        Whether a cluster shows a bar. By default long work shows one in a terminal or a notebook.

    Returns
    -------
    SphereResult, CircuitResult or ClusterResult
    """
    _check_options(model, method, max_order, source)
    options: dict[str, Any] = {"max_harmonic": max_harmonic, "tol": tol, "workers": workers}
    result: SphereResult | CircuitResult | ClusterResult
    solved: Sphere | Cluster | Snapshot
    start = time.perf_counter()
    if isinstance(model, Circuit):
        check_pairing([placed.part for placed in model.parts], frequency, modulation)
        result = solve_circuit(model, frequency, modulation, exact=method == "exact", **options)
        solved = result._problem.snapshot
    else:
        solved = model
        if model.shape:
            check_pairing([model], frequency, modulation)
        options |= {"max_order": max_order, "source": source}
        if isinstance(model, Cluster):
            result = solve_cluster(model, frequency, modulation, progress=progress, **options)
        elif method == "line":
            result = solve_sphere(checked_task(model, frequency, modulation, **options))
        else:
            result = solve_by(method, checked_task(model, frequency, modulation, **options))
    judge(result, solved, result.modulation, check_stability, time.perf_counter() - start)
    return result


def _check_options(model: Any, method: str, max_order: int | None, source: Source | None) -> None:
    """Refuse what is no model, and options that are for another kind."""
    if not isinstance(model, Model):
        raise InputError(
            f"model must be a Sphere or a Circuit, or a Cluster, but is {reprlib.repr(model)}"
            + (not_a_model(model) or "; layers and sheets go in Sphere([...]), and elements in a Circuit")
        )
    if method != "line":
        if not isinstance(method, str) or method not in _SUITS:
            raise InputError(
                f"method must be 'line', 'mie' or 'tmatrix', or 'exact' for a circuit, but is {method!r}"
            )
        if not isinstance(model, _SUITS[method]):
            raise InputError(
                f"method is {method!r}, but applies only to a {_SUITS[method].__name__}; leave it out for a "
                f"{type(model).__name__}"
            )
    if isinstance(model, Circuit):
        for name, value in (("max_order", max_order), ("source", source)):
            if value is not None:
                raise InputError(
                    f"{name} is {value!r}, but applies only to a Sphere; leave it out for a Circuit"
                )
