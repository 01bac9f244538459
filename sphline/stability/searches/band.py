"""Every pole of a model with lines or layers, within a band."""

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import si
from sphline.stability.roots.columns import joined, rows_of
from sphline.stability.roots.contour import Unanswerable
from sphline.stability.searches import bounds
from sphline.stability.searches.contours import Contours, Window
from sphline.stability.searches.found import Found, folded
from sphline.stability.searches.orders import ladder, problems_of
from sphline.stability.searches.scope import PAD, Scope

_CREEPING_ORDERS = 64  # that are listed at least, where there are resonances in every order
_OVERFLOW = 25  # times the limit of the echoes, beyond which a line's equations would overflow


def poles_within(scope: Scope, low: float, high: float, top: float) -> tuple[Found, list[str]]:
    """The poles with Im f below `top` that have a copy from `low` to `high`, which are not negative.

    Some others may come with them. Also returns what was searched.
    """
    subject, modulation = scope.subject, scope.modulation
    ones = np.ones(subject.size)
    if modulation is None:
        reach, scale, harmonics, depth = high * ones, high * ones, 0, 0 * ones
        pad = PAD * max(high - low, 0.1 * high)
        left, right = (low - pad) * ones, (high + pad) * ones
    else:
        reach = high + modulation if scope.given_reach is None else scope.given_reach * ones
        spare = 12 if bounds.jumps(subject) else bounds.photons(subject, 1e-3) // 2 + 1
        scale, harmonics = modulation, scope.harmonics(reach) + spare
        depth = 1.1 * modulation * bounds.pumping(subject)
        left, right = _folded_band(low, high, modulation)
    if subject.has_gain:
        depth = depth + np.maximum(reach, 3 * scope.resonances().growing)
    extent = bounds.extent(subject, reach)
    # The space outside rings too, with a Q of 1/2 up to twice the order that it can radiate.
    last = bounds.orders_within(reach, np.maximum(extent.delay, extent.host * min(1 + top / high, 3)))
    corner = left - 1j * np.maximum(depth, PAD * scale)

    def searched(ceiling: Array) -> tuple[Found, Contours]:
        window = Window(corner, right + 1.013j * ceiling, scale, harmonics, extent.opaque)
        contours = Contours(scope.determinant, window, scope.effort)
        return _zeros(scope, contours, np.arange(1, last + 1)), contours

    scope.effort.afford(scope.seconds(reach if modulation is None else harmonics * modulation) / 3)
    limit = scope.echo_limit(extent)
    ceiling = np.minimum(top, np.inf if subject.radial else _OVERFLOW * limit) * ones
    try:
        found, contours = searched(ceiling)
    except Unanswerable:
        if np.all(ceiling <= limit):
            raise
        found, contours = searched(ceiling := np.minimum(ceiling, limit))

    notes = scope.notes + scope.left_out(bool(contours.holes), extent.opaque and bool(np.any(left < 0)))
    if np.any(ceiling < top):
        notes.append(
            f"Left out: poles beyond Im f = {si(ceiling, 'Hz')}, which rounding hides behind the delays."
        )
    if scope.every_order and scope.creeps:
        if last < _CREEPING_ORDERS:
            more = _zeros(scope, contours, np.arange(last + 1, _CREEPING_ORDERS + 1))
            found, last = joined([found, more]), _CREEPING_ORDERS
        beyond = _zeros(scope, contours, ladder(last))
        if np.any(beyond.frequencies.imag < np.abs(beyond.frequencies.real) * top / high):
            notes.append(
                f"Left out: orders above {last}, where more poles pile up. Give modes to find those."
            )
    if not subject.radial:
        rest = np.repeat(scope.points, np.maximum(contours.at_rest(problems_of(scope.points, None)), 0))
        found = joined([found, Found.of_circuit(rest, 0j * rest, 0.0 * rest)])
    resonances = "the band" if modulation is None else f"resonances up to {si(reach, 'Hz')}"
    return found, [f"Searched {scope.modes_text(last, False)}{resonances}.", *notes]


def _zeros(scope: Scope, contours: Contours, orders: Array) -> Found:
    problems = problems_of(scope.points, orders if scope.every_order else scope.modes)
    zeros, errors = contours.converged(problems, contours.zeros(problems))
    rows, columns = np.nonzero(~np.isnan(zeros))
    return Found(*rows_of(problems, rows), zeros[rows, columns], errors[rows, columns])


def _folded_band(low: float, high: float, modulation: Array) -> tuple[Array, Array]:
    """The part of the strip from 0 to half the modulation that a band folds into, with a little more."""
    ends = folded(np.array([[low], [high]]) + 0j, modulation).real
    whole = np.floor(high / modulation) >= np.ceil(low / modulation)
    half = np.floor(high / modulation - 0.5) >= np.ceil(low / modulation - 0.5)
    left, right = np.where(whole, 0, ends.min(axis=0)), np.where(half, modulation / 2, ends.max(axis=0))
    return left - PAD * modulation, right + PAD * modulation
