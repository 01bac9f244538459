"""A slow, plain solver in mpmath, to measure the error of the fast ones.

It reads a scalar `sl.Sphere` as data and shares no numerics with sphline. Matrices are NumPy arrays of mpmath
numbers, and results are rounded to double precision only at the end.

    exact = Exact(sphere, frequency, modulation, max_harmonic=6, max_order=8)
    exact.q_sca(1), exact.q_ext(), exact.gamma(sl.TM(1))[K + p, K + q]
"""

from dataclasses import replace
from functools import cache, reduce

import mpmath
import numpy as np

import sphline as sl
from sphline.network.parts.elements import Parallel, Series

C0, MU0 = "299792458", "1.25663706127e-6"
# A harmonic at 0 Hz is solved at this fraction of the drive, with digits to spare for what then cancels.
NEARLY_ZERO, SPARE_DIGITS = "1e-30", 100


def solve(matrix, right):
    """matrix⁻¹ @ right, by Gaussian elimination with scaled partial pivoting."""
    size = len(matrix)
    rows = np.hstack([matrix, right]) / np.abs(matrix).max(axis=1, keepdims=True)
    for i in range(size):
        pivot = i + np.argmax(np.abs(rows[i:, i]))
        rows[[i, pivot]] = rows[[pivot, i]]
        rows[i, i:] /= rows[i, i]
        for below in i + 1 + np.flatnonzero(rows[i + 1 :, i]):
            rows[below, i:] -= rows[i, i:] * rows[below, i]
    for i in reversed(range(size)):
        for above in np.flatnonzero(rows[:i, i]):
            rows[above, size:] -= rows[i, size:] * rows[above, i]
    return rows[:, size:]


