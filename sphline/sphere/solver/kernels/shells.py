"""Carrying every mode through layers and time-invariant sheets, in compiled code. A lane is one frequency
of one sphere.

In a layer, a mode is a combination F of ψ(kr) and ξ(kr): F is the voltage of a TE mode and the current of a
TM mode. The state that is carried along the line is y = n + 1 − zF′/F, which is u for the regular wave and w
for the outgoing one (see `waves.ratios`). With x = k0·r, and p = mu_r for TE and eps_r for TM,

    W = (n + 1 − y)/(p x)

is continuous at an interface, and the inward admittance times η0 is −jW for TE and j/W for TM.
"""

import math
from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import step
from sphline.compiled.lanes import (
    absolute,
    any_lane,
    conj,
    exp,
    im,
    less_product,
    load,
    norm,
    re,
    spread,
    times_j,
    where,
)
from sphline.waves.ratios import TINY, lower_root, regular, turn

TE, TM = 0, 1

# The rows of media[shell, row, lane]. Row TE is mu_r and row TM is eps_r, the p of each kind.
MU, EPS, RADIUS, SHEET = range(4)
# The rows of state[row, n, kind]: y, W, and F at the last node over F here. Only y is always kept up.
Y, W, GAIN = range(3)
_METAL = 1e60  # W of a TE mode on a perfect conductor, and 1/W of a TM mode
_SERIES = tuple((1 - k) / math.factorial(k) for k in range(13, -1, -1))  # of exp(t)(1 − t), highest first


@step
def medium_of(media: Array, shell: int) -> tuple[Any, Any]:
    """(mu_r, eps_r), in the order of the kinds. An exact zero is replaced by its limit."""
    mu, eps = load(media, (shell, MU, 0)), load(media, (shell, EPS, 0))
    return where(norm(mu) < TINY**2, TINY, mu), where(norm(eps) < TINY**2, TINY, eps)


@step
def radius_of(media: Array, shell: int) -> Any:
    return re(load(media, (shell, RADIUS, 0)))


@step
def admittances(te: Any, tm: Any) -> tuple[Any, Any]:
    """From W of each kind."""
    return -times_j(te), times_j(1 / tm)


@step
def reflection(y: Any, u: Any, w: Any, scale: Any) -> tuple[Any, Any]:
    """The scattered voltage of the time-invariant sphere, and its doubt. It is ∝ y − u, and never cancels."""
    scale = times_j(scale / ((w - y) * (w - u)))
    return scale * (y - u), where(norm(y - u) > 0, scale * u, 0.0)


@step
def _first_fall(z1: Any, z2: Any) -> Any:
    """zξ of order 1, which is exp(−jz)(1 + jz), at z2 over that at z1.

    Its phase is only z³/3, so a small layer with a faint loss takes the series, in which nothing cancels.
    """
    fall = exp(im(z2 - z1)) * turn(re(z1 - z2)) * (1 + times_j(z2)) / (1 + times_j(z1))
    small = (norm(z2) < 1 / 16) & (absolute(im(z2)) > 0)
    if any_lane(small):
        inner = outer = spread(0j)
        for coefficient in _SERIES:
            inner, outer = coefficient - times_j(z1 * inner), coefficient - times_j(z2 * outer)
        fall = where(small, outer / inner, fall)
    return fall


@step
def _cross_layer(
    state: Array, waves: Array, z1: Any, z2: Any, widening: Any, inward: bool, gains: bool
) -> None:
    """Carry every mode through a layer from z1 = k·r1 out to z2 = k·r2, or back.

    F is split into the wave that grows on the way and the one that fades, and y beyond is their weighted
    mean. Nothing is subtracted there, so neither a Bessel zero nor a cavity resonance is special.
    """
    regular(z1, waves[0])
    regular(z2, waves[1])
    square1, square2 = z1 * z1, z2 * z2
    w1, w2 = 3 - square1 / (1 + times_j(z1)), 3 - square2 / (1 + times_j(z2))
    lossless, narrowing = im(square2) == 0, 1 / widening
    some_lossless = any_lane(lossless)
    fall = _first_fall(z1, z2) * narrowing  # ξ(z2)/ξ(z1)
    for n in range(1, state.shape[1]):
        u1, u2 = waves[0, n], waves[1, n]
        passing = fall * (w2 - u2) * narrowing
        echo = passing * fall / (w1 - u1)  # ψ(z1)ξ(z2)/(ψ(z2)ξ(z1)), by the Wronskian
        grows, fades, grown, faded = (w2, u2, w1, u1) if inward else (u1, w1, u2, w2)
        for kind in (TE, TM):
            y = state[Y, n, kind]
            growing, fading = fades - y, echo * (y - grows)
            share = 1 / (growing + fading + TINY)
            beyond = less_product(grown * growing, faded, -fading) * share
            if some_lossless:
                # A lossless layer passes on exactly the power that it gets. Saying so keeps the digits of a
                # faint absorption or radiation that lies behind it. A pure wave stays exactly so.
                flow = im(y) * widening * norm(passing * share)
                kept = where(norm(fading) > 0, re(beyond), re(grown)) + times_j(flow)
                beyond = where(lossless, kept, beyond)
            state[Y, n, kind] = beyond
            if gains:
                gain = passing * share
                lag = im(y) * re(conj(gain) * share * (1 - echo))  # the same care for its phase
                state[GAIN, n, kind] *= where(lossless, re(gain) + times_j(lag), gain)
        inverse = 1 / w1
        fall *= w2 * inverse * narrowing
        w1, w2 = 2 * n + 3 - square1 * inverse, 2 * n + 3 - square2 / w2


