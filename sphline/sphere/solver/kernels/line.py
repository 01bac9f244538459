"""The radial line of every mode, with its layers and time-invariant sheets, in compiled code.

Harmonics do not mix here, so each harmonic of each point is a *channel* of its own, and one lane of a pack.

In a layer, a mode is a combination F of ψ(kr) and ξ(kr): F is the voltage of a TE mode and the current of a
TM mode. The state that is carried along the line is y = n + 1 − zF′/F, which is u for the regular wave and w
for the outgoing one (see `waves.ratios`). With x = k0·r, and p = mu_r for TE and eps_r for TM,

    W = (n + 1 − y)/(p x)

is continuous at an interface, and the inward admittance times η0 is −jW for TE and j/W for TM.

A *node* is an interface at which the line is wanted: one with a time-varying sheet, and the outer surface.
"""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import kernel, step
from sphline.compiled.lanes import (
    LANES,
    absolute,
    any_lane,
    complex_packs,
    conj,
    exp,
    front,
    im,
    load,
    norm,
    re,
    spread,
    sqrt,
    times_j,
    where,
    write,
)
from sphline.waves.ratios import TINY, lower_root, outgoing, regular, turn

TE, TM = 0, 1

# The rows of `media` for each shell. Row TE is mu_r and row TM is eps_r, the p of each kind.
MU, EPS, RADIUS, SHEET = range(4)
# The rows of the table for each node. Admittances are times η0 and look inward.
IMPEDANCE = 0  # the voltage there per current injected there, 1/(INWARD − OUTWARD)
OUTWARD = 1  # the admittance of the outgoing solution, just outside the node
STEP = 2  # the voltage of the regular solution at the node below, over that here
# Only for driven channels:
INWARD = 3  # the admittance of the regular solution, just outside the node
INSIDE = 4  # the same just inside the node, below its time-invariant sheet
REFLECTION = 5  # at the outer surface, the scattered voltage per Norton current of the incident wave
DOUBT = 6  # how far REFLECTION moves per relative error in y, which matters for a faint scatterer
STANDING = 7  # at the outer surface, Y1 of the host
ROWS = 8

# The state of each mode: y, W, and F at the last node over F here.
Y, W, GAIN = range(3)
_METAL = 1e60  # W of a TE mode on a perfect conductor, and 1/W of a TM mode


class Line(NamedTuple):
    """The time-invariant part of some spheres."""

    media: Array  # (shells + 1, row, line, harmonics or 1), ending with the host
    k0: Array  # (line, harmonic)
    metal: bool
    nodes: Array  # the shell of each node, ascending


@step
def _gather(line: Line, start: int, count: int, first: int, media: Array, k0: Array) -> None:
    """Copy the media and k0 of a pack of the channels (harmonic, line) of `count` lines from `start`.

    Lanes past the end repeat the last one.
    """
    harmonic, number = divmod(first, count)
    fresh = first == 0 or LANES % count or line.media.shape[3] > 1  # or else the last pack had these media
    for lane in range(LANES):
        at = min(start + number, len(line.k0) - 1)
        k0[lane] = line.k0[np.uintp(at), np.uintp(harmonic)]
        if fresh:
            own = min(harmonic, line.media.shape[3] - 1)
            for shell in range(len(media)):
                for row in range(4):
                    media[shell, row, lane] = line.media[shell, row, at, own]
        if number + 1 < count:
            number += 1
        elif harmonic + 1 < line.k0.shape[1]:
            harmonic, number = harmonic + 1, 0


@step
def medium_of(media: Array, shell: int) -> tuple[Any, Any]:
    """(mu_r, eps_r), in the order of the kinds. An exact zero is replaced by its limit."""
    mu, eps = load(media, (shell, MU, 0)), load(media, (shell, EPS, 0))
    return where(norm(mu) < TINY**2, TINY, mu), where(norm(eps) < TINY**2, TINY, eps)


@step
def _admittances(te: Any, tm: Any) -> tuple[Any, Any]:
    """From W of each kind."""
    return -times_j(te), times_j(1 / tm)


