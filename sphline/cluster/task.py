"""What a user asked to have solved for a cluster, with every check that needs no solving."""

import math
import reprlib
from typing import Any, NamedTuple

import numpy as np

from sphline.base import checks
from sphline.base.checks import Real, Shape
from sphline.base.errors import InputError
from sphline.base.limits import check_memory
from sphline.cluster.arrangement import Cluster
from sphline.conversion.grid import ROUNDING, HarmonicGrid
from sphline.conversion.ranges import Range
from sphline.conversion.waveforms import Waveform
from sphline.sphere.model.dipoles import PointDipole
from sphline.sphere.model.parts import PEC, Sheet, Sphere
from sphline.sphere.model.sources import PlaneWave, Source
from sphline.sphere.solver.task import Task, checked_task
from sphline.waves.translation.pairs import MAX_MOVED_ORDER
from sphline.waves.vectors import length

MAX_MEMBER_SIZE = 50.0  # ka, which leaves orders to spare below MAX_MOVED_ORDER
MAX_EXTENT = 1e10  # k times the distance of a centre from the origin
MAX_COUPLED_HARMONIC = 128


class ClusterTask(NamedTuple):
    """A cluster, its drive and the accuracy wanted. A truncation of None is to be chosen."""

    cluster: Cluster
    grid: HarmonicGrid
    source: Source
    shape: Shape
    members: list[tuple[Task, list[int]]]  # each different sphere alone, and the numbers of those like it
    waveforms: list[Waveform]
    size: Real  # ka of the largest sphere, at the fastest driven harmonic
    max_harmonic: int | None
    max_order: int | None
    tol: float
    workers: int | None
    progress: bool | None
    known: Range | None  # the frequencies that every table covers


def checked_cluster_task(
    cluster: Cluster,
    frequency: Real,
    modulation: Real | None,
    source: Source | None,
    progress: bool | None,
    **options: Any,
) -> ClusterTask:
    """Check the arguments of `solve`, and warn of gain."""
    if progress not in (None, True, False):
        raise InputError(f"progress must be True, False or None, but is {reprlib.repr(progress)}")
    # A sphere alone is checked and tried with a plane wave in each driven harmonic.
    trial: Any = source
    if isinstance(source, Source):
        trial = sum(PlaneWave(harmonic=p) for p in source._harmonics())
    first = cluster.spheres[0]
    largest = Sphere([PEC(cluster._radii().max(-1))], first.host_eps_r, first.host_mu_r)
    common = checked_task(largest, frequency, modulation, source=trial, **options)
    source = PlaneWave() if source is None else source
    shapes = {"the cluster": cluster.shape, "frequency and modulation": common.grid.shape}
    shape = checks.common_shape(shapes | {"the source": source.shape})
    _check_sizes(cluster, common, source, shape)
    _check_dipoles(cluster, source)

    members = []
    for sphere, numbers in cluster._distinct().items():
        try:
            members.append((checked_task(sphere, frequency, modulation, source=trial, **options), numbers))
        except InputError as error:
            raise InputError(f"in spheres[{numbers[0]}], {error}") from None
    ranges = np.array([task.known for task, _ in members if task.known is not None])
    known = (ranges[:, 0].max(), ranges[:, 1].min()) if len(ranges) else None
    waveforms = [] if modulation is None else [w for task, _ in members for w in waveforms_of(task.sphere)]
    given = common.max_harmonic, common.max_order, common.tol, common.workers, progress
    return ClusterTask(cluster, common.grid, source, shape, members, waveforms, common.size, *given, known)


def waveforms_of(sphere: Sphere) -> list[Waveform]:
    parts = (part.element if isinstance(part, Sheet) else part for part in sphere.parts)
    return [waveform for part in parts if not isinstance(part, PEC) for waveform in part._waveforms()]


def _check_sizes(cluster: Cluster, common: Task, source: Source, shape: Shape) -> None:
    rule = (
        f"must be within the limit of {MAX_MEMBER_SIZE:g} in a cluster (radius is in m and frequency in Hz)"
    )
    checks.check("the largest sphere's size ka", common.size, common.size <= MAX_MEMBER_SIZE, rule)
    extent = common.size / common.sphere.radius * length(cluster.positions).max(-1)
    rule = f"must be within the limit of {MAX_EXTENT:g} (positions are in m)"
    checks.check("k times the farthest of positions", extent, extent <= MAX_EXTENT, rule)
    checks.integer("max_order of a cluster", common.max_order or 1, most=MAX_MOVED_ORDER)
    checks.integer("max_harmonic of a cluster", common.grid.max_harmonic, most=MAX_COUPLED_HARMONIC)
    farthest = max(source._harmonics(), key=abs)
    checks.integer("the size of a cluster's driven harmonic", abs(farthest), most=MAX_COUPLED_HARMONIC // 2)
    top = source._least_order(common.sphere, common.grid)
    checks.integer("the top order of a cluster's source", top, most=MAX_MOVED_ORDER - 2)
    points, count = math.prod(shape), len(cluster.spheres)
    what = f"the result for {points} points and {count} spheres"
    check_memory(64.0 * points * (count + 16), what, "solve fewer points at once, or use sweep")


def _check_dipoles(cluster: Cluster, source: Source) -> None:
    for term in source._terms():
        if isinstance(term, PointDipole):
            inside = length(term.position[..., None, :] - cluster.positions) <= cluster._radii() * (
                1 + ROUNDING
            )
            if inside.any():
                number = np.nonzero(inside)[-1][0]
                raise InputError(
                    f"the dipole's position is within spheres[{number}]; move the dipole outside"
                )
