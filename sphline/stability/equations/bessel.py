"""Riccati–Bessel functions of any order anywhere in the complex plane, scaled to be entire and 1 at z = 0.

    ψ̂ = ψ_n(z) (2n + 1)!!/z^(n+1)  and  ξ̂ = ξ_n(z) z^n/(j (2n − 1)!!).

Their Wronskian is ψ̂ξ̂(w − u) = 2n + 1, with the ratios u and w of `waves.ratios`.
"""

import cmath
import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import gammaln

from sphline.base.checks import Array
from sphline.compiled.compiling import kernel, step
from sphline.waves.ratios import ratios

_HIGH_ORDER, _TERMS = 48, 9  # from this order, this many of Debye's terms reach rounding error
_ENTRIES_AT_ONCE = 2**20


class Wave(NamedTuple):
    log: Array  # of ψ̂ or ξ̂
    slope: Array  # zZ′/Z of the function before it was scaled


def waves(z: Array, orders: Array) -> tuple[Wave, Wave]:
    """The regular wave and the outgoing one, for Im z ≤ 0. `orders` broadcasts against z."""
    points, n = z.ravel(), np.broadcast_to(orders, z.shape).ravel()
    out = np.empty((4, len(points)), complex)
    left = np.ones(len(points), bool)
    if n.max() >= _HIGH_ORDER:
        _expand(points, n, _debye(), out, left)
    while left.any():
        highest = int(n[left].max())
        group = np.flatnonzero(left & (4 * n + 16 >= highest))[: _ENTRIES_AT_ONCE // (highest + 1) + 1]
        _gather(points, n, group, *ratios(points[group], highest), out)
        left[group] = False
    out = out.reshape(4, *z.shape)
    return Wave(*out[:2]), Wave(*out[2:])


def radiated(z: Array, orders: Array) -> tuple[Array, Array, Array]:
    """exp(jz)·(ξ̂, zξ̂′ − nξ̂) for any z, as the logarithm of a common factor and the two that it multiplies.

    Where Im z > 0 the recurrence is unstable, so use ξ̂(z) = ξ̂(−z) − 2j z^(2n+1) ψ̂/((2n − 1)!! (2n + 1)!!).
    """
    above = z.imag > 0
    regular, outgoing = waves(np.where(above, -z, z), orders)
    log, value, slope = outgoing.log + 1j * z, np.ones(z.shape, complex), outgoing.slope
    power = 2 * orders + 1
    size = np.log(2 / power) - 2 * (gammaln(power) - gammaln(orders + 1) - orders * math.log(2))
    size = size + power * np.log(np.abs(z)) + regular.log.real - outgoing.log.real
    felt = above & (size > -45)
    phase = (power * np.angle(z) + regular.log.imag - outgoing.log.imag)[felt]
    common = np.maximum(size[felt], 0)
    own, other = np.exp(-common), -1j * np.exp(size[felt] - common + 1j * phase)
    log[felt] += common
    value[felt], slope[felt] = own + other, own * slope[felt] + other * regular.slope[felt]
    return log, value, slope


@kernel
def _gather(z: Array, orders: Array, group: Array, u: Array, w: Array, out: Array) -> None:
    """The waves at the points `group`, from the ratios of every order up to theirs."""
    for row, i in enumerate(group):
        n, log, product = orders[i], -1j * z[i], 1 + 0j
        for k in range(n):
            product *= w[row, k] * (1 / (2 * k + 1))
            if not 1e-100 < abs(product.real) + abs(product.imag) < 1e100:
                log, product = log + cmath.log(product), 1 + 0j
        log += cmath.log(product)
        out[0, i] = -log - cmath.log((w[row, n] - u[row, n]) / (2 * n + 1))
        out[1, i], out[2, i], out[3, i] = n + 1 - u[row, n], log, n + 1 - w[row, n]


@step
def _debye_sums(polynomials: Array, nu: float, p: complex) -> tuple[complex, complex, complex, complex]:
    """Σ U_k(p)/ν^k and Σ V_k(p)/ν^k, and then the same with alternating signs."""
    even_u = even_v = odd_u = odd_v = 0j
    square, power = p * p, 1 + 0j
    for k in range(_TERMS):
        u = v = 0j
        for j in range(k, -1, -1):
            u, v = u * square + polynomials[0, k, j], v * square + polynomials[1, k, j]
        if k % 2:
            odd_u, odd_v = odd_u + u * power, odd_v + v * power
        else:
            even_u, even_v = even_u + u * power, even_v + v * power
        power *= p * (1 / nu)
        if abs(power.real) + abs(power.imag) < 1e-16:
            break
    return even_u + odd_u, even_v + odd_v, even_u - odd_u, even_v - odd_v


@kernel
def _expand(z: Array, orders: Array, polynomials: Array, out: Array, left: Array) -> None:
    """The waves by Debye's expansion, where the order is high and far from its turning point z = n."""
    nu, regular_origin, outgoing_origin = 0.0, 0j, 0j
    for i in range(len(z)):
        if orders[i] < _HIGH_ORDER:
            continue
        if nu != orders[i] + 0.5:
            nu = orders[i] + 0.5
            regular_origin, _, outgoing_origin, _ = _debye_sums(polynomials, nu, 1 + 0j)
        square = z[i] * z[i] * (1 / (nu * nu))
        t = cmath.sqrt(1 - square)
        if t.real < 0.9:
            continue
        left[i] = False
        regular_u, regular_v, outgoing_u, outgoing_v = _debye_sums(polynomials, nu, 1 / t)
        excess = -square / (1 + t)  # t − 1
        phase, half = nu * (excess - _log1p(0.5 * excess)), 0.5 * _log1p(excess)
        out[0, i] = phase - half + _log1p(regular_u / regular_origin - 1)
        out[2, i] = -phase - half + _log1p(outgoing_u / outgoing_origin - 1)
        out[1, i], out[3, i] = 0.5 + nu * t * regular_v / regular_u, 0.5 - nu * t * outgoing_v / outgoing_u


@step
def _log1p(x: complex) -> complex:
    if abs(x.real) + abs(x.imag) > 0.02:
        return cmath.log(1 + x)
    y = x / (2 + x)
    square = y * y
    return 2 * y * (1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7))))


@cache
def _debye() -> Array:
    """The coefficients of p^(k+2j) in U_k and V_k, shape (2, k, j), by the recurrences of DLMF 10.41."""
    p, table = Polynomial([0, 1]), np.zeros((2, _TERMS, _TERMS))
    u = v = Polynomial([1])
    for k in range(_TERMS):
        table[:, k, : k + 1] = u.coef[k::2], v.coef[k::2]
        following = p**2 * (1 - p**2) * u.deriv() / 2 + ((1 - 5 * p**2) * u).integ() / 8
        u, v = following, following + p * (p**2 - 1) * (u / 2 + p * u.deriv())
    return table
