"""From a sphere to the plain arrays that the kernels take. Points lie along one axis, or there is only one."""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import C0, ETA0
from sphline.base.values import trailing
from sphline.conversion.grid import HarmonicGrid
from sphline.network.elements import Element
from sphline.network.relation import Form, Relation
from sphline.sphere.junctions import Equations
from sphline.sphere.line import EPS, MU, RADIUS, ROWS, SHEET, tabulate
from sphline.sphere.parts import PEC, Layer, Shell, Sphere
from sphline.waves.lanes import LANES

_NO_SHEETS = Equations(
    np.zeros((1, 0, 1, 1), complex), np.zeros((0, 3), np.intp), np.zeros(0, np.intp), 0, 0, 0
)


class Stack(NamedTuple):
    """A sphere, split into its time-invariant line and the sheets that vary."""

    sphere: Sphere
    shells: list[Shell]  # with only their time-invariant sheets
    varying: dict[int, Element]  # by shell, ascending

    @classmethod
    def of(cls, sphere: Sphere, grid: HarmonicGrid) -> "Stack":
        shells, varying = sphere._shells(), {}
        for i, (body, sheet) in enumerate(shells):
            if sheet is not None and isinstance(body, PEC):  # the metal shorts it
                shells[i] = Shell(body, None)
            elif sheet is not None and grid.modulation is not None and sheet._waveforms():
                shells[i], varying[i] = Shell(body, None), sheet
        return cls(sphere, shells, varying)

    def nodes(self, *more: int) -> Array:
        """The shells at which the line is wanted, ascending."""
        return np.array(sorted({*self.varying, len(self.shells) - 1, *more}), np.intp)

    def host(self, count: int) -> Array:
        """η0/η of the host at each of `count` points."""
        return np.full(count, (self.sphere.host_eps_r / self.sphere.host_mu_r) ** 0.5)


class Line(NamedTuple):
    """The media of some lines at every harmonic."""

    media: Array  # (shells + 1, row, harmonic, line), ending with the host
    k0: Array  # (harmonic, line)
    metal: bool

    @classmethod
    def of(cls, stack: Stack, grid: HarmonicGrid, count: int) -> "Line":
        frequencies, sphere = grid._nonzero, stack.sphere
        media = np.zeros((len(stack.shells) + 1, 4, grid.size, count), complex)
        by_line = media.swapaxes(2, 3)
        for rows, (body, sheet) in zip(by_line, stack.shells, strict=False):
            rows[EPS], rows[MU] = body._medium(frequencies) if isinstance(body, Layer) else (1, 1)
            rows[RADIUS] = trailing(body.radius)
            if sheet is not None:
                rows[SHEET] = ETA0 * sheet._mean_admittance(frequencies)
        media[-1, EPS], media[-1, MU] = sphere.host_eps_r, sphere.host_mu_r
        k0 = np.empty((grid.size, count))
        np.multiply(frequencies, 2 * np.pi / C0, out=k0.T)
        return cls(media, k0, isinstance(stack.shells[0].body, PEC))

    def table(self, nodes: Array, orders: range, detailed: range) -> Array:
        """table[harmonic, line, node, row, mode], with every row for the harmonics at positions `detailed`."""
        harmonics, count = self.k0.shape
        table = np.empty((harmonics * count, len(nodes), ROWS, padded_modes(len(orders))), complex)
        media, driven = self.media.reshape(-1, 4, len(table)), (detailed.start * count, detailed.stop * count)
        tabulate(media, self.k0.ravel(), self.metal, nodes, driven, orders.start, table)
        return table.reshape(harmonics, count, *table.shape[1:])

    def lossless(self, lowest: int) -> Array:
        """Whether each line is free of loss and gain from the shell `lowest` outward."""
        media = self.media[lowest:-1]
        if not len(media):
            return np.ones(self.k0.shape[1], bool)
        return ~(media[:, :RADIUS].imag.any(axis=(0, 1, 2)) | media[:, SHEET].real.any(axis=(0, 1)))


def padded_modes(orders: Any) -> Any:
    """The number of modes, TE and TM, in the whole packs that hold this many orders."""
    return (2 * orders + LANES - 1) // LANES * LANES


def relations_of(stack: Stack, grid: HarmonicGrid) -> list[Relation]:
    """The relation of each time-varying sheet, in unknowns that are numbered through all of them."""
    relations, count = [], 0
    for shell, sheet in stack.varying.items():
        jumps = any(waveform._jumps() for waveform in sheet._waveforms())
        relation = sheet._relation(grid, _surroundings(stack, shell, grid) if jumps else _ORDINARY)
        relations.append(relation.shifted(count) if count else relation)
        count += relation.unknowns
    return relations


_ORDINARY = np.array([2 / ETA0])


def _surroundings(stack: Stack, shell: int, grid: HarmonicGrid) -> Array:
    """1/η inside plus 1/η outside, which is what a sheet sees in the instant after it jumps."""
    sides = [body._medium(grid._nonzero[..., -1:]) for body, _ in stack.shells[shell : shell + 2]]  # type: ignore[union-attr]
    sides.append((trailing(stack.sphere.host_eps_r), trailing(stack.sphere.host_mu_r)))
    total = sum(np.sqrt((np.abs(eps) + 1e-30) / (np.abs(mu) + 1e-30)) for eps, mu in sides[:2])
    return np.atleast_1d(total / ETA0)


def equations_of(stack: Stack, grid: HarmonicGrid) -> Equations:
    relations = relations_of(stack, grid)
    if not relations:
        return _NO_SHEETS
    forms: list[tuple[Form, float]] = []
    voltages = []
    for relation in relations:
        voltages.append(len(forms))
        forms += [(form, 1.0) for form in (relation.voltage, *relation.constraints)]
    unknowns = len(forms)
    forms += [(relation.current, ETA0) for relation in relations]
    for relation in relations:
        for voltage, current in relation.pumped:
            forms += [(voltage, 1.0), (current, ETA0)]

    terms = [
        (number, unknown, band, unit)
        for number, (form, unit) in enumerate(forms)
        for unknown, band in (form or {0: np.zeros((1, 1))}).items()
    ]
    points, rows, width = map(max, zip(*((1, *band.shape)[-3:] for _, _, band, _ in terms), strict=True))
    bands, half = np.zeros((points, len(terms), rows, width), complex), width // 2
    for i, (_, _, band, unit) in enumerate(terms):
        own = band.shape[-1] // 2
        bands[:, i, :, half - own : half + own + 1] = band if unit == 1 else unit * band
    index = np.array([(number, unknown, band.shape[-1] // 2) for number, unknown, band, _ in terms], np.intp)
    diagonals = min(unknowns * (half + 1), unknowns * grid.size) - 1
    return Equations(bands, index, np.array(voltages, np.intp), unknowns, len(forms), diagonals)
