"""The entry point for spheres, circuits and clusters."""

import reprlib
from typing import Literal, TypeAlias, get_args, overload

from sphline.base.checks import Real
from sphline.base.errors import InputError, not_a_model
from sphline.base.limits import DEFAULT_TOL
from sphline.cluster.arrangement import Cluster
from sphline.conversion.sampled import check_pairing
from sphline.network.results.circuit_result import CircuitResult
from sphline.network.solve import solve_circuit
from sphline.network.wiring.circuit import Circuit
from sphline.sphere.model.parts import Sphere
from sphline.sphere.model.sources import Source
from sphline.sphere.results.sphere_result import SphereResult
from sphline.sphere.solve import solve_sphere
from sphline.sphere.solver.task import checked_task

Method = Literal["line", "mie", "tmatrix", "exact"]
Model: TypeAlias = Sphere | Circuit | Cluster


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
) -> SphereResult | CircuitResult:
    """Find the periodic steady state of a sphere or a circuit.

    A pumped capacitor or inductor can oscillate by itself. The steady state is then still solved, but
    cannot be observed.

    Parameters
    ----------
    model : Sphere or Circuit
    frequency, modulation : float or array_like
        The drive and the rate of every waveform, in Hz. They broadcast with the model's parameters.
    max_harmonic, max_order : int, optional
        Keep the harmonics −K…K and the orders 1…N. One left out is chosen, point by point, to meet `tol`.
    tol : float
        The relative error wanted. Where a chosen truncation cannot meet it, a `ConvergenceWarning` says so.
    source : optional
        What lights a sphere. The default is `PlaneWave()`: x̂·exp(−jkz), 1 V/m, in harmonic 0.
    method : {"line", "mie", "tmatrix"}
        The radial transmission line, or one of two slower formulations that serve as checks.
    workers : int, optional
        The most threads to use. The default is every core. Results do not depend on it.

    Returns
    -------
    SphereResult or CircuitResult
    """
    if method not in get_args(Method):
        raise InputError(
            f"method must be 'line', 'mie' or 'tmatrix', or 'exact' for a circuit, but is {method!r}"
        )
    if isinstance(model, Circuit):
        check_pairing([placed.part for placed in model.parts], frequency, modulation)
        given = {
            "max_order": max_order,
            "source": source,
            "method": None if method in ("line", "exact") else method,
        }
        for name, value in given.items():
            if value is not None:
                raise InputError(
                    f"{name} is {value!r}, but applies only to a Sphere; leave it out for a Circuit"
                )
        return solve_circuit(
            model,
            frequency,
            modulation,
            max_harmonic=max_harmonic,
            tol=tol,
            workers=workers,
            exact=method == "exact",
        )
    if not isinstance(model, Sphere):
        raise InputError(
            f"model must be a Sphere or a Circuit, but is {reprlib.repr(model)}"
            + (not_a_model(model) or "; layers and sheets go in Sphere([...]), and elements in a Circuit")
        )
    if method == "exact":
        raise InputError("method is 'exact', but that applies only to a Circuit; leave it out for a Sphere")
    if model.shape:
        check_pairing([model], frequency, modulation)
    task = checked_task(
        model,
        frequency,
        modulation,
        max_harmonic=max_harmonic,
        max_order=max_order,
        tol=tol,
        source=source,
        workers=workers,
    )
    if method == "line":
        return solve_sphere(task)
    from sphline.crosscheck.methods import solve_by

    return solve_by(method, task)
