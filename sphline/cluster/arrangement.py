"""Spheres and their places."""

import reprlib
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Shape
from sphline.base.display import Table
from sphline.base.errors import InputError
from sphline.base.units import si
from sphline.base.values import Value, brief, frozen
from sphline.conversion.grid import ROUNDING
from sphline.sphere.model.parts import Sphere
from sphline.waves.vectors import checked_vectors, length

MAX_SPHERES = 5000

_SHOWN = 20  # spheres listed in a notebook


@frozen
class Cluster(Value):
    """Spheres in one host. They may touch, but not overlap.

    Parameters
    ----------
    spheres : list of Sphere, or one Sphere
        One for each position. A lone Sphere stands at every position.
    positions : array_like, shape (..., len(spheres), 3)
        Their centres, in m. In a list such as `[[0, 0, 0], [gap, 0, 0]]`, any number may be an array.
    """

    spheres: Any
    positions: Any
    _hooks = ("_distinct", "_radii", "_radius")

    def __post_init__(self) -> None:
        if isinstance(self.spheres, Sphere):
            positions = _checked_positions(self.positions, None)
            spheres = _checked_spheres([self.spheres] * positions.shape[-2])
        else:
            spheres = _checked_spheres(self.spheres)
            positions = _checked_positions(self.positions, len(spheres))
        self._settle(spheres=spheres)
        shape = checks.common_shape({"the spheres": self.shape, "positions": positions.shape[:-2]})
        self.__dict__.update(positions=positions, shape=shape)
        self._check_hosts()
        self._check_gaps()

    def _take(self, shape: Shape, index: tuple[Array, ...]) -> Self:
        if not self.shape:
            return self
        positions, part = self.positions, object.__new__(type(self))
        if positions.ndim > 2:
            positions = np.broadcast_to(positions, shape + positions.shape[-2:])[index]
        spheres = tuple(sphere._take(shape, index) for sphere in self.spheres)
        part.__dict__.update(spheres=spheres, positions=positions, shape=index[0].shape)
        return part

    def _radii(self) -> Array:
        """The outer radii (m), shape (..., spheres)."""
        return np.stack(np.broadcast_arrays(*(sphere.radius for sphere in self.spheres)), axis=-1)

    def _radius(self) -> Array:
        """That of the least sphere about the origin that holds them all (m)."""
        return (length(self.positions) + self._radii()).max(-1)

    def _distinct(self) -> dict[Sphere, list[int]]:
        """Each different sphere, and the numbers of those that are like it."""
        found: dict[Sphere, list[int]] = {}
        for i, sphere in enumerate(self.spheres):
            found.setdefault(sphere, []).append(i)
        return found

    def _check_hosts(self) -> None:
        for name in ("host_eps_r", "host_mu_r"):
            first = getattr(self.spheres[0], name)
            for i, sphere in enumerate(self.spheres):
                own, rule = getattr(sphere, name), f"must be that of spheres[0], {brief(first)}"
                checks.check(f"{name} of spheres[{i}]", own, own == first, f"{rule}, as all share one host")

    def _check_gaps(self) -> None:
        radii, positions = self._radii(), self.positions
        slack = ROUNDING * (radii + length(positions))
        for i in range(1, len(self.spheres)):
            gaps = np.linalg.norm(positions[..., :i, :] - positions[..., i, None, :], axis=-1)
            gaps = gaps - radii[..., :i] - radii[..., i, None]
            overlaps = gaps < -(slack[..., :i] + slack[..., i, None])
            if overlaps.any():
                *point, j = map(int, np.unravel_index(overlaps.argmax(), overlaps.shape))
                where = f" at index {point[0] if len(point) == 1 else tuple(point)}" if point else ""
                raise InputError(
                    f"spheres[{j}] and spheres[{i}] overlap by {si(-gaps[*point, j], 'm')}{where}; "
                    "move their positions (in m) apart, or make them smaller"
                )

    def __repr__(self) -> str:
        count = len(self.spheres)
        spheres = repr(list(self.spheres)) if count <= 4 else f"<{count} spheres>"
        positions = self.positions.tolist() if self.positions.size <= 12 else brief(self.positions)
        return f"Cluster(spheres={spheres}, positions={positions})"

    def _repr_html_(self) -> str:
        count = len(self.spheres)
        rows = [
            [str(i), *(si(self.positions[..., i, axis], "m", 6) for axis in range(3)), repr(sphere)]
            for i, sphere in enumerate(self.spheres[:_SHOWN])
        ]
        notes = [f"… and {count - _SHOWN} more."] if count > _SHOWN else []
        notes += [f"Its parameters broadcast to shape {self.shape}."] if self.shape else []
        return Table("Cluster", ["sphere", "x", "y", "z", "made of"], rows, notes).html()


def _checked_spheres(given: Any) -> tuple[Sphere, ...]:
    if not isinstance(given, Iterable):
        raise InputError(f"spheres must be a list of Spheres, but is {reprlib.repr(given)}")
    spheres = tuple(given)
    if not spheres:
        raise InputError("spheres is empty; a cluster needs at least one Sphere")
    checks.integer("the number of spheres", len(spheres), most=MAX_SPHERES)
    for i, sphere in enumerate(spheres):
        if not isinstance(sphere, Sphere):
            raise InputError(
                f"spheres[{i}] must be a Sphere, but is {reprlib.repr(sphere)}; parts go in Sphere([...])"
            )
    return spheres


def _checked_positions(given: Any, count: int | None) -> Array:
    positions = checked_vectors("positions", _stacked(given, count))
    if positions.ndim < 2 or count not in (None, positions.shape[-2]):
        raise InputError(
            f"positions must have shape (..., {count or 'spheres'}, 3), with one centre for each sphere, "
            f"but has shape {positions.shape}"
        )
    return positions


def _stacked(given: Any, count: int | None) -> Any:
    """A list of centres as one array, where its centres or their coordinates are themselves arrays."""

    def holds_arrays(items: Any) -> bool:
        return isinstance(items, list | tuple) and any(isinstance(item, np.ndarray) for item in items)

    def joined(items: Any, axis: int) -> Array:
        arrays = [np.asarray(checks.real("positions", item)) for item in items]
        checks.common_shape({f"part {i} of positions": array.shape for i, array in enumerate(arrays)})
        return np.stack(np.broadcast_arrays(*arrays), axis=axis)

    if not isinstance(given, list | tuple) or not (holds_arrays(given) or any(map(holds_arrays, given))):
        return given
    if all(
        isinstance(item, np.ndarray) and item.ndim > 1 and count in (None, item.shape[-2]) for item in given
    ):
        if count in (None, len(given)):
            raise InputError(
                "positions is a list of arrays that may each be one sphere's centres or one arrangement; "
                "join them with np.stack into the shape (..., spheres, 3)"
            )
        return given
    centres = [joined(centre, -1) if holds_arrays(centre) else centre for centre in given]
    return joined([checked_vectors("each of positions", centre) for centre in centres], -2)
