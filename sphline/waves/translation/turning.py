"""Turning the axes of spherical waves, with a different turn in each lane of a pack.

Listed waves are here *folded*: for m > 0, the places of m and −m hold (x_m ± (−1)^m x_−m)/√2.

A turn about y is a quarter turn, a turn about z, and the quarter turn back. The quarter turn is the same in
every lane, and three quarters of its folded matrix are zero. So nothing is tabulated for a pair of centres.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import step
from sphline.compiled.lanes import im, re, spread, times_j
from sphline.waves.expansion import listed_waves


class Sparse(NamedTuple):
    """A real matrix over all waves, by rows."""

    starts: Array
    columns: Array
    values: Array


@cache
def folding(max_order: int) -> tuple[Array, Array, Array]:
    """The place of each wave's partner, and the weights of itself and that partner in the folded wave."""
    _, m = listed_waves(max_order)
    sign, half = np.where(m % 2, -1.0, 1.0), np.where(m, np.sqrt(0.5), 0.5)
    return np.arange(len(m)) - 2 * m, half * np.where(m < 0, -sign, 1), half * np.where(m > 0, sign, 1)


@cache
def quarter_turns(max_order: int) -> tuple[Sparse, Sparse]:
    """Wigner's d(π/2) between folded waves, and its transpose."""

    def sparse(blocks: list[Array]) -> Sparse:
        kept = [np.nonzero(block) for block in blocks]
        counts = np.concatenate([[0], *(np.count_nonzero(block, axis=1) for block in blocks)])
        columns = np.concatenate([column + n * n - 1 for n, (_, column) in enumerate(kept, 1)])
        return Sparse(counts.cumsum(), columns, np.concatenate([b[b != 0] for b in blocks]))

    blocks = [_quarter_turn(n) for n in range(1, max_order + 1)]
    return sparse(blocks), sparse([block.T for block in blocks])


@cache
def _quarter_turn(n: int) -> Array:
    """exp(−j·π/2·J_y), from the eigenvectors of J_y, whose eigenvalues are m."""
    m = np.arange(-n, n + 1)
    raising = np.diag(np.sqrt(n * (n + 1) - m[:-1] * (m[:-1] + 1)), -1)
    vectors = np.linalg.eigh((raising - raising.T) / 2j)[1]
    turn = ((vectors * np.array([1, -1j, -1, 1j])[m % 4]) @ vectors.conj().T).real
    own, partner = (weights[n * n - 1 :] for weights in folding(n)[1:])
    fold = np.diag(own) + np.diag(partner)[:, ::-1]
    turn = fold @ turn @ fold.T
    return np.where(abs(turn) > 1e-14, turn, 0.0)


@step
def powers(base: Any, out: Array) -> None:
    """Fill `out` with the powers of a pack, from the zeroth."""
    power = base * 0 + 1
    for m in range(len(out)):
        out[m] = power
        power *= base


@step
def about_z(waves: Array, n: int, phases: Array, out: Array) -> None:
    """Multiply the waves of order n by phases[m] for m > 0, and by its conjugate for −m."""
    middle = n * (n + 1) - 1
    out[middle, 0], out[middle, 1] = waves[middle, 0], waves[middle, 1]
    for m in range(1, n + 1):
        cos, sin = re(phases[m]), im(phases[m])
        for c in range(2):
            even, odd = waves[middle + m, c], waves[middle - m, c]
            out[middle + m, c] = cos * even + sin * times_j(odd)
            out[middle - m, c] = cos * odd + sin * times_j(even)


@step
def about_y(waves: Array, n: int, phases: Array, quarter: tuple[Sparse, Sparse], spare: Array) -> None:
    """Turn the waves of order n in place, but for a quarter turn about z before and after."""
    _multiply(quarter[1], waves, n, spare)
    about_z(spare, n, phases, spare)
    _multiply(quarter[0], spare, n, waves)


@step
def _multiply(matrix: Sparse, waves: Array, n: int, out: Array) -> None:
    for row in range(n * n - 1, n * (n + 2)):
        te = tm = spread(0j)
        for entry in range(np.uintp(matrix.starts[row]), np.uintp(matrix.starts[row + 1])):
            value, column = matrix.values[entry], matrix.columns[entry]
            te, tm = te + value * waves[column, 0], tm + value * waves[column, 1]
        out[row, 0], out[row, 1] = te, tm
