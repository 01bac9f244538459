"""What both of the paper's formulations start from, and what they return.

Arrays have the axes (order, point, harmonic), and matrices one more, for columns. Coefficients are scaled as
in `bessel`: with s the scale at a surface, a regular wave's is multiplied by exp(s) and an outgoing one's by
exp(−s).
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from sphline.base.checks import Array, Real
from sphline.base.limits import check_memory
from sphline.base.units import C0, ETA0
from sphline.base.values import trailing
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.matrix import solve_scaled
from sphline.crosscheck.bessel import Riccati, riccati
from sphline.crosscheck.mixing import Medium, mixing_media
from sphline.network.parts.relation import Form, Relation
from sphline.sphere.model.parts import Layer, Sphere
from sphline.waves.modes import TE, TM, Mode

EPSILON = float(np.finfo(float).eps)
TINY = float(np.finfo(float).tiny)
_LEAST_SIZE = 1e-100  # of an unknown beside the largest, below which its digits do not matter
_SETTLED = 1e-14
_MOST_PASSES = 4
_BATCH_ENTRIES = 4_000_000
_NEARLY_ZERO = 1e-30  # stands in for an eps_r or mu_r of 0, and gives the limit to rounding error


class SheetLaw:
    """A sheet's voltage and current as dense matrices times its own unknowns x (see `Relation`).

    The paper's σ is current @ inverse(voltage). Left in factors, it also serves for an ideal switch.
    """

    def __init__(self, relation: Relation, size: int) -> None:
        self._relation, self._size, self.unknowns = relation, size, relation.unknowns

    @cached_property
    def equations(self) -> Array:
        """The voltage, and below it the constraints."""
        return self._relation.dense([self._relation.voltage, *self._relation.constraints], self._size)

    @cached_property
    def current(self) -> Array:
        return self._matrix(self._relation.current)

    def admittance(self) -> Array:
        return self._relation.admittance(self._size)

    def pumped_power(self, x: Array, weights: Array) -> Array:
        """Re(v* i) that the modulation supplies through the reactances, for each column of unknowns."""
        flows = ((self._matrix(v) @ x).conj() * (self._matrix(i) @ x) for v, i in self._relation.pumped)
        return -weights @ sum(flows, 0 * x[..., : self._size, :]).real

    def _matrix(self, form: Form) -> Array:
        return self._relation.dense([form], self._size)


class Shell(NamedTuple):
    """A medium, or None for metal, out to a radius (m), and the sheet on it."""

    radius: Real
    medium: Medium | None
    sheet: SheetLaw | None


class Surface(NamedTuple):
    """The tangential fields at an interface: the line's voltage and inward current, over the radius."""

    electric: Array
    inside: Array  # the magnetic field, just inside the sheet
    outside: Array
    unknowns: Array | None  # of the sheet


class Response(NamedTuple):
    """What incident coefficients g give rise to, with one column for each of theirs."""

    scattered: Array  # the coefficients of the outgoing wave in the host
    surfaces: list[Surface]  # from the centre outward
    # The electric and magnetic fields under the outer sheet, per unit internal coefficient. None for metal.
    interior: tuple[Array, Array] | None


class Radial(NamedTuple):
    """The paper's R of the regular (1) and outgoing (4) wave, and those of the dual mode."""

    r1: Array
    r4: Array
    dual1: Array
    dual4: Array
    scale: Array


