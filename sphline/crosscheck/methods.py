"""`solve` by the paper's Mie or T-matrix formulation.

Errors are measured, not predicted: by solving again with other harmonics, and again with the special
functions disturbed by their own rounding error.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import ConvergenceWarning, warn
from sphline.base.limits import MAX_BYTES, MAX_ORDER
from sphline.base.values import trailing
from sphline.conversion.grid import HarmonicGrid
from sphline.crosscheck import answers, bessel, mie, tmatrix
from sphline.crosscheck.answers import Powers
from sphline.crosscheck.problem import EPSILON, TINY, Formulation, Problem
from sphline.sphere.model.parts import Sphere
from sphline.sphere.results.efficiencies import Efficiencies
from sphline.sphere.results.matrices import Quantity
from sphline.sphere.results.sphere_result import SphereResult
from sphline.sphere.solver.interfaces import InterfaceWaves
from sphline.sphere.solver.task import Task
from sphline.sphere.varying.convergence import rules_of
from sphline.sphere.varying.result import without_false_gain
from sphline.waves.modes import Mode

METHODS: dict[str, Formulation] = {"tmatrix": tmatrix.respond, "mie": mie.respond}

_SAFETY = 4  # times a change that was seen, to cover what was not
# An automatic truncation stops at this much `Problem.work`, which is seconds for a point and for a batch.
_POINT_WORK, _BATCH_WORK = 1e10, 5e10
_ALWAYS_ALLOWED = 24  # harmonics beyond the driven ones, however large the batch


class CheckResult(SphereResult):
    """A result whose matrices and fields come from the same formulation as its efficiencies."""

    def __init__(
        self, task: Task, efficiencies: Efficiencies, respond: Formulation, in_layers: Array
    ) -> None:
        super().__init__(task, efficiencies)
        self._respond, self._in_layers = respond, in_layers

    def _pump_in_layer(self, part: int) -> Any:
        return self._shaped(self._in_layers[:, self.sphere._shell_of(part)])

    def _matrix(self, quantity: Quantity, sphere: Sphere, grid: HarmonicGrid, mode: Mode) -> Array:
        problem, orders = Problem(sphere, grid), np.array([mode.order])
        if quantity == "input_admittance":
            return answers.input_admittance(self._respond, problem, type(mode), orders)[0]
        (gamma,), (t,) = answers.gamma_and_t(self._respond, problem, type(mode), orders)
        # Γ of a TE mode falls as (ka/n)² in a small sphere. In a large one it is small only by accident.
        small = np.abs(problem.host.k * trailing(sphere.radius)).max(axis=-1) < mode.order
        faintest = np.where(small, np.abs(gamma).max(axis=(-2, -1)), np.inf).min()
        if faintest * self.tol < _SAFETY * EPSILON:
            warn(
                f"Γ of {mode} is only {faintest:.0e}, and this formulation finds it as a difference of terms "
                f"of size 1, so Γ and T may miss tol={self.tol:g}; use method='line', which keeps the digits",
                ConvergenceWarning,
            )
        return gamma if quantity == "gamma" else t

    def _waves(
        self,
        sphere: Sphere,
        grid: HarmonicGrid,
        max_order: int,
        driven: Sequence[int],
        shells: Sequence[int],
        wanted: range,
    ) -> InterfaceWaves:
        waves = answers.waves(self._respond, Problem(sphere, grid), max_order, driven, shells)
        return InterfaceWaves._make(values[..., wanted] for values in waves)


def solve_by(method: str, task: Task) -> SphereResult:
    """Solve by one of `METHODS`."""
    if method == "mie":
        mie.check_shape(task.sphere)
    planner = Planner(task)
    groups = planner.groups(planner.rules.first_harmonic())
    solved = [_converge(METHODS[method], planner, index) for index in groups]
    found = [each.powers for each in solved]
    errors = np.concatenate([each.errors for each in solved], axis=1)
    efficiencies = Efficiencies(
        task.shape,
        [(index, each.scattering) for index, each in zip(groups, found, strict=True)],
        np.concatenate([each.extinction for each in found]),
        np.concatenate([each.absorption for each in found]),
        np.concatenate([each.pump for each in found]),
        np.minimum(errors.sum(axis=0), 1.0),
        max(each.max_harmonic for each in solved) if task.max_harmonic is None else task.max_harmonic,
        max(each.max_order for each in solved),
        tail_beyond=planner.rules.farthest if planner.rules.jumps else None,
    )
    if planner.rules.jumps:
        heat = without_false_gain(efficiencies.absorption, efficiencies.error, efficiencies.extinction)
        efficiencies = efficiencies._replace(absorption=heat)
    _warn_of_shortfall(method, task, errors, efficiencies)
    efficiencies.warn_outside_tables(task)
    return CheckResult(
        task, efficiencies, METHODS[method], np.concatenate([each.in_layers for each in found])
    )


class Planner:
    """What dense matrices can afford for one task. The line solver's rules give only the first truncation."""

    def __init__(self, task: Task) -> None:
        self.task, self.count = task, math.prod(task.shape)
        self.rules = rules_of(task)
        self.first_orders = np.broadcast_to(self.rules.first_order(), task.shape).ravel()
        sphere, grid, _ = task.part(np.zeros(1, np.intp))
        self._sample = Problem(sphere, grid._resized(0))

    def groups(self, harmonic: int) -> list[Array]:
        """The flat numbers of points that are solved together, and so share a truncation."""
        step = min(max(500_000 // self._sample.entries(2 * harmonic + 1), 1), 256)
        return np.split(np.arange(self.count), range(step, self.count, step))

    def affordable(self, harmonic: int, order: int, share: float = 1.0) -> int:
        """Lower a number of harmonics to what a share of the limits on work allows."""
        allowed = share * min(_POINT_WORK, _BATCH_WORK / self.count) / (2 * order)
        while harmonic > self.rules.farthest + _ALWAYS_ALLOWED and (
            self._sample.work(2 * harmonic + 1) > allowed
            or 16 * self._sample.entries(2 * harmonic + 1) > MAX_BYTES / 4
        ):
            harmonic -= 1 + harmonic // 50
        return harmonic


class _Solved(NamedTuple):
    powers: Powers
    errors: Array  # (3, point): from the harmonics, from the orders and from rounding
    max_harmonic: int
    max_order: int


def _converge(respond: Formulation, planner: Planner, index: Array) -> _Solved:
    """Raise the truncations of some points until they suffice, or cannot be afforded."""
    task, rules = planner.task, planner.rules
    sphere, grid, source = task.part(index)

    def solve(harmonic: int, order: int, noise: np.random.Generator | None = None) -> Powers:
        resized = grid._resized(harmonic)
        problem = Problem(sphere, resized, noise, len(index))
        drive = source._drive(sphere, resized, order, bessel)
        return answers.powers(respond, problem, drive, task.driven, rules.weights(harmonic))

    harmonic, order = rules.first_harmonic(), int(planner.first_orders[index].max())
    automatic = task.max_harmonic is None and bool(rules.waveforms)
    if automatic:
        harmonic = planner.affordable(harmonic, order)
    found = solve(harmonic, order)
    noise = np.random.default_rng(0)
    rounding = np.maximum(*(_change(found, solve(harmonic, order, noise)) for _ in range(2)))
    rounding += (
        2 * EPSILON * (16 + 2 * order + len(sphere.parts))
    )  # SciPy's error in large orders is not random
    target = np.maximum(task.tol / 4, rounding)

    from_harmonics = np.zeros(len(index))
    if rules.waveforms:
        # Judge by a truncation with fewer harmonics, or by one with more where there are none to spare.
        spare = harmonic - rules.farthest
        other = (
            2 * spare // 3 if spare >= 6 * rules.reach else planner.affordable(spare + 4 * rules.reach, order)
        )
        from_harmonics = _change(found, solve(rules.farthest + other, order)) + (other == spare)
    while True:
        wider, deeper = harmonic, order
        if task.max_order is None and np.any(_order_tail(found) > target):
            deeper = min(order + order // 2 + 1, MAX_ORDER)
        elif automatic and np.any(from_harmonics > target):
            wider = planner.affordable(harmonic + (harmonic - rules.farthest) // 2 + 1, order)
        if deeper == order and wider - harmonic < max(1, (harmonic - rules.farthest) / 4):
            break
        before, found, harmonic, order = found, solve(wider, deeper), wider, deeper
        if wider > before.scattering.shape[-1] // 2:
            from_harmonics = _change(before, found)

    # The part of a waveform's own spectrum that no truncation so far has reached.
    from_harmonics += _SAFETY * rules.beyond[min(harmonic - rules.farthest, len(rules.beyond) - 1)]
    from_orders = _order_tail(found) + (order < source._least_order(sphere, grid))
    rounding += max([waveform._uncertainty() for waveform in rules.waveforms], default=0.0)
    return _Solved(found, np.array([from_harmonics, from_orders, rounding]), harmonic, order)


def _change(first: Powers, second: Powers) -> Array:
    """The error that a change in the efficiencies implies, relative to the largest at each point."""
    size = max(first.scattering.shape[-1], second.scattering.shape[-1])

    def listed(found: Powers) -> Array:
        padded = np.pad(found.scattering, [(0,), ((size - found.scattering.shape[-1]) // 2,)])
        return np.column_stack([padded, found.extinction, found.absorption, found.pump])

    a, b = listed(first), listed(second)
    return _SAFETY * np.abs(a - b).max(axis=-1) / (np.abs(a).max(axis=-1) + TINY)


def _order_tail(found: Powers) -> Array:
    """The share of the orders beyond the last, as a geometric series, and at least that of the last."""
    shares = found.by_order / (found.by_order.sum(axis=(0, 1)) + TINY)
    count, last = shares.shape[1], shares[:, -1]
    fall = shares[:, max(count - 2, 0)] - last
    terms = np.clip(last / np.maximum(fall, last / count + TINY), 1, None)
    return _SAFETY * (last * terms).max(axis=0)


def _warn_of_shortfall(method: str, task: Task, errors: Array, found: Efficiencies) -> None:
    """A truncation that the user chose is not blamed, but rounding always is."""
    blamed = errors * np.array([[task.max_harmonic is None], [task.max_order is None], [True]])
    total = blamed.sum(axis=0)
    worst = total.argmax()
    if total[worst] <= task.tol:
        return
    cause = [
        "More harmonics would take too long with dense matrices",
        "More orders would pass the limit",
        "Rounding sets this limit, as where a sphere scatters so faintly that the formulas cancel",
    ][blamed[:, worst].argmax()]
    where = f" at {np.count_nonzero(total > task.tol)} of {total.size} points" if task.shape else ""
    warn(
        f"method {method!r} did not meet tol={task.tol:g}{where}: the error estimate is "
        f"{min(total[worst], 1):.1e} with max_harmonic={found.max_harmonic} and max_order={found.max_order}. "
        f"{cause}: raise tol, or use method='line'",
        ConvergenceWarning,
    )
