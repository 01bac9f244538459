"""The result for a sphere whose layers vary, whose matrices and fields are read from the same line."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import ConvergenceWarning, warn
from sphline.base.limits import DEFAULT_TOL, check_memory
from sphline.base.units import ETA0
from sphline.compiled.blocks import solve_graded
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.matrix import solve_scaled
from sphline.sphere.model.parts import Sheet, Sphere
from sphline.sphere.results.efficiencies import Efficiencies
from sphline.sphere.results.matrices import Quantity
from sphline.sphere.results.sphere_result import SphereResult
from sphline.sphere.solver.interfaces import InterfaceWaves
from sphline.sphere.solver.packing import stack_of, surroundings_of
from sphline.sphere.varying.batch import gathered
from sphline.sphere.varying.convergence import Convergence
from sphline.sphere.varying.line import Line, Solutions
from sphline.waves.modes import TE, Mode
from sphline.waves.radial import inverse_outgoing

_ROUNDING = 1e-15  # of Γ
_INVISIBLE = 1e-14  # a Γ that is all rounding, and as near zero as it can be
_ENTRIES_AT_ONCE = 500_000  # of the vectors of some orders


def without_false_gain(heat: Array, error: Array, extinction: Array) -> Array:
    """The allowance for the harmonics beyond the last must not make a heat negative within its error."""
    return np.where((heat < 0) & (-heat < error * np.abs(extinction) / 2), 0.0, heat)


class Deferred(Efficiencies):
    """What takes another solve is found when it is first asked for."""

    solved: Convergence

    @cached_property
    def retained(self) -> Array:
        """Absorption less the pump's power."""
        return gathered([(block.points, block.powers.retained) for block in self.solved.blocks])

    @cached_property
    def error(self) -> Array:  # type: ignore[override]
        return np.minimum(self.solved.errors().sum(axis=0), 1.0)

    @cached_property
    def absorption(self) -> Array:  # type: ignore[override]
        heat = self.retained + self.pump
        doubtful = self.tail_beyond is not None and heat.min() < 0
        return without_false_gain(heat, self.error, self.extinction) if doubtful else heat

    @cached_property
    def pump(self) -> Array:  # type: ignore[override]
        # With no heat, the balance keeps more digits than the fluxes do.
        lossless = gathered([(b.points, b.powers.lossless) for b in self.solved.blocks]) > 0
        if lossless.all():
            return -self.retained
        return np.where(lossless, -self.retained, self.supplied.sum(axis=1))

    @cached_property
    def supplied(self) -> Array:
        """By shell, and last in all sheets."""
        return gathered([(block.points, self.solved.supplied(*block[:3])) for block in self.solved.blocks])


