"""The conversion matrices of one mode."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import ClassVar, Literal, TypeAlias

import numpy as np

from sphline.base.checks import Array, Shape
from sphline.base.errors import InputError
from sphline.base.limits import check_memory
from sphline.base.threads import cores, run_all
from sphline.base.units import C0, ETA0
from sphline.base.values import trailing
from sphline.compiled.lanes import LANES
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.lazy import LazyMatrix
from sphline.conversion.matrix import ConversionMatrix, check_matrix_memory, solve_scaled
from sphline.sphere.model.parts import Sheet, Sphere
from sphline.sphere.results.efficiencies import Efficiencies
from sphline.sphere.solver.interfaces import NO_STEADY_STATE, Response
from sphline.sphere.solver.iteration import MOST_ELIMINATED, is_iterated
from sphline.sphere.solver.kernels.chain_matrix import scatter_by_chain
from sphline.sphere.solver.kernels.junctions import UNSOLVED
from sphline.sphere.solver.kernels.line import IMPEDANCE, INWARD, OUTWARD, REFLECTION, STANDING
from sphline.sphere.solver.kernels.responses import scatter
from sphline.sphere.solver.kernels.shells import TE
from sphline.sphere.solver.packing import (
    chain_of,
    line_of,
    relations_of,
    stack_of,
    surroundings_of,
    table_of,
    unit_currents,
)
from sphline.sphere.solver.sheet_waves import checked_equations, checked_iteration
from sphline.sphere.solver.task import Task
from sphline.waves.modes import Mode, checked_mode
from sphline.waves.radial import inverse_outgoing

Quantity: TypeAlias = Literal["gamma", "t_matrix", "input_admittance"]

_JOB_ENTRIES = 200_000  # of matrices that are found together
_COLUMNS = 4 * LANES
_LENGTHY = 150  # harmonics, beyond which one matrix may take long enough to delay Ctrl-C
_WHOLE = 128  # harmonics either side in a whole matrix, where a sharp waveform made `solve` choose more


class Matrices:
    """The methods of a sphere's result that give the matrices of one mode.

    A waveform with jumps or corners takes thousands of harmonics. Entries of Γ, T and S are then found as
    `at` and `centre` ask for them, and unless `max_harmonic` was given, a whole matrix spans −128…128.
    """

    sphere: Sphere
    shape: Shape
    _grid: HarmonicGrid
    _task: Task
    _efficiencies: Efficiencies
    _hooks: ClassVar[tuple[str, ...]] = ("_matrix",)

    def gamma(self, mode: Mode) -> ConversionMatrix:
        """Γ of a mode: the outgoing voltage wave at the outer radius, per volt of the standing wave there."""
        return self._scattering("gamma", mode, f"Γ of {mode}")

    def t_matrix(self, mode: Mode) -> ConversionMatrix:
        """T of a mode: the coefficient of the outgoing spherical wave, per coefficient of the regular one."""
        return self._scattering("t_matrix", mode, f"T of {mode}")

    def s_matrix(self, mode: Mode) -> ConversionMatrix:
        """S of a mode: outgoing per incoming power wave. It is the identity where there is no sphere.

        A harmonic at 0 Hz carries no power, and its row and column are those of the identity.
        """

        def from_t(t: Array, outputs: Array, inputs: Array) -> Array:
            leaving, arriving = (
                self._grid._at(outputs, 0.0)[..., None],
                self._grid._at(inputs, 0.0)[..., None, :],
            )
            return 2 * t * (arriving / np.where(leaving == 0, np.inf, leaving)) + (outputs[:, None] == inputs)

        return self._scattering("t_matrix", mode, f"S of {mode}", from_t)

    def input_admittance(self, mode: Mode) -> ConversionMatrix:
        """Y_in of a mode in siemens, looking inward from just outside the sphere.

        An admittance has no entries apart from the others, so it is truncated to the harmonics that it spans.
        """
        checked_mode(mode)
        values = self._whole("input_admittance", mode, self._grid._resized(self._spanned()))
        return ConversionMatrix(values, f"Input admittance of {mode} (S)")

    def _matrix(self, quantity: Quantity, sphere: Sphere, grid: HarmonicGrid, mode: Mode) -> Array:
        """One mode's matrix for points along one axis, shape (P or 1, H, H)."""
        return mode_matrix(quantity, sphere, grid, mode)

    def _spanned(self) -> int:
        task, kept = self._task, self._grid.max_harmonic
        chosen = self._efficiencies.sharp and task.max_harmonic is None
        return min(kept, task.grid.max_harmonic + _WHOLE) if chosen else kept

    def _scattering(
        self,
        quantity: Quantity,
        mode: Mode,
        name: str,
        convert: Callable[..., Array] = lambda values, *_: values,
    ) -> ConversionMatrix:
        """Γ or T, after convert(values, outputs, inputs), where the last two are harmonic numbers."""
        checked_mode(mode)
        grid, kept = self._grid, self._grid.max_harmonic
        if not (self._efficiencies.sharp and kept > MOST_ELIMINATED):
            return ConversionMatrix._adopting(
                convert(self._whole(quantity, mode, grid), grid.harmonics, grid.harmonics), name
            )

        def block(rows: range, columns: range) -> Array:
            check_memory(
                16.0 * math.prod(self.shape) * len(rows) * len(columns), name, "solve fewer points at once"
            )
            return self._at_each_point(
                lambda sphere, own: scattering_block(quantity, sphere, own, mode, rows, columns),
                grid,
                len(rows),
                len(columns),
            )

        column = lru_cache(3)(lambda q: block(range(grid.size), range(q, q + 1)))

        def find(outputs: Array, inputs: Array) -> Array:
            rows, columns = (range(kept + run[0], kept + run[-1] + 1) for run in (outputs, inputs))
            values = column(columns[0])[..., rows, :] if len(columns) == 1 else block(rows, columns)
            return convert(values, outputs, inputs)

        return LazyMatrix(find, (*self.shape, *[2 * self._spanned() + 1] * 2), name, kept)

    def _whole(self, quantity: Quantity, mode: Mode, grid: HarmonicGrid) -> Array:
        check_matrix_memory(self.shape, grid.size)
        return self._at_each_point(
            lambda sphere, own: self._matrix(quantity, sphere, own, mode),
            grid,
            grid.size,
            grid.size,
            mode.order,
        )

    def _at_each_point(
        self,
        find: Callable[[Sphere, HarmonicGrid], Array],
        grid: HarmonicGrid,
        rows: int,
        columns: int,
        order: int = 1,
    ) -> Array:
        """Gather find(sphere, grid), for points along one axis, into (*self.shape, rows, columns)."""
        shape = np.broadcast_shapes(self.sphere.shape, grid.shape)
        values = np.empty((math.prod(shape), rows, columns), complex)
        step = max(
            1, _JOB_ENTRIES // (grid.size * (max(columns, LANES) + len(self.sphere.parts) + order // 8))
        )

        def fill(start: int) -> None:
            sphere, own, chunk = self.sphere, grid, values[start : start + step]
            if shape:
                index = np.unravel_index(np.arange(start, start + len(chunk)), shape)
                sphere, own = sphere._take(shape, index), grid._take(shape, index)
            chunk[:] = find(sphere, own)

        run_all(fill, range(0, len(values), step), self._task.workers or cores(), grid.size > _LENGTHY)
        return np.broadcast_to(values.reshape(*shape, rows, columns), (*self.shape, rows, columns))


