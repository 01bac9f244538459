"""Hill's determinant: that of a model's equations over the harmonics f + p·modulation, for p = −K…K.

It is analytic in f wherever the materials are, and its zeros are the model's poles. The unknowns are the
voltages of the nodes and the current into each port of each part, in units of 1/η0.
"""

from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_HARMONIC
from sphline.base.units import ETA0
from sphline.base.values import trailing
from sphline.conversion import bands
from sphline.conversion.waveforms import Waveform
from sphline.network.parts.lumped import Conductor, Reactive, Resistor, Switch
from sphline.network.parts.part import I0, V0, Part
from sphline.network.wiring.flat import Pair
from sphline.stability.equations.elimination import couple, eliminate
from sphline.stability.equations.radial import Samples
from sphline.stability.equations.subject import Subject
from sphline.stability.equations.wiring import wiring_of

_NUMBERS_AT_ONCE = 2**17
_SECONDS_FOR_A_CALL = 1.2e-4  # and as much again for each block
_WIDE = 256  # harmonics of a waveform
_SURROUNDINGS = ETA0 / 4  # ohms, against which the reflection of a resistance that jumps is expanded
_VANISHING = 1e-60  # what an ideal short or open has of its dual, so that loops and islands stay determined


class Problems(NamedTuple):
    """Determinants, each of a point and a mode. A circuit has any one mode."""

    points: Array
    electric: Array  # whether the mode is TM
    orders: Array


