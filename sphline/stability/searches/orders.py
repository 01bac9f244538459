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
    contours: Contours, points: Array, last: int, tops: Array, go_on: Callable[[bool], bool]
) -> tuple[Problems, Array, bool]:
    """The zeros of the orders up to `last`, and of the rungs above, and whether no more rungs are called for.

    The former are searched only up to each point's Im f in `tops`. `go_on` says whether to add more rungs,
    given whether all points are known to grow.
    """
    window, subject = contours.window, contours.subject
    table = None
    if window.max_harmonic:  # a process of more photons than this is beyond the search
        table = bounds.pumping_by_photons(subject)[:, : 2 * window.max_harmonic - 2] * window.scale[:, None]
        table = np.pad(table, ((0, 0), (0, 1)))

    def searched(some: Problems) -> Array:
        """Three layers: the zeros, the same unfolded, and the most that the pump can lower each."""
        high = some.orders >= last
        zeros = contours.zeros(some, np.where(high, window.high.imag[some.points], tops[some.points]))
        if table is None:
            return np.array([zeros, zeros, 0 * zeros])
        ringing = contours.unfolded(some, np.where(high[:, None], zeros, np.nan))
        sums = (ringing + ringing.min(axis=-1, keepdims=True)) / window.scale[some.points, None]
        pumping = table[some.points[:, None], np.minimum(sums + 0.1, table.shape[1] - 1).astype(int)]
        return np.array([zeros, np.where(np.isinf(ringing), np.nan, ringing) + 1j * zeros.imag, pumping])

    problems = problems_of(points, np.append(np.arange(1, last + 1), ladder(last)))
    found = searched(problems)
    while len((more := _missing_rungs(problems, found, window.scale, window.high.imag)).points):
        growing = heights(found[0]).min(axis=-1) < -_SAME * window.scale[problems.points]
        if not go_on(len(np.unique(problems.points[growing])) == len(points)):
            return problems, found[0], False
        new, old = searched(more), len(problems.points)
        both = np.full((3, old + new.shape[1], max(found.shape[2], new.shape[2])), np.nan + 0j)
        both[:, :old, : found.shape[2]], both[:, old:, : new.shape[2]] = found, new
        problems, found = joined([problems, more]), both
    return problems, found[0], True


def _missing_rungs(problems: Problems, found: Array, scale: Array, top: Array) -> Problems:
    """The orders to search next, given what was `found` in those so far.

    `scale`, and the greatest Im f that was searched, `top`, are by point and in Hz.
    """
    order = np.lexsort((problems.orders, problems.electric, problems.points))
    (points, electric, orders), found = rows_of(problems, order), found[:, order]
    least, best = heights(found[0]).min(axis=-1), np.full(len(scale), np.inf)
    np.minimum.at(best, points, least)

    low = np.flatnonzero(np.diff(orders) > 1)
    high, point = low + 1, points[low]
    used = ~np.isnan(found[0, np.concatenate([low, high])]).all(axis=0)
    used[0] = True
    zeros, unfolded, pumping = found[:, [low, high]][..., used]  # each (end, gap, pole)
    unit, followed = scale[point, None], zeros.imag < 0.7 * top[point, None]
    images = np.concatenate([zeros, -zeros.conj(), unit - zeros.conj()], axis=-1)
    apart = _nearest(zeros, images, _SAME * unit[..., None])
    moved = np.where(followed & ~np.isnan(unfolded), _nearest(unfolded, unfolded[::-1], 0), 0)
    moved = np.minimum(moved.max(axis=(0, 2))[:, None], unit)
    drop = np.minimum(pumping.real, np.sqrt(2 * moved * pumping.real))
    meeting = followed & (3 * moved > apart) & (zeros.imag - drop < np.minimum(best[point, None], 0))

    peak = (least[low] == best[point]) | ((least[high] == best[point]) & (orders[high] < MAX_ORDER))
    with np.errstate(invalid="ignore"):
        here = np.minimum(least[low], least[high])
        peak &= np.abs(least[low] - least[high]) > 1e-4 * np.abs(here) + 1e-11 * scale[point]

    low = low[meeting.any(axis=(0, 2)) | peak]
    shares = np.arange(1, _PIECES) / _PIECES
    rungs = np.rint(orders[low, None] * (orders[low + 1, None] / orders[low, None]) ** shares).astype(int)
    rungs = np.clip(rungs, orders[low, None] + 1, orders[low + 1, None] - 1)
    rows, orders = np.unique([np.repeat(low, _PIECES - 1), rungs.ravel()], axis=1)
    return Problems(points[rows], electric[rows], orders)


def _nearest(poles: Array, others: Array, beyond: Array | float) -> Array:
    """The distance from each pole to the nearest of the others that is not closer than `beyond`."""
    distances = np.abs(poles[..., None] - others[..., None, :])
    return np.where(distances >= beyond, distances, np.inf).min(axis=-1)
