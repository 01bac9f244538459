"""Spheres and sample points that the tests of sources and fields share. Lengths are in units of 1/k."""

import numpy as np

import sphline as sl

# The drive at which k = 1/m in vacuum.
F = sl.C0 / (2 * np.pi)
EPS0 = 1 / (sl.ETA0 * sl.C0)

GLASS = sl.Sphere([sl.Layer(1.0, 2.25)])
COATED = sl.Sphere([sl.Layer(0.8, 4 - 0.5j), sl.Layer(1.5, 2, 1.3 - 0.1j)], host_eps_r=1.2, host_mu_r=1.1)


def two_sheets(sign=1):
    """A lossy stack under resistive sheets whose modulations are out of step. `sign=-1` reverses time."""
    return sl.Sphere(
        [
            sl.Layer(0.6, 3 - 0.2j),
            sl.Sheet(sl.Conductor(sl.Cosine(1 / 300, 0.5, phase=0.4 * sign))),
            sl.Layer(1.0, 2, 1.5),
            sl.Layer(1.4, 1.5, conductivity=1e-3),
            sl.Sheet(sl.Resistor(sl.Cosine(400, 0.6, phase=1.7 * sign))),
        ],
        host_eps_r=1.3,
    )


def directions(count, seed=0):
    vectors = np.random.default_rng(seed).normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def cloud(count, least, most, seed=0):
    """Points off every plane of symmetry, at distances spread evenly between two."""
    return directions(count, seed) * np.linspace(least, most, count)[:, None]


def quadrature(count):
    """Directions and weights that integrate spherical harmonics up to order 2·count − 1 exactly."""
    cos, weights = np.polynomial.legendre.leggauss(count)
    phi, sin = np.arange(2 * count)[:, None] * np.pi / count, np.sqrt(1 - cos**2)
    units = np.stack(np.broadcast_arrays(sin * np.cos(phi), sin * np.sin(phi), cos), axis=-1)
    return units.reshape(-1, 3), np.tile(weights, 2 * count) * np.pi / count


def error(found, expected):
    """The largest difference, relative to the largest expected value."""
    assert np.shape(found) == np.shape(expected)
    return np.abs(np.subtract(found, expected)).max() / np.abs(expected).max()
