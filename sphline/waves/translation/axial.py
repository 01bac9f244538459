"""Moving folded spherical waves a distance d along the z axis, with x = kd in each lane.

A scalar wave of order n becomes Σ (−1)^ν β_νn times the regular wave of order ν. β is symmetric, and is known
in closed form at n = m. That moving commutes with ∂/∂z gives the other orders:

    a_n β_ν,n+1 − a_n−1 β_ν,n−1 = a_ν β_ν+1,n − a_ν−1 β_ν−1,n,    a_n² = ((n+1)² − m²)/((2n+1)(2n+3)).

A vector wave keeps its kind with the factor A and changes it with B, so sums and differences of the kinds
move with A ± B. For outgoing waves, β is held times s^(ν+n), with an s that keeps it in range at any x.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import step
from sphline.compiled.lanes import absolute, re, spread, times_j, where
from sphline.waves.ratios import outgoing, regular, turn


class Constants(NamedTuple):
    """For m up to N, and n up to 2N + 1."""

    a: Array  # (m, n + 1): a_n
    seeds: Array  # (m, n): what takes β_nm from m to m + 1, besides −1/x
    roots: Array  # (3, n): √(2n + 1), 1/√(n(n+1)) and its reciprocal


class Lines(NamedTuple):
    """Work space, in packs."""

    seeds: Array  # (2N + 2,)
    beta: Array  # (3, 2N + 2): three columns n, in rotation
    before: Array  # (N + 1, 4): the sums and differences at one m
    after: Array
    weights: Array  # (2, N + 1), real: the factor of each order where the waves arrive, and where they leave


@cache
def constants(max_order: int) -> Constants:
    m, n = np.arange(max_order + 1.0)[:, None], np.arange(2 * max_order + 2.0)
    a = np.sqrt(np.maximum((n + 1) ** 2 - m * m, 0) / ((2 * n + 1) * (2 * n + 3)))
    seeds = np.sqrt(np.maximum((n + m + 1) * (n - m), 0) * (2 * m + 3) / (2 * m + 2))
    norms = np.sqrt(np.maximum(n * (n + 1), 1))
    return Constants(np.pad(a, ((0, 0), (1, 0))), seeds, np.array([np.sqrt(2 * n + 1), 1 / norms, norms]))


@step
def outgoing_seeds(x: Any, s: Any, table: Constants, lines: Lines) -> None:
    """√(2ν+1) h_ν(x) s^ν."""
    below, ratio = turn(-x) / (x * s), s / x
    wave = times_j(below) * s
    for order in range(len(lines.seeds)):
        lines.seeds[order] = table.roots[0, order] * wave
        wave, below = (2 * order + 1) * ratio * wave - s * s * below, wave


@step
def regular_seeds(x: Any, table: Constants, lines: Lines) -> Any:
    """√(2ν+1) j_ν(x)/t^ν, by the Wronskian. Returns t, which keeps them from vanishing for a small x."""
    t, u, w = where(absolute(x) < 1, absolute(x), 1.0), lines.beta[0], lines.beta[1]
    regular(x + 0j, u)
    outgoing(x + 0j, w)
    inverse = turn(x)
    for order in range(len(lines.seeds)):
        lines.seeds[order] = table.roots[0, order] * re(inverse / (w[order] - u[order])) + 0j
        inverse *= x / t / w[order]
    return t


@step
def along_z(waves: Array, x: Any, s: Any, t: Any, table: Constants, lines: Lines) -> None:
    """Move, in place, the waves (wave, kind) by d."""
    top, beta, square, shrink = len(lines.before) - 1, lines.beta, s * s, -s * t / x
    for m in range(top + 1):
        _split(waves, m, lines)
        power = spread(1.0)
        for order in range(m, 2 * top + 2 - m):
            beta[m % 3, order], beta[(m + 2) % 3, order] = lines.seeds[order] * power, spread(0j)
            lines.seeds[order] *= table.seeds[m, order] * shrink
            power *= t
        a = table.a[m]
        for n in range(m, top + 1):
            below, here, above = beta[(n + 2) % 3], beta[n % 3], beta[(n + 1) % 3]
            over = 1 / a[n + 1]
            for order in range(n + 1, 2 * top + 1 - n):
                lower = a[n] * over * below[order] - a[order] * over * here[order - 1]
                above[order] = a[order + 1] * over * here[order + 1] + square * lower
            if n:
                here[n - 1] = below[n]
                _add_column(m, n, x, s, here, table, lines)
        _join(lines, m, waves)


@step
def _add_column(m: int, n: int, x: Any, s: Any, beta: Array, table: Constants, lines: Lines) -> None:
    """Apply the entries of A ± B between order n and those from n up."""
    a, before, after, up, down = table.a[m], lines.before, lines.after, x / s, x * s
    for order in range(n, len(before)):
        both = table.roots[1, n] * table.roots[1, order]
        beside = (order * a[order + 1] * both) * up * beta[order + 1]
        beside += ((order + 1) * a[order] * both) * down * beta[order - 1]
        kept = (table.roots[1, n] * table.roots[2, order]) * beta[order] - beside
        changed = times_j(beta[order]) * (m * both * x)
        plus, minus = kept + changed, kept - changed
        for c in range(0, 4 if m else 2, 2):
            after[order, c] += plus * before[n, c]
            after[order, c + 1] += minus * before[n, c + 1]
            if order > n:
                after[n, c] += plus * before[order, c]
                after[n, c + 1] += minus * before[order, c + 1]


@step
def _split(waves: Array, m: int, lines: Lines) -> None:
    """Pair the even part of each kind with the odd part of the other."""
    for n in range(max(m, 1), len(lines.before)):
        weight, middle = lines.weights[1, n], n * (n + 1) - 1
        for c in range(0, 4 if m else 2, 2):
            side = -m if c else m
            te, tm = waves[middle + side, 0], waves[middle - side, 1]
            lines.before[n, c], lines.before[n, c + 1] = weight * (te + tm), weight * (te - tm)
            lines.after[n, c] = lines.after[n, c + 1] = spread(0j)


@step
def _join(lines: Lines, m: int, waves: Array) -> None:
    for n in range(max(m, 1), len(lines.before)):
        weight, middle = 0.5 * lines.weights[0, n], n * (n + 1) - 1
        for c in range(0, 4 if m else 2, 2):
            side, added, taken = -m if c else m, lines.after[n, c], lines.after[n, c + 1]
            waves[middle + side, 0] = weight * (added + taken)
            waves[middle - side, 1] = weight * (added - taken)