@step
def cross_shell(
    state: Array, waves: Array, media: Array, shell: int, k: Any, inward: bool, gains: bool
) -> None:
    """Start the regular solution in the core, or carry a solution through a layer, between its sheets."""
    medium, radius = medium_of(media, shell), radius_of(media, shell)
    wavenumber = absolute(k) * lower_root(medium[TE] * medium[TM])
    if inward or shell:
        below = radius_of(media, shell - 1)
        _cross_layer(state, waves, wavenumber * below, wavenumber * radius, radius / below, inward, gains)
    else:
        regular(wavenumber * radius, waves[0])
        for n in range(1, state.shape[1]):
            state[Y, n, TE] = state[Y, n, TM] = waves[0, n]


@step
def leave_medium(state: Array, medium: Any, x: Any, metal: bool) -> None:
    """Find W from y."""
    for kind in (TE, TM):
        scale, shorted = 1 / (medium[kind] * x), spread((_METAL if kind == TE else 1 / _METAL) + 0j)
        for n in range(1, state.shape[1]):
            state[W, n, kind] = shorted if metal else (n + 1 - state[Y, n, kind] + TINY) * scale


@step
def enter_medium(state: Array, before: Any, after: Any, x: Any, metal: bool) -> None:
    """Find y in the next medium, in a form that keeps the digits of a faint contrast and of a faint loss."""
    for kind in (TE, TM):
        ratio, contrast = after[kind] / before[kind], (before[kind] - after[kind]) / before[kind]
        contrast = where(norm(ratio) < 0.25, 1 - ratio, contrast)
        if metal:
            for n in range(1, state.shape[1]):
                state[Y, n, kind] = n + 1 - (_METAL if kind == TE else 0.0) * x * after[kind]
        elif any_lane(norm(contrast) > 0):
            for n in range(1, state.shape[1]):
                state[Y, n, kind] = less_product((n + 1) * contrast, -ratio, state[Y, n, kind])


@step
def cross_sheet(state: Array, medium: Any, x: Any, sheet: Any, gains: bool) -> None:
    """Add the admittance of a time-invariant sheet to W, and to y in the `medium` that has been entered."""
    te_scale, tm_scale, load = medium[TE] * x, medium[TM] * x, times_j(sheet)
    for n in range(1, state.shape[1]):
        state[W, n, TE] += load
        state[Y, n, TE] -= load * te_scale
        loading = load * state[W, n, TM]
        share = 1 / (1 - loading + TINY)
        state[W, n, TM] *= share
        slope = state[W, n, TM] * tm_scale
        # The first form keeps the digits of a faint sheet, and the second those of a strong one.
        state[Y, n, TM] = where(norm(loading) < 0.25, state[Y, n, TM] - loading * slope, n + 1 - slope)
        if gains:
            state[GAIN, n, TM] *= share


@step
def cross_sphere(state: Array, waves: Array, media: Array, k: Any, metal: bool, leave: bool) -> None:
    """Carry the regular solution from the core to the surface and, if it is to `leave`, into the host."""
    no, last = np.bool_(False), len(media) - 2
    for shell in range(last + 1):
        cross_shell(state, waves, media, shell, k, no, no)
        if shell < last or leave:
            below, above = medium_of(media, shell), medium_of(media, shell + 1)
            x, sheet = k * radius_of(media, shell), load(media, (shell, SHEET, 0))
            shunted, on_metal = any_lane(norm(sheet) > 0), metal and shell == 0
            if shunted:
                leave_medium(state, below, x, no)
            enter_medium(state, below, above, x, on_metal)
            if shunted:
                cross_sheet(state, above, x, sheet, no)
