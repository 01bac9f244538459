"""The fastest-growing pole of a model with lines or layers."""

import itertools

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import si
from sphline.stability.equations.determinant import Problems
from sphline.stability.roots.columns import numbered, rows_of
from sphline.stability.searches import bounds
from sphline.stability.searches.contours import Contours, Window
from sphline.stability.searches.effort import SPARE_SECONDS, TooLarge
from sphline.stability.searches.found import Fastest, Found, folded, heights
from sphline.stability.searches.orders import climbed, problems_of
from sphline.stability.searches.scope import PAD, Scope

_ROUNDING = 1e-13  # of a pole, relative to the highest frequency in its equations
_CLEAR = 0.13  # of the scale: a contour that stays this far from the sharp poles can take long steps
_FIRST_TOP = 0.0371  # of the scale: how far into decay the first search goes
_WORTH_A_STAGE = 0.02  # seconds
_NEIGHBOUR = 0.03  # of the scale: a pole this near another is followed along with it
_TOO_LARGE = "the model is too large to search in full unless `stability` is given modes or max_frequency"


def fastest_within(scope: Scope) -> Fastest:
    """The fastest pole of all that can grow. A quick search settles for the first tongue, if that grows."""
    subject, modulation = scope.subject, scope.modulation
    scope.check_causal()
    wanted, depth = scope.wanted()
    reach = scope.affordable(wanted)
    doubt = _TOO_LARGE if np.any(reach < wanted) else ""
    if scope.runs_away():
        doubt = "a value passes through zero, where the response may grow faster than any rate"
    if scope.every_order and scope.given_reach is None and bounds.gain_rises_beyond(subject, reach):
        doubt = "the gain of a sheet rises beyond the search, and a high order may oscillate there"
    if scope.kicks_beyond(reach):
        doubt = "a slow waveform that jumps can drive resonances that are too fast to follow"
    reach = scope.informative(reach)
    if not scope.effort.quick or modulation is None:
        return _searched(scope, reach, depth, doubt)
    if scope.seconds(reach) < max(1.5 * scope.seconds(2 * modulation), _WORTH_A_STAGE):
        return _searched(scope, reach, depth, doubt)
    first = _searched(scope, 2 * modulation, depth, _TOO_LARGE)
    if first.grows.all() or scope.determinant.spent > scope.effort.seconds:
        return first
    try:
        found = _searched(scope, reach, depth, doubt)
    except TooLarge:
        return first
    return found if np.all(found.grows >= first.grows) else first


def _searched(scope: Scope, reach: Array, depth: Array, doubt: str) -> Fastest:
    """Search down to Im f = −depth and a little into decay, and then farther until there is a pole."""
    subject, modulation = scope.subject, scope.modulation
    scale, harmonics = (reach, 0) if modulation is None else (modulation, scope.harmonics(reach))
    reach = reach if modulation is None else harmonics * modulation
    extent = bounds.extent(subject, reach)
    last = scope.last_order(reach)

    low = -PAD * scale - 1j * np.maximum(depth, _CLEAR * scale)
    right = scale * (PAD + (1 if modulation is None else 0.5))
    ceiling = np.minimum(scope.echo_limit(extent), 64 * reach)
    tops = np.minimum(_FIRST_TOP * scale, ceiling)
    # The ladder of orders must see the poles that the pump could pull down.
    pulled = 1.5 * scale * bounds.pumping(subject) * (scope.every_order and scope.creeps)
    for centre in bounds.singularities(subject):  # staying below them saves the poles that crowd there
        tops = np.where(centre.imag > 1e-6 * scale, np.minimum(tops, centre.imag / 2), tops)

    poles, points, holes = Found.none(subject.size), scope.points, False
    while len(points):
        high = right + 1j * np.maximum(tops, np.minimum(pulled, ceiling))
        window = Window(low, high, scale, harmonics, extent.opaque)
        contours = Contours(scope.determinant, window, scope.effort)
        for trusting in (True, False):  # a zero that seemed to grow, and ended the search, may not
            problems, zeros, whole = _zeros(scope, contours, points, last, tops, trusting)
            found, strayed = _lowest(scope, contours, problems, zeros)
            spent = subject.passive or scope.determinant.spent > scope.effort.limit / 3
            if whole or spent or np.all(found.frequencies.imag < -found.errors):
                break
        for column, values in zip(poles, found, strict=True):
            column[found.points] = values
        if strayed and subject.has_gain:
            doubt = "a pole that seems to grow does not settle as harmonics are added"
        doubt, holes = doubt or _TOO_LARGE * (not whole), holes or bool(contours.holes)
        least = heights(poles.frequencies)
        points = points[((least > tops) & (tops < ceiling))[points] & (not scope.effort.quick)]
        tops[points] = np.minimum(np.minimum(6.1 * tops, 1.013 * least), ceiling)[points]

    places = poles.frequencies
    places = np.abs(places.real) + 1j * places.imag if modulation is None else folded(places, modulation)
    poles = poles._replace(frequencies=places, errors=poles.errors + _ROUNDING * reach)
    holds = np.zeros(subject.size, bool)
    if not subject.radial:
        holds = contours.at_rest(problems_of(scope.points, None)) > 0
    note = (
        f"Searched {scope.modes_text(last, scope.creeps)}resonances up to {si(scope.ringing(reach), 'Hz')}, "
        f"and growth rates from {-2 * np.pi * tops.max():.2g} to {-2 * np.pi * low.imag.min():.2g} /s."
    )
    notes = [note, *scope.notes, *scope.left_out(holes, extent.opaque)]
    return Fastest(poles, holds, notes + ["A faster pole may lie beyond that search."] * bool(doubt), doubt)


