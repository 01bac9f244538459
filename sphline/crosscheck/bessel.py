"""Riccati–Bessel functions from SciPy, with a scale factored out so that none overflows.

Ĵ is divided by exp(scale) and Ĥ is multiplied by it. That leaves their Wronskian, and so every formula of the
paper, unchanged: only the coefficient of each wave is rescaled. Nothing here is shared with the line solver,
which uses recurrences of ratios.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from sphline.base.checks import Array

_TINY = 1e-9  # below this argument, the first term of each power series is exact to rounding
_HUGE = 1e250  # SciPy is trusted up to this value of Ĥ, which it exceeds only far above the turning point
_DEBYE_TERMS = 10


class Riccati(NamedTuple):
    """Ĵ_n = j·exp(scale) and the outgoing Ĥ_n = h·exp(−scale), with their derivatives scaled alike."""

    j: Array
    dj: Array
    h: Array
    dh: Array
    scale: Array

    def wronskian_error(self) -> Array:
        """How far Ĵ Ĥ′ − Ĵ′ Ĥ is from −j, which measures the error of the four values."""
        return np.abs(self.j * self.dh - self.dj * self.h + 1j)


def riccati(order: Array, argument: Array) -> Riccati:
    """The functions of orders n ≥ 1 at nonzero arguments with Im z ≤ 0. The two arrays broadcast."""
    n, signed = np.broadcast_arrays(order, np.asarray(argument, dtype=complex))
    mirrored = signed.real < 0
    z = np.where(mirrored, -signed.conj(), signed)
    values = np.full((5, *z.shape), np.nan, dtype=complex)
    tiny = np.abs(z) < _TINY
    values[:, tiny] = _leading_terms(n[tiny], z[tiny])
    values[:, ~tiny] = _from_scipy(n[~tiny], z[~tiny])
    beyond = np.isnan(values).any(axis=0)
    if beyond.any():
        values[:, beyond] = _debye(n[beyond], z[beyond])
    # Z_n(−z̄) = (−1)^(n+1) conj(Z_n(z)) continues both functions to negative frequencies.
    parity = np.where(n % 2, 1, -1)
    j, dj, h, dh = (
        np.where(mirrored, sign * parity * value.conj(), value)
        for sign, value in zip((1, -1, 1, -1), values[:4], strict=True)
    )
    return Riccati(j, dj, h, dh, values[4].real)


def inverse_outgoing(x: Array, max_order: int) -> Array:
    """1/Ĥ_n(x), with a row for each x and a column for each n = 1…max_order."""
    values = riccati(np.arange(1, max_order + 1), x[:, None])
    return np.exp(values.scale) / values.h


def outgoing_between(near: Array, far: Array, max_order: int) -> tuple[Array, Array]:
    """Ĥ_n(far) and Ĥ_n′(far), each divided by Ĥ_n(near)."""
    inner, outer = (riccati(np.arange(1, max_order + 1), x[:, None]) for x in (near, far))
    factor = np.exp(inner.scale - outer.scale) / inner.h
    return factor * outer.h, factor * outer.dh


def _from_scipy(n: Array, z: Array) -> Array:
    """The fields of `Riccati`, or NaN where they are out of SciPy's range."""
    from scipy import special

    nu, real = np.stack([n - 0.5, n + 0.5]), z.imag == 0
    j, h = np.empty((2, *nu.shape), dtype=complex)
    with np.errstate(all="ignore"):
        # Real arguments go through J and Y, as a small sphere's extinction is in the tiny real part of Ĥ.
        j[:, real] = special.jv(nu[:, real], z.real[real])
        h[:, real] = j[:, real] - 1j * special.yv(nu[:, real], z.real[real])
        j[:, ~real] = special.jve(nu[:, ~real], z[~real])
        h[:, ~real] = special.hankel2e(nu[:, ~real], z[~real]) * np.exp(-1j * z.real[~real])
        size = np.abs(h[1])
        size[~((size < _HUGE) & (size > 0) & (j[0] != 0))] = np.nan
        j, h = j * np.sqrt(np.pi * z / 2) * size, h / size * np.sqrt(np.pi * z / 2)
        return np.array([j[1], j[0] - n / z * j[1], h[1], h[0] - n / z * h[1], -z.imag - np.log(size)])


def _leading_terms(n: Array, z: Array) -> Array:
    """Ĵ = z^(n+1)/(2n+1)!! and Ĥ = Ĵ + j (2n−1)!!/z^n."""
    from scipy.special import gammaln

    scale = n * np.log(2 * np.abs(z)) + gammaln(n + 1) - gammaln(2 * n + 1)
    phase = np.exp(1j * n * np.angle(z))
    j, h = z * phase / (2 * n + 1), 1j / phase
    dj, regular = (n + 1) / z * j, np.exp(2 * scale)
    return np.array([j, dj, h + regular * j, -n / z * h + regular * dj, scale])


def _debye(n: Array, z: Array) -> Array:
    """Debye's expansions for large order, in which Ĥ is −jŶ to far below rounding."""
    nu = n + 0.5
    w = z / nu
    t = np.sqrt((1 - w) * (1 + w))
    exponent = nu * (t + np.log(w / (1 + t)))
    root, phase = np.sqrt(w / t), np.exp(1j * exponent.imag)
    values = []
    for sign, factor in ((1, root * phase / 2), (-1, 1j * root / phase)):
        u, v = (sum(p(1 / t) * (sign / nu) ** k for k, p in enumerate(row)) for row in _debye_polynomials())
        values += [factor * u, factor * (sign * t / w * v + u / (2 * z))]
    return np.array([*values, exponent.real])


@cache
def _debye_polynomials() -> tuple[list[Polynomial], list[Polynomial]]:
    """u_k for the functions and v_k for their derivatives."""
    p = Polynomial([0, 1])
    u, v = [p**0], [p**0]
    for _ in range(_DEBYE_TERMS - 1):
        last = u[-1]
        u.append(p**2 * (1 - p**2) * last.deriv() / 2 + ((1 - 5 * p**2) * last).integ() / 8)
        v.append(u[-1] + p * (p**2 - 1) * (last / 2 + p * last.deriv()))
    return u, v
