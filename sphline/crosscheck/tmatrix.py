"""The paper's transition-matrix formulation (its section V), extended to any stack.

    g = (P + Q) h,    T = R4⁻¹ [R1d (P + Q)⁻¹ − R1]

Under an interface of a stack, the regular wave h comes with the outgoing wave T h that the interfaces below
return. So R1d becomes the matrix R1d + R4d T, and the same two equations give T one interface further out.

In a layer that varies, h and T belong to its eigenwaves, and its fields are mixed into harmonics at each end.
"""

from functools import partial

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import ETA0
from sphline.conversion.matrix import solve_scaled
from sphline.crosscheck.problem import Problem, Response, Shell, Surface, diagonal, mixed, sign, solve, times
from sphline.waves.modes import Mode


def respond(problem: Problem, kind: type[Mode], orders: Array, g: Array) -> Response:
    """The response, as a mean over any variants of the media."""
    found = [_carried(problem, shells, kind, orders, g) for shells in problem.variants]
    if len(found) == 1:
        return found[0]
    surfaces = [
        Surface._make(
            None if field[0] is None else np.mean(field, axis=0) for field in zip(*same, strict=True)
        )
        for same in zip(*(each.surfaces for each in found), strict=True)
    ]
    # Each variant has internal coefficients of its own, so refer them all to the wave that enters.
    interiors = [np.swapaxes(each.interior, -1, -2) for each in found if each.interior is not None]
    referred = [solve_scaled(fields[0] + ETA0 * fields[1], fields) for fields in interiors]
    electric, magnetic = np.mean(referred, axis=0).swapaxes(-1, -2)
    return Response(np.mean([each.scattered for each in found], axis=0), surfaces, (electric, magnetic))


def _carried(problem: Problem, shells: list[Shell], kind: type[Mode], orders: Array, g: Array) -> Response:
    """Carry T from the centre outward, and then the incident wave back in."""
    gamma, one = sign(kind), np.eye(g.shape[-2])
    media = [shell.medium for shell in shells[1:]] + [problem.host]
    steps: list[tuple[Surface, Array]] = []  # the fields at an interface, and the wave it passes inward
    t, scale, interior = None, np.zeros(1), None  # T at the interface below, and the scale of its waves
    for (radius, inside, sigma), outside in zip(shells, media, strict=True):
        assert outside is not None
        r = problem.radial(kind, orders, outside, radius)
        arriving = g if outside is problem.host else one
        if inside is None:  # no field enters metal
            e = under = onward = 0 * times(r.r1, arriving)
            x = None
        else:
            d = problem.radial(kind, orders, inside, radius)
            r1d, dual1d, decay = diagonal(d.r1), diagonal(d.dual1), np.ones(1)
            if t is not None:
                decay = np.exp(scale - d.scale)
                returned = times(decay, t) * decay[..., None, :]
                r1d, dual1d = r1d + times(d.r4, returned), dual1d + times(d.dual4, returned)
            r1d, dual1d = mixed(inside.electric, r1d), mixed(inside.magnetic, times(1 / inside.eta, dual1d))
            w, resolved = r.dual1 * r.r4 - r.r1 * r.dual4, partial(problem.unmixed, outside.magnetic)
            p = times(outside.eta * r.r4 / w, resolved(dual1d))
            p = p - times(r.dual4 / w, problem.unmixed(outside.electric, r1d))
            h, x = solve(p, -1j * outside.eta * gamma * r.r4 / w, sigma, r1d, arriving, resolved)
            interior = r1d, 1j * gamma * dual1d
            e, under, onward = r1d @ h, interior[1] @ h, times(decay, h)
        t, scale = times(1 / r.r4, problem.unmixed(outside.electric, e) - times(r.r1, arriving)), r.scale
        over = times(1j * gamma / outside.eta, times(r.dual1, arriving) + times(r.dual4, t))
        over = mixed(outside.magnetic, over)
        steps.append((Surface(e, under, over, x), onward))

    surface, wave = steps.pop()
    surfaces = [surface]
    for (e, under, over, x), onward in reversed(steps):
        surfaces.append(Surface(e @ wave, under @ wave, over @ wave, None if x is None else x @ wave))
        wave = onward @ wave
    assert t is not None
    return Response(t, surfaces[::-1], interior)
