"""The check within `solve`, and what a result then knows of its stability."""

import math
import time
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array, Real
from sphline.base.errors import InputError, InstabilityWarning, warn
from sphline.base.limits import MAX_ORDER
from sphline.base.steady import SteadyState
from sphline.base.units import si
from sphline.cluster.arrangement import Cluster
from sphline.network.wiring.snapshot import Snapshot
from sphline.sphere.model.parts import Sphere
from sphline.stability.equations.subject import Subject, passive
from sphline.stability.growth import decided, fastest, unsure, warn_if_unsure
from sphline.stability.roots.columns import joined
from sphline.stability.searches.effort import CHECK, VERDICT, TooLarge
from sphline.stability.searches.found import Fastest
from sphline.stability.searches.suspects import likeliest

_LEAST_SECONDS = 0.02  # that the check of a batch may take, however quick it was to solve
_SHARE = 0.5  # of the time that it took
_ALWAYS = 4  # a batch of up to this many different models is checked whole


def judge(
    result: SteadyState,
    model: Sphere | Cluster | Snapshot,
    modulation: Real | None,
    check: bool,
    seconds: float,
) -> None:
    """Give a result its verdict and, if `check` is set, warn of oscillation. It took `seconds` to solve."""
    if isinstance(model, Cluster):
        suspects = [
            Suspect(sphere, modulation, f"sphere {_listed(numbers)} of the cluster")
            for sphere, numbers in model._distinct().items()
            if not passive(sphere)
        ]
    elif passive(model):
        result._verdict = _PASSIVE
        return
    else:
        suspects = [Suspect(model, modulation, "the sphere" if isinstance(model, Sphere) else "the circuit")]
    result._verdict = Verdict(suspects, isinstance(model, Cluster))
    for suspect in suspects if check else ():
        suspect.check(max(_SHARE * seconds, _LEAST_SECONDS) / len(suspects))


class Finding(NamedTuple):
    note: str
    oscillates: bool = False


class Suspect:
    """A model in which something can supply energy."""

    def __init__(self, model: Sphere | Snapshot, modulation: Real | None, name: str) -> None:
        self.model, self.modulation, self.name = model, modulation, name
        self.finding = Finding(f"Whether {name} can oscillate by itself was not checked; `stable` answers.")

    def check(self, seconds: float) -> None:
        """Search the likeliest points for about that long, and warn if one oscillates."""
        model, modulation = self.model, self.modulation
        if model.shape or isinstance(modulation, np.ndarray):
            self.finding = _examined(model, modulation, self.name, seconds)
        else:
            try:
                self.finding = _remembered(model, modulation, self.name)
            except TypeError:  # it holds a function that cannot be a key
                self.finding = _examined(model, modulation, self.name)
        if self.finding.oscillates:
            warn(self.finding.note, InstabilityWarning)

    @cached_property
    def stable(self) -> Array:
        subject = Subject(self.model, self.modulation)
        found = decided(subject, VERDICT)
        warn_if_unsure(subject, found)
        self.finding = _finding(subject, found, self.name)
        return ~found.grows.reshape(subject.shape)


class Verdict:
    """What is known of the models that a result was solved for."""

    def __init__(self, suspects: list[Suspect], clustered: bool = False) -> None:
        self._suspects, self._clustered = suspects, clustered

    def stable(self) -> Any:
        found: Any = True
        for suspect in self._suspects:
            found = found & suspect.stable
        return found

    def notes(self) -> list[str]:
        notes = [suspect.finding.note for suspect in self._suspects]
        if notes and self._clustered:
            notes.append("Each sphere was judged alone: the waves between them can shift a threshold.")
        return notes


_PASSIVE = Verdict([])


def _examined(model: Sphere | Snapshot, modulation: Real | None, name: str, seconds: float = 0) -> Finding:
    try:
        with np.errstate(all="ignore"):
            subject = Subject(model, modulation)
            if subject.passive:
                return _finding(subject, None, name)
            if subject.size > _ALWAYS:
                return _finding(subject, _sampled(subject, seconds), name)
            return _finding(subject, fastest(subject.at(np.arange(subject.size)), CHECK), name)
    except TooLarge:
        reason = "it is too large to check within `solve`; `stable` searches for longer"
    except InputError as error:
        reason = str(error)
    except Exception as error:  # no failure of the search may cost the user the steady state
        reason = f"the search failed with {error!r}"
    return Finding(f"It is not known whether {name} can oscillate by itself: {reason}.")


_remembered = lru_cache(maxsize=32)(_examined)  # so that a loop over the drive checks its model once


def _sampled(subject: Subject, seconds: float) -> Fastest:
    """The likeliest point, and then as many more at a time as there seems to be time for."""
    parts: list[Fastest] = []
    start, done, step = time.perf_counter(), 0, 1
    order = likeliest(subject, seconds / 4)
    while step > 0 and done < len(order):
        before, points = time.perf_counter(), order[done : done + step]
        try:
            found = fastest(subject.at(points), CHECK)
        except InputError:
            if not parts:
                raise
            break
        parts.append(found._replace(poles=found.poles._replace(points=points)))
        now, done = time.perf_counter(), done + len(points)
        step = min(math.floor((start + seconds - now) / (now - before) * len(points)), 8 * step, 128)
    poles, holds = joined([p.poles for p in parts]), np.concatenate([p.holds for p in parts])
    return Fastest(poles, holds, parts[0].notes, max(p.doubt for p in parts))


def _finding(subject: Subject, found: Fastest | None, name: str) -> Finding:
    """In words, from the fastest poles of some of the points."""
    if found is None or subject.passive:
        return Finding(f"{name.capitalize()} cannot oscillate: its loss outweighs its pumps.")
    count, size = len(found.holds), subject.size
    scope = f" Checked all {size} points." * (size > 1)
    if count < size:
        scope = f" Checked the likeliest {count} of {size} points; `stable` answers for all."
    if not found.grows.any():
        doubt = f", but {found.doubt}. {found.notes[0]}" if found.doubt else "."
        if not found.doubt and unsure(subject, found).any():
            doubt = ", but the sign of a growth rate is in doubt."
        return Finding(f"{name.capitalize()} was not found to oscillate by itself{doubt}{scope}")
    worst = np.where(found.grows, found.poles.frequencies.imag, 0).argmin()
    pole, mode, where = found.poles.frequencies[worst], found.poles.modes()[worst], ""
    if size > 1:
        index = tuple(map(int, np.unravel_index(found.poles.points[worst], subject.shape)))
        where = f" at {np.count_nonzero(found.grows)} of the points checked, fastest at index {index}"
    frequency = si(found.ringing[worst], "Hz", 6)
    if subject.modulation is not None:
        frequency += " (give or take multiples of the modulation)"
    order = " Its growth rises with the order, and that is the highest searched." * (
        mode is not None and mode.order == MAX_ORDER
    )
    return Finding(
        f"Unstable: {name} oscillates by itself{where}, so its steady state cannot be observed. "
        f"{f'The mode {mode}' if mode else 'A response'} at {frequency} has a growth rate of "
        f"{-2 * np.pi * pole.imag:.4g} /s.{order}{scope}",
        True,
    )


def _listed(numbers: list[int]) -> str:
    others = len(numbers) - 1
    return str(numbers[0]) + f" (with {others} like it)" * bool(others)