def mode_matrix(quantity: Quantity, sphere: Sphere, grid: HarmonicGrid, mode: Mode) -> Array:
    """Shape (P, H, H). Points lie along one axis, or there is only one."""
    if quantity == "input_admittance":
        return _input_admittance(sphere, grid, mode)
    return scattering_block(quantity, sphere, grid, mode, range(grid.size), range(grid.size))


def scattering_block(
    quantity: Quantity, sphere: Sphere, grid: HarmonicGrid, mode: Mode, rows: range, columns: range
) -> Array:
    """Γ or T between two runs of positions among the harmonics."""
    stack, count = stack_of(sphere, grid), max((*sphere.shape, *grid.shape, 1))
    table = table_of(line_of(stack, grid, count), range(mode.order, mode.order + 1), columns)
    table, iterated = table[..., mode._kind, None], is_iterated(stack, grid)
    surface = table[-1, ..., 0].swapaxes(1, 2)  # (row, point, harmonic)
    left, right = _factors(quantity, sphere, grid, mode, surface, rows, columns)
    out = np.empty((count, len(rows), len(columns)), complex)

    if len(rows) == len(columns) == grid.size and len(stack.waveforms) == 1 and not iterated:
        chain, line = chain_of(stack, relations_of(stack, grid)), surface[[IMPEDANCE, REFLECTION]].copy()
        if chain and scatter_by_chain(chain, line[0], line[1], (left, right), out):
            return out

    # Each lane of a pack drives one column, and only so many are solved together as stay in the cache.
    table, step = table.copy(), len(columns) if iterated else _COLUMNS
    if not iterated:
        equations, solved = checked_equations(stack, grid, _COLUMNS // LANES), UNSOLVED
    for start in range(0, len(columns), step):
        driven = np.array(columns[start : start + step], np.intp)
        norton, factors = (
            unit_currents(len(driven), by_lane=True),
            (left, right[:, start : start + step].copy()),
        )
        if iterated:
            equations, solved, *_ = checked_iteration(stack, grid, table, 1, driven, norton)
        scatter(table, equations, driven, norton, solved, factors, (rows.start, start), out)
    if not np.isfinite(out.view(float)).all():
        raise InputError(NO_STEADY_STATE)
    return out


def _factors(
    quantity: Quantity,
    sphere: Sphere,
    grid: HarmonicGrid,
    mode: Mode,
    surface: Array,
    rows: range,
    columns: range,
) -> tuple[Array, Array]:
    """Of the rows and columns. The kernels find the scattered voltage per Norton current (Y1 − Y4) v_i."""
    outward, leaving, driven = (
        surface[OUTWARD],
        slice(rows.start, rows.stop),
        slice(columns.start, columns.stop),
    )
    if quantity == "gamma":
        return np.ones((len(outward), len(rows)), complex), (
            surface[STANDING, :, driven] - outward[:, driven]
        ).copy()
    eps, mu = trailing(sphere.host_eps_r), trailing(sphere.host_mu_r)
    size = 2 * np.pi / C0 * grid._nonzero * trailing(sphere.radius) * (eps * mu) ** 0.5
    host = (eps / mu) ** 0.5
    # The amplitude of an outgoing wave per volt, which is also the Norton current per regular amplitude.
    amplitude = inverse_outgoing(size.ravel(), mode.order)[:, -1].reshape(size.shape)
    amplitude = amplitude * (np.ones(outward.shape) if mode._kind == TE else -1j * outward / host)
    return (size * amplitude)[:, leaving].copy(), (host * amplitude / size)[:, driven].copy()


def _input_admittance(sphere: Sphere, grid: HarmonicGrid, mode: Mode) -> Array:
    stack = stack_of(sphere, grid)
    outermost: Array | float = 0.0
    if (last := len(stack.shells) - 1) in stack.varying:
        # A sheet on the surface may short it at 0 Hz, which would leave no voltage to divide by.
        outermost = (
            stack.varying[last]._relation(grid, surroundings_of(stack, last, grid)).admittance(grid.size)
        )
        bodies = [i for i, part in enumerate(sphere.parts) if not isinstance(part, Sheet)]
        sphere = replace(sphere, parts=sphere.parts[: bodies[-1] + 1])
    # The current into the surface is that of the time-invariant line, plus what the sheets within draw.
    every = range(grid.size)
    response = Response(sphere, grid, range(mode.order, mode.order + 1), np.array(every, np.intp), (), every)
    voltage, drawn = (
        np.moveaxis(values[..., mode._kind], -1, 0) for values in (response.voltage[last], response.drawn)
    )
    within = solve_scaled(voltage, drawn).swapaxes(1, 2) if drawn.any() else 0
    inward = response.at_surface(INWARD)[..., mode._kind].T
    return (inward[..., None] * np.eye(grid.size) + within) / ETA0 + outermost
