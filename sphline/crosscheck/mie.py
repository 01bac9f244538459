"""The paper's Mie formulation (its sections II and III), for a core under one sheet.

    TM:  g = (A + B) c,  a = (c Ĵ′(k_d a) k/k_d − g Ĵ′(ka)) / Ĥ′(ka)
    TE:  g = (C + D) d,  b = (d Ĵ(k_d a) k/k_d − g Ĵ(ka)) / Ĥ(ka)

The core's parameters are relative to the host, and may differ from one harmonic to the next.
"""

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.values import trailing
from sphline.crosscheck.problem import Problem, Response, Surface, diagonal, solve, times
from sphline.sphere.model.parts import PEC, Layer, Sphere
from sphline.waves.modes import TM, Mode


def fits(sphere: Sphere) -> bool:
    return len(sphere._shells()) == 1 and isinstance(sphere.parts[0], Layer) and not sphere._varies


def check_shape(sphere: Sphere) -> None:
    if not fits(sphere):
        found = "a PEC core" if isinstance(sphere.parts[0], PEC) else f"{len(sphere._shells())} layers"
        found = "a layer that varies in time" if sphere._varies else found
        raise InputError(
            f"method 'mie' solves one Layer under one Sheet, but this sphere has {found}; "
            "use method='tmatrix', which solves any stack"
        )


def respond(problem: Problem, kind: type[Mode], orders: Array, g: Array) -> Response:
    """Find the internal coefficients from the incident ones, and from them the external ones."""
    ((radius, core, sigma),) = problem.shells
    assert core is not None
    eta, index = problem.host.eta, core.k / problem.host.k
    ka, mu_r = problem.host.k * trailing(radius), index * core.eta / eta
    j, dj, h, dh, _ = problem.riccati(orders, problem.host, radius)
    j_d, dj_d, *_ = problem.riccati(orders, core, radius)

    # B and D are given by their three factors. The paper writes ω/ω° in them, which is ka/(ka)°.
    if kind is TM:
        a_matrix = diagonal((h * dj_d / index - dh * j_d / mu_r) / 1j)
        c, x = solve(a_matrix, eta * ka * dh, sigma, diagonal(dj_d / (index * ka)), g)
        a = times(1 / dh, times(dj_d / index, c) - times(dj, g))
        outside = times(1j / (eta * ka), times(j, g) + times(h, a))
        return _response(a, c, x, dj_d / (index * ka), 1j * j_d / (core.eta * index * ka), outside)

    c_matrix = diagonal((h * dj_d / mu_r - dh * j_d / index) / 1j)
    d, x = solve(c_matrix, eta * ka * h, sigma, diagonal(j_d / (index * ka)), g)
    b = times(1 / h, times(j_d / index, d) - times(j, g))
    outside = times(-1j / (eta * ka), times(dj, g) + times(dh, b))
    return _response(b, d, x, j_d / (index * ka), -1j * dj_d / (core.eta * index * ka), outside)


def _response(
    external: Array, internal: Array, x: Array | None, electric: Array, magnetic: Array, outside: Array
) -> Response:
    """`electric` and `magnetic` are the core's fields at its surface, per unit internal coefficient."""
    surface = Surface(times(electric, internal), times(magnetic, internal), outside, x)
    return Response(external, [surface], (diagonal(electric), diagonal(magnetic)))
