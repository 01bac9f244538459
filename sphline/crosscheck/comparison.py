"""How far the line solver is from the paper's other formulations."""

from dataclasses import dataclass

import numpy as np

from sphline.base.checks import Array, Real
from sphline.base.display import Table, Tabular
from sphline.base.limits import DEFAULT_TOL
from sphline.crosscheck import mie
from sphline.crosscheck.answers import gamma_and_t
from sphline.crosscheck.methods import METHODS, Planner, solve_by
from sphline.crosscheck.problem import KINDS, TINY, Problem
from sphline.sphere.model.parts import Sphere
from sphline.sphere.model.sources import Source
from sphline.sphere.results.sphere_result import SphereResult
from sphline.sphere.solve import solve_sphere
from sphline.sphere.solver.task import Task, checked_task
from sphline.waves.modes import Mode

_POLE = 100  # a column of Γ above this is near a zero of R1, where its digits are those of that zero
_ROWS = 20  # beyond this many orders, the table groups them
_WORK_SHARE = 0.05  # whole matrices cost several times what one drive does


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Tabular):
    """What `compare` returns. Each error is against the line solver, and the worst over all points.

    Attributes
    ----------
    modes : tuple
        TE(1), TM(1), TE(2), … up to the last order.
    gamma_errors : dict
        For "tmatrix", and "mie" where it applies, an array with one number per mode: the distance of Γ from
        R4 T R1⁻¹, relative to the largest entry of the same column or to 1 if that is greater. At a pole of
        Γ, that column of T is compared instead.
    efficiency_errors : dict
        For the same methods, the differences in "q_ext", "q_abs", "q_pump" and "q_sca" (of any harmonic),
        relative to the largest efficiency.
    results : dict
        The result of each method, "line" too, all with one truncation.
    """

    modes: tuple[Mode, ...]
    gamma_errors: dict[str, Array]
    efficiency_errors: dict[str, dict[str, float]]
    results: dict[str, SphereResult]

    @property
    def max_error(self) -> float:
        """The largest of all the errors."""
        efficiencies = [[*errors.values()] for errors in self.efficiency_errors.values()]
        return float(np.concatenate([*self.gamma_errors.values(), *efficiencies]).max())

    def _table(self) -> Table:
        line, methods = self.results["line"], list(self.gamma_errors)
        rows = []
        for orders in np.array_split(np.arange(line.max_order), min(line.max_order, _ROWS)):
            label = f"{orders[0] + 1}…{orders[-1] + 1}" if len(orders) > 1 else str(orders[0] + 1)
            worst = (self.gamma_errors[m].reshape(-1, 2)[orders].max(axis=0) for m in methods)
            rows.append([f"Γ, order {label}", *(f"{error:.1e}" for pair in worst for error in pair)])
        notes = [
            f"{method}: " + ", ".join(f"{name} {error:.1e}" for name, error in errors.items())
            for method, errors in self.efficiency_errors.items()
        ]
        notes.append(
            f"max_error = {self.max_error:.1e} with max_harmonic = {line.max_harmonic}, "
            f"max_order = {line.max_order}"
        )
        batch = f", the worst over shape {line.shape}" if line.shape else ""
        header = ["", *(f"{method} {kind.__name__}" for method in methods for kind in KINDS)]
        return Table(f"Relative differences from the line solver{batch}", header, rows, notes)


def compare(
    sphere: Sphere,
    frequency: Real,
    modulation: Real | None = None,
    *,
    max_harmonic: int | None = None,
    max_order: int | None = None,
    tol: float = DEFAULT_TOL,
    source: Source | None = None,
) -> Comparison:
    """Solve a sphere by the line solver and by each of the paper's formulations that applies to it.

    The arguments are those of `solve`. All methods get one truncation, so that they should differ only by
    rounding: about 1e-12 on ordinary spheres. It is the line solver's choice, with fewer harmonics where
    dense matrices would take too long. The error of the truncation itself is each result's `error_estimate`.
    """
    task = checked_task(
        sphere, frequency, modulation, max_harmonic=max_harmonic, max_order=max_order, tol=tol, source=source
    )
    planner = Planner(task)
    task = _with_one_truncation(task, planner)
    methods = [method for method in METHODS if method != "mie" or mie.fits(sphere)]
    checks = {method: solve_by(method, task) for method in methods}
    line = solve_sphere(task)
    return Comparison(
        tuple(kind(order) for order in range(1, line.max_order + 1) for kind in KINDS),
        _gamma_errors(task, line, methods, planner),
        {method: _efficiency_errors(line, result) for method, result in checks.items()},
        {"line": line, **checks},
    )


def _with_one_truncation(task: Task, planner: Planner) -> Task:
    harmonic, order = task.max_harmonic, task.max_order
    if harmonic is None and planner.rules.jumps:  # no affordable number would meet tol
        harmonic = planner.rules.first_harmonic()
    if harmonic is None or order is None:
        chosen = solve_sphere(task if harmonic is None else _fixed(task, harmonic, order))
        harmonic, order = chosen.max_harmonic, chosen.max_order
    if task.max_harmonic is None:
        harmonic = planner.affordable(harmonic, order, _WORK_SHARE)
    return _fixed(task, harmonic, order)


def _fixed(task: Task, harmonic: int, order: int | None) -> Task:
    return task._replace(grid=task.grid._resized(harmonic), max_harmonic=harmonic, max_order=order)


def _gamma_errors(task: Task, line: SphereResult, methods: list[str], planner: Planner) -> dict[str, Array]:
    errors = np.zeros((len(methods), line.max_order, 2))
    for index in planner.groups(line.max_harmonic):
        sphere, grid, _ = line._task.part(index)
        problem = Problem(*task.part(index)[:2])
        for orders in problem.batches(line.max_order):
            for kind in KINDS:
                modes = [kind(order) for order in orders]
                gamma = np.array([line._matrix("gamma", sphere, grid, mode) for mode in modes])
                pole, t = _largest(gamma) > _POLE, np.zeros_like(gamma)
                for i in np.flatnonzero(pole.any(axis=(1, 2, 3))):
                    t[i] = line._matrix("t_matrix", sphere, grid, modes[i])
                for method, own in zip(methods, errors, strict=True):
                    other_gamma, other_t = gamma_and_t(METHODS[method], problem, kind, orders)
                    # Γ loses digits at a pole. But a column that is large for being at 0 Hz loses them as T.
                    as_t = np.where(pole, _largest(other_t - t) / np.maximum(_largest(t), TINY), np.inf)
                    difference = np.fmin(_largest(other_gamma - gamma) / np.maximum(_largest(gamma), 1), as_t)
                    at = orders - 1, kind._kind
                    own[at] = np.maximum(own[at], difference.max(axis=(1, 2, 3)))
    return {method: own.ravel() for method, own in zip(methods, errors, strict=True)}


def _largest(matrices: Array) -> Array:
    """The size of the largest entry of each column."""
    return np.abs(matrices).max(axis=-2, keepdims=True)


def _efficiency_errors(line: SphereResult, other: SphereResult) -> dict[str, float]:
    def listed(result: SphereResult) -> Array:
        return np.array([result.q_ext(), result.q_abs(), result.q_pump(), *map(result.q_sca, line.harmonics)])

    expected = listed(line)
    scale = np.abs(expected).max(axis=0)
    ext, absorbed, pump, *scattered = np.abs(listed(other) - expected) / np.where(scale > 0, scale, 1)
    errors = {"q_ext": ext, "q_abs": absorbed, "q_pump": pump, "q_sca": scattered}
    return {name: float(np.max(error)) for name, error in errors.items()}
