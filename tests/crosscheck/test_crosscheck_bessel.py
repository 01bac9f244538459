"""The scaled Riccati–Bessel functions of the cross-checks, against mpmath."""

import mpmath
import numpy as np
import pytest

from sphline.crosscheck.bessel import riccati


def unscaled(n, z):
    """Ĵ, Ĵ′, Ĥ and Ĥ′, from forms with no branch cut."""
    before, j = (
        z ** (m + 1) / mpmath.fac2(2 * m + 1) * mpmath.hyp0f1(m + 1.5, -z * z / 4) for m in (n - 1, n)
    )
    h = [1j * mpmath.exp(-1j * z), (1j / z - 1) * mpmath.exp(-1j * z)]
    for m in range(1, n):
        h.append((2 * m + 1) / z * h[-1] - h[-2])
    return j, before - n / z * j, h[n], h[n - 1] - n / z * h[n]


@pytest.mark.parametrize("order", [1, 2, 7, 26, 40, 150, 600])
@pytest.mark.parametrize(
    "argument", [1e-30, 0.9e-9, 1.1e-9, 1e-4 - 1e-4j, 0.3, -0.3, -2 - 1j, -5j, 31.0, 100 - 900j, -140.0]
)
def test_values_are_right_also_where_plain_ones_overflow(order, argument):
    found = riccati(np.array([order]), np.array([argument]))
    with mpmath.workdps(40):
        size = mpmath.exp(found.scale[0])
        j, dj, h, dh = unscaled(order, mpmath.mpc(argument))
        expected = [complex(x) for x in (j / size, dj / size, h * size, dh * size)]
    # The scale is a logarithm, so its own rounding grows with it.
    assert np.ravel(found[:4]) == pytest.approx(expected, rel=5e-13 + 1e-15 * abs(found.scale[0]), abs=0)
    assert found.wronskian_error() < 1e-12
