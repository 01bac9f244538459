"""Sums of vector spherical harmonics.

Y is the orthonormal scalar harmonic with the Condon–Shortley phase, X = −j r × ∇Y / √(n(n+1)), and
Z = r̂ × X. All three are Wigner's functions d_ms(θ) of order n, with s = 0 or ±1:

    Y = c d₀,    X = c (d₊e₊ + d₋e₋)/√2,    Z = −jc (d₊e₊ − d₋e₋)/√2,

where e± = (θ̂ ± jφ̂)/√2 and c = exp(jmφ) √((2n+1)/4π). Nothing is divided by sin θ, so the axis is ordinary.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import kernel, step
from sphline.compiled.lanes import LANES, conj, im, re, read, spread, sqrt, times_j, where, write

SPINS = np.array([-1, 0, 1])
# Seeds hold sin(θ)^m. Above order 1,900 one could underflow and yet matter by the last order.
MAX_AZIMUTHAL_INDEX = 1000


class Recurrence(NamedTuple):
    """The constants of d(n+1) = (a cos θ − b) d(n) − c d(n−1), which is stable upward."""

    m: Array  # (M,)
    seeds: Array  # (M, spin)
    steps: Array  # (M, N, spin, 3): a, b and c


def recurrence(m: Array, max_order: int) -> Recurrence:
    """Prepare Wigner's functions for the given azimuthal indices."""
    seeds = np.array([[_seed_factor(int(i), s) for s in (-1, 0, 1)] for i in m])
    i, n, s = m[:, None, None], np.arange(1.0, max_order + 1)[:, None], SPINS

    def root(n: Array) -> Array:
        return np.sqrt(np.maximum(n * n - i * i, 0) * (n * n - s * s)) / n

    above = root(n + 1)
    above[above == 0] = 1  # orders below |m| are never read
    steps = np.stack([(2 * n + 1) / above, (2 * n + 1) * i * s / (n * (n + 1) * above), root(n) / above], -1)
    return Recurrence(np.array(m, np.int64), seeds, steps)


def _seed_factor(m: int, s: int) -> float:
    sines, cosines = abs(m - s), abs(m + s)
    sign = -1 if m > s and sines % 2 else 1
    return sign * math.sqrt(math.comb(sines + cosines, sines) / 4 ** min(sines, cosines))


@step
def _power(base: Any, exponent: int) -> Any:
    power = base * 0 + 1
    while exponent:
        if exponent & 1:
            power *= base
        base, exponent = base * base, exponent >> 1
    return power


@step
def _seed(factor: float, m: int, s: int, cos: Any, sin: Any) -> tuple[Any, Any]:
    """d_ms at the first order, max(|m|, 1), and at the order below it."""
    if m == 0 and s == 0:
        return cos, spread(1.0)
    value = factor * _power(sin, min(abs(m - s), abs(m + s)))
    if m * s != 0:
        toward = cos if m * s > 0 else -cos
        # Both are (1 + toward)/2, and the second does not cancel.
        value *= where(toward > 0, (1 + toward) / 2, sin * sin / (2 - 2 * toward))
    return value, spread(0.0)


@step
def _advance(steps: Array, i: int, n: int, s: int, cos: Any, d: tuple[Any, Any]) -> tuple[Any, Any]:
    return (steps[i, n, s, 0] * cos - steps[i, n, s, 1]) * d[0] - steps[i, n, s, 2] * d[1], d[0]


@kernel
def _tabulate(cosines: Array, sines: Array, table: Recurrence, out: Array) -> None:
    for first in range(0, len(cosines), LANES):
        cos, sin = read(cosines, (first,)), read(sines, (first,))
        for i in range(len(table.m)):
            for s in range(3):
                d = _seed(table.seeds[i, s], table.m[i], s - 1, cos, sin)
                for n in range(max(abs(table.m[i]), 1) - 1, out.shape[1]):
                    write(out, (first, n, i, s), d[0])
                    d = _advance(table.steps, i, n, s, cos, d)


def wigner(cos: Array, sin: Array, m: Array, max_order: int) -> Array:
    """d_ms of orders 1…N at P angles, for s = −1, 0, 1. Shape (P, N, M, 3)."""
    out = np.zeros((len(cos), max_order, len(m), 3))
    _tabulate(np.array(cos), np.array(sin), recurrence(m, max_order), out)
    return out


@step
def sum_harmonics(
    direction: tuple[Any, Any, Any], frame: Array, table: Recurrence, coefficients: Array, weights: Array
) -> tuple[Any, Any, Any]:
    """Σ (a w₀ X + b w₁ Z + b w₂ Y r̂) / √((2n+1)/4π) over n and m, in Cartesian components.

    The harmonics are those of the axes in the rows of `frame`, taken at a pack of unit vectors.
    `coefficients` (N, 2, M) holds a and b, and `weights` (N, 3) holds packs of w.
    """
    x, y, cos = _dot(frame[0], direction), _dot(frame[1], direction), _dot(frame[2], direction)
    sin = sqrt(x * x + y * y)
    turn = where(sin > 1e-100, (x + times_j(y)) / sin, 1.0)
    minus = radial = plus = spread(0j)
    for i in range(len(table.m)):
        m = table.m[i]
        # Spins come from an array, since Numba would compile a step again for each literal number.
        d_minus = _seed(table.seeds[i, 0], m, SPINS[0], cos, sin)
        d_zero = _seed(table.seeds[i, 1], m, SPINS[1], cos, sin)
        d_plus = _seed(table.seeds[i, 2], m, SPINS[2], cos, sin)
        sum_minus = sum_zero = sum_plus = spread(0j)
        for n in range(max(abs(m), 1) - 1, len(weights)):
            on_x = coefficients[n, 0, i] * weights[n, 0]
            on_z = times_j(coefficients[n, 1, i] * weights[n, 1])
            sum_minus += (on_x + on_z) * d_minus[0]
            sum_zero += coefficients[n, 1, i] * weights[n, 2] * d_zero[0]
            sum_plus += (on_x - on_z) * d_plus[0]
            d_minus = _advance(table.steps, i, n, SPINS[0] + 1, cos, d_minus)
            d_zero = _advance(table.steps, i, n, SPINS[1] + 1, cos, d_zero)
            d_plus = _advance(table.steps, i, n, SPINS[2] + 1, cos, d_plus)
        phase = _power(turn if m >= 0 else conj(turn), abs(m))
        minus, radial, plus = minus + sum_minus * phase, radial + sum_zero * phase, plus + sum_plus * phase
    polar, azimuthal = 0.5 * (plus + minus), times_j(0.5 * (plus - minus))
    from_axis = radial * sin + polar * cos
    local = (
        from_axis * re(turn) - azimuthal * im(turn),
        from_axis * im(turn) + azimuthal * re(turn),
        radial * cos - polar * sin,
    )
    return _dot(frame[:, 0], local), _dot(frame[:, 1], local), _dot(frame[:, 2], local)


@step
def _dot(axis: Array, vector: tuple[Any, Any, Any]) -> Any:
    return axis[0] * vector[0] + axis[1] * vector[1] + axis[2] * vector[2]
