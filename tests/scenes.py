"""Spheres, circuits and sample points that tests share. Lengths are in units of 1/k."""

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


def one_port(*branches):
    circuit = sl.Circuit()
    for branch in branches:
        circuit.add(*branch)
    circuit.add_port("a")
    return circuit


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


def efficiencies(result, max_harmonic=3):
    """q_ext, q_abs, q_pump and then q_sca of the central harmonics, along the first axis."""
    scattered = [result.q_sca(p) for p in range(-max_harmonic, max_harmonic + 1)]
    return np.array([result.q_ext(), result.q_abs(), result.q_pump(), *scattered])


def random_sphere(seed, *, lossless=False, scale=1.0, shift=0.0, splits=1):
    """A stack with a time-varying sheet on most interfaces, and a modulation that often reaches 0 Hz.

    The same seed gives the same sphere `scale` times larger, with its waveforms advanced by `shift`, and with
    each layer cut into `splits`.
    """
    rng = np.random.default_rng(seed)

    def wave(mean, deepest):
        depth, phase = rng.uniform(0.05, deepest), rng.uniform(0, 2 * np.pi)
        return sl.Cosine(mean * 10 ** rng.uniform(-1, 1), depth, phase + shift)

    def element():
        capacitor, inductor = sl.Capacitor(wave(1e-11 * scale, 0.3)), sl.Inductor(wave(1e-6 * scale, 0.3))
        choices = [capacitor, inductor, capacitor + inductor, capacitor | sl.Inductor(2e-6 * scale)]
        if not lossless:
            resistor, conductor = sl.Resistor(wave(300, 0.9)), sl.Conductor(wave(3e-3, 0.9))
            choices += [resistor, conductor, resistor + capacitor, conductor | inductor, resistor | conductor]
        return choices[rng.integers(len(choices))]

    radii = np.sort(rng.uniform(0.3, 1, rng.integers(1, 4))) * 10 ** rng.uniform(-1.5, 0.8) * scale
    parts, below = [], 0.0
    for radius in radii:
        loss, conductivity = (0, 0) if lossless else rng.choice([0, 1], 2) * [0.5j, 0.01 / scale]
        medium = rng.uniform(-2, 8) - loss, rng.choice([1, 2]), conductivity.real
        if not parts and len(radii) > 1 and rng.random() < 0.3:
            parts.append(sl.PEC(radius))
        else:
            parts += [sl.Layer(r, *medium) for r in np.linspace(below, radius, splits + 1)[1:]]
        if radius == radii[-1] or rng.random() < 0.6:
            parts.append(sl.Sheet(element()))
        below = radius
    ratio = rng.choice([0.5, 1, 2, 1.5, rng.uniform(0.05, 1)])
    return sl.Sphere(parts, rng.choice([1, 1.7]), rng.choice([1, 1.2])), ratio * F / scale
