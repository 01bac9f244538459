"""Counting zeros by the argument principle, for many functions and rectangles at once.

A function is given by its logarithm, on any branch, since a determinant overflows. The logarithm is followed
round each rectangle in steps that are cut until its slope at their ends foretells its change along them. A
zero near a step spoils that, and a phase that merely turns fast does not.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.stability.roots.columns import joined, numbered, rows_of

# The logarithm of function number problems[i] at points[i].
Logarithm: TypeAlias = Callable[[Array, Array], Array]

MOMENTS = 4  # the most zeros in one rectangle that its moments locate
_FIRST_STEPS = np.array([0, 0.3183, 0.6931, 1])  # uneven, so that no period of the function can match them
_BEND, _MISS = 2.0, 0.3  # the most by which a step's slopes may differ, and miss its change, in radians
_NUDGE = 1e-5  # of a step, for the slope
_FINEST = 1e-11  # of a point's distance from 0. Below it a nudge would be lost to rounding.
_MOST_ROUNDS, _MOST_STEPS = 40, 20_000


class Unanswerable(InputError):
    """The poles of a model cannot be found, for the reason given."""


class Boxes(NamedTuple):
    """Rectangles by their corners, each with the number of its function."""

    problem: Array
    low: Array
    high: Array

    @property
    def centre(self) -> Array:
        return (self.low + self.high) / 2

    @property
    def radius(self) -> Array:
        return np.abs(self.high - self.low) / 2

    def hold(self, points: Array) -> Array:
        """Whether each of a row of points lies within that row's rectangle."""
        above, below = points - self.low[:, None], self.high[:, None] - points
        return (above.real >= 0) & (above.imag >= 0) & (below.real >= 0) & (below.imag >= 0)

    def cut(self, most: Array) -> "Boxes":
        """Each cut across its longer side, into pieces that are not much narrower than they are long."""
        size = self.high - self.low
        wide = size.real > size.imag
        aspect = np.where(wide, size.real / size.imag, size.imag / size.real)
        pieces = np.maximum(np.minimum(most, 2 * aspect), 2).astype(int)
        box, start, end = _shares(pieces)
        along = np.where(wide, size.real, 1j * size.imag)[box]
        low = self.low[box]
        return Boxes(self.problem[box], low + start * along, low + size[box] - (1 - end) * along)

    def without(self, low: Array, high: Array) -> "Boxes":
        """What is left of each when a rectangle of its own is taken out."""
        x0, x3, y0, y3 = self.low.real, self.high.real, self.low.imag, self.high.imag
        x1, x2 = np.clip(low.real, x0, x3), np.clip(high.real, x0, x3)
        y1, y2 = np.clip(low.imag, y0, y3), np.clip(high.imag, y0, y3)
        hit = (x1 < x2) & (y1 < y2)
        sides = (x0, y0, x1, y3), (x2, y0, x3, y3), (x1, y0, x2, y1), (x1, y2, x2, y3)
        rest = [
            rows_of(Boxes(self.problem, a + 1j * b, c + 1j * d), hit & (a < c) & (b < d))
            for a, b, c, d in sides
        ]
        return joined([rows_of(self, ~hit), *rest])


class Census(NamedTuple):
    """What the contour of each rectangle says of the zeros within."""

    counts: Array
    sums: Array  # of their powers 1…MOMENTS, measured from the centre in units of the radius
    slopes: Array  # of the logarithm at the centre, once they are divided out


def census(function: Logarithm, boxes: Boxes) -> Census:
    """Count the zeros in each rectangle, in which its function must be analytic."""
    box, ends, slopes, change = _steps(function, boxes)

    def total(values: Array) -> Array:
        return np.bincount(box, values.real) + 1j * np.bincount(box, values.imag)

    counts = np.rint(total(change).imag / (2 * np.pi)).astype(int)
    if np.any(counts < 0):
        raise Unanswerable("the equations are singular somewhere among the frequencies that must be searched")
    # Simpson's rule for ∮ ζ^k d(log), without the mean slope, which adds nothing but error.
    step = ends[1] - ends[0]
    mean = total(change * step.conj()) / total(step * step.conj())
    first, last = (slopes - mean[box]) * step / 6
    weights = np.array([first, change - mean[box] * step - first - last, last]) / (2j * np.pi)
    places = (np.array([ends[0], ends[0] + step / 2, ends[1]]) - boxes.centre[box]) / boxes.radius[box]
    sums = [total((weights * places**k).sum(axis=0)) for k in range(1, MOMENTS + 1)]
    return Census(
        counts, np.stack(sums, axis=-1), mean + total((weights / places).sum(axis=0)) / boxes.radius
    )


