"""The paper's transition-matrix formulation (its section V), extended to any stack.

    g = (P + Q) h,    T = R4⁻¹ [R1d (P + Q)⁻¹ − R1]

Under an interface of a stack, the regular wave h comes with the outgoing wave T h that the interfaces below
return. So R1d becomes the matrix R1d + R4d T, and the same two equations give T one interface further out.
"""

import numpy as np

from sphline.base.checks import Array
from sphline.crosscheck.problem import Problem, Radial, Response, Surface, diagonal, sign, solve, times
from sphline.waves.modes import Mode


def respond(problem: Problem, kind: type[Mode], orders: Array, g: Array) -> Response:
    """Carry T from the centre outward, and then the incident wave back in."""
    gamma, one = sign(kind), np.eye(g.shape[-2])
    media = [shell.medium for shell in problem.shells[1:]] + [problem.host]
    steps: list[tuple[Surface, Array]] = []  # the fields at an interface, and the wave it passes inward
    below: tuple[Array, Radial] | None = None  # T at the interface below, and R just outside that
    for (radius, inside, sigma), outside in zip(problem.shells, media, strict=True):
        assert outside is not None
        r = problem.radial(kind, orders, outside, radius)
        w = r.dual1 * r.r4 - r.r1 * r.dual4
        arriving = g if outside is problem.host else one
        if inside is None:  # metal, which carries the whole current on its surface
            e, onward = 0 * arriving, 0 * arriving
            surface = Surface(e, times(1j * gamma / outside.eta * w / r.r4, arriving), None)
        else:
            d = problem.radial(kind, orders, inside, radius)
            r1d, dual1d, decay = diagonal(d.r1), diagonal(d.dual1), np.ones(1)
            if below is not None:
                decay = np.exp(below[1].scale - d.scale)
                returned = times(decay, below[0]) * decay[..., None, :]
                r1d, dual1d = r1d + times(d.r4, returned), dual1d + times(d.dual4, returned)
            p = times(outside.eta / inside.eta * r.r4 / w, dual1d) - times(r.dual4 / w, r1d)
            h, x = solve(p, -1j * outside.eta * gamma * r.r4 / w, sigma, r1d, arriving)
            e, onward = r1d @ h, times(decay, h)
            surface = Surface(e, times(1j * gamma / inside.eta, dual1d @ h), x)
        below = times(1 / r.r4, e - times(r.r1, arriving)), r
        steps.append((surface, onward))

    assert below is not None
    surface, wave = steps.pop()
    surfaces = [surface]
    for (electric, magnetic, x), onward in reversed(steps):
        surfaces.append(Surface(electric @ wave, magnetic @ wave, None if x is None else x @ wave))
        wave = onward @ wave
    return Response(below[0], surfaces[::-1])
