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

from sphline.base.checks import Array
from sphline.compiled.compiling import kernel, step
from sphline.compiled.lanes import LANES, any_lane, complex_packs, lane_max, norm, read, spread, where, write
from sphline.waves.ratios import outgoing, regular

_HIGH_ORDER, _TERMS = 48, 9  # from this order, this many of Debye's terms reach rounding error
_NEAR_AXIS = 0.5  # up to this Im z the recurrence of ξ is still stable, and ξ has no zeros
_HUGE = 1e50


class Wave(NamedTuple):
    log: Array  # of ψ̂ or ξ̂
    slope: Array  # zZ′/Z of the function before it was scaled


def waves(z: Array, orders: Array) -> tuple[Wave, Wave]:
    """The regular wave and the outgoing one, for Im z ≤ 0. `orders` broadcasts against z."""
    out = _rows(z, orders, True)
    return Wave(*out[:2]), Wave(*out[2:])


def radiated(z: Array, orders: Array) -> tuple[Array, Array, Array]:
    """exp(jz)·(ξ̂, zξ̂′ − nξ̂) for any z, as the logarithm of a common factor and the two that it multiplies.

    Well above the real axis it is ξ̂(z) = ξ̂(−z) − 2j z^(2n+1) ψ̂/((2n − 1)!! (2n + 1)!!).
    """
    above = z.imag > _NEAR_AXIS
    reflects = bool(above.any())
    regular_log, regular_slope, log, slope = _rows(np.where(above, -z, z), orders, reflects)
    value = np.ones(z.shape, complex)
    if reflects:
        from scipy.special import gammaln

        n = np.broadcast_to(orders, z.shape)[above]
        factorials = gammaln(2 * n + 1) - gammaln(n + 1) - n * math.log(2)
        share = np.log(2 / (2 * n + 1)) - 2 * factorials + (2 * n + 1) * np.log(z[above])
        share += regular_log[above] - log[above]
        common = np.maximum(share.real, 0)
        own, other = np.exp(-common), -1j * np.exp(share - common)
        log[above] += common
        value[above], slope[above] = own + other, own * slope[above] + other * regular_slope[above]
    return log + 1j * z, value, slope


def _rows(z: Array, orders: Array, both: bool) -> Array:
    """The fields of the two waves, as four rows. Those of the regular wave are set only for `both`."""
    points, n = z.ravel(), np.add(orders, np.zeros(z.shape)).ravel()
    out, left = np.empty((4, len(points)), complex), np.ones(len(points), bool)
    if orders.max() >= _HIGH_ORDER:
        _expand(points, n, _debye(), out, left)
    if len(rest := left.nonzero()[0]):
        _recur(points[rest], n[rest], rest, both, out)
    return out.reshape(4, *z.shape)


@step
def _log(x: complex) -> complex:
    """Quicker than the C library's, which takes pains over a real part near 0."""
    return complex(0.5 * math.log(x.real * x.real + x.imag * x.imag), math.atan2(x.imag, x.real))


@kernel
def _recur(z: Array, orders: Array, places: Array, both: bool, out: Array) -> None:
    """The waves from the ratios of every order up to theirs, written to the columns `places`."""
    u, w = complex_packs((int(orders.max()) + 1,)), complex_packs((int(orders.max()) + 1,))
    found = np.empty((len(z), 4), np.complex128)
    for first in range(0, len(z), LANES):
        n = read(orders, (first,))
        count = int(lane_max(n)) + 1
        outgoing(read(z, (first,)), w[:count])
        if both:
            regular(read(z, (first,)), u[:count])
        product, scalings, own_u, own_w = spread(1 + 0j), spread(0j), u[0], w[0]
        for k in range(1, count):
            product = where(n >= k, product * own_w * (1 / (2 * k - 1)), product)
            own_u, own_w = where(n >= k, u[k], own_u), where(n >= k, w[k], own_w)
            huge = norm(product) > _HUGE * _HUGE
            if any_lane(huge):
                product, scalings = where(huge, product / _HUGE, product), where(huge, scalings + 1, scalings)
        write(found, (first, 0), product)
        write(found, (first, 1), scalings)
        write(found, (first, 2), own_u)
        write(found, (first, 3), own_w)
    for i, place in enumerate(places):
        log = _log(found[i, 0]) + found[i, 1] * math.log(_HUGE) - 1j * z[i]
        out[2, place], out[3, place] = log, orders[i] + 1 - found[i, 3]
        if both:
            out[0, place] = -log - _log((found[i, 3] - found[i, 2]) * (1 / (2 * orders[i] + 1)))
            out[1, place] = orders[i] + 1 - found[i, 2]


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
        return _log(1 + x)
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
