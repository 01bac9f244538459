"""The steady state of a cluster."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.display import Table, signed, span
from sphline.base.errors import ConvergenceWarning, InputError, warn
from sphline.base.limits import check_memory
from sphline.base.steady import SteadyState
from sphline.base.units import si
from sphline.cluster import fields
from sphline.cluster.coupling import Truncation
from sphline.cluster.group import Group
from sphline.cluster.matrices import Blocks, outer_order
from sphline.cluster.powers import joined, powers
from sphline.cluster.refinement import HARMONICS, Refined, Refiner, Sampled
from sphline.cluster.task import MAX_COUPLED_HARMONIC, ClusterTask
from sphline.conversion.grid import harmonic_index
from sphline.sphere.model.dipoles import PointDipole
from sphline.sphere.model.host import Host, host_at
from sphline.sphere.results import farfield
from sphline.sphere.results.field_methods import FieldMethods
from sphline.sphere.results.spectrum import folded, meeting_sums
from sphline.waves.translation.pairs import MAX_MOVED_ORDER

_SHOWN = 4  # harmonics printed either side of those that are driven
_LISTED = 6  # spheres whose own powers are printed
_QUICK = 2e7  # nanoseconds for a step of the iteration, below which printing may solve again


class Solved(NamedTuple):
    """Some points of a batch, their powers, and the error of those from all but a given truncation."""

    refiner: Refiner
    found: Refined
    error: Array
    kept: bool  # whether its waves stay in memory


class ClusterResult(FieldMethods, SteadyState):
    """What `solve` returns for a `Cluster`. The shape of the parameters leads the shape of every answer.

    Cross sections are powers over the incident intensity, in m². They balance:
    sigma_ext + sigma_pump = sigma_abs + the sum of sigma_sca over all harmonics.

    Attributes
    ----------
    cluster, source, frequency, modulation, tol
        What was solved.
    shape : tuple
        The shape to which all parameters broadcast.
    max_harmonic, max_order : int
        The truncations, the same for every sphere. Where they were chosen, the largest that any point needed.
    """

    _hooks = ("_outer_order", "_t_matrices", "_task")

    def __init__(self, task: ClusterTask, solved: list[Solved]) -> None:
        self._task, self._solved = task, solved
        self.cluster, self.source, self.tol, self.shape = task.cluster, task.source, task.tol, task.shape
        self.frequency, self.modulation = task.grid.frequency, task.grid.modulation
        self.max_harmonic, self.max_order = np.max([each.found.fine for each in solved], axis=0).tolist()
        self._grid = task.grid._resized(self.max_harmonic)
        self._scattering = self._gathered(lambda each: each.found.reading.centred(self.max_harmonic))

    @cached_property
    def error_estimate(self) -> Any:
        """The error of any cross section at each point, relative to the largest there.

        A truncation that was given is judged by solving again with more, when this is first read.
        """

        def error(each: Solved) -> Array:
            return each.error + each.refiner.judged(partial(powers, each.refiner.group), each.found.fine)

        return self._reshaped(np.minimum(self._gathered(error), 1.0))

    def sigma_sca(self, harmonic: int = 0) -> Any:
        """The cross section (m²) of scattering into one signed harmonic: 0 beyond an automatic truncation."""
        return self._relative(self._cross_section(checks.integer("harmonic", harmonic)))

    def sigma_ext(self) -> Any:
        """The cross section (m²) of extinction: the power taken from the incident wave."""
        return self._relative(self._cross_section(None))

    def sigma_abs(self, sphere: int | None = None) -> Any:
        """The cross section (m²) of the heat at all harmonics, in every sphere or in `spheres[sphere]`."""
        return self._relative(self._share("heat", sphere))

    def sigma_pump(self, sphere: int | None = None) -> Any:
        """The cross section (m²) of the power that the modulation supplies, to every sphere or to one."""
        return self._relative(self._share("pump", sphere))

    def spectrum(self) -> tuple[Array, Array]:
        """The physical frequencies (Hz), ascending from 0, and the cross section (m²) of scattering at each.

        Harmonics at opposite frequencies are added as waves, as for a sphere.
        """
        sums, sections = meeting_sums(self._grid, self.shape), self._relative(self._scattering)
        if sums.any():
            sections = self._refined(
                "the spectrum", lambda group: partial(joined, group, sums[group.points], self.max_harmonic)
            )
        frequencies, sections = folded(self.frequencies.reshape(sections.shape), sections, sums)
        return frequencies.reshape(*self.shape, -1), sections.reshape(*self.shape, -1)

    def t_matrix(self, harmonic: int = 0, incident: int = 0, *, max_order: int | None = None) -> Array:
        """The whole cluster's T about the origin, from the harmonic `incident` to `harmonic`.

        It turns coefficients of regular waves into those of outgoing ones, listed as in `SphericalWaves`.
        Its shape is `self.shape + (W, W)` with W = 2N(N+2). N is `max_order`, or else chosen to meet `tol`.
        """
        outputs, inputs = [checks.integer("harmonic", harmonic)], [checks.integer("incident", incident)]
        top = self._outer_order(outputs + inputs) if max_order is None else max_order
        return self._t_matrices(outputs, inputs, top)[..., 0, 0, :, :]

    def _outer_order(self, harmonics: Sequence[int]) -> int:
        """The orders that waves about the origin need, to hold the whole cluster in these harmonics."""
        radius = self._flat(self.cluster)._radius()
        size = max(float((abs(self._host(p).k) * radius).max()) for p in harmonics)
        if size > MAX_MOVED_ORDER or (top := outer_order(size, self.tol)) > MAX_MOVED_ORDER:
            raise InputError(
                f"the cluster reaches to kr = {size:.3g} from the origin, so its T-matrix needs over the "
                f"limit of {MAX_MOVED_ORDER} orders; centre its positions on the origin, or give max_order"
            )
        return top

    def _t_matrices(self, outputs: Sequence[int], inputs: Sequence[int], max_order: int) -> Array:
        """Shape `self.shape + (output, input, W, W)`."""
        top = checks.integer("max_order", max_order, 1, MAX_MOVED_ORDER)
        shape = (len(outputs), len(inputs), *[2 * top * (top + 2)] * 2)
        mend = "give a lower max_order or fewer harmonics, or centre the positions on the origin"
        check_memory(16.0 * math.prod(self.shape + shape), "the cluster's T-matrix", mend)
        found = np.empty((math.prod(self.shape), *shape), complex)
        farthest = max([*outputs, *inputs], key=abs)
        for each in self._solved:
            for place, point in enumerate(each.refiner.group.points):
                alone = each._replace(refiner=each.refiner.of_point(place))
                blocks = Blocks(alone.refiner.group, outputs, inputs, top)
                refined = self._settled("the T-matrix", alone, blocks.probed, farthest)
                found[point] = blocks.matrix(refined.fine)
                self._warn_if_short("the T-matrix", blocks.residual, each, refined.fine)
        return found.reshape(self.shape + shape)

    def _description(self) -> tuple[Any, ...]:
        given = self._task.max_harmonic, self._task.max_order, self.tol
        return self.cluster, self.source, self.frequency, self.modulation, *given

    def _host(self, harmonic: int) -> Host:
        return host_at(self._flat(self.cluster.spheres[0]), self._flat(self._grid), harmonic)

    def _reference(self) -> Array:
        return self._gathered(lambda each: each.refiner.group.reference)

    def _backward(self) -> Array:
        """A dipole's bearing is taken from the mean of the centres."""
        middle = self._flat(self.cluster).positions.mean(-2).reshape(-1, 3)
        return farfield.backward(
            term._seen_from(middle, self._host(0), 1) if isinstance(term, PointDipole) else term
            for term in self._flat(self.source)._terms()
        )

    def _cross_section(self, harmonic: int | None) -> Any:
        if harmonic is None:
            return self._reshaped(self._gathered(lambda each: each.found.reading.extinction))
        kept = abs(self._reported(harmonic)) <= self.max_harmonic
        return self._reshaped(self._scattering[:, kept * (self.max_harmonic + harmonic)] * kept)

    def _near_field(self, points: Array, harmonic: int, magnetic: bool, scattered: bool) -> Array:
        def reader(group: Group) -> Callable[[Truncation], Sampled]:
            return partial(fields.NearField(group, points, magnetic, scattered, self.tol).phasor, harmonic)

        return self._refined("the field", reader, harmonic)

    def _real_field(self, points: Array, times: Array, magnetic: bool, scattered: bool) -> Array:
        def reader(group: Group) -> Callable[[Truncation], Sampled]:
            return partial(fields.NearField(group, points, magnetic, scattered, self.tol).real, times)

        return self._refined("the field", reader, None)

    def _far_field(self, directions: Array, harmonic: int) -> Array:
        def reader(group: Group) -> Callable[[Truncation], Sampled]:
            own = directions[None] if directions.ndim == 2 else directions[group.points]
            return partial(fields.far_field, group, own, harmonic)

        return self._refined("the far field", reader, harmonic)

    def _shared_power(self, harmonic: int) -> Array:
        return self._refined(
            "the power", lambda group: partial(fields.shared_power, group, harmonic), harmonic
        )

    def _share(self, name: str, sphere: int | None) -> Any:
        values = self._gathered(lambda each: getattr(each.found.reading, name))
        count = len(self.cluster.spheres)
        if sphere is None:
            return self._reshaped(values.sum(1))
        if not -count <= (number := checks.integer("sphere", sphere)) < count:
            raise InputError(f"sphere is {number}, but the cluster's spheres count from 0 to {count - 1}")
        return self._reshaped(values[:, number])

    def _gathered(self, read: Callable[[Solved], Array]) -> Array:
        """What is read from each group, in the order of the flattened batch."""
        found: Any = None
        for each in self._solved:
            values = read(each)
            if found is None:
                found = np.empty((math.prod(self.shape), *values.shape[1:]), values.dtype)
            found[each.refiner.group.points] = values
            if not each.kept:
                each.refiner.group.solutions.clear()
        return found

    def _refined(
        self, name: str, reader: Callable[[Group], Callable[[Truncation], Sampled]], harmonic: int | None = 0
    ) -> Array:
        return self._gathered(
            lambda each: self._settled(name, each, reader(each.refiner.group), harmonic).reading.values
        )

    def _settled(
        self, name: str, each: Solved, read: Callable[[Truncation], Sampled], harmonic: int | None
    ) -> Refined:
        """Refine a reading of one harmonic, or of all. Where the powers missed `tol`, their error is the aim.

        More harmonics are tried only if they converged, and not for a sum in time that rings at a jump.
        """
        task, refiner, tol = self._task, each.refiner, max(self.tol, each.error.max())
        held = each.found.errors[HARMONICS].max() > task.tol or (harmonic is None and refiner.jumps)
        free, harmonic = [d for d in refiner.free if d != HARMONICS or not held], harmonic or 0
        harmonic_index("harmonic", self._reported(harmonic), MAX_COUPLED_HARMONIC)
        refined = refiner.refined(read, refiner.reaching(each.found, harmonic), free, tol)
        self._warn_if_short(name, refined.errors.sum(0).max(), each, refined.fine)
        return refined

    def _warn_if_short(self, name: str, error: float, each: Solved, truncation: Truncation) -> None:
        if error > max(self.tol, each.error.max()):
            warn(
                f"{name} reached about {min(error, 1):.1e}, not tol={self.tol:g}, with max_harmonic="
                f"{truncation.harmonic} and max_order={truncation.order}. Fields in and near narrow gaps "
                "converge slowly: raise tol, or give max_order",
                ConvergenceWarning,
            )

    def _table(self) -> Table:
        count, driven = len(self.cluster.spheres), self.source._harmonics()
        shown = [p for p in self.harmonics.tolist() if min(abs(p - q) for q in driven) <= _SHOWN]
        frequencies = self._grid._at(np.array(shown), 0.0)
        rows = [
            [signed(p), si(frequencies[..., i], "Hz", 6), span(self._cross_section(p), ".6e")]
            for i, p in enumerate(shown)
        ]
        if self.max_harmonic:
            rows.append([f"all {self._grid.size}", "", span(self._scattering.sum(1), ".6e")])

        def taken(sphere: int | None) -> str:
            heat, pump = (span(self._share(name, sphere), ".7g") for name in ("heat", "pump"))
            return f"sigma_abs = {heat} m², sigma_pump = {pump} m²"

        notes = [f"sigma_ext = {span(self._cross_section(None), '.7g')} m², {taken(None)}"]
        notes += [f"spheres[{i}]: {taken(i)}" for i in range(count) if 1 < count <= _LISTED]
        work = math.prod(self.shape) * Truncation(self.max_harmonic, self.max_order).work(count)
        known = "error_estimate" in vars(self) or not self._solved[0].refiner.given or work < _QUICK
        error = f"= {np.max(self.error_estimate):.1e}" if known else "is found when it is read"
        notes.append(
            f"max_harmonic = {self.max_harmonic}, max_order = {self.max_order}, error_estimate {error}"
        )
        notes += self._stability_notes()
        if count > 1:
            notes.append("The cluster as a whole is not checked for oscillation.")
        batch = f", ranges over shape {self.shape}" if self.shape else ""
        title = f"Scattering by a cluster of {count} sphere{'s' * (count > 1)}{batch}"
        return Table(title, ["harmonic", "frequency", "sigma_sca (m²)"], rows, notes)