def turned(change: Array) -> Array:
    """A change of a logarithm, on the branch nearest to 0."""
    return change - 2j * np.pi * np.rint(change.imag / (2 * np.pi))


def _steps(function: Logarithm, boxes: Boxes) -> tuple[Array, Array, Array, Array]:
    """Steps round the rectangles: the rectangle of each, its two ends, the slopes there, and its change."""
    size = boxes.high - boxes.low
    corners = np.stack([boxes.low, boxes.low + size.real, boxes.high, boxes.high - size.real], axis=-1)
    sides = np.roll(corners, -1, axis=-1) - corners
    points = corners[..., None] + sides[..., None] * _FIRST_STEPS[:-1]
    box = np.repeat(np.arange(len(size)), points[0].size)
    starts = _sampled(function, boxes.problem[box], points.ravel(), np.minimum(size.real, size.imag)[box])
    ends = np.roll(starts.reshape(3, len(size), -1), -1, axis=-1).reshape(3, -1)
    done = []
    for _ in range(_MOST_ROUNDS):
        step = ends[0] - starts[0]
        foretold = step * (starts[2] + ends[2]) / 2
        miss = turned(ends[1] - starts[1] - foretold)
        fault = np.maximum(np.abs(step * (ends[2] - starts[2])) / _BEND, np.abs(miss) / _MISS)
        good = fault <= 1
        pair = np.stack([starts[:, good], ends[:, good]], axis=1)
        done.append((box[good], pair[0], pair[2], (foretold + miss)[good]))
        if good.all():
            box, points, slopes, change = (
                np.concatenate(parts, axis=-1) for parts in zip(*done, strict=True)
            )
            return box, points, slopes, change
        box, starts, ends, step, fault = (x[..., ~good] for x in (box, starts, ends, step, fault))
        if np.bincount(box).max() > _MOST_STEPS or not np.all(
            np.isfinite(fault) & (abs(step) > _FINEST * abs(ends[0]))
        ):
            break
        pieces = np.clip(np.ceil(1.5 * np.sqrt(fault)), 2, 8).astype(int)
        parent, start, end = _shares(pieces)
        box, starts, last, new = box[parent], starts[:, parent], ends, start > 0
        points, lengths = starts[0] + start * step[parent], (np.abs(step) / pieces)[parent]
        starts[:, new] = _sampled(function, boxes.problem[box[new]], points[new], lengths[new])
        ends = np.roll(starts, -1, axis=-1)
        ends[:, end == 1] = last
    raise Unanswerable("rounding hides the number of poles: the values of the parts may differ too widely")


def _sampled(function: Logarithm, problems: Array, points: Array, lengths: Array) -> Array:
    """The points, the logarithm there and its slope, as three rows."""
    nudged = points + _NUDGE * lengths
    values, beside = function(np.tile(problems, 2), np.concatenate([points, nudged])).reshape(2, -1)
    with np.errstate(all="ignore"):
        return np.array([points, values, turned(beside - values) / (nudged - points)])


def _shares(pieces: Array) -> tuple[Array, Array, Array]:
    """For things cut into pieces: what each piece is of, and the shares at which it starts and ends.

    The cuts are a little off even, since zeros favour the lines of symmetry.
    """
    whole, number = numbered(pieces)
    start, end = (
        (k + 0.13 * np.sin(2.4 * k) * (k < pieces[whole])) / pieces[whole] for k in (number, number + 1)
    )
    return whole, start, end
