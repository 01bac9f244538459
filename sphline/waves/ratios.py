"""Ratios of Riccati–Bessel functions, which stay finite where the functions overflow.

With ψ_n = z j_n(z) and ξ_n = z h_n^(2)(z),

    u_n = z ψ_(n+1)/ψ_n  and  w_n = z ξ_(n+1)/ξ_n.

Both obey y_n = 2n + 1 − z²/y_(n−1), and give the logarithmic derivative zZ′/Z = n + 1 − y. The Wronskian is
ψξ(w − u) = jz. Keeping u apart from n + 1 keeps its digits for a small sphere, where it is about z²/(2n + 3).
Every function here needs Im z ≤ 0, where ξ has no zeros.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sphline.base.checks import Array
from sphline.base.limits import check_memory
from sphline.compiled.compiling import kernel, step
from sphline.compiled.lanes import (
    LANES,
    absolute,
    any_lane,
    complex_packs,
    expm1,
    im,
    lane_max,
    nearest,
    norm,
    re,
    read,
    spread,
    sqrt,
    times_j,
    where,
    write,
)

# Added to a sum of order 1 before dividing by it. It changes only an exact zero, as on a zero of ψ.
TINY = 1e-30

# π/2 in three pieces. Whole multiples of the first two are exact, and the last is what a float lacks.
_HALF_PI = float(np.float32(math.pi / 2)), math.pi / 2 - float(np.float32(math.pi / 2)), math.cos(math.pi / 2)
_TAYLOR = tuple(
    (1 / (n * (n - 1)), 1 / (n * (n + 1))) for n in range(16, 0, -2)
)  # ratios of successive terms


@step
def lower_root(square: Any) -> Any:
    """The square root whose imaginary part is not positive. It is exactly real or imaginary if it can be."""
    large = sqrt(0.5 * (sqrt(norm(square)) + absolute(re(square))))
    small = 0.5 * absolute(im(square)) / large
    real, imaginary = where(re(square) >= 0, large, small), where(re(square) >= 0, small, large)
    return where(im(square) > 0, -real, real) - times_j(imaginary)


@step
def turn(angle: Any) -> Any:
    """exp(j·angle). The C library would take the lanes one by one."""
    quarters = nearest(angle * (2 / math.pi))
    rest = angle - quarters * _HALF_PI[0] - quarters * _HALF_PI[1] - quarters * _HALF_PI[2]
    rest = where(absolute(rest) < 1, rest, 0.0)  # an angle that large has no digits left
    square, cosine, sine = rest * rest, spread(1.0), spread(1.0)
    for even, odd in _TAYLOR:
        cosine, sine = 1 - even * square * cosine, 1 - odd * square * sine
    value, quadrant = cosine + times_j(rest * sine), quarters - 4 * nearest(0.25 * quarters)
    return where(absolute(quadrant) == 1, quadrant * times_j(value), (1 - absolute(quadrant)) * value)


@step
def outgoing(z: Any, w: Array) -> None:
    """Fill w[0…N]. Upward, the direction in which ξ grows."""
    square, ratio = z * z, 1 + times_j(z)
    w[0] = ratio
    for n in range(1, len(w)):
        ratio = 2 * n + 1 - square / ratio
        w[n] = ratio


@step
def _first_order(z: Any, last: int, ignored: Any) -> int:
    """The order from which a downward recurrence forgets its start by `last`, except in `ignored` lanes."""
    first, beyond = np.inf, (last + 1) / (math.sqrt(lane_max(norm(z))) + TINY)
    if beyond > 1:  # past the turning point, each order shrinks the start by exp(−2·acosh(n/|z|))
        first = last + 3 + 20 / math.log(beyond + math.sqrt(beyond * beyond - 1))
    if not beyond > 2:
        # ψ falls away within about 8 |z|^(1/3) orders of the turning point, and sooner in a lossy medium.
        size, damping = sqrt(norm(z)), absolute(im(z))
        turned = where(size < last, last, size) + 8 * sqrt(sqrt(size) * sqrt(sqrt(size)))
        damped = sqrt(last * last + 45 * size * size / (damping + TINY))
        start = where(ignored, last, where((damping > 45) & (damped < turned), damped, turned))
        first = min(lane_max(start) + 8, first)
    return int(first)


@step
def regular(z: Any, u: Array) -> None:
    """Fill u[0…N].

    Downward, the direction in which ψ grows, from an order at which the start is forgotten. That order is
    beyond |z|, so where |z| is above N and ψ hardly changes in size, go upward instead.
    """
    last, square, squared_size = len(u) - 1, z * z, norm(z)
    upward = (squared_size >= (last + 1.0) * (last + 1.0)) & (
        last * last * absolute(im(z)) <= 2 * squared_size
    )
    if any_lane(~upward):
        ratio = spread(0j)
        for n in range(_first_order(z, last, upward), 0, -1):
            ratio = square / (2 * n + 1 - ratio + TINY)
            if n <= last + 1:
                u[n - 1] = ratio
    if any_lane(upward):
        ratio = 1 - z * _cotangent(z)
        u[0] = where(upward, ratio, u[0])
        for n in range(1, last + 1):
            ratio = 2 * n + 1 - square / (ratio + TINY)
            u[n] = where(upward, ratio, u[n])


@step
def _cotangent(z: Any) -> Any:
    """cot z, without overflow, and with the digits of its imaginary part when the loss is faint."""
    lost, phase = -expm1(2 * im(z)) if any_lane(im(z) < 0) else spread(0.0), turn(re(z))
    weight = 4 * (1 - lost) * im(phase)
    return (weight * re(phase) + times_j(lost * (2 - lost))) / (lost * lost + weight * im(phase))


@kernel
def _tabulate(z: Array, out: Array) -> None:
    u, w = complex_packs((out.shape[2],)), complex_packs((out.shape[2],))
    for first in range(0, len(z), LANES):
        regular(read(z, (first,)), u)
        outgoing(read(z, (first,)), w)
        for n in range(len(u)):
            write(out, (first, 0, n), u[n])
            write(out, (first, 1, n), w[n])


def ratios(z: ArrayLike, max_order: int) -> tuple[Array, Array]:
    """u_n and w_n for n = 0…max_order, along a new last axis."""
    points = np.array(z, dtype=complex, order="C")
    check_memory(32.0 * points.size * (max_order + 1), "the radial functions", "solve fewer points at once")
    out = np.empty((points.size, 2, max_order + 1), dtype=complex)
    _tabulate(points.ravel(), out)
    return out[:, 0].reshape(*points.shape, -1), out[:, 1].reshape(*points.shape, -1)
