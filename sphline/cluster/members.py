"""One sphere of a cluster, solved as a sphere alone under the waves that reach it.

Waves have the shape (point, sphere, kind, wave, harmonic). Those that excite a sphere are held as A/ξ_n(ka),
and those that it scatters as B·ξ_n(ka), as in `sphere.model.sources`. Neither overflows at any order.
"""

from typing import Any, ClassVar

import numpy as np

from sphline.base.checks import Array
from sphline.base.values import frozen
from sphline.cluster.task import waveforms_of
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.model.host import Host
from sphline.sphere.model.parts import Sphere
from sphline.sphere.model.sources import SingleSource, Source
from sphline.sphere.results.sphere_result import SphereResult
from sphline.sphere.solve import solve_sphere
from sphline.sphere.solver.task import Task
from sphline.waves.expansion import Expansion, from_list, order_of

_SPARE = 64  # harmonics beyond the coupled ones, for a sphere whose waveform jumps


class Member:
    """Equal spheres, at some points of a batch. Its task has those points along one axis.

    A waveform that jumps has harmonics that matter within its own sphere long after they have ceased to
    matter to the others. So unless the harmonics were given, that sphere keeps more of them.
    """

    def __init__(self, task: Task, numbers: list[int], count: int, trial_order: int) -> None:
        self.numbers, self._count, self._trial_order = numbers, count, trial_order
        self._task = task._replace(workers=1, known=None, size=float(np.max(task.size)))
        jumps = any(waveform._jumps() for waveform in waveforms_of(task.sphere))
        self._spare = _SPARE if jumps and task.max_harmonic is None else 0
        self._alone: dict[int, SphereResult] = {}

    def alone(self, max_harmonic: int) -> SphereResult:
        """Its result under a plane wave. The orders are so many that the harmonics make all its error."""
        if max_harmonic not in self._alone:
            self._alone[max_harmonic] = self._solved(
                slice(None), max_harmonic + self._spare, self._trial_order
            )
        return self._alone[max_harmonic]

    def response(self, max_harmonic: int, max_order: int) -> Array:
        """Scattered per exciting wave, shape (P or 1, N, kind, harmonic in, harmonic out)."""
        grid, coupled = self._task.grid._resized(max_harmonic + self._spare), self._coupled(max_harmonic)
        driven = range(-max_harmonic, max_harmonic + 1)
        return (
            self.alone(max_harmonic)._waves(self._task.sphere, grid, max_order, driven, (), coupled).scattered
        )

    def powers(self, exciting: Array) -> Array:
        """Cross sections of the heat, the pump and the net inflow in the coupled harmonics: (3, P, like)."""
        waves, top = exciting[:, self.numbers], exciting.shape[-1] // 2
        points = np.repeat(np.arange(self._count), len(self.numbers))
        source = Excitation(waves.reshape(len(points), -1), waves.shape[-1])
        result = self._solved(points, top + self._spare, order_of(waves.shape[-2]), source)
        inflow = result.q_ext() - result._scattered_by_harmonic()[:, self._coupled(top)].sum(1)
        found = np.array([result.q_abs(), result.q_pump(), inflow]) * np.pi * result.sphere.radius**2
        return found.reshape(3, *waves.shape[:2])

    def excited(self, point: int, waves: Array, tol: float) -> SphereResult:
        """Its result at one point under `waves` (kind, wave, harmonic), for the fields within it."""
        source = Excitation(waves.reshape(1, -1), waves.shape[-1])
        result = self._solved(np.array([point]), waves.shape[-1] // 2, None, source)
        result.tol = tol  # its fields leave out the pairs of harmonics that add less
        return result

    def _coupled(self, max_harmonic: int) -> range:
        """The places of the coupled harmonics among its own."""
        return range(self._spare, self._spare + 2 * max_harmonic + 1)

    def _solved(
        self, points: Any, max_harmonic: int, max_order: int | None, source: Source | None = None
    ) -> SphereResult:
        task, at = self._task, ((self._count,), (np.arange(self._count)[points],))
        sphere, grid = task.sphere._take(*at), task.grid._take(*at)._resized(max_harmonic)
        source = task.source if source is None else source
        shape = np.broadcast_shapes(sphere.shape, grid.shape, source.shape)
        given: dict[str, Any] = {"max_harmonic": max_harmonic, "max_order": max_order, "shape": shape}
        driven = source._harmonics()
        return solve_sphere(task._replace(sphere=sphere, grid=grid, source=source, driven=driven, **given))


@frozen
class Excitation(Source):
    """The waves that reach one sphere in every harmonic, flattened from (kind, wave, harmonic).

    Efficiencies refer to 1 V/m.
    """

    waves: Any
    count: int  # of harmonics
    _lists: ClassVar[tuple[str, ...]] = ("waves",)

    def __post_init__(self) -> None:
        self._settle(waves=self.waves)

    def _table(self) -> Array:
        return self.waves.reshape(-1, 2, self.waves.shape[-1] // (2 * self.count), self.count)

    def _harmonics(self) -> tuple[int, ...]:
        return tuple(range(-(self.count // 2), self.count // 2 + 1))

    def _terms(self) -> tuple[SingleSource, ...]:
        table = self._table().reshape(len(self.waves), -1, self.count)
        return tuple(_Arriving(table[..., i], p) for i, p in enumerate(self._harmonics()))

    def _least_order(self, sphere: Sphere, grid: HarmonicGrid) -> int:
        return order_of(self._table().shape[2])

    def _check_live(self) -> None:
        """The reference is never zero."""

    def _reference(self, sphere: Sphere, grid: HarmonicGrid) -> Array:
        return np.ones(1)

    def _drive(self, sphere: Sphere, grid: HarmonicGrid, max_order: int, functions: Any = None) -> Array:
        table = self._table()
        top = min(order_of(table.shape[2]), max_order)
        drive = np.zeros((len(table), max_order, 2, min(2 * top + 1, self.count), self.count), complex)
        for n in range(1, top + 1):
            columns: Any = np.linalg.qr(table[:, :, n * n - 1 : n * (n + 2)], mode="r")
            drive[:, n - 1, :, : columns.shape[2]] = columns
        return drive / (np.sqrt(np.pi) * np.reshape(sphere.radius, (-1, 1, 1, 1, 1)))


@frozen
class _Arriving(SingleSource):
    """One harmonic of an `Excitation`. Its own field is left to the cluster, which has it in closed form."""

    waves: Any
    harmonic: int
    _lists: ClassVar[tuple[str, ...]] = ("waves",)

    def __post_init__(self) -> None:
        self._settle(waves=self.waves)

    def _expansion(self, host: Host, max_order: int) -> Expansion:
        waves, count = self.waves.reshape(len(self.waves), 2, -1), max_order * (max_order + 2)
        return from_list(np.pad(waves[..., :count], ((0, 0), (0, 0), (0, max(count - waves.shape[2], 0)))))

    def _field(self, host: Host, points: Array, magnetic: bool) -> Array:
        return np.zeros(points.shape)
