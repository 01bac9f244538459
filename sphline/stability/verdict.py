"""The check within `solve`, and what a result then knows of its stability."""

import math
import time
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from sphline.base.checks import Array, Real
from sphline.base.errors import InputError, InstabilityWarning, warn
from sphline.base.steady import SteadyState
from sphline.base.units import si
from sphline.cluster.arrangement import Cluster
from sphline.network.wiring.snapshot import Snapshot
from sphline.sphere.model.parts import Sphere
from sphline.stability.equations.subject import Subject, passive
from sphline.stability.growth import decided, fastest
from sphline.stability.roots.columns import joined
from sphline.stability.searches.effort import CHECK, VERDICT
from sphline.stability.searches.found import Fastest
from sphline.stability.searches.suspects import likeliest

_ALWAYS = 4  # a batch of up to this many different models is checked whole
_LEAST_SECONDS = 0.03  # that the check of a larger one may take, however quick it was to solve
_SHARE = 0.5  # of the time that it took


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
            if not passive(sphere, modulation)
        ]
    elif passive(model, modulation):
        result._verdict = _PASSIVE
        return
    else:
        suspects = [Suspect(model, modulation, "the sphere" if isinstance(model, Sphere) else "the circuit")]
    result._verdict = Verdict(suspects, isinstance(model, Cluster))
    for suspect in suspects if check else ():
        suspect.check(max(_SHARE * seconds, _LEAST_SECONDS) / len(suspects))


class Suspect:
    """A model in which something can supply energy."""

    def __init__(self, model: Sphere | Snapshot, modulation: Real | None, name: str) -> None:
        self.subject, self.name = Subject(model, modulation), name
        self.note = f"Whether {name} oscillates was not checked; `stable` answers."

    def check(self, seconds: float) -> None:
        """Search the likeliest points for about that long, and warn if one oscillates."""
        try:
            with np.errstate(all="ignore"):
                found = self._sampled(seconds) if self.subject.size > _ALWAYS else self._whole()
        except Exception as error:  # no failure of the search may cost the user the steady state
            reason = error if isinstance(error, InputError) else f"the search failed with {error!r}"
            self.note = f"It is not known whether {self.name} oscillates: {reason}."
            return
        count, size = len(found.holds), self.subject.size
        checked = f"all {size} points" if count == size else f"the likeliest {count} of {size} points"
        scope = f" Checked {checked}." * (size > 1) + " `stable` answers for all." * (count < size)
        if not found.grows.any():
            doubt = f", but {found.doubt}. {found.notes[0]}" if found.doubt else "."
            self.note = f"No oscillation of {self.name} was found{doubt}{scope}"
            return
        worst = np.where(found.grows, found.poles.frequencies.imag, 0).argmin()
        pole, mode, where = found.poles.frequencies[worst], found.poles.modes()[worst], ""
        if size > 1:
            index = tuple(map(int, np.unravel_index(found.poles.points[worst], self.subject.shape)))
            where = f" at {np.count_nonzero(found.grows)} of the points checked, fastest at index {index}"
        self.note = (
            f"Unstable: {self.name} oscillates by itself{where}, so its steady state cannot be observed. "
            f"{f'The mode {mode}' if mode else 'A response'} at {si(found.ringing[worst], 'Hz', 6)} has a growth rate "
            f"of {-2 * np.pi * pole.imag:.4g} /s.{scope}"
        )
        warn(self.note, InstabilityWarning)

    @cached_property
    def stable(self) -> Array:
        grows = decided(self.subject, VERDICT).grows
        if self.subject.size == 1 and not grows.any():
            self.note = f"No oscillation of {self.name} was found."
        elif grows.any() != self.note.startswith("Unstable") or self.subject.size > 1:
            self.note = f"{self.name.capitalize()} oscillates at {grows.sum()} of {grows.size} points."
        return ~grows.reshape(self.subject.shape)

    def _whole(self) -> Fastest:
        subject = self.subject
        if subject.size > 1:
            return fastest(subject.at(np.arange(subject.size)), CHECK)
        only = subject.at(np.arange(1))
        try:
            hash(only.model)
        except TypeError:  # it holds a function that cannot be a key
            return fastest(only, CHECK)
        return _remembered(only.model, None if only.modulation is None else only.each(only.modulation).item())

    def _sampled(self, seconds: float) -> Fastest:
        """The likeliest point, and then as many more at a time as there seems to be time for."""
        start, parts, done, step = time.perf_counter(), [], 0, 1
        order = likeliest(self.subject, seconds / 4)
        while step > 0 and done < len(order):
            before, points = time.perf_counter(), order[done : done + step]
            found = fastest(self.subject.at(points), CHECK)
            parts.append(found._replace(poles=found.poles._replace(points=points)))
            now, done = time.perf_counter(), done + len(points)
            step = min(math.floor((start + seconds - now) / (now - before) * len(points)), 128)
        poles, holds = joined([p.poles for p in parts]), np.concatenate([p.holds for p in parts])
        return Fastest(poles, holds, parts[0].notes, max(p.doubt for p in parts))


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
        alone = ["Each sphere was judged alone: the waves between them can shift a threshold."]
        return [suspect.note for suspect in self._suspects] + alone * (
            self._clustered and bool(self._suspects)
        )


_PASSIVE = Verdict([])


@lru_cache(maxsize=32)
def _remembered(model: Sphere | Snapshot, modulation: float | None) -> Fastest:
    """So that a loop over the drive checks its model once."""
    return fastest(Subject(model, modulation).at(np.arange(1)), CHECK)


def _listed(numbers: list[int]) -> str:
    others = len(numbers) - 1
    return str(numbers[0]) + f" (with {others} like it)" * bool(others)
