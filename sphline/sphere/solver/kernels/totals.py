"""What the kernels report of each point besides its scattering: its powers, and the signs of their error."""

from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import step
from sphline.compiled.lanes import absolute, spread, sqrt, where

# The rows of `totals`, each with one number per point.
EXTINCTION, ABSORPTION = range(2)
ORDER_TAIL = 2  # the share of the power that orders beyond the last would carry
FAINT = 3  # the relative error of the scattering of a sphere that is nearly invisible
# Only where something varies:
PUMP = 4
HARMONIC_TAIL = 5  # the share that the outermost harmonics carry
WORST_TAIL = 6  # the same for the worst mode, however weak that mode is
REACTIVE = 7  # the relative error from finding real power beside much more reactive power
AMPLIFIED = 8  # the relative error of a sphere whose pump is close to making it oscillate
TOTALS = 9

# The rows of `sums`, which run over the modes. All are powers, but for the largest share in WORST.
EXTINCT, ABSORBED, PUMPED, MOVED, OUTER, DOUBTED, APPARENT, OFFERED, WORST = range(9)
SUMS = 9

NOTHING = 1e-290  # keeps a share of no power at all from being 0/0
_EPSILON = float(np.finfo(float).eps)


@step
def clear(packs: Array) -> None:
    for i in range(len(packs)):
        packs[i] = spread(0.0)


@step
def add_mode(sums: Array, direct: Any, converted: Any, inflow: Any, pump: Any, share: Any) -> Any:
    """Add a mode that scatters `direct` and `converted` power, and has a `share` in its outermost harmonics.

    Extinction is the balance of the others. Returns all the power that the mode moves.
    """
    moved = direct + converted + absolute(inflow)
    sums[EXTINCT] += direct + inflow
    sums[ABSORBED] += inflow + pump - converted
    sums[PUMPED] += pump
    sums[MOVED] += moved
    sums[OUTER] += share * moved
    sums[WORST] = where(share > sums[WORST], share, sums[WORST])
    return moved


@step
def order_tail(before: Any, last: Any, orders: Any, total: Any) -> Any:
    """Continue the last two orders as a geometric series, and take at least the last order itself."""
    terms = last / (before - last)
    terms = where((last >= before) | (terms > orders), orders, where(terms > 1, terms, 1.0))
    return last * terms / (total + NOTHING)


@step
def faintness(doubt: Any, total: Any) -> Any:
    """The relative error of scattering. If it is all rounding, the sphere is invisible, and it is as near
    zero as it can be."""
    error = 4 * _EPSILON * sqrt(doubt / (total + NOTHING))
    return where(error < 0.01, error, 0.0)


@step
def larger(a: Any, b: Any) -> Any:
    return where(a > b, a, b)


@step
def conclude(sums: Array, ends: Array, orders: int, scattered: Any, outer: Any, totals: Array) -> None:
    """Fill totals[row], from all that is `scattered` and the part of it in the `outer` harmonics.

    ends[0] has what the last order scatters and moves, and ends[1] the same for the order before.
    """
    moved, count = sums[MOVED] + NOTHING, spread(orders)
    totals[EXTINCTION], totals[ABSORPTION], totals[PUMP] = sums[EXTINCT], sums[ABSORBED], sums[PUMPED]
    totals[ORDER_TAIL] = larger(
        order_tail(ends[1, 0], ends[0, 0], count, scattered), order_tail(ends[1, 1], ends[0, 1], count, moved)
    )
    totals[HARMONIC_TAIL] = larger(sums[OUTER] / moved, outer / (scattered + NOTHING))
    totals[WORST_TAIL] = sums[WORST]
    totals[REACTIVE] = 4 * _EPSILON * sums[APPARENT] / moved
    totals[AMPLIFIED] = 100 * _EPSILON * absolute(sums[PUMPED]) / (sums[OFFERED] + NOTHING)
    totals[FAINT] = faintness(sums[DOUBTED], scattered)