@step
def _cross_layer(state: Array, waves: Array, z1: Any, z2: Any, widening: Any, inward: bool) -> None:
    """Carry every mode through a layer from z1 = k·r1 out to z2 = k·r2, or back.

    The matrix [[a, b], [c, d]] takes (F, yF) from r1 to r2, and is scaled by |ξ(z2)/ξ(z1)| so that it cannot
    overflow. Its entries have no poles, so neither a Bessel zero nor a cavity resonance is special.
    """
    u1, w1, u2, w2 = waves[0], waves[1], waves[2], waves[3]
    regular(z1, u1)
    outgoing(z1, w1)
    regular(z2, u2)
    outgoing(z2, w2)
    lossless, depth, narrowing = im(z2 * z2) == 0, z2 - z1, 1 / widening
    size, phase = exp(im(depth)), turn(-re(depth))  # of ξ(z2)/ξ(z1)
    for n in range(1, len(u1)):
        growth = w2[n - 1] / w1[n - 1]
        length = sqrt(norm(growth))
        size, phase = size * length * narrowing, phase * growth * (1 / length)
        standing = widening * conj(phase) / (w2[n] - u2[n])
        leaving = size * size * phase / (w1[n] - u1[n])
        a, b = standing * w1[n] - leaving * u1[n], leaving - standing
        c, d = standing * w1[n] * u2[n] - leaving * u1[n] * w2[n], leaving * w2[n] - standing * u2[n]
        # A lossless layer has a real matrix, and passes on exactly the power that it gets. Saying so keeps
        # the digits of a faint absorption or radiation that lies behind it.
        a, b = where(lossless, re(a), a), where(lossless, re(b), b)
        c, d = where(lossless, re(c), c), where(lossless, re(d), d)
        if inward:
            a, b, c, d = d, -b, -c, a
        for kind in (TE, TM):
            y = state[Y, n, kind]
            # A purely regular wave stays so, exactly, however close the far side is to a zero of it.
            pure = norm(y - u1[n]) == (-1 if inward else 0)
            shrinking = 1 / (where(pure, standing * (w1[n] - u1[n]), a + b * y) + TINY)
            beyond = where(pure, u2[n], (c + d * y) * shrinking)
            flow = im(y) * widening * size * size * norm(shrinking)
            state[Y, n, kind] = where(lossless, re(beyond) + times_j(flow), beyond)
            state[GAIN, n, kind] *= size * shrinking


@step
def _leave_medium(state: Array, medium: Any, x: Any) -> None:
    """Find W from y."""
    for kind in (TE, TM):
        scale = 1 / (medium[kind] * x)
        for n in range(1, state.shape[1]):
            state[W, n, kind] = (n + 1 - state[Y, n, kind] + TINY) * scale


@step
def cross_interface(state: Array, before: Any, after: Any, x: Any, sheet: Any) -> None:
    """Add the admittance of a time-invariant sheet to W, and find y in the next medium."""
    shunted = any_lane(norm(sheet) > 0)
    for kind in (TE, TM):
        ratio, contrast = after[kind] / before[kind], (before[kind] - after[kind]) / before[kind]
        scale = after[kind] * x
        for n in range(1, state.shape[1]):
            w, change = state[W, n, kind], spread(0j)
            if shunted and kind == TE:
                change = times_j(sheet)
                w += change
            elif shunted:
                share = 1 / (1 - times_j(sheet * w) + TINY)
                change = times_j(sheet * w) * share * w
                w *= share
                state[GAIN, n, kind] *= share
            # The first form keeps the digits of a faint contrast. The second is safe for a strong one.
            faint = (n + 1) * contrast + ratio * state[Y, n, kind] - change * scale
            strong = n + 1 - w * scale
            state[Y, n, kind] = where(norm(faint - strong) < (2e-15 * (n + 1)) ** 2, faint, strong)
            state[W, n, kind] = w


@step
def cross_shell(state: Array, waves: Array, media: Array, shell: int, k: Any, metal: bool) -> None:
    """Start the regular solution in the core, or carry it out through a layer. It stops below any sheet."""
    medium, radius = medium_of(media, shell), re(load(media, (shell, RADIUS, 0)))
    x, wavenumber = k * radius, absolute(k) * lower_root(medium[TE] * medium[TM])
    if shell:
        below = re(load(media, (shell - 1, RADIUS, 0)))
        _cross_layer(state, waves, wavenumber * below, wavenumber * radius, radius / below, shell < 0)
    else:
        regular(wavenumber * radius, waves[0])
        for n in range(1, state.shape[1]):
            state[Y, n, TE] = state[Y, n, TM] = waves[0, n]
        for n in range(1, state.shape[1] if len(media) > 2 else 0):  # a bare core needs no gain
            state[GAIN, n, TE] = state[GAIN, n, TM] = spread(1 + 0j)
    _leave_medium(state, medium, x)
    if metal and not shell:
        for n in range(1, state.shape[1]):
            state[W, n, TE], state[W, n, TM] = spread(_METAL + 0j), spread(1 / _METAL + 0j)
            state[Y, n, TE], state[Y, n, TM] = n + 1 - _METAL * x * medium[TE], spread(n + 1 + 0j)


@step
def _record(table: Array, first: int, node: int, row: int, state: Array, lowest: int) -> None:
    for n in range(lowest, state.shape[1]):
        write(table[node, row], (first, 2 * (n - lowest)), _admittances(state[W, n, TE], state[W, n, TM]))


@step
def _arrive(table: Array, first: int, node: int, state: Array, inward: Array, lowest: int) -> None:
    """Note the regular solution at a node. The voltage of a TM mode is proportional to F·W."""
    for n in range(lowest, state.shape[1]):
        w = state[W, n, TM]
        inward[node, n, TE], inward[node, n, TM] = _admittances(state[W, n, TE], w)
        if node:
            write(table[node, STEP], (first, 2 * (n - lowest)), (state[GAIN, n, TE], state[GAIN, n, TM] / w))
        if node + 1 < len(table):
            state[GAIN, n, TE], state[GAIN, n, TM] = spread(1 + 0j), w


