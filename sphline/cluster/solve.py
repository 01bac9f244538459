"""Solving a cluster, in the steps of docs/clusters.md."""

import math
from functools import partial

import numpy as np

from sphline.base.checks import Array, Real
from sphline.base.errors import ConvergenceWarning, warn
from sphline.base.limits import DEFAULT_TOL
from sphline.base.progress import bar
from sphline.base.threads import cores, run_all
from sphline.cluster.arrangement import Cluster
from sphline.cluster.coupling import Truncation
from sphline.cluster.group import Group
from sphline.cluster.powers import powers
from sphline.cluster.refinement import HARMONICS, ORDERS, Refiner, crowding, first_orders
from sphline.cluster.result import ClusterResult, Solved
from sphline.cluster.task import ClusterTask, checked_cluster_task
from sphline.conversion.ranges import warn_outside
from sphline.sphere.model.sources import Source
from sphline.waves.translation.pairs import MAX_MOVED_ORDER
from sphline.waves.vectors import length

_GROUP_BYTES = 2**26  # of the points that are solved together
_KEPT_BYTES = 2**32  # the same for a batch whose waves are all kept; they take a tenth of it
_USUAL_HARMONIC = 8
_CONDITION = 100  # what the residual of the iteration is taken to be multiplied by


def solve_cluster(
    cluster: Cluster,
    frequency: Real,
    modulation: Real | None = None,
    *,
    max_harmonic: int | None = None,
    max_order: int | None = None,
    tol: float = DEFAULT_TOL,
    source: Source | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> ClusterResult:
    """Check, gather like points into groups, and refine the powers of each group until they meet `tol`."""
    options = {"max_harmonic": max_harmonic, "max_order": max_order, "tol": tol, "workers": workers}
    task = checked_cluster_task(cluster, frequency, modulation, source, progress, **options)
    crowded, threads = crowding(task), task.workers or cores()
    groups, kept = _grouped(task, crowded)
    if len(groups) == 1:
        solved = [_solve(Group(task, groups[0], threads, progress), crowded[groups[0]], kept)]
    else:
        with bar("Solving clusters", len(crowded), "points", progress) as shown:

            def run(points: Array) -> Solved:
                found = _solve(Group(task, points, 1, False), crowded[points], kept)
                shown.update(len(points))
                return found

            solved = run_all(run, groups, threads)
    result = ClusterResult(task, solved)
    _warn_of_shortfall(task, solved)
    if task.known is not None:
        share = result._scattering / (result._scattering.sum(1, keepdims=True) + np.finfo(float).tiny)
        warn_outside(task.known, result.frequencies, share.reshape(*task.shape, -1), task.tol)
    return result


def _solve(group: Group, crowded: Array, kept: bool) -> Solved:
    refiner = Refiner(group, crowded)
    found = refiner.refined(partial(powers, group), refiner.start(), refiner.free, group.task.tol, power=2)
    # The phase of a path is rounded in proportion to its length.
    paths = group.size / group.radii.max(1) * length(group.centres - group.centres[:, :1]).max(1)
    rounding = 2e-16 * (50 + np.sqrt(paths)) + _CONDITION * group.solution(found.fine).residual
    if not kept:
        group.solutions.clear()
    error = found.errors.sum(0) + rounding
    if ORDERS in refiner.free:
        error = error + refiner.unseen(found.fine)
    if HARMONICS in refiner.free:
        error = np.maximum(error, refiner.floor(found.fine))
    return Solved(refiner, found, error, kept)


def _grouped(task: ClusterTask, crowded: Array) -> tuple[list[Array], bool]:
    """The flat numbers of points that will need about the same orders, and whether to keep their waves."""
    sizes = np.broadcast_to(task.size, task.shape).ravel()
    gaps = math.log(min(task.tol, 0.1)) / (2 * np.log(np.clip(crowded, 1e-9, 0.999)))
    orders = np.minimum(np.maximum(first_orders(sizes, task.tol) + 2, gaps), MAX_MOVED_ORDER)
    levels = np.ceil(3 * np.log2(orders)) * (task.max_order is None)
    harmonic = task.grid.max_harmonic + _USUAL_HARMONIC * (task.max_harmonic is None and bool(task.waveforms))
    groups, total = [], 0.0
    for level in np.unique(levels):
        points = np.flatnonzero(levels == level)
        usual = Truncation(harmonic, task.max_order or math.ceil(orders[points].max()))
        size = len(points) * usual.memory(len(task.cluster.spheres))
        groups += np.array_split(points, min(math.ceil(size / _GROUP_BYTES), len(points)))
        total += size
    return groups, total <= _KEPT_BYTES


def _warn_of_shortfall(task: ClusterTask, solved: list[Solved]) -> None:
    worst = max(solved, key=lambda each: each.error.max())
    if (error := worst.error.max()) <= task.tol:
        return
    harmonics, orders = worst.found.errors[[HARMONICS, ORDERS], worst.error.argmax()]
    if error > 2 * (harmonics + orders):
        mend = "Rounding sets this limit, or a waveform's far harmonics, or a sharp resonance: raise tol"
    elif orders > harmonics:
        mend = "Narrow gaps need many orders, which many spheres cannot afford: raise tol, or give max_order"
    else:
        mend = "A sharp or deep waveform needs many harmonics: raise tol, or give max_harmonic"
    short = sum(np.count_nonzero(each.error > task.tol) for each in solved)
    where = f" at {short} of {math.prod(task.shape)} points" if task.shape else ""
    warn(
        f"tol={task.tol:g} was not met{where}: the error estimate is {min(error, 1):.1e} with "
        f"max_harmonic={worst.found.fine.harmonic} and max_order={worst.found.fine.order}. {mend}",
        ConvergenceWarning,
    )