def _zeros(
    scope: Scope, contours: Contours, points: Array, last: int, tops: Array, trusting: bool
) -> tuple[Problems, Array, bool]:
    """Those of the modes that matter at some points, and whether that was all of them."""
    if not (scope.every_order and scope.creeps):
        problems = problems_of(points, np.arange(1, last + 1) if scope.every_order else scope.modes)
        return problems, contours.zeros(problems), True
    effort = scope.effort

    def go_on(growing: bool) -> bool:
        known = (growing and trusting) or scope.subject.passive
        seconds = (0 if effort.quick else SPARE_SECONDS) if known else effort.limit / 2
        return scope.determinant.spent < seconds

    return climbed(contours, points, last, tops, go_on)


def _lowest(scope: Scope, contours: Contours, problems: Problems, zeros: Array) -> tuple[Found, bool]:
    """The lowest pole at each point, free of the truncation, and whether a zero that grew was dropped."""
    if scope.mirrored:  # to the left of 0 Hz, a constant that was not conjugated turns loss into gain
        zeros[zeros.real < -np.abs(zeros.imag)] = np.nan
    zeros = np.pad(zeros, ((0, 0), (0, 1)), constant_values=np.nan)
    scales, quick = contours.window.scale[problems.points], scope.effort.quick
    errors, settled = np.zeros(zeros.shape), np.full(zeros.shape, not contours.window.max_harmonic)
    # Ties go to what has settled. But with jumps, a zero that lies a little higher may end lower.
    favour, strayed = scales * (1e-3 if bounds.jumps(scope.subject) else -10 * _ROUNDING), False
    for count in itertools.count():
        ranks = heights(zeros) - ~settled * favour[:, None]
        order = np.lexsort((ranks.min(axis=-1), problems.points))
        firsts = np.flatnonzero(np.diff(problems.points[order], prepend=-1) > 0)
        rows, own = order[firsts], ranks.argmin(axis=-1)
        doubtful = ~settled[np.arange(len(own)), own]
        doubtful &= ranks.min(axis=-1) < (1e-3 * scales if quick else np.inf)
        if not doubtful[rows].any():
            best = rows, own[rows]
            break
        # Many may be all but tied, as whispering galleries are, so each round takes more of them.
        point, place = numbered(np.diff(firsts, append=len(order)))
        rows = order[doubtful[order] & doubtful[rows][point] & (place < 6.0**count)]
        own = own[rows]
        gaps = np.abs(zeros[rows] - zeros[rows, own, None]) / scales[rows, None]
        gaps[~(gaps < _NEIGHBOUR) | (np.arange(gaps.shape[1]) == own[:, None])] = np.inf
        gaps[:, -1] = _NEIGHBOUR  # the padding stands in where there is no neighbour
        pairs = rows[:, None], np.column_stack([own, gaps.argmin(axis=-1)])
        grew = heights(zeros[pairs]) < 0
        zeros[pairs], errors[pairs] = contours.converged(rows_of(problems, rows), zeros[pairs])
        settled[pairs], strayed = True, strayed or bool(np.any(grew & np.isnan(zeros[pairs])))
    return Found(*rows_of(problems, rows), zeros[best], errors[best]), strayed
