"""Waveforms known through samples: a list of them, or a function that can be sampled."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real
from sphline.base.errors import InputError
from sphline.base.limits import check_memory
from sphline.base.values import evaluate, frozen
from sphline.conversion import bands
from sphline.conversion.waveforms import Waveform, reach_of, sum_series

_NOISE = 4 * np.finfo(float).eps  # of a transform, relative to the largest sample
_MOST_SAMPLES = 2**18


@frozen
class Samples(Waveform):
    """One period, sampled at θ = 2πi/N for i = 0…N−1 along the last axis, with no closing sample.

    `interpolation` says what lies between the samples. "trigonometric" is exact for a smooth waveform but
    rings at sharp edges, "linear" never overshoots, and "nearest" holds each value and jumps to the next.
    """

    values: Any
    interpolation: str = "trigonometric"
    _lists = ("values",)

    def __post_init__(self) -> None:
        if self.interpolation not in ("trigonometric", "linear", "nearest"):
            raise InputError(
                f"interpolation must be 'trigonometric', 'linear' or 'nearest', but is {self.interpolation!r}"
            )
        values = checks.real("values", self.values)
        if np.ndim(values) == 0:
            raise InputError(f"values must list the samples of one period, but is the number {values}")
        self._settle(values=values)

    def _values(self, theta: Array) -> Array:
        count = self.values.shape[-1]
        if self.interpolation == "trigonometric":
            return sum_series(self._series(count), theta)
        position = theta * count / (2 * np.pi)
        if self.interpolation == "nearest":
            return self.values[..., np.rint(position).astype(int) % count]
        left, part = np.floor(position).astype(int), position % 1
        return self.values[..., left % count] * (1 - part) + self.values[..., (left + 1) % count] * part

    def _series(self, limit: int) -> Array:
        return self._mapped(lambda values: values, limit)

    def _mapped(self, function: Callable[[Array], Array], limit: int) -> Array:
        values = function(self.values)
        count = values.shape[-1]
        transform = np.fft.fft(values) / count
        transform[np.abs(transform) <= _NOISE * np.abs(values).max(axis=-1, keepdims=True)] = 0
        if self.interpolation != "trigonometric":
            q = np.arange(-limit, limit + 1)
            window = np.where(q % count == 0, q == 0, np.sinc(q / count))
            return transform[..., q % count] * window ** (2 if self.interpolation == "linear" else 1)
        present = transform[..., : count // 2 + 1].reshape(-1, count // 2 + 1).any(axis=0)
        half = int(np.flatnonzero(present).max(initial=0))
        q = np.arange(-half, half + 1)
        # With an even count, the highest coefficient is shared between +q and −q.
        return bands.resize(transform[..., q] * np.where(2 * abs(q) == count, 0.5, 1), min(half, limit))

    def _bounds(self) -> tuple[Real, Real]:
        values = self.values
        if self.interpolation == "trigonometric":
            series = self._series(values.shape[-1])
            fine = 8 * series.shape[-1] + 248
            values = np.fft.irfft(series[..., series.shape[-1] // 2 :], fine) * fine
        return values.min(axis=-1), values.max(axis=-1)

    def _reach(self) -> int:
        # Edges give q·w_q no decay, so weigh by the plain coefficients' square root as well.
        series = self._series(self.values.shape[-1] // 2)
        q = np.abs(np.arange(series.shape[-1]) - series.shape[-1] // 2)
        return reach_of(series / np.sqrt(np.maximum(q, 1)))

    def _jumps(self) -> bool:
        return self.interpolation == "nearest"

    def _edges(self) -> Array:
        count = self.values.shape[-1]
        changes = (self.values != np.roll(self.values, -1, axis=-1)).reshape(-1, count).any(axis=0)
        return (np.flatnonzero(changes) + 0.5) * (2 * np.pi / count)


@frozen
class Periodic(Waveform):
    """Any real function of θ from 0 to 2π.

    It is sampled once, finely enough for its Fourier series to reach rounding error. One with corners or
    jumps never gets there: what is left counts towards a result's `error_estimate`.
    """

    function: Callable[[Any], Any]
    _samples: Samples = dataclasses.field(init=False, repr=False)
    _error: float = dataclasses.field(init=False, repr=False)
    _hooks = ("_samples",)

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"function must be a function of the angle θ, but is {self.function!r}")
        # A fine grid from the start, so that a narrow pulse cannot fall between the samples.
        count = 4096
        while True:
            samples = Samples(self._sample(2 * np.pi * np.arange(count) / count))
            scale = max(np.abs(samples.values).max(), np.finfo(float).tiny)
            error = float(np.abs(np.fft.rfft(samples.values)[..., count // 4 :]).max() / count / scale)
            if error <= _NOISE or count * 4 > _MOST_SAMPLES:
                break
            count *= 4
            check_memory(64 * samples.values.size, "sampling the function", "give it fewer points at once")
        steps = np.abs(samples.values - np.roll(samples.values, 1, axis=-1))
        if error > _NOISE and steps.max() > 0.01 * np.ptp(samples.values):
            samples = Samples(samples.values, "nearest")
        self._settle(_samples=samples, _error=4 * error if error > _NOISE else 0.0)

    def _sample(self, theta: Array) -> Array:
        values = np.asarray(checks.real("the value of function", evaluate(self.function, theta)))
        if values.shape[-1:] not in ((), (1,), theta.shape):
            raise InputError(
                f"function must give one value per angle along its last axis, but gave shape {values.shape} "
                f"for {theta.size} angles"
            )
        return np.broadcast_to(values, values.shape[:-1] + theta.shape)

    def _values(self, theta: Array) -> Array:
        return self._samples._values(theta) if self.shape else self._sample(theta % (2 * np.pi))

    def _series(self, limit: int) -> Array:
        return self._samples._series(limit)

    def _mapped(self, function: Callable[[Array], Array], limit: int) -> Array:
        return self._samples._mapped(function, limit)

    def _bounds(self) -> tuple[Real, Real]:
        return self._samples.values.min(axis=-1), self._samples.values.max(axis=-1)

    def _reach(self) -> int:
        return self._samples._reach()

    def _jumps(self) -> bool:
        return self._samples._jumps()

    def _edges(self) -> Array:
        return self._samples._edges()

    def _uncertainty(self) -> float:
        return self._error
