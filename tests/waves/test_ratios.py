import mpmath
import numpy as np
import pytest

from sphline.waves.ratios import ratios


def exact(n, z):
    with mpmath.workdps(40):
        z = mpmath.mpc(z)
        u = z * mpmath.besselj(n + 1.5, z, maxprec=10**5) / mpmath.besselj(n + 0.5, z, maxprec=10**5)
        # h^(2)(z) is a multiple of K(jz), which does not cancel in a lossy medium.
        w = 1j * z * mpmath.besselk(n + 1.5, 1j * z) / mpmath.besselk(n + 0.5, 1j * z)
        return complex(u), complex(w)


@pytest.mark.parametrize("max_order", [1, 7, 60])
def test_ratios_match_mpmath_for_every_size_and_loss(max_order):
    sizes = [1e-30, 1e-6, 0.3, 2.5, 9, 58, 63, 140, 900]
    z = np.array([s * np.exp(-1j * angle) for s in sizes for angle in (0, 1e-9, 0.05, 0.7, np.pi / 2, 3)])
    u, w = ratios(z, max_order)
    for i, point in enumerate(z):
        assert (u[i, -1], w[i, -1]) == pytest.approx(exact(max_order, point), rel=1e-12, abs=0), point


def test_a_lossless_medium_gives_an_exactly_real_regular_ratio():
    assert not ratios([0.1, np.pi, 40.0, -3.0, -2j, -400j], 12)[0].imag.any()


def test_a_zero_of_the_regular_wave_leaves_the_next_order_right():
    u, _ = ratios(4.493409457909064, 2)
    assert abs(u[1]) > 1e14
    assert u[2] == pytest.approx(5, rel=1e-14)
