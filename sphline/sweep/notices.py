"""Warnings, gathered over a whole sweep so that each kind is given once."""

import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from sphline.base.errors import warn

# What the solver says of a place in its batch, which means nothing to one who sees only the sweep.
_PLACE = re.compile(r"(, fastest)? at (index (\d+|\([\d, ]+\))|\d+ of (\d+ points|the points checked))")
_NUMBER = re.compile(r"\(?[-+]?\d[\d.]*(e[-+]?\d+)?j?\)?( [a-zA-Zµ]?(Hz|Ω))?")


class SweepWarning(UserWarning):
    """Some points of a sweep failed, and hold NaN. The message gives their parameters and the causes."""


class Notice(NamedTuple):
    category: type[Warning]
    message: str
    where: str
    short: int = 0  # points that fell short of the tolerance, if that is the subject
    error: float = 0.0  # of the worst of them

    def give(self, points: int) -> None:
        place = f"first for {self.where}"
        if self.short:
            place = f"at {self.short} of {points} points; the worst is {self.where}"
        warn(f"{_PLACE.sub('', self.message)} (in this sweep, {place})", self.category)


def merged(notices: Iterable[Notice]) -> list[Notice]:
    """One notice for all that differ only in their numbers: the worst, or else the first."""
    kinds: dict[tuple[type[Warning], str], Notice] = {}
    for notice in notices:
        kind = notice.category, re.sub("#+", "#", _NUMBER.sub("#", _PLACE.sub("", notice.message)))
        if (other := kinds.get(kind)) is not None:
            notice = (notice if notice.error > other.error else other)._replace(
                short=other.short + notice.short
            )
        kinds[kind] = notice
    return list(kinds.values())


_lock = threading.Lock()
_listeners: dict[int, list[tuple[type[Warning], str]]] = {}  # by thread
_patch = ExitStack()


@contextmanager
def listening() -> Iterator[list[tuple[type[Warning], str]]]:
    """Collect this thread's warnings in place of showing them.

    Python's filters belong to the process, and a Dask worker solves chunks on several threads. So the first
    thread to listen sets them, and the last to finish puts them back.
    """
    heard: list[tuple[type[Warning], str]] = []
    thread = threading.get_ident()
    with _lock:
        if not _listeners:
            _patch.enter_context(warnings.catch_warnings(action="always"))
            warnings.showwarning = _hear
        outer, _listeners[thread] = _listeners.get(thread), heard
    try:
        yield heard
    finally:
        with _lock:
            del _listeners[thread]
            if outer is not None:
                _listeners[thread] = outer
            if not _listeners:
                _patch.close()


def _hear(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    listeners = dict(_listeners)
    # The solver's own threads have no listener, and any will do for them.
    heard = listeners.get(threading.get_ident(), next(iter(listeners.values()), []))
    heard.append((category, str(message)))
