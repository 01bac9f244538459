"""Which modes of a sphere to search.

Waves ring only in the orders below about the sphere's size in wavelengths, and all of those are searched. But
sheets and plasmons resonate in every order, at frequencies that creep towards a limit. Those orders are
sampled on a ladder, and rungs are added wherever the poles could meet between two, as they must to be pumped.
"""

import reprlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.limits import MAX_ORDER
from sphline.sphere.model.parts import Sphere
from sphline.stability.equations.determinant import Problems
from sphline.stability.equations.subject import Subject
from sphline.stability.roots.columns import joined, rows_of
from sphline.stability.searches import bounds
from sphline.stability.searches.contours import Contours
from sphline.stability.searches.found import heights
from sphline.waves.modes import Mode, checked_mode

_SAME = 1e-5  # of the scale: poles this close are one pole and its own image
_PIECES = 4  # into which a gap of the ladder is cut


def checked_modes(subject: Subject, modes: Any) -> list[Mode] | None:
    if modes is None:
        return None
    if not isinstance(subject.model, Sphere):
        raise InputError(f"modes is {reprlib.repr(modes)}, but applies only to a Sphere; leave it out")
    listed = list(modes) if isinstance(modes, Iterable) and not isinstance(modes, str) else [modes]
    if not listed:
        raise InputError("modes is empty; give at least one, such as TM(1), or leave it out")
    return list(dict.fromkeys(map(checked_mode, listed)))


def problems_of(points: Array, modes: list[Mode] | Array | None) -> Problems:
    """Each point with each of some modes, or both kinds of some orders, or a circuit's one determinant."""
    if isinstance(modes, np.ndarray):
        electric, orders = np.repeat([False, True], len(modes)), np.tile(modes, 2)
    else:
        pairs = [(mode._kind, mode.order) for mode in modes] if modes else [(0, 0)]
        electric, orders = np.array(pairs).T
    count = len(points)
    return Problems(
        np.repeat(points, len(orders)), np.tile(electric.astype(bool), count), np.tile(orders, count)
    )


def ladder(last: int) -> Array:
    """The first rungs above the orders that are all searched."""
    rungs = last * np.array([2, 4, 8, 32, 128, 1024])
    return np.append(rungs[rungs < MAX_ORDER / 2], MAX_ORDER)


def climbed(
    contours: Contours, points: Array, last: int, tops: Array, budget: Callable[[bool], float]
) -> tuple[Problems, Array, bool]:
    """The zeros of the orders up to `last`, and of the rungs above, and whether no more rungs are called for.

    The former are searched only up to each point's Im f in `tops`. `budget` gives the most rungs for a point,
    given whether all points are known to grow.
    """
    window, subject = contours.window, contours.subject
    table = bounds.pumping_by_photons(subject) * window.scale[:, None] if window.max_harmonic else None

    def searched(some: Problems) -> tuple[Array, Array]:
        high = some.orders >= last
        zeros = contours.zeros(some, np.where(high, window.high.imag[some.points], tops[some.points]))
        if table is None:
            return zeros, np.zeros(len(zeros))
        ringing = contours.unfolded(some, np.where(high[:, None], zeros, np.nan)).min(axis=-1)
        photons = np.minimum(2 * ringing / window.scale[some.points], table.shape[1] - 1)
        return zeros, table[some.points, np.rint(photons).astype(int)]

    problems = problems_of(points, np.append(np.arange(1, last + 1), ladder(last)))
    (zeros, pumping), spent = searched(problems), 0.0
    while len((more := _missing_rungs(problems, zeros, pumping, window.scale, window.high.imag)).points):
        growing = heights(zeros).min(axis=-1) < -_SAME * window.scale[problems.points]
        spent += len(more.points) / len(points)
        if spent > budget(len(np.unique(problems.points[growing])) == len(points)):
            return problems, zeros, False
        new, pumped = searched(more)
        both = np.full((len(zeros) + len(new), max(zeros.shape[1], new.shape[1])), np.nan + 0j)
        both[: len(zeros), : zeros.shape[1]], both[len(zeros) :, : new.shape[1]] = zeros, new
        problems, zeros, pumping = joined([problems, more]), both, np.concatenate([pumping, pumped])
    return problems, zeros, True


def _missing_rungs(problems: Problems, zeros: Array, pumping: Array, scale: Array, top: Array) -> Problems:
    """The orders to search next, given the `zeros` of those so far, and the most that a pump can lower them.

    `scale`, and the greatest Im f that was searched, `top`, are by point. All are in Hz.
    """
    order = np.lexsort((problems.orders, problems.electric, problems.points))
    (points, electric, orders), zeros = rows_of(problems, order), zeros[order]
    pumping, least = pumping[order], heights(zeros).min(axis=-1)
    best = np.full(len(scale), np.inf)
    np.minimum.at(best, points, least)

    low = np.flatnonzero(np.diff(orders) > 1)
    high, point = low + 1, points[low]
    used = ~np.isnan(zeros[np.concatenate([low, high])]).all(axis=0)
    used[0] = True
    ends, unit = zeros[[low, high]][..., used], scale[point, None]
    images = np.concatenate([ends, -ends.conj(), unit - ends.conj()], axis=-1)
    ends = np.where(ends.imag < 0.7 * top[point, None], ends, np.nan)
    moved = np.fmax.reduce(np.where(np.isnan(ends), 0, _nearest(ends, images[::-1], 0)), axis=(0, 2))
    apart = _nearest(ends, images, _SAME * unit[..., None]).min(axis=(0, 2))

    # Two rungs on opposite sides of a tongue can look alike, so the speed is taken from the gaps beside too.
    span = 1 / orders[low] - 1 / orders[high]
    speed = np.minimum(moved, scale[point] / 2) / span
    beside = np.where(low[1:] == high[:-1], [speed[:-1], speed[1:]], 0)
    speed[1:] = np.maximum(speed[1:], beside[0])
    speed[:-1] = np.maximum(speed[:-1], beside[1])
    moved, here = speed * span, np.minimum(least[low], least[high])
    pumping = np.maximum(pumping[low], pumping[high])
    drop = np.minimum(pumping, np.sqrt(2 * moved * pumping))
    meeting = (moved > apart / 2) & (here - drop < np.minimum(best[point], 0))
    peak = (least[low] == best[point]) | ((least[high] == best[point]) & (orders[high] < MAX_ORDER))
    with np.errstate(invalid="ignore"):
        peak &= np.abs(least[low] - least[high]) > 1e-4 * np.abs(here) + 1e-11 * scale[point]

    low = low[meeting | peak]
    shares = np.arange(1, _PIECES) / _PIECES
    rungs = np.rint(orders[low, None] * (orders[low + 1, None] / orders[low, None]) ** shares).astype(int)
    rungs = np.clip(rungs, orders[low, None] + 1, orders[low + 1, None] - 1)
    rows, orders = np.unique([np.repeat(low, _PIECES - 1), rungs.ravel()], axis=1)
    return Problems(points[rows], electric[rows], orders)


def _nearest(poles: Array, others: Array, beyond: Array | float) -> Array:
    """The distance from each pole to the nearest of the others that is not closer than `beyond`."""
    distances = np.abs(poles[..., None] - others[..., None, :])
    return np.where(distances >= beyond, distances, np.inf).min(axis=-1)
