"""Which points of a batch are likeliest to oscillate."""

import numpy as np

from sphline.base.checks import Array
from sphline.sphere.model.parts import Sphere
from sphline.stability.equations.determinant import Determinant
from sphline.stability.equations.subject import Subject
from sphline.stability.searches import bounds
from sphline.stability.searches.orders import problems_of

_ORDERS = np.array([1, 2, 3, 6])
_GOLDEN = (5**0.5 - 1) / 2


def likeliest(subject: Subject, seconds: float) -> Array:
    """The flat indices of the points, the likeliest first, chosen in about that many seconds of work.

    First comes the point with the most loop gain between signal and idler, and then those with the next most
    take turns with the strongest pumps, with the ends of the batch, and with an even spread.
    """
    size = subject.size
    spread = np.argsort(np.arange(size) * _GOLDEN % 1)
    spread = np.concatenate([[size - 1, 0], spread])
    rankings = [spread]
    if subject.modulation is not None:
        subject.check_analytic()
        cost = 3e-6 * (2 * len(_ORDERS) if isinstance(subject.model, Sphere) else 1)
        cost *= max(len(subject.layers), 1) + 10 * sum(layer._varies for layer in subject.layers)
        count = min(size, max(int(seconds / cost), 16))
        points = np.unique(np.concatenate([spread[:2], (np.arange(count) * _GOLDEN % 1 * size).astype(int)]))
        some = subject.at(np.arange(size) if count == size else points)
        points = np.arange(size) if count == size else points
        pumping = bounds.pumping(some) * some.each(some.modulation)
        rankings = [
            points[np.argsort(-score, kind="stable")] for score in (_loop_gain(some), pumping)
        ] + rankings
    turns = np.concatenate([np.arange(len(ranking)) for ranking in rankings])
    merged = np.concatenate(rankings)[np.argsort(turns, kind="stable")]
    return merged[np.sort(np.unique(merged, return_index=True)[1])]


def _loop_gain(subject: Subject) -> Array:
    """At half the modulation, in the mode with most. It passes 1 at the threshold of the first tongue."""
    determinant = Determinant(subject)
    problems = problems_of(np.arange(subject.size), _ORDERS if isinstance(subject.model, Sphere) else None)
    half = subject.each(subject.modulation)[problems.points] / 2 + 0j
    alone = 2 * determinant(problems, half, 0).real + determinant(problems, 3 * half, 0)
    with np.errstate(all="ignore"):
        ratio = np.exp(determinant(problems, half, 1) - alone)
    return np.nan_to_num(np.abs(1 - ratio)).reshape(subject.size, -1).max(axis=-1)
