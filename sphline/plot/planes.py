"""A plane through solved spheres, and a component of the field on it."""

import copy
import math
import re
import reprlib
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.units import C0, si
from sphline.cluster.arrangement import Cluster
from sphline.cluster.fields import owners
from sphline.cluster.result import ClusterResult
from sphline.cluster.solve import solve_cluster
from sphline.plot import style
from sphline.plot.style import Index
from sphline.sphere.model.parts import PEC, Sphere
from sphline.sphere.results.sphere_result import SphereResult
from sphline.sphere.solve import solve_sphere

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Solved: TypeAlias = SphereResult | ClusterResult

PLANES = ("xz", "yz", "xy", "zx", "zy", "yx")
_KINDS = {"total": "Total field", "scattered": "Scattered field", "mixed": "Scattered outside, total inside"}
_COMPONENTS = {"x": "x", "y": "y", "z": "z", "r": "r", "theta": r"\theta", "phi": r"\phi"}
_MOST_PIXELS = 4000  # along a side
_METAL = "#b9bdc2"
_SEEN = 1e-3  # the least error of a field that a picture can show; more digits cost a cluster many orders


def single(result: Any, index: Index) -> Solved:
    """One point of a result, so that no field is found for the others."""
    if not isinstance(result, Solved):
        raise InputError(
            f"result must be what solve returns for a Sphere or a Cluster, but is {reprlib.repr(result)}"
        )
    if at := style.point("result", result.shape, index):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they were given when the batch was solved
            result = _solved_at(result, np.asarray(np.ravel_multi_index(at, result.shape)))
    if isinstance(result, ClusterResult):
        result = copy.copy(result)
        result.tol = max(result.tol, _SEEN)
    return result


def _solved_at(result: Solved, point: Array) -> Solved:
    task: Any = result._task
    at = np.unravel_index(point, result.shape)
    if isinstance(result, SphereResult):
        sphere, grid, source = task.part(point)
        size = float(np.broadcast_to(task.size, result.shape)[at])
        return solve_sphere(task._replace(sphere=sphere, grid=grid, source=source, shape=(), size=size))
    cluster, grid, source = (part._take(result.shape, at) for part in (task.cluster, task.grid, task.source))
    given = {name: getattr(task, name) for name in ("max_harmonic", "max_order", "tol", "workers")}
    return solve_cluster(cluster, grid.frequency, grid.modulation, source=source, **given)


def arrangement(result: Solved) -> Cluster:
    """What was solved, with a lone sphere as a cluster of one."""
    return result.cluster if isinstance(result, ClusterResult) else Cluster([result.sphere], [[0, 0, 0]])


def wavenumber(cluster: Cluster, frequency: float) -> float:
    """Its size in the host, in 1/m."""
    host = cluster.spheres[0]
    return 2 * math.pi * abs(frequency) * math.sqrt(host.host_eps_r * host.host_mu_r) / C0


def plane_vectors(plane: str) -> Array:
    """The unit vectors across and up the page, and along the third coordinate, as rows."""
    across, up = map("xyz".index, style.choice("plane", plane, PLANES))
    return np.eye(3)[[across, up, 3 - across - up]]


class Component:
    """A name such as "E", "Hz" or "Ephi", parsed. With no direction, it stands for the whole vector."""

    def __init__(self, name: str) -> None:
        match = re.fullmatch(f"([EH])_?({'|'.join(_COMPONENTS)})?", name) if isinstance(name, str) else None
        if match is None:
            raise InputError(
                "component must be 'E' or 'H', alone or followed by x, y, z, r, theta or phi, "
                f"but is {reprlib.repr(name)}"
            )
        self.magnetic, self.direction = match[1] == "H", match[2]
        self.symbol = f"${match[1]}_{_COMPONENTS[match[2]]}$" if match[2] else match[1]
        self.unit = "A/m" if self.magnetic else "V/m"

    def of(self, vectors: Array, points: Array) -> Array:
        if self.direction is None:
            return np.linalg.norm(vectors, axis=-1)
        if self.direction in "xyz":
            return vectors[..., "xyz".index(self.direction)]
        x, y, z = np.moveaxis(points, -1, 0)
        theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
        # θ̂ is r̂ a quarter turn further from the pole, and φ̂ is r̂ on the equator a quarter turn further round.
        turned = {"r": (theta, phi), "theta": (theta + np.pi / 2, phi), "phi": (np.pi / 2, phi + np.pi / 2)}
        theta, phi = turned[self.direction]
        unit = np.broadcast_arrays(np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta))
        return (vectors * np.stack(unit, axis=-1)).sum(axis=-1)