class Problem:
    """A row of points of a sphere, evaluated on a grid of harmonics.

    With `noise`, every special function is disturbed by about its own rounding error. How far the answer then
    moves shows how much of it is rounding. `points` is needed where only the source varies.
    """

    def __init__(
        self, sphere: Sphere, grid: HarmonicGrid, noise: np.random.Generator | None = None, points: int = 1
    ) -> None:
        self.frequencies, self.radius, self._noise = np.atleast_2d(grid._nonzero), sphere.radius, noise
        self.points, self.size = max((*sphere.shape, *grid.shape, points)), grid.size
        self._graded = grid._near_zero() is not None
        self._orders: Array | None = None
        self._known: dict[tuple[int, int], Riccati] = {}
        self.host = self._medium(trailing(sphere.host_eps_r), trailing(sphere.host_mu_r))
        bodies = sphere._shells()
        media = [
            self._medium(*body._medium(self.frequencies)) if isinstance(body, Layer) else None
            for body, _ in bodies
        ]
        self.shells = []
        for (body, element), inside, outside in zip(bodies, media, [*media[1:], self.host], strict=True):
            sheet = None
            if element is not None and inside is not None and outside is not None:
                surroundings = (1 / np.abs(inside.eta) + 1 / np.abs(outside.eta))[..., -1:]
                sheet = SheetLaw(element._relation(grid, surroundings), grid.size)
            self.shells.append(Shell(body.radius, inside, sheet))
        what = f"the dense matrices of one mode with {grid.size} harmonics"
        check_memory(16.0 * self.entries(grid.size), what, "lower max_harmonic, or use method='line'")
        # The layers that vary, by shell, and the shells with the eigenwaves of each variant of their media.
        self.varying = {
            i: body
            for i, (body, _) in enumerate(bodies)
            if isinstance(body, Layer) and body._varies and grid.modulation is not None
        }
        mixed = {i: self._mixing(layer) for i, layer in self.varying.items()}
        self.variants = [
            [
                shell._replace(medium=mixed[i][variant % len(mixed[i])]) if i in mixed else shell
                for i, shell in enumerate(self.shells)
            ]
            for variant in range(max(map(len, mixed.values()), default=1))
        ]

    def batches(self, max_order: int) -> Iterator[Array]:
        """The orders 1…max_order, as many at a time as fit in a modest memory."""
        step = max(1, _BATCH_ENTRIES // (self.entries(self.size) * self.points))
        return (np.arange(n, min(n + step, max_order + 1)) for n in range(1, max_order + 1, step))

    def entries(self, size: int) -> int:
        """The numbers that one mode of one point holds at once, with `size` harmonics."""
        blocks = self._blocks()
        return size**2 * (5 * max(blocks) ** 2 + 4 * sum(blocks)) + 10 * size * (4 + len(blocks))

    def work(self, size: int) -> float:
        """The cost of one mode of one point: the sum of the cubes of the sizes of its systems."""
        return float(size) ** 3 * sum(count**3 for count in self._blocks())

    def _blocks(self) -> list[int]:
        """The unknowns per harmonic at each interface."""
        return [1 if sheet is None else 1 + sheet.unknowns for _, _, sheet in self.shells]

    def riccati(self, orders: Array, medium: Medium, radius: Real) -> Riccati:
        """The Riccati–Bessel functions of kr. They are kept, so that all who ask get the same scale."""
        if orders is not self._orders:
            self._orders, self._known = orders, {}
        if (key := (id(medium), id(radius))) not in self._known:
            self._known[key] = self._evaluated(orders, medium.k * trailing(radius))
        return self._known[key]

    def _evaluated(self, orders: Array, z: Array) -> Riccati:
        if self._noise is None:
            return riccati(orders[:, None, None], z)
        values = riccati(orders[:, None, None], z * (1 + EPSILON * self._noise.normal(size=z.shape)))
        error = 2 * EPSILON + values.wronskian_error() / 2
        disturbed = []
        for value in values[:4]:
            a, b = error * self._noise.normal(size=(2, *value.shape))
            # At a real argument, the real and imaginary parts each keep their own digits.
            disturbed.append(
                value + np.where(z.imag == 0, a * value.real + 1j * b * value.imag, (a + 1j * b) * value)
            )
        return Riccati._make([*disturbed, values.scale])

    def radial(self, kind: type[Mode], orders: Array, medium: Medium, radius: Real) -> Radial:
        """R = Z(kr)/kr for TE and Z′(kr)/kr for TM."""
        *functions, scale = self.riccati(orders, medium, radius)
        j, dj, h, dh = np.array(functions) / (medium.k * trailing(radius))
        return Radial(dj, dh, j, h, scale) if kind is TM else Radial(j, h, dj, dh, scale)

    def unmixed(self, waves: Array | None, matrix: Array) -> Array:
        """From the fields of harmonics to those of eigenwaves."""
        if waves is None:
            return matrix
        return _balanced(waves, matrix) if self._graded else solve_scaled(waves, matrix)

    def _mixing(self, layer: Layer) -> list[Medium]:
        eps_r, mu_r = (response.matrix for response in layer._responses(self.frequencies))
        if self._noise is not None:
            eps_r = eps_r * (1 + EPSILON * self._noise.normal(size=eps_r.shape))
        return mixing_media(2 * np.pi / C0 * self.frequencies, eps_r, mu_r)

    def _medium(self, eps_r: Array, mu_r: Array) -> Medium:
        eps_r, mu_r = (np.where(value == 0, _NEARLY_ZERO, value) for value in (eps_r, mu_r))
        index = np.sqrt(eps_r * mu_r + 0j)
        index = np.where(index.imag * self.frequencies > 0, -index, index)
        return Medium(2 * np.pi / C0 * self.frequencies * index, ETA0 * mu_r / index)


# `mie.respond` or `tmatrix.respond`: from a problem, a kind of mode, its orders and g.
Formulation: TypeAlias = Callable[[Problem, type[Mode], Array, Array], Response]
KINDS = (TE, TM)


def sign(kind: type[Mode]) -> int:
    """The paper's γ."""
    return 1 if kind is TM else -1


def diagonal(values: Array) -> Array:
    return values[..., None] * np.eye(values.shape[-1])


def times(values: Array, matrix: Array) -> Array:
    """diagonal(values) @ matrix."""
    return values[..., None] * matrix


def mixed(waves: Array | None, matrix: Array) -> Array:
    """From the fields of eigenwaves to those of harmonics."""
    return matrix if waves is None else waves @ matrix


def solve(
    plain: Array,
    left: Array,
    sheet: SheetLaw | None,
    right: Array,
    g: Array,
    resolved: Callable[[Array], Array] = np.asarray,
) -> tuple[Array, Array | None]:
    """Return (plain + diag(left) σ right)⁻¹ g, the form of the paper's A + B, C + D and P + Q.

    Also returns the sheet's unknowns, since they are solved for in place of forming σ. Under a layer
    that varies, the sheet's current is first `resolved` into that layer's eigenwaves.
    """
    # Unknowns in units of their field, as the coefficients at 0 Hz would otherwise mislead the pivoting.
    field = np.abs(right).max(axis=-2)
    unit = 1 / np.where(field > 0, field, 1)
    plain, right = plain * unit[..., None, :], right * unit[..., None, :]
    if sheet is None:
        return times(unit, _balanced(plain, g)), None
    size = plain.shape[-1]
    total = size + sheet.current.shape[-1]
    shape = np.broadcast_shapes(*(m.shape[:-2] for m in (plain, right, sheet.current, sheet.equations, g)))
    system = np.zeros((*shape, total, total), dtype=complex)
    system[..., :size, :size], system[..., :size, size:] = plain, times(left, resolved(sheet.current))
    system[..., size : 2 * size, :size], system[..., size:, size:] = -right, sheet.equations
    solution = _balanced(system, np.eye(total, size) @ g)
    return times(unit, solution[..., :size, :]), solution[..., size:, :]


def _balanced(system: Array, right: Array) -> Array:
    """Solve so that every equation holds to rounding beside its own terms, however small those are.

    At 0 Hz a capacitor's current or an inductor's voltage is 1e-30 of the rest, and still decides the static
    field. Columns that one correction does not settle are solved again, for unknowns in units of their own
    size (Skeel's scaling).
    """
    unit = np.ones(system.shape[-1])
    best, least = np.zeros(1, complex), np.full(1, np.inf)
    for _ in range(_MOST_PASSES):
        scaled = system * unit[..., None, :]
        x = solve_scaled(scaled, right)
        x = times(unit, x + solve_scaled(scaled, right - scaled @ x))
        size = np.abs(x)
        largest = size.max(axis=-2, keepdims=True) + TINY
        terms = np.abs(system) @ (size + _LEAST_SIZE * largest) + np.abs(right) + TINY
        error = (np.abs(right - system @ x) / terms).max(axis=-2, keepdims=True)
        best, least = np.where(error >= least, best, x), np.minimum(error, least)
        if not np.any(unsettled := least > _SETTLED):
            break
        unit = np.where(unsettled, size / largest, 0).max(axis=-1) + _LEAST_SIZE
    return best
