"""From a sphere to the plain arrays that the kernels take. Points lie along one axis, or there is one."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import C0, ETA0
from sphline.base.values import trailing
from sphline.compiled.lanes import LANES
from sphline.conversion.bands import IDENTITY
from sphline.conversion.factored import Factored
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.waveforms import Waveform
from sphline.network.parts.elements import Element
from sphline.network.parts.relation import Relation
from sphline.sphere.model.parts import PEC, Layer, Shell, Sphere
from sphline.sphere.model.sources import PlaneWave, Source
from sphline.sphere.solver.kernels.chain import Chain
from sphline.sphere.solver.kernels.junctions import Equations
from sphline.sphere.solver.kernels.line import ROWS, Line, tabulate
from sphline.sphere.solver.kernels.power_flow import Lighting
from sphline.sphere.solver.kernels.static import Shells
from sphline.waves.ratios import TINY

_ORDINARY = np.array([2 / ETA0])
_ALL = np.ones(1, bool)
_LOSSY_PART = np.array([1j, 1j, 0, 1])[:, None, None]  # turns that of each row of the media to the real axis
_NO_TERM = {0: np.zeros((1, 1))}


class Stack(NamedTuple):
    """A sphere, split into its time-invariant line and the sheets that vary."""

    sphere: Sphere
    shells: list[Shell]  # with only their time-invariant sheets
    varying: dict[int, Element]  # by shell, ascending
    waveforms: list[Waveform]

    def each_point(self, grid: HarmonicGrid, count: int) -> Iterator[tuple["Stack", HarmonicGrid]]:
        """The stack and the grid of each of `count` points that lie along one axis."""
        for point in range(count):
            at = (count,), (np.array([point]),)
            yield stack_of(self.sphere._take(*at), grid), grid._take(*at)


def stack_of(sphere: Sphere, grid: HarmonicGrid) -> Stack:
    shells, varying, waveforms = sphere._shells(), {}, []
    for i, (body, sheet) in enumerate(shells):
        if sheet is not None and isinstance(body, PEC):  # the metal shorts it
            shells[i] = Shell(body, None)
        elif sheet is not None and grid.modulation is not None and (own := sheet._waveforms()):
            shells[i], varying[i] = Shell(body, None), sheet
            waveforms += own
    return Stack(sphere, shells, varying, waveforms)


def _entries(stack: Stack, frequencies: Array) -> list[Any]:
    sphere = stack.sphere
    entries: list[Any] = []  # in the order of the rows MU, EPS, RADIUS and SHEET
    for body, sheet in stack.shells:
        eps, mu = body._medium(frequencies) if isinstance(body, Layer) else (1.0, 1.0)
        admittance = 0.0 if sheet is None else ETA0 * sheet._mean_admittance(frequencies)
        entries += mu, eps, trailing(body.radius), admittance
    return [*entries, trailing(sphere.host_mu_r), trailing(sphere.host_eps_r), 0.0, 0.0]


def shells_of(stack: Stack, grid: HarmonicGrid, count: int) -> Shells:
    """The shells of `count` points at the drive alone, where nothing varies in time."""
    frequencies = grid._nonzero_at(0)
    entries = [*_entries(stack, frequencies), 2 * np.pi / C0 * frequencies]
    fixed, varying = np.zeros(len(entries), complex), []
    for i, entry in enumerate(entries):
        if not isinstance(entry, np.ndarray):
            fixed[i] = entry
        elif entry.size == 1:
            fixed[i] = entry.item()
        else:
            varying.append(i)
    values = np.array([entries[i] for i in varying], complex).reshape(len(varying), count)
    return Shells(fixed, _numbers(*varying), values, isinstance(stack.shells[0].body, PEC))


def line_of(stack: Stack, grid: HarmonicGrid, count: int) -> Line:
    """The lines of `count` points, with a node at each time-varying sheet and at the surface."""
    frequencies, last = grid._nonzero, len(stack.shells) - 1
    entries = _entries(stack, frequencies)
    lengths = [entry.shape[-1] for entry in entries if not isinstance(entry, float)]
    if lengths or count > 1:
        media = np.empty((len(entries), count, max([1, *lengths])), complex)
        for i, entry in enumerate(entries):
            media[i] = entry
    else:
        media = np.array(entries, complex)
    k0 = (frequencies * (2 * np.pi / C0)).reshape(-1, grid.size)
    k0 = k0 if len(k0) == count else k0.repeat(count, axis=0)
    nodes = _numbers(*stack.varying) if last in stack.varying else _numbers(*stack.varying, last)
    return Line(media.reshape(last + 2, 4, count, -1), k0, isinstance(stack.shells[0].body, PEC), nodes)


def table_of(line: Line, orders: range, detailed: range) -> Array:
    """The table of some orders, in whole packs unless there is one. `detailed` harmonics have every row."""
    count, harmonics = line.k0.shape
    modes = padded_modes(len(orders)) if len(orders) > 1 else 2
    table = np.empty((len(line.nodes), ROWS, harmonics, count, modes), complex)
    tabulate(line, 0, (detailed.start, detailed.stop), orders.start, table)
    return table


def lossless(line: Line, lowest: int) -> Array:
    """Whether each line, or all, is free of loss and gain from the shell `lowest` outward."""
    if lowest + 1 == len(line.media):
        return _ALL
    return ~(line.media[lowest:] * _LOSSY_PART).real.any(axis=(0, 1, 3))


def padded_modes(orders: Any) -> Any:
    """The number of modes, TE and TM, in the whole packs that hold this many orders."""
    return (2 * orders + LANES - 1) // LANES * LANES


def lighting_of(source: Source, sphere: Sphere, grid: HarmonicGrid, orders: int) -> Lighting:
    if isinstance(source, PlaneWave):
        return _plane_lighting(source.harmonic + grid.max_harmonic, orders)
    amplitudes = source._drive(sphere, grid, orders)
    points, _, _, columns, driven = amplitudes.shape
    packed = np.zeros((points, columns, driven, padded_modes(orders)), complex)
    packed[..., : 2 * orders] = amplitudes.reshape(points, -1, columns, driven).transpose(0, 2, 3, 1)
    return Lighting(packed, False, np.array(source._harmonics(), np.intp) + grid.max_harmonic, orders)


@lru_cache(64)
def _plane_lighting(position: int, orders: int) -> Lighting:
    """Every plane wave puts the power 2(2n + 1)/(ka)² into each mode."""
    n = np.arange(padded_modes(orders)) // 2 + 1
    return Lighting(
        np.sqrt((4 * n + 2) * (n <= orders) + 0j).reshape(1, 1, 1, -1), True, _numbers(position), orders
    )


def unit_currents(drives: int, by_lane: bool) -> Array:
    """norton[column, drive, lane]: a drive in each column, or in each lane if the lanes share one mode."""
    if not by_lane:
        return np.repeat(np.eye(drives, dtype=complex)[..., None], LANES, axis=-1)
    own = np.arange(0, drives, LANES)[:, None, None] + np.arange(LANES)
    return (own == np.arange(drives)[:, None]).astype(complex)


def relations_of(stack: Stack, grid: HarmonicGrid) -> list[Relation]:
    """The relation of each time-varying sheet, in unknowns that are numbered through all of them."""
    relations, count, jumps = [], 0, [waveform for waveform in stack.waveforms if waveform._jumps()]
    for shell, sheet in stack.varying.items():
        relation = sheet._relation(grid, surroundings_of(stack, shell, grid) if jumps else _ORDINARY)
        relations.append(relation.shifted(count) if count else relation)
        count += relation.unknowns
    return relations


def surroundings_of(stack: Stack, shell: int, grid: HarmonicGrid) -> Array:
    """1/η inside plus 1/η outside, which is what a sheet sees in the instant after it jumps."""
    bodies = [body for body, _ in stack.shells[shell : shell + 2] if isinstance(body, Layer)]
    sides = [body._medium(grid._nonzero[..., -1:]) for body in bodies]
    sides.append((trailing(stack.sphere.host_eps_r), trailing(stack.sphere.host_mu_r)))
    total = sum(np.sqrt((np.abs(eps) + TINY) / (np.abs(mu) + TINY)) for eps, mu in sides[:2])
    return np.atleast_1d(total / ETA0)


def chain_of(stack: Stack, relations: list[Relation]) -> Chain | None:
    """The sheets as one tridiagonal impedance or admittance on the surface, if that is what they are."""
    if list(stack.varying) != [len(stack.shells) - 1] or relations[0].constraints:
        return None
    voltage, current = relations[0].voltage.get(0), relations[0].current.get(0)
    band = voltage if current is IDENTITY else current
    if band is None or band.shape[-1] != 3 or not (current is IDENTITY or voltage is IDENTITY):
        return None
    band = np.multiply(band, 1 / ETA0 if band is voltage else ETA0, order="C", dtype=complex)
    return Chain(band.reshape(-1, *band.shape[-2:]), current is IDENTITY)


class Sheets(NamedTuple):
    """The forms of all time-varying sheets, in the order of `Equations`."""

    terms: list[tuple[int, Any]]  # an unknown and its band, which may be factored. Currents are times η0.
    per_form: tuple[int, ...]  # the number of terms
    per_sheet: tuple[int, ...]  # the number of unknowns
    harmonics: int

    def equations(self, half_width: int | None = None) -> Equations:
        """Pack them. Factored bands are smoothed to `half_width` diagonals."""
        terms = self.terms
        if half_width is not None:
            terms = [(u, band.near(half_width) if isinstance(band, Factored) else band) for u, band in terms]
        shape, layout = _layout(tuple([(u, band.shape) for u, band in terms]), *self[1:])
        packed, half = np.zeros(shape, complex), shape[-1] // 2
        for i, (_, band) in enumerate(terms):
            own = band.shape[-1] // 2
            packed[:, i, :, half - own : half + own + 1] = band
        return Equations(packed, *layout)

    def each_term(self) -> list[tuple[int, int, Any]]:
        """The form, the unknown and the band of every term."""
        forms = [form for form, count in enumerate(self.per_form) for _ in range(count)]
        return [(form, *term) for form, term in zip(forms, self.terms, strict=True)]


def sheets_of(relations: list[Relation], harmonics: int) -> Sheets:
    forms = [(form, False) for relation in relations for form in (relation.voltage, *relation.constraints)]
    forms += [(relation.current, True) for relation in relations]
    for relation in relations:
        for voltage, current in relation.pumped:
            forms += (voltage, False), (current, True)
    return Sheets(
        [
            (u, ETA0 * band if amps else band)
            for form, amps in forms
            for u, band in (form or _NO_TERM).items()
        ],
        tuple([len(form) or 1 for form, _ in forms]),
        tuple([relation.unknowns for relation in relations]),
        harmonics,
    )


@lru_cache(64)
def _layout(terms: Any, per_form: tuple[int, ...], per_sheet: tuple[int, ...], harmonics: int) -> Any:
    """The shape of `Equations.bands` and its other fields, from each term's unknown and shape."""
    points, rows, width = map(
        max, zip((1, 1, 1), *((1, *shape)[-3:] for _, shape in terms), (1, 1, 1), strict=True)
    )
    index = np.array([(unknown, shape[-1] // 2) for unknown, shape in terms], np.intp).reshape(-1, 2)
    *voltages, unknowns = accumulate(per_sheet, initial=0)
    half = max(unknowns * min(width // 2 + 1, harmonics) - 1, 0)
    # A form has its own row, and a current those of all the sheets.
    rows_of = [[form] for form in range(unknowns)] + [voltages[:1] + voltages[-1:]] * len(voltages)
    owners = [own for own, count in zip(rows_of, per_form, strict=False) for _ in range(count)]
    reaches = [
        unknowns * reach + abs(row - u)
        for own, (u, reach) in zip(owners, index.tolist(), strict=False)
        for row in own
    ]
    starts = _numbers(*accumulate(per_form, initial=0))
    return (points, len(terms), rows, width), (
        index,
        starts,
        _numbers(*voltages),
        unknowns,
        half,
        min(half, max(reaches, default=0)),
    )


@lru_cache(256)
def _numbers(*numbers: int) -> Array:
    """An array for a kernel, which never writes to it."""
    return np.array(numbers, np.intp)