@step
def _reflection(y: Any, u: Any, w: Any, scale: Any) -> tuple[Any, Any]:
    """The scattered voltage of the time-invariant sphere, and its doubt. It is ∝ y − u, and never cancels."""
    scale = times_j(scale / ((w - y) * (w - u)))
    return scale * (y - u), where(norm(y - u) > 0, scale * u, 0.0)


@step
def _reflect(
    table: Array, first: int, state: Array, u: Array, w: Array, host: Any, x: Any, lowest: int
) -> None:
    """Fill the rows that only the outer surface has."""
    surface, te_scale, tm_scale = len(table) - 1, host[TE] * x, 1 / (host[TM] * x)
    for n in range(lowest, len(u)):
        slope, standing, mode = n + 1 - w[n], n + 1 - u[n] + TINY, 2 * (n - lowest)
        te = _reflection(state[Y, n, TE], u[n], w[n], te_scale)
        tm = _reflection(state[Y, n, TM], u[n], w[n], slope * slope * tm_scale)
        write(table[surface, STANDING], (first, mode), _admittances(standing / te_scale, standing * tm_scale))
        write(table[surface, REFLECTION], (first, mode), (te[0], tm[0]))
        write(table[surface, DOUBT], (first, mode), (te[1], tm[1]))


@step
def _join(
    table: Array, first: int, node: int, y: Array, medium: Any, x: Any, inward: Array, lowest: int
) -> None:
    """Meet the regular solution at a node with the outgoing one, which has y[n, kind or 0] just outside."""
    te_scale, tm_scale, tm = 1 / (medium[TE] * x), 1 / (medium[TM] * x), y.shape[1] - 1
    for n in range(lowest, len(y)):
        outward = _admittances((n + 1 - y[n, TE] + TINY) * te_scale, (n + 1 - y[n, tm] + TINY) * tm_scale)
        impedances = 1 / (inward[node, n, TE] - outward[TE]), 1 / (inward[node, n, TM] - outward[TM])
        write(table[node, OUTWARD], (first, 2 * (n - lowest)), outward)
        write(table[node, IMPEDANCE], (first, 2 * (n - lowest)), impedances)


@kernel
def tabulate(line: Line, start: int, driven: tuple[int, int], lowest: int, out: Array) -> None:
    """Fill out[node, row, harmonic, line − start, mode], where mode = 2(n − lowest) + kind.

    `driven` is the range of harmonic positions that need every row.
    """
    _, _, harmonics, lines, modes = out.shape
    nodes, shells, count = line.nodes, len(line.media) - 1, lowest + modes // 2
    table = out.reshape((len(nodes), ROWS, harmonics * lines, modes))
    media, k0 = np.empty((shells + 1, 4, LANES), np.complex128), np.empty(LANES)
    state, waves = complex_packs((3, count, 2)), complex_packs((4, count))
    inward = complex_packs((len(nodes), count, 2))
    for first in range(0, harmonics * lines, LANES):
        _gather(line, start, lines, first, media, k0)
        k, detailed = load(k0, (0,)), driven[0] * lines < first + LANES and first < driven[1] * lines

        node, medium, below = np.intp(0), medium_of(media, 0), spread(0.0)
        for shell in range(shells):  # the regular solution, from the core outward
            radius, above = re(load(media, (shell, RADIUS, 0))), medium_of(media, shell + 1)
            cross_shell(state, waves, media, shell, k, line.metal)
            if detailed and shell == nodes[node]:
                _record(table, first, node, np.intp(INSIDE), state, lowest)
            sheet = load(media, (shell, SHEET, 0))
            if detailed or shell < shells - 1 or any_lane(norm(sheet) > 0):
                cross_interface(state, medium, above, k * radius, sheet)
            if shell == nodes[node]:
                _arrive(table, first, node, state, inward, lowest)
                if detailed:
                    _record(table, first, node, np.intp(INWARD), state, lowest)
                node += 1
            medium, below = above, radius

        z = k * lower_root(medium[TE] * medium[TM]) * below
        outgoing(z, waves[1])
        if detailed:
            regular(z, waves[0])
            _reflect(table, first, state, waves[0], waves[1], medium, k * below, lowest)
        for n in range(1, count if len(nodes) > 1 else 0):
            state[Y, n, TE] = state[Y, n, TM] = waves[1, n]

        for shell in range(shells - 1, nodes[0] - 1, -1):  # the outgoing solution, from the host inward
            radius, inner = re(load(media, (shell, RADIUS, 0))), medium_of(media, shell)
            if shell == nodes[node - 1]:
                node -= 1
                y = state[Y] if shell < shells - 1 else front(waves[1], (count, 1))
                _join(table, first, node, y, medium, k * radius, inward, lowest)
            if node:
                _leave_medium(state, medium, k * radius)
                cross_interface(state, medium, inner, k * radius, -load(media, (shell, SHEET, 0)))
                below, medium = re(load(media, (shell - 1, RADIUS, 0))), inner
                wavenumber = absolute(k) * lower_root(medium[TE] * medium[TM])
                _cross_layer(
                    state, waves, wavenumber * below, wavenumber * radius, radius / below, shell >= 0
                )