class VaryingResult(SphereResult):
    """A result whose matrices and fields come from the line with coupled harmonics."""

    _efficiencies: Deferred

    def _pump_in_layer(self, part: int) -> Any:
        return self._shaped(self._efficiencies.supplied[:, self.sphere._shell_of(part)])

    def _matrix(self, quantity: Quantity, sphere: Sphere, grid: HarmonicGrid, mode: Mode) -> Array:
        if quantity == "input_admittance":
            return _input_admittance(sphere, grid, mode)
        line, solutions, own = _driven_in_every_harmonic(sphere, grid, mode)
        scattered = own(solutions.mean(lambda copy: copy.scattered()))
        if isinstance(mode, TE) and grid._near_zero() is not None:
            # A TE wave near 0 Hz is all but magnetostatic, and its column of Γ divides by its tiny voltage.
            orders, every = range(mode.order, mode.order + 1), np.arange(grid.size)
            slowest = every == np.abs(line.frequencies).argmin(axis=1)[:, None, None]
            alone = line.solve(orders, every, slowest[:, None, None], solve_graded)
            scattered = np.where(slowest, own(alone.mean(lambda copy: copy.scattered())), scattered)
        outgoing, _, incident, _, _ = solutions.lighting
        standing = np.diagonal(own(incident.voltage), axis1=1, axis2=2)
        gamma = outgoing.voltage[:, 0, mode._kind, :, None] * scattered / standing[:, None]
        size = line.host.wavenumber.real * np.reshape(sphere.radius, (-1, 1))
        # Γ of a TE mode falls as (ka/n)² in a small sphere. In a large one it is small only by accident.
        faintest = np.abs(gamma).max(axis=(1, 2)).min(initial=1, where=np.abs(size).max(axis=1) < mode.order)
        if _INVISIBLE < faintest < _ROUNDING / max(self.tol, DEFAULT_TOL):
            warn(
                f"Γ of {mode} is only {faintest:.0e}, and in a layer that varies it is a difference of terms "
                f"of size 1, so Γ and T may miss tol={self.tol:g}",
                ConvergenceWarning,
            )
        if quantity == "gamma":
            return gamma
        inverse = inverse_outgoing(size.ravel(), mode.order)[:, -1].reshape(size.shape)
        return (size * inverse)[..., None] * scattered * (inverse / size)[:, None]

    def _waves(
        self,
        sphere: Sphere,
        grid: HarmonicGrid,
        max_order: int,
        driven: Sequence[int],
        shells: Sequence[int],
        wanted: range,
    ) -> InterfaceWaves:
        count, line = max((*sphere.shape, *grid.shape, 1)), Line(sphere, grid)
        shape = (max_order, 2, len(driven), len(wanted))
        size = 16.0 * count * (3 * len(shells) + 1) * np.prod(shape, dtype=float)
        check_memory(size, "the waves at every interface", "solve fewer points at once")
        found = np.empty((3, count, len(shells), *shape), complex)
        scattered = np.empty((count, *shape), complex)
        positions, kept = np.array(driven) + grid.max_harmonic, slice(wanted.start, wanted.stop)
        step = max(1, _ENTRIES_AT_ONCE // (count * grid.size * (len(driven) + len(line.shells))))
        for first in range(0, max_order, step):
            orders, at = range(first + 1, min(first + step, max_order) + 1), slice(first, first + step)
            solutions = line.solve(orders, positions, np.eye(len(driven))[None, None, None])
            scattered[:, at] = solutions.mean(lambda copy: copy.scattered())[..., kept]
            for i, shell in enumerate(shells):
                inside, outside = solutions.either_side(shell)
                for values, own in zip(found, (inside.voltage, inside.current, outside.current), strict=True):
                    values[:, i, at] = own[..., kept]
        return InterfaceWaves(found[0], found[1] / ETA0, found[2] / ETA0, scattered)


def _driven_in_every_harmonic(
    sphere: Sphere, grid: HarmonicGrid, mode: Mode
) -> tuple[Line, Solutions, Callable[[Array], Array]]:
    """Also a function that takes this mode's part of an array, with the drive last."""
    line, orders = Line(sphere, grid), range(mode.order, mode.order + 1)
    solutions = line.solve(orders, np.arange(grid.size), np.eye(grid.size)[None, None, None])
    return line, solutions, lambda values: values[:, 0, mode._kind].swapaxes(1, 2)


def _input_admittance(sphere: Sphere, grid: HarmonicGrid, mode: Mode) -> Array:
    # A sheet on the surface may short it at 0 Hz, which would leave no voltage to divide by.
    stack = stack_of(sphere, grid)
    outermost: Array | float = 0.0
    if (sheet := sphere._shells()[-1].sheet) is not None:
        relation = sheet._relation(grid, surroundings_of(stack, len(stack.shells) - 1, grid))
        outermost = relation.admittance(grid.size)
        bodies = [i for i, part in enumerate(sphere.parts) if not isinstance(part, Sheet)]
        sphere = replace(sphere, parts=sphere.parts[: bodies[-1] + 1])
    _, solutions, own = _driven_in_every_harmonic(sphere, grid, mode)
    voltage, current = (own(values).swapaxes(1, 2) for values in solutions.mean(lambda copy: copy.surface))
    return solve_scaled(voltage, current).swapaxes(1, 2) / ETA0 + outermost
