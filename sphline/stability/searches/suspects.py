"""Which points of a batch are likeliest to oscillate."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.base.values import Value
from sphline.sphere.model.parts import Sphere
from sphline.stability.equations.determinant import Determinant
from sphline.stability.equations.subject import Subject
from sphline.stability.searches import bounds
from sphline.stability.searches.orders import problems_of

_ORDERS = np.array([1, 2, 3, 6])  # whose loop gain is looked at
_GOLDEN = (5**0.5 - 1) / 2  # whose multiples spread evenly over any grid
_MOST = 20_000


def likeliest(subject: Subject, seconds: float) -> Array:
    """The flat indices of some points, the likeliest first, chosen in about that many seconds of work.

    The candidates are the extremes of each parameter, and an even spread. Those with most loop gain between
    signal and idler take turns with the strongest pumps, and with the rest.
    """
    modes = 2 * len(_ORDERS) if isinstance(subject.model, Sphere) else 1
    cost = 3e-6 * modes * (max(len(subject.layers), 1) + 10 * sum(layer._varies for layer in subject.layers))
    count = min(max(int(seconds / cost), 16), _MOST)
    shares = np.arange(min(count, subject.size)) * _GOLDEN % 1
    spread = shares.argsort() if count >= subject.size else (shares * subject.size).astype(int)
    points = _distinct(np.array([*_extremes((subject.model, subject.modulation), subject), *spread]))
    if subject.modulation is None or subject.has_gain:
        return points
    subject.check_analytic()
    some = subject.at(points)
    scores = _loop_gain(some), bounds.pumping(some) * some.each(some.modulation), -np.arange(len(points))
    return _distinct(points[np.argsort(np.negative(scores), axis=-1, kind="stable").T.ravel()])


def _extremes(item: Any, subject: Subject) -> Iterator[int]:
    """The points at which each array within is greatest and least."""
    if isinstance(item, Value) and item.shape:
        for name in item.__dataclass_fields__:
            value = getattr(item, name)
            listed = isinstance(value, np.ndarray) and name in item._lists
            yield from _extremes(np.std(value, axis=-1) if listed else value, subject)
    elif isinstance(item, tuple):
        for part in item:
            yield from _extremes(part, subject)
    elif isinstance(item, np.ndarray) and item.size > 1 and item.ndim <= len(subject.shape):
        for values in (item.real, item.imag) if np.iscomplexobj(item) else (item,):
            padded = (1,) * (len(subject.shape) - item.ndim) + item.shape
            for place in (values.argmax(), values.argmin()):
                yield int(np.ravel_multi_index(np.unravel_index(place, padded), subject.shape))


def _distinct(points: Array) -> Array:
    return points[np.sort(np.unique(points, return_index=True)[1])]


def _loop_gain(subject: Subject) -> Array:
    """At half the modulation, in the mode with most. It passes 1 near the threshold of the first tongue."""
    determinant = Determinant(subject)
    problems = problems_of(np.arange(subject.size), _ORDERS if isinstance(subject.model, Sphere) else None)
    half = subject.each(subject.modulation)[problems.points] / 2 + 0j
    with np.errstate(all="ignore"):
        alone = 2 * determinant(problems, half, 0).real + determinant(problems, 3 * half, 0)
        gain = np.abs(1 - np.exp(determinant(problems, half, 1) - alone))
    return np.nan_to_num(gain).reshape(subject.size, -1).max(axis=-1)
