"""A material that varies in time, as a conversion matrix.

Its value is  steady(f_p) + Σ χ(f_p) [w],  where each waveform w multiplies the field, and χ is the
susceptibility of what the product drives: 1 for eps_r(t), −j/ωε0 for a conductivity, or that of oscillators.

Where the instantaneous part e(t) jumps, so does E, and it is D = eE that does not. The product of two series
that jump together converges slowly, so each waveform that jumps is made to multiply D: [w] becomes
[w/e][1/e]⁻¹, and [e] becomes [1/e]⁻¹.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array, Real
from sphline.base.errors import InputError
from sphline.base.units import EPS0
from sphline.base.values import take, trailing
from sphline.conversion import bands
from sphline.conversion.waveforms import Waveform
from sphline.materials.material import Property, material_at, split, varies

_INSTANT = np.array([1e40])  # Hz, at which only the instantaneous part of a material responds
_TINY = 1e-30  # stands in for a value of 0, and gives the limit to rounding error
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_MOST_JUMPS = 4096
_FINE = 2**18  # samples of a period


class _Term(NamedTuple):
    susceptibility: Array  # (..., H)
    product: Array  # (..., H, H): what multiplies the field by the waveform
    waveform: Waveform


class Response:
    """An eps_r or mu_r, with any conductivity, at the nonzero frequencies (..., H) of consecutive harmonics.

    Attributes
    ----------
    matrix : array, shape (..., H, H)
        It turns E into D/ε0, with the conduction current counted in, or H into B/μ0.
    """

    def __init__(
        self, name: str, material: Property, frequencies: Array, conductivity: Real | Waveform = 0.0
    ) -> None:
        (steady, variations), size = split(material), frequencies.shape[-1]
        self._frequencies, conduction = frequencies, -1j / (2 * np.pi * EPS0 * frequencies)
        self._steady = material_at(name, steady, frequencies) + np.zeros(frequencies.shape, complex)
        driven = [(material_at(name, kind, frequencies), w) for w, kind in variations if kind is not None]
        self._oscillators = len(driven)  # the terms that come before any conductivity
        if isinstance(conductivity, Waveform):
            driven.append((conduction, conductivity))
        else:
            self._steady = self._steady + conduction * trailing(conductivity)

        self._instant = [waveform for waveform, kind in variations if kind is None]
        products = [_toeplitz(waveform._series(size - 1), size) for _, waveform in driven]
        if any(waveform._jumps() for waveform in self._instant):
            base = _instantaneous(name, steady)
            series = _joint_series(lambda e, *w: 1 / (e + sum(w)), base, self._instant, size - 1)
            inverse = np.linalg.inv(_toeplitz(series, size))
            matrix = inverse + _diagonal(self._steady - trailing(base))
            for i, (_, waveform) in enumerate(driven):
                if waveform._jumps():
                    both = [waveform, *self._instant]
                    series = _joint_series(lambda e, own, *w: own / (e + sum(w)), base, both, size - 1)
                    products[i] = _toeplitz(series, size) @ inverse
        else:
            matrix = _diagonal(self._steady) + sum(
                _toeplitz(w._series(size - 1), size) for w in self._instant
            )

        self._terms = [_Term(chi, product, w) for (chi, w), product in zip(driven, products, strict=True)]
        for term in self._terms:
            matrix = matrix + term.susceptibility[..., None] * term.product
        self.matrix = matrix + _diagonal(_TINY * (np.abs(matrix).max(axis=-1) < _TINY))

    @property
    def pumped(self) -> bool:
        """Whether the modulation can supply power, which it cannot through a conductivity."""
        return bool(self._instant or self._oscillators)

    def lossy(self) -> Array:
        """Whether it has any loss or gain, at each point."""
        found = self._steady.imag.any(axis=-1)
        for term in self._terms:
            found = found | (term.susceptibility.imag.any(axis=-1) & term.product.any(axis=(-2, -1)))
        return found

    def keeps_photons(self) -> Array:
        """Whether it obeys the Manley–Rowe relation, at each point. A density that varies does not."""
        found = ~self.lossy()
        for term in self._terms:
            found = found & np.equal(*term.waveform._bounds())
        return found

    def heat(self) -> Array:
        """W, in Hz, such that the heat is π ε0 Re(Eᴴ W E) per volume.

        Oscillators with the damping r, the density N and the current J lose r J²/N. That is undefined where N
        reaches zero, and there the heat is the work against the imaginary part of their susceptibility.
        """
        total = _diagonal(-self._frequencies * self._steady.imag) + 0j
        for i, (susceptibility, product, waveform) in enumerate(self._terms):
            loss = -self._frequencies * susceptibility.imag
            work = loss[..., None] * product
            if i < self._oscillators:
                phase = np.exp(1j * np.angle(self._frequencies * susceptibility))
                current, size = (np.sqrt(np.abs(loss)) * phase)[..., None] * product, loss.shape[-1]
                friction = (
                    current.conj().swapaxes(-1, -2)
                    @ _toeplitz(_reciprocal(waveform, size - 1), size)
                    @ current
                )
                positive = np.asarray(waveform._bounds()[0] > 0)[..., None, None]
                work = np.where(positive, np.sign(loss.sum(axis=-1))[..., None, None] * friction, work)
            total = total + work
        return total


def check_sign(name: str, material: Any) -> None:
    """Refuse an eps_r or mu_r whose instantaneous part passes through zero."""
    if not varies(material):
        return
    steady, variations = split(material)
    waveforms = [waveform for waveform, kind in variations if kind is None]
    if not waveforms:
        return
    if len(waveforms) == 1:
        low, high = waveforms[0]._bounds()
    else:
        theta = np.linspace(0, 2 * np.pi, 64 * max(waveform._reach() for waveform in waveforms) + 961)
        values: Any = sum(waveform._values(theta) for waveform in waveforms)
        low, high = values.min(axis=-1), values.max(axis=-1)
    base = _instantaneous(name, steady)
    low, high = np.broadcast_arrays(base + low, base + high)
    near = 1e-12 * (high - low)
    if np.any(crossing := (low < near) & (high > -near) & (low < high)):
        raise InputError(
            f"{name} passes through zero in time, from {low[crossing][0]:.4g} to {high[crossing][0]:.4g}, "
            "where the field would be infinite; keep it to one sign, or vary the density of a Drude model"
        )


def _instantaneous(name: str, steady: Property) -> Real:
    values = np.real(material_at(name, steady, _INSTANT))
    return values[..., 0] if np.ndim(values) else values


def _diagonal(values: Array) -> Array:
    return values[..., None] * np.eye(values.shape[-1])


def _toeplitz(series: Array, size: int) -> Array:
    return bands.dense(series[..., None, :], size)


def _reciprocal(waveform: Waveform, limit: int) -> Array:
    """The Fourier series of 1/w, at the points where w stays positive."""

    def inverse(values: Array) -> Array:
        return 1 / np.where(values > 0, values, 1)

    if waveform._jumps():
        return waveform._mapped(inverse, limit)
    count = 4 * limit + 1024 * waveform._reach()
    transform = np.fft.fft(inverse(waveform._values(2 * np.pi * np.arange(count) / count))) / count
    return transform[..., np.arange(-limit, limit + 1)]


def _joint_series(
    function: Callable[..., Array], base: Real, waveforms: Sequence[Waveform], limit: int
) -> Array:
    """The Fourier series of function(base, w1(θ), w2(θ), …), where at least one waveform jumps."""
    if len(waveforms) == 1:
        return waveforms[0]._mapped(lambda values: function(trailing(base), values), limit)
    shape = np.broadcast_shapes(np.shape(base), *(waveform.shape for waveform in waveforms))
    series = np.zeros((math.prod(shape), 2 * limit + 1), complex)
    for row, index in zip(series, np.ndindex(shape), strict=True):
        at = tuple(np.array([i]) for i in index)
        own = [waveform._take(shape, at) for waveform in waveforms]
        row[:] = _integrated(partial(function, take(base, shape, at)), own, limit)
    return series.reshape(*shape, -1)


def _integrated(function: Callable[..., Array], waveforms: Sequence[Waveform], limit: int) -> Array:
    """The same for one point, by Gauss's rule in panels that end at every jump."""

    def values(theta: Array) -> Array:
        return function(*(waveform._values(theta).ravel() for waveform in waveforms))

    jumps = np.concatenate([waveform._edges().ravel() for waveform in waveforms if waveform._jumps()])
    q, panels = np.arange(-limit, limit + 1), 2 * limit + 64 * max(w._reach() for w in waveforms)
    if len(jumps) > _MOST_JUMPS:  # they are the steps of a sampled curve
        return np.fft.fft(values(2 * np.pi * np.arange(_FINE) / _FINE))[q] / _FINE
    edges = np.union1d(np.linspace(0, 2 * np.pi, panels + 1), jumps % (2 * np.pi))
    half = np.diff(edges) / 2
    angles = edges[:-1] + half * (1 + _NODES[:, None])
    by_node = [(half * values(theta)) @ np.exp(-1j * theta[:, None] * q) for theta in angles]
    return _WEIGHTS @ by_node / (2 * np.pi)
