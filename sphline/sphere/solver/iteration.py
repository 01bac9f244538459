"""The junctions of sheets whose waveforms jump or have corners, by FFT and GMRES.

Such a waveform fills the matrix, A = M + Δ. M is the same sphere with its waveforms smoothed to a few
harmonics, which is banded and is factored once. Δ holds what is left, close to the jumps, and FFTs apply it.
GMRES then solves x + M⁻¹Δx = M⁻¹b in about a dozen steps, however many harmonics there are.
"""

from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_BYTES, check_memory
from sphline.compiled.banded import band_entries
from sphline.compiled.iterative import gmres
from sphline.compiled.lanes import LANES
from sphline.conversion import bands
from sphline.conversion.factored import WIDEST_BAND, Factored, FactoringGrid
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.solver.kernels.junctions import Equations, new_work
from sphline.sphere.solver.kernels.line import OUTWARD, Line
from sphline.sphere.solver.kernels.power_flow import Lighting
from sphline.sphere.solver.kernels.responses import factor, relax
from sphline.sphere.solver.packing import Sheets, Stack, relations_of, sheets_of, table_of, unit_currents

MOST_ELIMINATED = 64  # max_harmonic times the number of waveforms, up to which a full matrix is quicker
FIRST_BAND = 8  # diagonals of M either side. A sphere far smaller than its period needs more.
_STEPS, _LAST_STEPS = 32, 120  # before M is made three times as wide, and when it cannot be
_FINE, _ROUNDING, _NEAR_ROUNDING = 1e-10, 1e-15, 1e-13  # residuals. The last is not worth a wider M.
_FACTORING_WORK = 5e8  # in products of packs


def is_iterated(stack: Stack, grid: HarmonicGrid) -> bool:
    """Whether the matrix is full, and too large to eliminate."""
    if grid.max_harmonic * len(stack.waveforms) <= MOST_ELIMINATED:
        return False
    banded = max(WIDEST_BAND, *(waveform._reach() for waveform in stack.waveforms))
    return any(
        w._jumps() or w._series(2 * grid.max_harmonic).shape[-1] // 2 > banded for w in stack.waveforms
    )


class Iterated(NamedTuple):
    equations: Equations  # their layout only
    values: Array  # of every form, as from `responses.respond`
    unsettled: Array  # for each point, the worst residual if that missed the tolerance, and otherwise 0
    effort: float  # the work of the hardest pack, in steps with the first band


