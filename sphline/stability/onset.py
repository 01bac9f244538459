"""The value of a parameter at which a sphere or a circuit starts to oscillate."""

import itertools
import reprlib
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Real
from sphline.base.errors import ConvergenceWarning, InputError, warn
from sphline.network.wiring.circuit import Circuit
from sphline.sphere.model.parts import Sphere
from sphline.stability.equations.subject import Subject
from sphline.stability.growth import decided, fastest, single
from sphline.stability.searches.effort import CHECK, THOROUGH, VERDICT, TooLarge
from sphline.stability.searches.found import Fastest
from sphline.stability.searches.orders import checked_modes
from sphline.waves.modes import Mode

_STEPS = 8  # in which the range is walked, to find the first onset
_ACCURATE = 1e-3
_BELOW = 1e-7  # of the threshold of one mode: how far below it the others are checked


def threshold(
    build: Callable[[float], Sphere | Circuit],
    low: float,
    high: float,
    modulation: Real | Callable[[float], Real] | None = None,
    *,
    modes: Mode | Iterable[Mode] | None = None,
    max_frequency: float | None = None,
) -> Any:
    """Find the x between `low` and `high` at which `build(x)` starts to oscillate.

    The range is walked in eight steps from `low`, or from `high` if the model oscillates at `low`, and the
    first onset is refined to rounding error. An `InputError` says if there is none.

    Parameters
    ----------
    build : callable
        Makes a Sphere or a Circuit from one number. If that is a batch, each point gets its own threshold.
    low, high : float
    modulation : float, array_like or callable, optional
        The rate of every waveform, in Hz, or a function that gives it from x.
    modes, max_frequency
        As for `stability`.
    """
    if not callable(build):
        raise InputError(
            f"build must be a function that makes the model from x, but is {reprlib.repr(build)}"
        )
    low, high = checks.real("low", low), checks.real("high", high)
    if np.ndim(low) or np.ndim(high) or not low < high:
        raise InputError(
            f"low and high must be two numbers, with low below high, but are {low!r} and {high!r}"
        )
    reach = None if max_frequency is None else single("max_frequency", max_frequency)

    @cache
    def subject(x: float) -> Subject:
        return Subject.checked(build(x), modulation(x) if callable(modulation) else modulation)

    shape, listed = subject(high).shape, checked_modes(subject(high), modes)
    found = np.empty(shape)
    for point, index in enumerate(np.ndindex(shape)):
        onset = _Onset(lambda x, point=point: subject(x).at(np.array([point])), listed, reach)  # type: ignore[misc]
        found[index] = onset.between(low, high, f" at index {index}" if shape else "")
    return found if shape else float(found)


class _Onset:
    """The search for the threshold of one point."""

    def __init__(
        self, subject: Callable[[float], Subject], modes: list[Mode] | None, reach: float | None
    ) -> None:
        self.subject, self.modes, self.reach = subject, modes, reach
        self.error = 0.0  # of the last crossing

    def between(self, low: float, high: float, where: str) -> float:
        steps = np.linspace(low, high, _STEPS + 1).tolist()
        if self._growing(low) is not None:
            if self._growing(high) is not None:
                raise InputError(
                    f"the model oscillates{where} at both low={low:g} and high={high:g}; widen the range"
                )
            steps.reverse()
        # A glance is enough to bracket an onset, since all below that is then searched in full.
        for look, step in itertools.product((self._glance, self._growing), range(1, _STEPS + 1)):
            if (found := look(steps[step])) is not None:
                break
        else:
            raise InputError(
                f"the model is stable{where} at low={low:g}, at high={high:g} and at {_STEPS - 1} values "
                "between; widen the range"
            )
        loud = steps[step]
        # Following one mode is far quicker than searching all, but another may have started sooner.
        while found is not None:
            mode = found.poles.modes()[0]
            while (onset := self._crossing(quiet := steps[step - 1], loud, mode)) == quiet and step > 1:
                loud, step = quiet, step - 1
            loud = onset + (quiet - onset) * min(1, _BELOW * max(abs(onset / (quiet - onset or 1)), 1))
            found = None if mode is None or self.modes == [mode] or onset == quiet else self._growing(loud)
        if self.error > _ACCURATE * max(abs(onset), _ACCURATE * (high - low)):
            warn(
                f"the threshold{where} is known only to about {self.error:.1g}: "
                "a sharp waveform or a very fast resonance converges slowly",
                ConvergenceWarning,
            )
        return onset

    def _glance(self, x: float) -> Fastest | None:
        try:
            found = fastest(self.subject(x), CHECK, self.modes, self.reach)
        except TooLarge:
            return self._growing(x)
        return found if found.grows.item() else None

    def _growing(self, x: float) -> Fastest | None:
        found = decided(self.subject(x), VERDICT, self.modes, self.reach)
        return found if found.grows.item() else None

    def _crossing(self, quiet: float, loud: float, mode: Mode | None) -> float:
        from scipy.optimize import brentq

        @cache
        def lowest(x: float) -> tuple[float, float]:
            poles = decided(self.subject(x), THOROUGH, None if mode is None else [mode], self.reach).poles
            return float(np.nan_to_num(-poles.frequencies.imag.item(), nan=-np.inf)), poles.errors.item()

        # Without loss the poles stay on the real axis until the threshold, with the sign of their rounding.
        lossless = lowest(quiet)[0] > -lowest(quiet)[1]
        ceiling = abs(lowest(loud)[0])

        def growth(x: float) -> float:
            rate, error = lowest(x)
            return max(rate - lossless * error, -10 * ceiling)

        if growth(quiet) >= 0:
            return quiet
        if growth(loud) <= 0:  # the quicker search found it to grow by less than its truncation hid
            return loud
        xtol = abs(loud - quiet) * np.clip(1e-3 * lowest(loud)[1] / ceiling, 1e-13, 1e-8)
        onset = brentq(growth, quiet, loud, xtol=xtol, rtol=1e-12, maxiter=200)
        self.error = lowest(onset)[1] / max(ceiling, 1e-300) * abs(loud - onset)
        return onset
