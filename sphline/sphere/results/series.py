"""How many orders a field needs, and how many points of a batch are summed at once.

A power is quadratic in the amplitudes, so the order count that settles it leaves a field with half the
digits. Each field therefore finds its own count, from the sizes of its terms.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array, Shape
from sphline.base.errors import ConvergenceWarning, warn
from sphline.base.limits import MAX_BYTES, MAX_ORDER
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.model.host import Host, host_at
from sphline.sphere.model.parts import Sphere
from sphline.sphere.model.sources import Source
from sphline.sphere.solver.interfaces import InterfaceWaves
from sphline.waves.expansion import Expansion

_CHUNK_BYTES = 2**26
# The sizes of terms are estimates, so a series is cut where they fall to this share of `tol`.
_MARGIN = 0.1


class Scene(NamedTuple):
    """A lit sphere, with the solver's function for the waves at its interfaces."""

    sphere: Sphere
    source: Source
    grid: HarmonicGrid
    shape: Shape
    tol: float
    max_order: int | None  # None leaves it to each series
    solver: Callable[..., InterfaceWaves]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def part(self, points: Array) -> "Scene":
        """Some points of the flattened batch, along one axis."""
        index = np.unravel_index(points, self.shape) if self.shape else ()
        return self._replace(
            sphere=self.sphere._take(self.shape, index),
            source=self.source._take(self.shape, index),
            grid=self.grid._take(self.shape, index),
            shape=points.shape,
        )

    def flat(self) -> "Scene":
        """All its points along one axis, as the methods below need them."""
        return self.part(np.arange(self.size))

    def host(self, harmonic: int) -> Host:
        return host_at(self.sphere, self.grid, harmonic)

    def waves(self, max_order: int, harmonics: Sequence[int], shells: Sequence[int] = ()) -> InterfaceWaves:
        """The state of the lines in a run of harmonics, for a unit scaled amplitude in each driven one."""
        first = harmonics[0] + self.grid.max_harmonic
        wanted = range(first, first + len(harmonics))
        return self.solver(self.sphere, self.grid, max_order, self.source._harmonics(), tuple(shells), wanted)

    def incident(self, max_order: int) -> list[tuple[int, Expansion]]:
        """For each term of the source, its place among the driven harmonics and its scaled amplitudes."""
        driven, expansions = (
            self.source._harmonics(),
            self.source._expansions(self.sphere, self.grid, max_order),
        )
        places = (driven.index(term.harmonic) for term in self.source._terms())
        return list(zip(places, expansions, strict=True))


class Series(NamedTuple):
    """The waves of one term of the source, in one harmonic."""

    expansion: Expansion
    sizes: Array  # (P or 1, region, N): about how much each order adds to the field in each region
    harmonic: int = 0
    profiles: Any = None  # for a near field


def surface_series(expansion: Expansion) -> Series:
    """The series of a field on one spherical surface."""
    return Series(expansion, expansion.sizes().sum(-1)[:, None])


def chunks(
    scene: Scene,
    build: Callable[[Scene, int], list[Series]],
    shells: int = 0,
    samples: int = 0,
    harmonics: int = 1,
) -> Iterator[tuple[Array, Scene, list[Series]]]:
    """Yield some points of the flattened batch, their scene, and their series cut to length.

    `build(part, max_order)` makes the series. It reads the waves of some `harmonics` at up to `shells`
    interfaces, and the caller sums it at `samples` places.
    """
    per_order = 512 * (2 * scene.grid.size + shells * harmonics) * len(scene.source._terms())
    limit = min(MAX_ORDER, MAX_BYTES // (2 * per_order))
    orders = np.full(scene.size, scene.max_order or _first_orders(scene.flat()))
    waiting, reached = [np.argsort(orders, kind="stable")], 0.0
    while waiting:
        points = waiting.pop()
        count = int(orders[points].max())
        if len(points) > 1 and len(points) * (per_order * count + 256 * samples) > _CHUNK_BYTES:
            waiting += np.array_split(points, 2)
            continue
        part = scene.part(points)
        found = build(part, count)
        if scene.max_order is None:
            tails = _tails(found, len(points))
            errors = np.max([tail[:, -1] for tail in tails], axis=0)
            short = errors > _MARGIN * scene.tol
            if short.any() and count < limit:
                orders[points[short]] = min(2 * count, limit)
                waiting += [group for group in (points[short], points[~short]) if len(group)]
                continue
            reached = max(reached, float(errors.max()))
            needed = (int((tail.max(0)[:-1] > _MARGIN * scene.tol).sum()) for tail in tails)
            found = [_cut(series, n) for series, n in zip(found, needed, strict=True) if n]
        yield points, part, found
    if reached > scene.tol:
        warn(
            f"the field's series reached about {min(reached, 1):.1e}, not tol={scene.tol:g}, at the limit of "
            f"{count} orders; move the dipole or the points further from the surface",
            ConvergenceWarning,
        )


def surface_field(
    scene: Scene, build: Callable[[Scene, int], list[Series]], directions: Array, shells: int = 0
) -> Array:
    """The tangential field of surface series at unit vectors (D, 3) or (P, D, 3). Shape (P, D, 3)."""
    field = np.zeros((scene.size, *directions.shape[-2:]), complex)
    for points, _, found in chunks(scene, build, shells, directions.shape[-2]):
        for series in found:
            field[points] += series.expansion.pattern(
                directions[None] if directions.ndim == 2 else directions[points]
            )
    return field


def _first_orders(scene: Scene) -> Array:
    """Where ψ_n(ka) has fallen far enough, and is in any case too small to feed a resonance."""
    size = np.zeros(1)
    for harmonic in scene.source._harmonics():
        host = scene.host(harmonic)
        size = np.maximum(size, abs(host.k) * host.radius)
    decay = math.log((size.max() + 10) / (_MARGIN * min(scene.tol, 1e-9)))
    orders = np.ceil(size + (1.06 * decay) ** (2 / 3) * np.cbrt(size)).astype(int) + 5
    return np.maximum(orders, scene.source._least_order(scene.sphere, scene.grid) + 2)


def _tails(found: list[Series], points: int) -> list[Array]:
    """What each series loses by keeping 0…N orders, over the largest term in the same region. (P, N + 1).

    The orders beyond N are taken to add up to N times the last. Two are looked at, as symmetry can empty one.
    """
    largest = np.full((points, found[0].sizes.shape[1], 1), 1e-300)
    for series in found:
        largest = np.maximum(largest, series.sizes.max(-1, keepdims=True))
    tails = []
    for series in found:
        shares = (series.sizes / largest).max(1)
        beyond = shares.shape[1] * shares[:, -2:].max(1, keepdims=True)
        tails.append(np.cumsum(np.hstack([beyond, shares[:, ::-1]]), axis=1)[:, ::-1])
    return tails


def _cut(series: Series, count: int) -> Series:
    profiles = series.profiles
    if profiles is not None:
        profiles = profiles._replace(
            regular=profiles.regular[:, :, :count], outgoing=profiles.outgoing[:, :, :count]
        )
    expansion = series.expansion._replace(coefficients=series.expansion.coefficients[:, :count])
    return series._replace(expansion=expansion, profiles=profiles)