class Slice:
    """A square of pixels in a plane, centred on the spheres."""

    def __init__(self, result: Solved, kind: str, plane: str, offset: float, extent: float | None) -> None:
        self.result, self.kind = result, style.choice("kind", kind, _KINDS)
        self.plane, self._vectors = plane, plane_vectors(plane)
        self.offset = style.one_number("offset", offset, positive=False)
        self.cluster = arrangement(result)
        self._centres, self._radii = self.cluster.positions @ self._vectors.T, self.cluster._radii()
        low, high = ((self._centres[:, :2] + sign * self._radii[:, None]) for sign in (-1, 1))
        self.middle = (low.min(0) + high.max(0)) / 2
        around = float((high - self.middle).max() + self._radii.max())
        self.extent = around if extent is None else style.one_number("extent", extent)

    def points(self, resolution: int | None, frequency: float, least: int, most: int) -> Array:
        """The centres of the pixels, shape (up, across, 3). By default, 12 span a wavelength in the host."""
        if resolution is None:
            waves = self.extent * wavenumber(self.cluster, frequency) / math.pi
            resolution = min(max(least, 2 * math.ceil(6 * waves)), most)
        count = checks.integer("resolution", resolution, 2, _MOST_PIXELS)
        line = self.extent * (2 * np.arange(count) + 1 - count) / count
        across, up = self.middle[0] + line, self.middle[1] + line[:, None]
        return np.stack(np.broadcast_arrays(across, up, self.offset), axis=-1) @ self._vectors

    def field(self, evaluate: Callable[..., Array], points: Array, when: Any) -> Array:
        """Call a method of the result, such as `e_field`, for the kind of field that was asked for."""
        if self.kind != "mixed":
            return evaluate(points, when, scattered=self.kind == "scattered")
        within = owners(self.cluster.positions[None], self._radii[None], points.reshape(-1, 3))
        outside = within.reshape(points.shape[:-1]) < 0
        regions = [where for where in (outside, ~outside) if where.any()]
        pieces = [(where, evaluate(points[where], when, scattered=where is outside)) for where in regions]
        values = np.empty(np.shape(when) + points.shape, pieces[0][1].dtype)
        for where, piece in pieces:
            values[..., where, :] = piece
        return values

    @property
    def placement(self) -> dict[str, Any]:
        edges = (self.middle[:, None] + [-self.extent, self.extent]).ravel()
        return {"extent": tuple(edges), "origin": "lower", "interpolation": "antialiased"}

    @property
    def title(self) -> str:
        (normal,) = set("xyz") - set(self.plane)
        return _KINDS[self.kind] + (f" at {normal} = {si(self.offset, 'm')}" if self.offset else "")

    def outline(self, ax: "Axes") -> None:
        """Label the axes, and draw the interfaces that the plane cuts: dashed unless they carry a sheet."""
        edges = self.placement["extent"]
        ax.set(xlim=edges[:2], ylim=edges[2:])
        ax.grid(False)
        ax.locator_params(nbins=5)
        for axis, name in zip((ax.xaxis, ax.yaxis), self.plane, strict=True):
            style.si_axis(axis, name, "m")
        for sphere, (across, up, depth) in zip(self.cluster.spheres, self._centres, strict=True):
            self._outline(ax, sphere, (across, up), self.offset - depth)

    def _outline(self, ax: "Axes", sphere: Sphere, centre: tuple[float, float], offset: float) -> None:
        from matplotlib.patches import Circle
        from matplotlib.patheffects import withStroke

        drawn = math.inf
        for body, sheet in reversed(sphere._shells()):
            if body.radius <= abs(offset):
                break
            radius, metal = math.sqrt(body.radius**2 - offset**2), isinstance(body, PEC)
            plain = sheet is None and not metal
            if plain and drawn - radius < self.extent / 25:
                continue  # the circles of a fine stack would hide the field
            drawn, weight = radius, 0.7 if plain else 1.2
            look = {"edgecolor": "white", "linewidth": weight, "linestyle": (0, (4, 3)) if plain else "-"}
            circle = Circle(centre, radius, facecolor=_METAL if metal else "none", **look)
            circle.set_path_effects([withStroke(linewidth=weight + 1, foreground="#00000090")])
            ax.add_patch(circle)