class Determinant:
    """That of a subject whose points lie along one axis.

    Attributes
    ----------
    spent : float
        The estimated seconds of work so far, for each point.
    """

    def __init__(self, subject: Subject) -> None:
        self.spent = 0.0
        self.subject, self.wiring = subject, wiring_of(subject.model)
        nodes, lumped, blocks = self.wiring
        self._modulation = subject.each(0.0 if subject.modulation is None else subject.modulation)
        self._varying = [part for part, _ in lumped if part._waveforms()]
        self._bands: dict[int, tuple[Array, Array]] = {}
        self.size = nodes - 1 + sum(len(ends) for _, ends in [*lumped, *blocks])

        constant: list[tuple[int, int, int, int]] = []  # row, column, source and sign
        constants: list[Array] = []
        written: list[tuple[int, int, int, int]] = []
        probed: list[list[tuple[int, int]]] = []
        flows: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
        column, row, source = nodes - 1, 0, 0

        def variables(ends: tuple[Pair, ...]) -> list[list[tuple[int, int]]]:
            """v0, i0, v1, … of the next part, each as the columns that it is the sum of, with signs."""
            nonlocal column
            found = []
            for plus, minus in ends:
                flows[plus].append((column, 1))
                flows[minus].append((column, -1))
                found += [
                    [(node - 1, sign) for node, sign in ((plus, 1), (minus, -1)) if node],
                    [(column, 1)],
                ]
                column += 1
            return found

        def enter(places: list[tuple[int, int]], value: Array | float, derivative: bool = False) -> None:
            constant.extend((row, place, derivative, sign) for place, sign in places)
            constants.extend([subject.each(value)] * len(places))

        for part, ends in lumped:
            own = variables(ends)
            if part._waveforms():
                probed += own
                continue
            for terms in part._law() or ():
                for value, variable, derivative in terms:
                    value = np.asarray(value) / (ETA0 if variable % 2 else 1)
                    enter(own[variable], value + _VANISHING * (value == 0), derivative)
                row += 1
        for block, ends in blocks:
            own = variables(ends)
            if block.varies:
                probed += own
                continue
            for _ in ends:
                for places in own:
                    written += [(row, place, source, sign) for place, sign in places]
                    source += 1
                row += 1
        for places in [*flows[1:], *probed]:
            enter(places, 1.0)
            row += 1
        self._places, self._constants = np.array(constant + written), np.stack(constants, axis=-1)
        self.free = len(probed) // 2  # the number of equations that vary
        self._coupled = sum(block.varies for block, _ in blocks)
        self._reach = max(map(_reach_of, self._varying), default=0)

    def seconds(self, max_harmonic: int) -> float:
        """About how long one value takes."""
        size, free = 2 * max_harmonic + 1, self.free
        each = 2e-7 * (1 + 2 * len(self.subject.layers)) + 3e-9 * self.size**2
        if self._dense(size):
            each += 2e-8 * size * free**2 + 1.5e-10 * size**2 * free**3
        else:
            each += 1e-8 * free**3 * min(self._reach + 1, size) ** 2
        return size * (each + self._coupled * size * (3e-7 + 5e-9 * size))

    def _dense(self, size: int) -> bool:
        return bool(self._coupled) or (3 * self._reach > size and size * self.free > 16)

    def __call__(self, problems: Problems, frequencies: Array, max_harmonic: int) -> Array:
        """Its logarithm for each of some problems, at that problem's complex frequency in Hz."""
        size = 2 * max_harmonic + 1
        overhead = _SECONDS_FOR_A_CALL * (1 + len(self.wiring.blocks) + 3 * self._coupled)
        self.spent += (overhead + len(frequencies) * self.seconds(max_harmonic)) / self.subject.size
        step = max(1, _NUMBERS_AT_ONCE // (size * (4 + self.size + self._dense(size) * size * self.free**2)))
        logs = np.zeros(len(frequencies), complex)
        for first in range(0, len(logs), step):
            some = slice(first, first + step)
            offsets = (
                np.arange(-max_harmonic, max_harmonic + 1) * self._modulation[problems.points[some], None]
            )
            points, electric, orders = (column[some, None] for column in problems)
            with np.errstate(all="ignore"):
                self._add(Samples(points, electric, orders, frequencies[some, None] + offsets), logs[some])
        return logs

    def _add(self, at: Samples, logs: Array) -> None:
        count, size = at.frequencies.shape
        points, rates = np.ascontiguousarray(at.points[:, 0]), 2j * np.pi * at.frequencies
        values, coupled = [np.empty((count, size, 0), complex)], []
        for block, _ in self.wiring.blocks:
            equations, log = block.equations(at)
            logs += log
            if block.varies:
                coupled.append(equations)
            else:
                values.append(equations.reshape(count, size, -1))
        probes = np.empty((count, size, 2 * self.free, self.free), complex)
        eliminate(self._places, self._constants, points, rates, np.concatenate(values, axis=-1), logs, probes)
        if not self.free:
            return
        terms, weights = self._lumped_bands(size // 2)
        if self._dense(size):
            own = weights if len(weights) == 1 else weights[points]
            logs += _dense_determinant(terms, own, coupled, rates, probes)
        else:
            couple(terms, weights, points, rates, probes, logs)

    def _lumped_bands(self, max_harmonic: int) -> tuple[Array, Array]:
        """The (equation, probe, derivative) of each term of the parts that vary, and their matrices.

        Those are bands unless the equations are dense.
        """
        if max_harmonic not in self._bands:
            terms, found, first = [], [], 0
            for part in self._varying:
                for row, equation in enumerate(_banded(part, max_harmonic), first):
                    for variable, derivative, band in equation:
                        terms.append((row, 2 * first + variable, derivative))
                        found.append(band / (ETA0 if variable % 2 else 1))
                first += part._ports
            rows, reach = (max((band.shape[axis] for band in found), default=1) for axis in (-2, -1))
            weights = np.empty((self.subject.size, len(found), rows, reach), complex)
            for t, band in enumerate(found):
                weights[:, t] = bands.resize(band, reach // 2)
            if self._dense(size := 2 * max_harmonic + 1):
                weights = bands.dense(weights, size)
            self._bands[max_harmonic] = np.array(terms, int).reshape(-1, 3), weights
        return self._bands[max_harmonic]


def _reach_of(part: Part) -> int:
    """The highest harmonic of a lumped part's waveform, or at least that of a full matrix."""
    waveform = part._waveforms()[0]
    return MAX_HARMONIC if waveform._jumps() else waveform._series(_WIDE).shape[-1] // 2


def _banded(part: Part, max_harmonic: int) -> list[list[tuple[int, bool, Array]]]:
    """The terms of each equation of a lumped part, as (variable, derivative, band).

    A waveform that jumps is made to multiply what does not, for the reasons in docs/method.md.
    """
    waveform, limit = part._waveforms()[0], 2 * max_harmonic
    least = np.min(waveform._bounds()[0]) if waveform._jumps() else -1
    if least >= 0 and isinstance(part, Resistor | Switch | Conductor):
        unit, own, other = (
            (1 / _SURROUNDINGS, V0, I0) if isinstance(part, Conductor) else (_SURROUNDINGS, I0, V0)
        )
        factors = (own, lambda w: w / (unit + w)), (other, lambda w: -1 / (unit + w))
        return [[(variable, False, waveform._mapped(f, limit)[..., None, :]) for variable, f in factors]]

    def band(value: Waveform | Array | float) -> Array:
        if not isinstance(value, Waveform):
            return (trailing(value) * np.ones(1))[..., None]
        if least > 0 and isinstance(part, Reactive):
            inverse = bands.dense(value._mapped(lambda w: 1 / w, limit)[..., None, :], limit + 1)
            return _as_band(np.linalg.inv(inverse))
        return value._series(limit)[..., None, :]

    return [[(t.variable, t.derivative, band(t.coefficient)) for t in terms] for terms in part._law() or ()]


def _as_band(matrix: Array) -> Array:
    """A full matrix (..., H, H) as a band. What would lie outside the matrix is not to be read."""
    size = matrix.shape[-1]
    rows, offsets = np.ogrid[:size, 1 - size : size]
    return matrix[..., rows, (rows - offsets) % size]


def _dense_determinant(
    terms: Array, weights: Array, coupled: list[Array], rates: Array, probes: Array
) -> Array:
    """What `couple` adds, for full matrices. The layers that vary follow the terms of the lumped parts."""
    count, size, _, free = probes.shape
    probes = probes.transpose(2, 0, 3, 1)[:, :, None]  # probe, sample, 1, unknown, harmonic
    matrix = np.zeros((count, free, size, free, size), complex)
    for t, (row, probe, derivative) in enumerate(terms):
        weight = weights[:, t] * rates[..., None] if derivative else weights[:, t]
        matrix[:, row] += weight[:, :, None] * probes[probe]
    first = free - sum(equations.shape[-2] for equations in coupled)
    for equations in coupled:
        for row, variable in np.ndindex(equations.shape[-2:]):
            matrix[:, first + row] += equations[:, :, None, :, row, variable] * probes[2 * first + variable]
        first += equations.shape[-2]
    rows = matrix.reshape(count, free * size, -1)
    largest = np.abs(rows.view(float)).max(axis=-1, initial=1e-200)  # to make them of one size
    phase, log = np.linalg.slogdet(rows * (1 / largest)[..., None])
    return np.maximum(log, -1e4) + np.log(largest).sum(axis=-1) + 1j * np.angle(phase)
