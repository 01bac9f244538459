"""Waveforms known through samples: a list of them, or a function that can be sampled."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real, Shape
from sphline.base.errors import InputError
from sphline.base.limits import check_memory
from sphline.base.values import frozen, trailing
from sphline.conversion import bands
from sphline.conversion.ranges import values_within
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
    """Any real function of θ from 0 to 2π, called as `function(theta, *args)`.

    `args` are numbers or arrays, which broadcast as the parameters of any other waveform do.

    It is sampled once, finely enough for its Fourier series to reach rounding error. One with corners or
    jumps never gets there: what is left counts towards a result's `error_estimate`.
    """

    function: Callable[..., Any]
    args: Any = ()
    _holds_column: bool = dataclasses.field(init=False, repr=False)
    _samples: Samples = dataclasses.field(init=False, repr=False)
    _error: float = dataclasses.field(init=False, repr=False)
    _hooks = ("_samples",)

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"function must be a function of the angle θ, but is {self.function!r}")
        given = self.args if isinstance(self.args, tuple) else (self.args,)
        args = tuple(checks.real(f"args[{i}]", arg) for i, arg in enumerate(given))
        shape = checks.common_shape({f"args[{i}]": np.shape(arg) for i, arg in enumerate(args)})
        check_memory(64.0 * 4096 * np.prod(shape), "sampling the function", "give it fewer points at once")
        # A fine grid from the start, so that a narrow pulse cannot fall between the samples.
        count, (sampler, own) = 4096, _sampler(self.function, args)
        while True:
            samples = _sampled(sampler, count, shape)
            scale = max(np.abs(samples.values).max(), np.finfo(float).tiny)
            error = float(np.abs(np.fft.rfft(samples.values)[..., count // 4 :]).max() / count / scale)
            if error <= _NOISE or count * 4 > _MOST_SAMPLES:
                break
            count *= 4
            check_memory(64 * samples.values.size, "sampling the function", "give it fewer points at once")
        steps = np.abs(samples.values - np.roll(samples.values, 1, axis=-1))
        if error > _NOISE and steps.max() > 0.01 * np.ptp(samples.values):
            samples = Samples(samples.values, "nearest")
        column = own[-1:] == (1,) and samples.shape == own[:-1]
        self._settle(
            args=args, _holds_column=column, _samples=samples, _error=4 * error if error > _NOISE else 0.0
        )

    def _key(self) -> tuple[Any, ...]:
        return self.function, self._samples

    def _values(self, theta: Array) -> Array:
        rings = self._error and not self._jumps()
        return (Samples(self._samples.values, "linear") if rings else self._samples)._values(theta)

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


def _sampler(function: Callable[..., Any], args: tuple[Real, ...]) -> tuple[Callable[[Array], Any], Shape]:
    """What gives the values at a row of angles along a last axis, and the shape of its own arrays."""
    try:
        own = np.shape(function(np.float64(1), *[np.ravel(arg)[0] for arg in args]))
    except (TypeError, ValueError, IndexError):  # it takes only arrays
        own = ()
    if own and args:
        raise InputError(f"function holds an array of its own, of shape {own}; give that in args too")
    spread = [trailing(arg) for arg in args]

    def one_by_one(theta: Array) -> Array:
        grid = np.broadcast(theta, *spread)
        values = np.array([function(*map(float, numbers)) for numbers in grid])
        return np.moveaxis(values, 0, -1) if own else values.reshape(grid.shape)

    def together(theta: Array) -> Any:
        try:
            return function(theta, *spread)
        except (TypeError, ValueError):
            return one_by_one(theta)

    # A row of its own would be paired with the angles if they happened to be as many.
    return one_by_one if own[-1:] in [(4**n,) for n in range(6, 10)] else together, own


def _sampled(sampler: Callable[[Array], Any], count: int, shape: Shape) -> Samples:
    values = np.asarray(checks.real("the value of function", sampler(2 * np.pi * np.arange(count) / count)))
    if values.shape[-1:] not in ((), (1,), (count,)):
        raise InputError(
            f"function must give one value per angle along its last axis, but gave shape {values.shape} "
            f"for {count} angles"
        )
    return Samples(np.broadcast_to(values, np.broadcast_shapes(values.shape, (*shape, count))))


def check_pairing(parts: Iterable[Any], frequency: Any, modulation: Any) -> None:
    """Refuse to pair the points of a function's own column with those of the drive.

    Within a function of θ, a column may be meant as a column, or as a row that makes room for θ.
    """
    for part in values_within(parts):
        if isinstance(part, Periodic) and part._holds_column:
            for name, shape in (("frequency", np.shape(frequency)), ("modulation", np.shape(modulation))):
                if any(min(pair) > 1 for pair in zip(part.shape[::-1], shape[::-1], strict=False)):
                    raise InputError(
                        f"a Periodic's function holds an array of shape {(*part.shape, 1)}. θ takes its last "
                        f"axis, so it would be paired with {name} of shape {shape}; give the array in args, "
                        "as in Periodic(lambda theta, mean: ..., args=(mean,))"
                    )
