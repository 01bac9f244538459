"""The poles of a model with lines or layers, as the zeros of Hill's determinant in a rectangle."""

import math
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.stability.equations.determinant import Determinant, Problems
from sphline.stability.roots.columns import rows_of
from sphline.stability.roots.contour import Boxes, Logarithm, turned
from sphline.stability.roots.zeros import refined, zeros_in
from sphline.stability.searches import bounds
from sphline.stability.searches.effort import Effort

HOLE = 0.01  # of its frequency: how near a material's singularity is approached, where poles crowd
_MOST_HARMONICS = 400
_FOR_DIGITS = 0.3  # seconds for one more truncation, where the error falls only as a power of it
_SETTLED = 1e-10  # of the scale: the move of a pole when half as many harmonics again are added
_WANDERING = 0.02  # of the modulation: a zero that still moves this much belongs to the truncation
_NEARLY_ZERO = -1j * np.array([1e-10, 1e-11])  # of the scale


class Window(NamedTuple):
    """A rectangle of complex frequency for each point, and the truncation at which it is searched."""

    low: Array
    high: Array
    scale: Array  # Hz: the modulation, or else the size of the frequencies
    max_harmonic: int
    opaque: bool  # whether to leave out the eddy currents of thick conductors, which line the imaginary axis


class Contours:
    """Searches of one determinant. Zeros come in a row for each problem, padded with NaN."""

    def __init__(self, determinant: Determinant, window: Window, effort: Effort) -> None:
        self.determinant, self.subject = determinant, determinant.subject
        self.window, self.effort = window, effort
        self.holes = self._holes()

    def zeros(self, problems: Problems, tops: Array | None = None) -> Array:
        """Every zero in the window, or up to each problem's own Im f, but for those at exactly 0 Hz."""
        window, points = self.window, problems.points
        high = window.high[points] if tops is None else window.high[points].real + 1j * tops
        boxes = Boxes(np.arange(len(points)), window.low[points], high)
        for centre, size in self.holes:
            corner = size[points[boxes.problem]] * (1 + 1j)
            boxes = boxes.without(*(centre[points[boxes.problem]] + side * corner for side in (-1, 1)))
        if window.opaque:
            scale = window.scale[points[boxes.problem]]
            boxes = boxes.without(scale * (-0.0011 - 1e-9j), scale * (0.0011 + 1e9j))
        function = self._function(problems, window.max_harmonic, self.at_rest(problems))

        def afforded(rows: Array, frequencies: Array) -> Array:
            self.effort.afford(self.determinant.spent + self._seconds(len(rows), window.max_harmonic))
            return function(rows, frequencies)

        rows, places = zeros_in(afforded, boxes, window.scale[points])
        counts, order = np.bincount(rows, minlength=len(points)), np.argsort(rows, kind="stable")
        zeros = np.full((len(points), max(counts.max(), 1)), np.nan + 0j)
        zeros[np.arange(zeros.shape[1]) < counts[:, None]] = places[order]
        return zeros

    def converged(self, problems: Problems, zeros: Array) -> tuple[Array, Array]:
        """The zeros followed to more and more harmonics, and their errors. Those that stray are dropped.

        They settle to rounding error. For a quick search it is enough that they clearly decay, or that they
        grow at a rate that has a few digits.
        """
        scales, harmonics = self.window.scale[problems.points], self.window.max_harmonic
        zeros, moves = zeros.copy(), np.zeros(zeros.shape)
        rows, at_rest = np.flatnonzero(~np.isnan(zeros).all(axis=-1)), self.at_rest(problems)
        jumps, first = bounds.jumps(self.subject), harmonics
        while harmonics and len(rows) and harmonics < max(2 * first, _MOST_HARMONICS):
            before, harmonics = harmonics, harmonics + max(math.ceil(harmonics / 2), 3)
            seconds = self._seconds(8 * int(np.isfinite(zeros[rows]).sum()), harmonics)
            dear = seconds > self.effort.seconds / 4 or (
                seconds > _FOR_DIGITS and before > max(2 * first, 48)
            )
            if dear and before > first:
                if self.effort.quick:  # so nothing is said to grow that has not settled
                    moves[rows] = np.fmax(
                        moves[rows], np.minimum(-zeros[rows].imag, _WANDERING * scales[rows, None])
                    )
                break
            function = self._function(problems, harmonics, at_rest)
            better = refined(function, rows, zeros[rows], 0.1 * scales[rows], scales)
            change = np.nan_to_num(better - zeros[rows])
            zeros[rows], moves[rows] = better, np.abs(change)
            moving = moves[rows] > _SETTLED * scales[rows, None]
            if self.effort.quick:
                decays = (better.imag > 4 * np.abs(change.imag)) & (moves[rows] < 1e-3 * scales[rows, None])
                moves[rows] = np.where(decays, np.abs(change.imag), moves[rows])
                moving &= ~decays & (moves[rows] > (0.02 if jumps else 1e-4) * np.abs(better.imag))
            rows = rows[moving.any(axis=-1)]
        zeros[moves > _WANDERING * scales[:, None]] = np.nan
        # A series that converges as 1/K has twice its last move still to go.
        return zeros, np.where(moves > _SETTLED * scales[:, None], 3 * moves, moves / 100)

    def unfolded(self, problems: Problems, zeros: Array) -> Array:
        """The frequency at which each zero rings: its harmonic nearest to a pole of the mean model."""
        rows, columns = np.nonzero(~np.isnan(zeros))
        size, scale = 2 * self.window.max_harmonic + 1, self.window.scale[problems.points[rows], None]
        harmonics = zeros[rows, columns, None] + scale * (np.arange(size) - size // 2)
        pairs = np.stack([harmonics, harmonics + 1e-6 * scale], axis=-1)
        each = rows_of(problems, np.repeat(rows, 2 * size))
        logs = self.determinant(each, pairs.ravel(), 0).reshape(pairs.shape)
        slopes = np.abs(turned(logs[..., 1] - logs[..., 0]))
        found = np.full(zeros.shape, np.inf)
        found[rows, columns] = np.abs(harmonics[np.arange(len(rows)), slopes.argmax(axis=-1)].real)
        return found

    def at_rest(self, problems: Problems) -> Array:
        """The order of each determinant's zero at 0 Hz, which is negative for a pole.

        A charge or a flux that cannot leak makes one, and so does the scaling of the radial equations.
        """
        window, points = self.window, problems.points
        if np.all(window.low.real > 0):
            return np.zeros(len(points), int)
        twice = rows_of(problems, np.arange(len(points)).repeat(2))
        frequencies = (window.scale[points, None] * _NEARLY_ZERO).ravel()
        logs = self.determinant(twice, frequencies, window.max_harmonic).real
        return np.rint(np.nan_to_num(logs[::2] - logs[1::2], posinf=0, neginf=0) / math.log(10)).astype(int)

    def _seconds(self, values: int, max_harmonic: int) -> float:
        return values * self.determinant.seconds(max_harmonic) / self.subject.size

    def _function(self, problems: Problems, max_harmonic: int, at_rest: Array) -> Logarithm:
        def logarithm(rows: Array, frequencies: Array) -> Array:
            logs = self.determinant(rows_of(problems, rows), frequencies, max_harmonic)
            return logs - at_rest[rows] * np.log(frequencies)

        return logarithm

    def _holes(self) -> list[tuple[Array, Array]]:
        """The centres and half sides of the squares that are left out of the window."""
        window, holes = self.window, []
        for centre in bounds.singularities(self.subject):
            size = HOLE * np.abs(centre)
            if window.max_harmonic:
                size = np.minimum(size, 2 * HOLE * window.scale)
                size = size * (np.abs(centre.real) < (window.max_harmonic + 1) * window.scale)
                centre = centre - window.scale * np.floor(centre.real / window.scale + 0.25)
            corner = size * (1 + 1j)
            above, below = centre + corner - window.low, window.high - (centre - corner)
            if np.any(
                (size > 0)
                & (np.minimum(above.real, above.imag) > 0)
                & (np.minimum(below.real, below.imag) > 0)
            ):
                holes.append((centre, size))
        return holes