class Exact:
    """The steady state with harmonics −K…K and orders 1…max_order, to `digits` working digits.

    Matrices come back as complex arrays of shape (2K+1, 2K+1), for any mode. Only the efficiencies need
    `max_order`.
    """

    def __init__(self, sphere, frequency, modulation=None, max_harmonic=0, max_order=None, digits=40):
        assert sphere.shape == (), "one point at a time"
        self.sphere, self.max_harmonic, self.max_order = sphere, max_harmonic, max_order
        self.mp = mp = mpmath.MPContext()
        mp.dps = digits
        drive, step = mp.mpf(float(frequency)), mp.mpf(float(modulation or 0))
        signed = [drive + p * step for p in range(-max_harmonic, max_harmonic + 1)]
        at_zero = [abs(f) < 16 * 2.0**-52 * drive for f in signed]
        mp.dps += SPARE_DIGITS * any(at_zero)
        self.frequencies = np.where(at_zero, drive * mp.mpf(NEARLY_ZERO), np.array(signed))
        self.omega = self.frequencies * (2 * mp.pi)
        self.c0, self.mu0 = mp.mpf(C0), mp.mpf(MU0)
        self.one = np.diag([mp.mpf(1)] * len(signed))
        self.host = sl.Layer(sphere.radius, sphere.host_eps_r, sphere.host_mu_r)
        self._hankels = {}
        for name in ("_medium", "_eigenwaves", "_admittance", "_riccati", "_input", "_transition"):
            setattr(self, name, cache(getattr(self, name)))

    def input_admittance(self, mode):
        """Looking inward from just outside, in siemens. Bare metal has none."""
        return self._input(mode).astype(complex)

    def gamma(self, mode):
        return self._reflection(self._input(mode), self.host, self.sphere.radius, mode).astype(complex)

    def t_matrix(self, mode):
        return self._transition(mode).astype(complex)

    def q_sca(self, harmonic=0):
        row = self.max_harmonic + harmonic
        return self._efficiency(row, lambda t: abs(t) ** 2)

    def q_ext(self):
        return self._efficiency(self.max_harmonic, lambda t: -t.real)

    def q_abs(self):
        """Extinction less the scattering into every harmonic, subtracted before rounding."""
        rows = range(len(self.one))
        scattered = sum(self._efficiency(row, lambda t: abs(t) ** 2, rounded=False) for row in rows)
        return float(self._efficiency(self.max_harmonic, lambda t: -t.real, rounded=False) - scattered)

    def _efficiency(self, row, term, rounded=True):
        size = self._medium(self.host)[0][row] * self.sphere.radius
        total = sum(
            (2 * n + 1) * term(self._transition(kind(n), drive_only=True)[row, 0])
            for n in range(1, self.max_order + 1)
            for kind in (sl.TE, sl.TM)
        )
        efficiency = 2 * total / abs(size) ** 2
        return float(efficiency) if rounded else efficiency

    def _transition(self, mode, drive_only=False):
        """T = R4⁻¹ Γ R1, or its column for harmonic 0."""
        columns = [self.max_harmonic] if drive_only else slice(None)
        v1, _, v4, _ = self._waves(self.host, self.sphere.radius, mode)
        gamma = self._reflection(self._input(mode), self.host, self.sphere.radius, mode, columns)
        return gamma * v1[columns] / v4[:, None]

    def _input(self, mode):
        """Carry the admittance from the centre outward. None stands for metal."""
        core, *rest = self.sphere.parts
        y, radius = None, core.radius
        if isinstance(core, sl.Layer):
            y = self._in_harmonics(self.one * self._waves(core, radius, mode)[1], core)
        for part in rest:
            if isinstance(part, sl.Sheet):
                y = None if y is None else y + self._admittance(part.element)
                continue
            if y is not None and part._varies:
                _, s, c = self._eigenwaves(part)
                y = solve(c, y @ s)
            gamma = self._reflection(y, part, radius, mode)
            inner_v1, _, inner_v4, _ = self._waves(part, radius, mode)
            v1, y1, v4, y4 = self._waves(part, part.radius, mode)
            gamma = (v4 / inner_v4)[:, None] * gamma * (inner_v1 / v1)
            y = solve((self.one + gamma).T, (self.one * y1 + y4[:, None] * gamma).T).T
            y, radius = self._in_harmonics(y, part), part.radius
        return y

    def _in_harmonics(self, y, layer):
        """An admittance between a layer's eigenwaves, as one between harmonics."""
        if not layer._varies:
            return y
        _, s, c = self._eigenwaves(layer)
        return solve(s.T, (c @ y).T).T

    def _eigenwaves(self, layer):
        """κ², S and A⁻¹S, from AB = S κ² S⁻¹ with A = Ω[μ] and B = Ω[ε] − j[σ]."""
        a = self.omega[:, None] * self._material(layer.mu_r) * self.mu0
        b = self.omega[:, None] * self._material(layer.eps_r) / (self.mu0 * self.c0**2)
        squares, s = self.mp.eig(self.mp.matrix((a @ (b - 1j * self._toeplitz(layer.conductivity))).tolist()))
        s = np.array(s.tolist())
        return np.array(squares), s, solve(a, s)

    def _material(self, given):
        if isinstance(given, sl.Cosine):
            return self._toeplitz(given)
        if isinstance(given, sl.Drude | sl.Lorentz):
            susceptibility = self._values(replace(given, eps_inf=0, density=1))
            return self.one * given.eps_inf + susceptibility[:, None] * self._toeplitz(given.density)
        return self.one * self._values(given)

    def _reflection(self, y, layer, radius, mode, columns=slice(None)):
        """Γ = (Y4 − Y)⁻¹ (Y − Y1)."""
        if y is None:
            return -self.one[:, columns]
        _, y1, _, y4 = self._waves(layer, radius, mode)
        return solve(self.one * y4 - y, (y - self.one * y1)[:, columns])

    def _waves(self, layer, radius, mode):
        """Voltage and admittance of the regular wave, then of the outgoing one, at each harmonic."""
        k, eta = self._medium(layer)
        j, dj, h, dh = np.array([self._riccati(mode.order, z) for z in k * radius]).T
        if isinstance(mode, sl.TE):
            return j / k, -1j * dj / (eta * j), h / k, -1j * dh / (eta * h)
        return dj / k, 1j * j / (eta * dj), dh / k, 1j * h / (eta * dh)

    def _medium(self, layer):
        """Wavenumber and impedance. The outgoing wave is the one that does not grow."""
        if layer._varies:
            k = np.array([-x if x.imag > 0 else x for x in map(self.mp.sqrt, self._eigenwaves(layer)[0])])
            return k, 1 / k
        eps = self._values(layer.eps_r) - 1j * (self.mu0 * self.c0**2 * layer.conductivity) / self.omega
        mu = self._values(layer.mu_r)
        k = self.omega / self.c0 * np.array([self.mp.sqrt(x) for x in eps * mu])
        k = np.array([-x if x.imag > 0 else x for x in k])
        return k, self.omega * mu * self.mu0 / k

    def _values(self, given):
        """A number or a function of positive frequency, conjugated below 0 Hz."""
        values = [complex(given(abs(float(f))) if callable(given) else given) for f in self.frequencies]
        pairs = zip(values, self.frequencies, strict=True)
        return np.array([self.mp.mpc(x.conjugate() if f < 0 else x) for x, f in pairs])

    def _riccati(self, n, z):
        """Ĵ_n, Ĵ_n′, Ĥ_n, Ĥ_n′, from forms with no branch cut, so that z may be negative."""
        mp = self.mp
        before, j = (
            z ** (m + 1) / mp.fac2(2 * m + 1) * mp.hyp0f1(m + 1.5, -z * z / 4, maxterms=10**6, maxprec=10**6)
            for m in (n - 1, n)
        )
        h = self._hankels.setdefault(z, [1j * mp.exp(-1j * z), (1j / z - 1) * mp.exp(-1j * z)])
        while len(h) <= n:
            h.append((2 * len(h) - 1) / z * h[-1] - h[-2])
        return j, before - n / z * j, h[n], h[n - 1] - n / z * h[n]

    def _admittance(self, element):
        """A resistor is the inverse of the matrix of R, and an inductor of the matrix of d(L·)/dt."""
        if isinstance(element, Parallel):
            return reduce(np.add, map(self._admittance, element.parts))
        if isinstance(element, Series):
            return solve(reduce(np.add, map(self._impedance, element.parts)), self.one)
        if isinstance(element, sl.Admittance):
            return self.one * self._values(element.value)
        if isinstance(element, sl.Conductor | sl.Capacitor):
            return self._product(element)
        return solve(self._product(element), self.one)

    def _impedance(self, element):
        if isinstance(element, sl.Resistor | sl.Inductor):
            return self._product(element)
        return solve(self._admittance(element), self.one)

    def _product(self, element):
        """The matrix that multiplies by the element's value, and differentiates if it stores energy."""
        matrix, stores = self._toeplitz(element.value), isinstance(element, sl.Capacitor | sl.Inductor)
        return 1j * self.omega[:, None] * matrix if stores else matrix

    def _toeplitz(self, value):
        mp = self.mp
        if isinstance(value, sl.Cosine):
            side = mp.mpf(value.mean) * value.depth / 2 * mp.expj(value.phase)
            below = np.eye(len(self.one), k=-value.harmonic, dtype=int).astype(object)
            return self.one * value.mean + below * side + below.T * side.conjugate()
        assert isinstance(value, float), "only constants and cosines are solved"
        return self.one * value
