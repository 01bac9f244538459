"""Models that the tests of stability share, and answers for them that owe nothing to sphline."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import spherical_jn, spherical_yn

import sphline as sl

C0, ETA0 = 299_792_458.0, 376.730313412
POLES = {c["name"]: c for c in json.loads((Path(__file__).parents[1] / "data/poles.json").read_text())}
TANK_RADIUS = POLES["pumped-tank"]["parts"][0]["radius"]


def tank(depth, z0=500.0):
    """The circuit "mathieu" of poles.json."""
    circuit = (
        sl.Circuit().add(sl.Inductor(5e-9), "a", "0").add(sl.Capacitor(sl.Cosine(5e-12, depth)), "a", "0")
    )
    circuit.add_port("a", z0)
    return circuit


def tank_sphere(depth, resistance=3000.0, eps_r=2.0, capacitance=5e-12, inductance=5e-9):
    """The sphere "pumped-tank" of poles.json."""
    sheet = sl.Resistor(resistance) | sl.Inductor(inductance) | sl.Capacitor(sl.Cosine(capacitance, depth))
    return sl.Sphere([sl.Layer(TANK_RADIUS, eps_r), sl.Sheet(sheet)])


class Resonators:
    """A random chain of tanks near 1 GHz, as a circuit and as equations in its charges and currents.

    With `line`, the port lies behind a matched line, which changes no pole but calls for contours.
    """

    def __init__(self, seed, *, smooth=True, switched=False, active=False):
        rng = np.random.default_rng(seed)
        self.count = count = int(rng.integers(1, 4))
        self.c, self.l = rng.uniform(2, 8, count) * 1e-12, rng.uniform(3, 9, count) * 1e-9
        self.g, self.z0 = 10 ** rng.uniform(-4.5, -2.5, count), rng.uniform(300, 3000)
        self.links = rng.uniform(0.3, 2, count - 1) * 1e-12
        self.depth, self.phase = rng.uniform(0, 0.5, count), rng.uniform(0, 6, count)
        self.smooth, self.switched = smooth, switched
        self.duty, self.r_on = rng.uniform(0.1, 0.6), rng.uniform(200, 2000)
        self.transfer = rng.uniform(-2e-3, 2e-3) * active
        own = np.sqrt(np.linalg.eigvals(np.linalg.solve(self.capacitance(self.c), np.diag(1 / self.l))).real)
        # Near the sum of two resonances, or half of that.
        self.modulation = (
            rng.choice(own, 2).sum() / (2 * np.pi) * rng.uniform(0.97, 1.03) / rng.choice([1, 1, 2])
        )

    def capacitance(self, own):
        steps = np.diff(np.eye(self.count), axis=0)
        return np.diag(own) + steps.T @ (self.links[:, None] * steps)

    def circuit(self, line=False):
        circuit = sl.Circuit()
        for k in range(self.count):
            c, swing = self.c[k], self.c[k] * self.depth[k]
            pump = (
                sl.Cosine(c, self.depth[k], self.phase[k]) if self.smooth else sl.Square(c + swing, c - swing)
            )
            circuit.add(sl.Capacitor(pump) | sl.Inductor(self.l[k]) | sl.Conductor(self.g[k]), k + 1, 0)
            if k:
                circuit.add(sl.Capacitor(self.links[k - 1]), k, k + 1)
        if self.switched:
            circuit.add(sl.Switch(self.r_on, duty=self.duty), self.count, 0)
        if self.transfer:
            circuit.connect(sl.VCCS(self.transfer), 1, self.count)
        if line:
            circuit.add(sl.TransmissionLine(self.z0, 0.01), 1, "port")
        circuit.add_port("port" if line else 1, self.z0)
        return circuit

    def poles(self):
        """From the growth over one period in time, with real parts within half the modulation of 0."""
        n, period = self.count, np.eye(2 * self.count)
        edges = np.unique(np.pi * np.array([-1, -self.duty, -0.5, 0.5, self.duty, 1]))
        for start, end in pairwise(edges):
            middle, g = (start + end) / 2, np.diag(self.g)
            g[0, 0] += 1 / self.z0
            g[-1, -1] += self.switched * (abs(middle) < np.pi * self.duty) / self.r_on
            g[-1, 0] += self.transfer

            def slope(theta, state, middle=middle, g=g):
                shape = np.cos(theta + self.phase) if self.smooth else np.sign(np.cos(middle))
                charges, currents = state.reshape(2, n, -1)
                volts = np.linalg.solve(self.capacitance(self.c * (1 + self.depth * shape)), charges * 1e-12)
                rates = (-g @ volts - currents * 1e-2) * 1e12, volts / self.l[:, None] * 1e2
                return np.ravel(rates) / (2 * np.pi * self.modulation)

            run = solve_ivp(slope, (start, end), period.ravel(), "DOP853", rtol=1e-12, atol=1e-13)
            period = run.y[:, -1].reshape(period.shape)
        return np.log(np.linalg.eigvals(period) + 0j) * self.modulation / (2j * np.pi)


def ladder_circuit(sheet, radius, eps_r, mode, rungs=18):
    """One mode of a sphere under a sheet, from the continued fractions of its Bessel functions."""

    def ladder(numbers, eps_r, end):
        electric = isinstance(mode, sl.TM)
        for k, number in reversed(list(enumerate(numbers))):
            if electric == (k % 2 == 0):
                rung = sl.Capacitor(eps_r * radius / (ETA0 * C0 * number))
                end = rung + end if end else rung
            else:
                rung = sl.Inductor(ETA0 * radius / (C0 * number))
                end = rung | end if end else rung
        return end

    n = mode.order
    inside = ladder([n + 1, *range(2 * n + 3, 2 * n + 2 * rungs, 2)], eps_r, None)
    outside = ladder([n, *range(2 * n - 1, 0, -2)], 1, sl.Resistor(ETA0))
    circuit = sl.Circuit().add(inside | outside | sheet, "a", "0")
    circuit.add_port("a", 1e30)
    return circuit


def riccati(n, z):
    """ψ, ψ′, ξ and ξ′."""
    j, dj = spherical_jn(n, z), spherical_jn(n, z, True)
    h, dh = j - 1j * spherical_yn(n, z), dj - 1j * spherical_yn(n, z, True)
    return z * j, j + z * dj, z * h, h + z * dh


def mie_denominator(mode, size, eps):
    """That of a uniform sphere of size ka, scaled so that it has no branch cut."""
    m, n = np.sqrt(eps + 0j), mode.order
    (psi, dpsi, *_), (*_, xi, dxi) = riccati(n, m * size), riccati(n, size)
    if isinstance(mode, sl.TE):
        return (psi * dxi - m * dpsi * xi) / m ** (n + 1)
    return (m * psi * dxi - dpsi * xi) / m**n


def winding(function, corners, steps=200):
    """The number of zeros within a polygon, by brute force."""
    path = np.concatenate(
        [np.linspace(a, b, steps) for a, b in zip(corners, np.roll(corners, -1), strict=True)]
    )
    phase = np.unwrap(np.angle(function(path)))
    if np.abs(np.diff(phase)).max() > 1:
        return winding(function, corners, 4 * steps)
    return round((phase[-1] - phase[0]) / (2 * np.pi))


def distances(found, expected):
    """From each expected pole to the nearest that was found."""
    return np.abs(np.subtract.outer(np.atleast_1d(expected), found)).min(axis=-1)