def iterate_lit(
    stack: Stack, grid: HarmonicGrid, line: Line, lines: Array, lighting: Lighting, tol: float
) -> Iterated:
    """Solve every mode that a source drives, at points that have the given `lines`."""
    table = table_of(line, range(1, max(lighting.orders, 2) + 1), range(0))
    table = table if len(line.k0) == len(lines) else table.take(lines, axis=3)
    # A plane wave drives each mode with |J|² in proportion to this.
    shares = -table[-1, OUTWARD, lighting.driven[0]].real * (np.arange(table.shape[-1]) // 2 * 2 + 3)
    norton = unit_currents(len(lighting.driven), by_lane=False)
    return iterate(
        stack,
        grid,
        table,
        2 * lighting.orders,
        lighting.driven,
        norton,
        tol,
        shares if lighting.plane else None,
    )


def iterate(
    stack: Stack,
    grid: HarmonicGrid,
    table: Array,
    modes: int,
    driven: Array,
    norton: Array,
    tol: float,
    shares: Array | None = None,
) -> Iterated:
    """Solve the first `modes` modes of a table, for the currents norton[column, driven harmonic, lane].

    If the modes' `shares` are known, `tol` is relative to the strongest, and the weak take few steps.
    Without a jump the truncation may leave nothing but rounding, so a fine `tol` then aims for that too.
    """
    aim = tol if tol > _FINE or any(waveform._jumps() for waveform in stack.waveforms) else _ROUNDING
    harmonics, points, padded = table.shape[2:]
    packs, unsettled = range(0, modes, 1 if padded < LANES else LANES), np.zeros(points)
    effort = 0.0
    for point, (own_stack, own_grid) in enumerate(stack.each_point(grid, points)):
        own_grid = FactoringGrid(own_grid.frequency, own_grid.modulation, grid.max_harmonic)
        sheets = sheets_of(relations_of(own_stack, own_grid), harmonics)
        if point == 0:
            shape = len(norton), len(sheets.per_form), harmonics, points, len(packs), LANES
            check_memory(16.0 * np.prod(shape, dtype=float), "the sheets' waves", "lower max_harmonic")
            values = np.zeros(shape, complex)
        system = _System(sheets, np.ascontiguousarray(table[..., point : point + 1, :]), driven)
        for pack, mode in enumerate(packs):
            for column, currents in enumerate(norton):
                lanes = np.count_nonzero(currents.any(axis=0)) if padded < LANES else min(LANES, modes - mode)
                own = None if shares is None else shares[point, mode : mode + lanes]
                found, residual = system.solve(mode, currents[None], int(lanes), aim, own)
                values[column, :, :, point, pack, :lanes] = found.transpose(1, 2, 0)
                unsettled[point] = max(unsettled[point], 0.0 if residual <= tol else residual)
                effort = max(effort, system.effort)
    return Iterated(sheets.equations(0), values, unsettled, effort)


class _Narrowed:
    """The junctions of one point with their bands narrowed, M, ready to solve with."""

    def __init__(self, sheets: Sheets, table: Array, driven: Array, half_width: int) -> None:
        self.equations, self._table, self._driven = sheets.equations(half_width), table, driven
        entries = band_entries(sheets.harmonics * self.equations.unknowns, self.equations.half)
        check_memory(16.0 * LANES * entries, "the equations of one mode", "lower max_harmonic")
        self._work = new_work(self.equations, len(table), sheets.harmonics, 1, len(driven))
        self._mode: int | None = None
        self.excess = np.zeros((LANES, len(sheets.per_form), sheets.harmonics), complex)

    def solve(self, mode: int, norton: Array, forms: int = 0) -> Array:
        """The unknowns and then some forms, given each form's `excess`. Shape (lane, number, harmonic)."""
        if mode != self._mode:
            factor(self._table, mode, self.equations, self._work)
            self._mode = mode
        out = np.empty((LANES, self.equations.unknowns + forms, self._table.shape[2]), complex)
        relax(self.equations, self._driven, norton, self.excess, self._work, out)
        return out


class _Convolution(NamedTuple):
    """One unknown, times `columns`, through one Toeplitz matrix, into some forms with their row factors."""

    unknown: int
    columns: Array
    series: Array
    into: list[tuple[int, Array]]


class _System:
    """The junctions of one point. M grows wider if GMRES is slow, and stays so for the other modes."""

    def __init__(self, sheets: Sheets, table: Array, driven: Array) -> None:
        self._sheets, self._place, self._strongest = sheets, (table, driven), 1e-300
        self._narrow(FIRST_BAND)

    def solve(
        self, mode: int, norton: Array, lanes: int, tol: float, shares: Array | None
    ) -> tuple[Array, float]:
        """The values of all forms in the first lanes, (lane, form, harmonic), and the worst residual."""
        unknowns, silent = sum(self._sheets.per_sheet), np.zeros_like(norton)

        self.effort = 0.0

        def apply(x: Array) -> Array:
            self.effort += (1 + self._half_width / FIRST_BAND) / 2
            self._find_excess(x, unknowns + len(self._sheets.per_sheet))
            return x - self._narrowed.solve(mode, silent)[: len(x)].reshape(x.shape)

        while True:
            self._narrowed.excess[:] = 0
            right, last = self._narrowed.solve(mode, norton)[:lanes].reshape(lanes, -1), not self._can_widen()
            weights = np.ones(lanes)
            if shares is not None:
                weights = shares * np.linalg.norm(right, axis=1)
                self._strongest = max(self._strongest, weights.max())
                weights = np.maximum(weights / self._strongest, 10 * tol)
            x, residuals = gmres(apply, right, tol / weights, _LAST_STEPS if last else _STEPS, shrinking=True)
            residual = float((residuals * weights).max())
            if last or residual <= max(tol, _NEAR_ROUNDING):
                break
            self._narrow(3 * self._half_width)
        # One more step with M makes the voltages and currents obey the line to rounding error.
        forms = len(self._sheets.per_form)
        self._find_excess(x, forms)
        return self._narrowed.solve(mode, norton, forms)[:lanes, unknowns:], residual

    def _can_widen(self) -> bool:
        unknowns, harmonics = sum(self._sheets.per_sheet), self._sheets.harmonics
        size, half = unknowns * harmonics, unknowns * min(3 * self._half_width + 1, harmonics)
        affordable = (
            size * half**2 < _FACTORING_WORK and 16 * LANES * band_entries(size, half) < MAX_BYTES / 4
        )
        return self._half_width < harmonics and bool(affordable)

    def _narrow(self, half_width: int) -> None:
        from scipy import fft

        self._half_width, self._narrowed = half_width, _Narrowed(self._sheets, *self._place, half_width)
        self._convolutions = _convolutions(self._sheets, half_width)
        reach = max([len(each.series) // 2 for each in self._convolutions], default=0)
        self._length = fft.next_fast_len(self._sheets.harmonics + reach)
        self._spectra = [
            fft.fft(np.roll(np.pad(series, (0, self._length - len(series))), -(len(series) // 2)))
            for _, _, series, _ in self._convolutions
        ]

    def _find_excess(self, x: Array, forms: int) -> None:
        """Δx, in the first `forms` forms."""
        from scipy import fft

        harmonics, excess = self._sheets.harmonics, self._narrowed.excess[: len(x)]
        excess[:, :forms] = 0
        for (unknown, columns, _, into), spectrum in zip(self._convolutions, self._spectra, strict=True):
            signal = x.reshape(len(x), -1, harmonics)[:, unknown]
            product = fft.fft(signal * columns if len(columns) > 1 else signal, self._length)
            product *= spectrum
            product = fft.ifft(product, overwrite_x=True)[:, :harmonics]
            for form, rows in into:
                if form < forms:
                    excess[:, form] += rows * product


def _convolutions(sheets: Sheets, half_width: int) -> list[_Convolution]:
    """What the bands hold beyond `half_width`. Terms that differ only in their rows share a convolution."""
    found: list[_Convolution] = []
    for form, unknown, band in sheets.each_term():
        for product in band.products if isinstance(band, Factored) else ():
            series = (
                product.series - bands.resize(product.near(half_width), product.series.shape[-1] // 2)
            ).ravel()
            if not series.any():
                continue
            rows, columns = product.rows.ravel(), product.columns.ravel()
            for other in found:
                if (other.unknown, len(other.series)) == (unknown, len(series)) and np.array_equal(
                    other.columns, columns
                ):
                    ratio = np.vdot(other.series, series) / np.vdot(other.series, other.series)
                    if np.abs(series - ratio * other.series).max() <= 1e-14 * np.abs(series).max():
                        other.into.append((form, ratio * rows))
                        break
            else:
                found.append(_Convolution(unknown, columns, series, [(form, rows)]))
    return found
