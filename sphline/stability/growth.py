"""Whether a sphere or a circuit oscillates by itself."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real, Shape
from sphline.base.display import Table, Tabular
from sphline.base.errors import ConvergenceWarning, InputError, warn
from sphline.base.units import si
from sphline.network.wiring.circuit import Circuit
from sphline.sphere.model.parts import Sphere
from sphline.stability.equations.subject import Subject
from sphline.stability.roots.columns import joined
from sphline.stability.roots.contour import Unanswerable
from sphline.stability.searches.delayed import fastest_in_time
from sphline.stability.searches.distributed import fastest_within
from sphline.stability.searches.effort import THOROUGH, Effort
from sphline.stability.searches.found import Fastest, Found
from sphline.stability.searches.lumped import LumpedSearch, lumped
from sphline.stability.searches.orders import checked_modes
from sphline.stability.searches.scope import Scope
from sphline.waves.modes import Mode

_POINTS_AT_ONCE = 128
_PASSIVE = "Nothing in the model can supply more energy than it spends, so it cannot oscillate."


class Stability(Tabular):
    """What `stability` returns. For a batch, each of the first four attributes is an array of its `shape`.

    Attributes
    ----------
    stable : bool
        Whether no pole grows. One that neither grows nor decays, as without loss, counts as stable.
    growth_rate : float
        That of the fastest-growing pole, in 1/s. For a stable model it is that of the slowest to decay among
        those searched, or NaN if none was found. It is −inf for a lumped circuit that has no pole.
    frequency : float
        That pole's real part in Hz. With a modulation, it is the copy between 0 and half the modulation.
    mode : TE, TM or None
        That pole's mode, for a sphere.
    modulation, shape
        What was searched.
    """

    def __init__(self, subject: Subject, found: Fastest) -> None:
        self.shape: Shape = subject.shape
        self.modulation, self._notes = subject.modulation, found.notes
        poles = found.poles.frequencies
        rates = np.where(np.isnan(poles), -np.inf if lumped(subject) else np.nan, -2 * np.pi * poles.imag)
        grows = found.grows & (not subject.passive)
        rates = np.where(grows, rates, np.minimum(rates, 0))
        still = found.holds & ~grows
        modes = np.array(found.poles.modes(), object)
        modes[np.isnan(poles)] = None
        self.stable, self.growth_rate = self._shaped(~grows), self._shaped(np.where(still, 0, rates))
        self.frequency = self._shaped(np.where(still, 0, found.ringing))
        self.mode = self._shaped(modes)
        if np.any(found.poles.errors > 1e-6 * np.abs(poles.imag) + 1e-9 * np.abs(poles)):
            error = 2 * np.pi * found.poles.errors.max()
            self._notes = [*self._notes, f"The growth rate is known to about {error:.1g} /s."]
        if still.any():
            self._notes = [*self._notes, "A charge or a flux that cannot leak is a pole at 0 Hz."]

    def _shaped(self, values: Array) -> Any:
        return values.reshape(self.shape) if self.shape else values.item()

    def _table(self) -> Table:
        stable, rates = np.ravel(self.stable), np.ravel(self.growth_rate)
        worst = int(np.argmax(np.nan_to_num(rates, nan=-np.inf)))
        title = "Stable" if stable.all() else "Unstable: it oscillates by itself"
        cells = {}
        if self.shape:
            title += (
                f" at {'all' if stable.all() else f'{np.count_nonzero(~stable)} of'} {stable.size} points"
            )
            cells["worst point"] = str(tuple(map(int, np.unravel_index(worst, self.shape))))
        notes = self._notes
        if np.isfinite(rates[worst]):
            if (mode := np.ravel(np.array(self.mode, object))[worst]) is not None:
                cells["mode"] = repr(mode)
            cells["frequency"] = si(np.ravel(self.frequency)[worst], "Hz", 7)
            cells["growth rate"] = f"{rates[worst]:.6g} /s"
        else:
            notes = [*notes, "No pole was found."]
        return Table(title, list(cells), [list(cells.values())] * bool(cells), notes)


def stability(
    model: Sphere | Circuit,
    modulation: Real | None = None,
    *,
    modes: Mode | Iterable[Mode] | None = None,
    max_frequency: float | None = None,
) -> Stability:
    """Find whether a sphere or a circuit oscillates by itself, and its fastest-growing pole.

    Ports end in their `z0`, and sources are off. Where the question has no answer, as for a pump beside a
    table, an `InputError` says why.

    Parameters
    ----------
    model : Sphere or Circuit
    modulation : float or array_like, optional
        The rate of every waveform, in Hz. It broadcasts with the model's parameters.
    modes : mode or list of modes, optional
        Those of a sphere to search. The default is all.
    max_frequency : float, optional
        The highest resonance of lines and layers to search, in Hz. The default is as high as the pump or the
        gain can reach.
    """
    subject = Subject.checked(model, modulation)
    listed = checked_modes(subject, modes)
    reach = None if max_frequency is None else single("max_frequency", max_frequency)
    try:
        found = decided(subject, THOROUGH, listed, reach)
    except Unanswerable as reason:
        if not subject.passive:
            raise
        notes = [_PASSIVE, f"Its poles, and so its growth rate, are unknown: {reason}."]
        return Stability(subject, _unsearched(subject, notes))
    warn_if_unsure(subject, found, 0.01)
    return Stability(subject, found._replace(notes=[_PASSIVE] * subject.passive + found.notes))


def decided(
    subject: Subject, effort: Effort, modes: list[Mode] | None = None, reach: float | None = None
) -> Fastest:
    """The fastest pole at every point. Raises unless the search was enough to call the others stable."""
    parts = [fastest(some, effort, modes, reach) for _, some in chunks(subject)]
    for found in parts:
        if found.doubt and not (subject.passive or found.grows.all()):
            raise Unanswerable(f"nothing was found to grow, but {found.doubt}. {found.notes[0]}".rstrip("."))
    points = np.arange(subject.size)
    poles = joined([found.poles for found in parts])._replace(points=points)
    return Fastest(poles, np.concatenate([found.holds for found in parts]), parts[-1].notes)


def unsure(subject: Subject, found: Fastest, share: float = 1.0) -> Array:
    """Where the error of a growth rate is over that share of it, and is more than rounding."""
    poles = found.poles
    scale = np.abs(poles.frequencies) + (0 if subject.modulation is None else np.min(subject.modulation))
    return (poles.errors > share * np.abs(poles.frequencies.imag)) & (poles.errors > 1e-7 * scale)


def warn_if_unsure(subject: Subject, found: Fastest, share: float = 1.0) -> None:
    if (where := unsure(subject, found, share)).any() and not subject.passive:
        sign = ", which leaves its sign in doubt" * bool(unsure(subject, found).any())
        warn(
            f"the growth rate is known only to {2 * np.pi * found.poles.errors[where].max():.2g} /s{sign}: "
            "a sharp waveform or a very fast resonance converges slowly",
            ConvergenceWarning,
        )


def fastest(
    subject: Subject, effort: Effort, modes: list[Mode] | None = None, reach: float | None = None
) -> Fastest:
    """The fastest pole of a subject whose points lie along one axis."""
    if effort.quick and subject.passive:
        return _unsearched(subject, [])
    try:
        if lumped(subject):
            return LumpedSearch(subject, effort).fastest()
        scope = Scope(subject, effort, modes, reach)
        return fastest_in_time(scope) or fastest_within(scope)
    except np.linalg.LinAlgError:
        raise Unanswerable("without a drive, the model's equations have no unique solution") from None


def _unsearched(subject: Subject, notes: list[str]) -> Fastest:
    return Fastest(Found.none(subject.size), np.zeros(subject.size, bool), notes)


def chunks(subject: Subject) -> Iterator[tuple[Array, Subject]]:
    """The flat indices of a few points at a time, and the subject at them."""
    for first in range(0, subject.size, _POINTS_AT_ONCE):
        points = np.arange(first, min(first + _POINTS_AT_ONCE, subject.size))
        yield points, subject.at(points)


def single(name: str, value: Any) -> float:
    """Accept one positive number."""
    if np.ndim(value := checks.positive(name, value)):
        raise InputError(f"{name} must be one number, but has shape {np.shape(value)}")
    return value
