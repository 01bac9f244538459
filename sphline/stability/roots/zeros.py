"""Finding as many zeros as the contours have counted."""

from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.stability.roots.columns import rows_of
from sphline.stability.roots.contour import MOMENTS, Boxes, Census, Logarithm, Unanswerable, census, turned

_SETTLED = 1e-9  # of the scale. The next step would be lost to rounding.
_NOISY = 1e-7  # of the scale: the reach of rounding on a double zero
_POINT = 1e-9  # of the scale. The zeros in a rectangle this small are one, repeated.
_MOST_STEPS, _MOST_ZEROS = 60, 200_000


def zeros_in(function: Logarithm, boxes: Boxes, scales: Array) -> tuple[Array, Array]:
    """Every zero in the rectangles, as the number of its function and its place.

    A rectangle is cut until refining finds just the zeros that its contour counts. `scales` holds, for each
    function, the size against which its argument is rounded.
    """
    problems, places = [np.empty(0, int)], [np.empty(0, complex)]
    while len(boxes.problem):
        found = census(function, boxes)
        if found.counts.sum() > _MOST_ZEROS:
            raise Unanswerable(f"there are over {_MOST_ZEROS} poles in the region; search a smaller one")
        few = np.flatnonzero((found.counts > 0) & (found.counts <= MOMENTS))
        zeros, trusted = _located(function, rows_of(boxes, few), rows_of(found, few), scales)
        kept = ~np.isnan(zeros) & trusted[:, None]
        problems.append(boxes.problem[few][np.nonzero(kept)[0]])
        places.append(zeros[kept])

        left = found.counts.copy()
        left[few[trusted]] = 0
        tiny = boxes.radius < _POINT * scales[boxes.problem]
        middles = boxes.centre + boxes.radius * found.sums[:, 0] / np.maximum(left, 1)
        problems.append(np.repeat(boxes.problem, left * tiny))
        places.append(np.repeat(middles, left * tiny))
        crowded = (left > 0) & ~tiny
        boxes = rows_of(boxes, crowded).cut(np.ceil(left[crowded] / 2))
    return np.concatenate(problems), np.concatenate(places)


def refined(
    function: Logarithm,
    problems: Array,
    guesses: Array,
    reach: Array,
    scales: Array,
    slopes: Array | None = None,
) -> Array:
    """Zeros from guesses, a row for each of `problems`. NaN pads a row, and marks a guess that led nowhere.

    This is Aberth's method: Newton's, on the function divided by the other zeros of the row, so that no two
    guesses end at one zero. `reach` is how far a row's guesses may move, and `slopes` that of the logarithm
    without those zeros, if it is known.
    """
    zeros, last = guesses.copy(), np.full(guesses.shape, np.inf)
    row, column = np.nonzero(~np.isnan(guesses))
    for _ in range(_MOST_STEPS):
        if not len(row):
            break
        here, before, scale = zeros[row, column], last[row, column], scales[problems[row]]
        nudge = (here + np.maximum(1e-4 * np.minimum(before, 0.01 * reach[row]), 1e-14 * scale)) - here
        values, beside = function(np.tile(problems[row], 2), np.concatenate([here, here + nudge])).reshape(
            2, -1
        )
        gaps = here[:, None] - zeros[row]
        gaps[np.isnan(gaps) | (gaps == 0)] = np.inf
        with np.errstate(all="ignore"):
            change = turned(beside - values) - (0 if slopes is None else slopes[row] * nudge)
            step = nudge / (np.exp(change) / np.prod(1 + nudge[:, None] / gaps, axis=-1) - 1)
        step[change.real > 100] = 0  # it sits on the zero
        size, longest = np.abs(step), 0.5 * reach[row]
        step *= longest / np.maximum(size, longest)
        settled = (size < _SETTLED * scale) & (
            size < 1e-5 * np.minimum(np.abs(gaps).min(axis=-1), reach[row])
        )
        settled |= (size < 1e-15 * scale) | (
            (before < _NOISY * scale) & (size >= before) & (size < 10 * before)
        )
        lost = ~(np.abs(here - step - guesses[row, column]) <= reach[row])
        zeros[row, column], last[row, column] = np.where(lost, np.nan, here - step), size
        row, column = row[~(settled | lost)], column[~(settled | lost)]
    zeros[row, column] = np.where(
        last[row, column] < _NOISY * scales[problems[row]], zeros[row, column], np.nan
    )
    return zeros


def _located(function: Logarithm, boxes: Boxes, found: Census, scales: Array) -> tuple[Array, Array]:
    """The zeros of rectangles that hold few, and whether they agree with the contour in number and sum."""
    centre, radius = boxes.centre[:, None], boxes.radius[:, None]
    guesses = centre + radius * _with_sums(found.sums, found.counts)
    zeros = refined(function, boxes.problem, guesses, boxes.radius, scales, found.slopes)
    total = np.nansum(zeros - centre, axis=-1) / boxes.radius
    return zeros, (boxes.hold(zeros).sum(axis=-1) == found.counts) & (np.abs(total - found.sums[:, 0]) < 0.05)


def _with_sums(sums: Array, counts: Array) -> Array:
    """The numbers whose powers have the given sums, by Newton's identities. NaN pads each row."""
    coefficients: list[Any] = [np.ones(len(sums), complex)]
    for k in range(MOMENTS):
        coefficients.append(-sum(coefficients[k - i] * sums[:, i] for i in range(k + 1)) / (k + 1))
    polynomials, numbers = np.stack(coefficients[1:], axis=-1), np.full(sums.shape, np.nan + 0j)
    for count in np.unique(counts):
        rows = counts == count
        companion = np.eye(count, k=-1, dtype=complex) + np.zeros((rows.sum(), 1, 1))
        companion[:, 0] = -polynomials[rows, :count]
        numbers[rows, :count] = np.linalg.eigvals(companion)
    return numbers
