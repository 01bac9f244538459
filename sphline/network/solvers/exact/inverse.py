"""Inverting the equations of a frozen circuit that may hold floating nodes and loops of shorts.

A law is *rigid* if it nearly or wholly ties voltages alone, or currents alone. Where rigid laws depend on one
another, one of them is replaced by the combination in which the large terms cancel on paper. What is left is
the balance of the leaks round an island, or of the drops round a loop. Ideal parts leak and drop alike.
"""

import numpy as np

from sphline.base.checks import Array
from sphline.network.equations.faults import shorted, singular

_RIGID = 1e-6  # the ratio of a law's two sides, in volts and in the unit of current
IDEAL = 1e-16
_ROUNDING = 1e-12


def inverses(matrices: Array, flaws: Array, nodes: int, storing: Array, sources: Array) -> Array:
    """Invert matrices (..., n, n), whose first `nodes` columns are voltages and the rest currents.

    `flaws` holds what each law would gain from a trace of leakage or resistance. `storing` (..., n) marks the
    laws with a derivative, and `sources` (n) those with a source.
    """
    shape, size = matrices.shape, matrices.shape[-1]
    scale = 1 / np.maximum(np.abs(matrices).max(axis=-1, keepdims=True), np.finfo(float).tiny)
    matrices, flaws = ((x * scale).reshape(-1, size, size) for x in (matrices, flaws))
    volts, amps = (np.abs(side).max(axis=-1, initial=0) for side in np.split(matrices, [nodes], axis=-1))
    levels = np.minimum(volts, amps)
    rigid = (levels < _RIGID) & ~storing.reshape(-1, size)
    right = np.broadcast_to(np.eye(size), matrices.shape).copy()

    known: dict[bytes, tuple[Array, Array]] = {}
    for k in np.flatnonzero(rigid[:, nodes:].any(axis=-1)):
        # The least rigid come first, and the nodes' own laws last.
        rows = np.flatnonzero(rigid[k])[::-1]
        rows = rows[np.argsort(-levels[k, rows], kind="stable")]
        large = (np.arange(size) < nodes) == (volts[k] > amps[k])[rows, None]
        main = np.where(large, matrices[k, rows], 0).round(15)
        if (key := main.tobytes()) not in known:
            known[key] = _dependences(main)
        pivots, weights = known[key]
        if not pivots.size:
            continue
        ideal = levels[k, rows] < IDEAL
        if np.any(weights[ideal[pivots]][:, sources[rows]]):
            raise shorted()
        rest = np.where(large, 0, np.where(ideal[:, None], IDEAL**2 * flaws[k, rows], matrices[k, rows]))
        sums = weights @ rest
        sizes = np.maximum(np.abs(sums).max(axis=-1, keepdims=True), np.finfo(float).tiny)
        matrices[k, rows[pivots]] = sums / sizes
        right[k, rows[pivots, None], rows] = weights * ~ideal[pivots, None] / sizes
    try:
        inverse = np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        raise singular() from None
    inverse += inverse @ (np.eye(size) - matrices @ inverse)  # which restores the small entries' digits
    return (inverse @ right).reshape(shape) * scale.swapaxes(-1, -2)


def _dependences(rows: Array) -> tuple[Array, Array]:
    """The combinations of rows that vanish, in reduced echelon form, and the row that leads each."""
    left, values, _ = np.linalg.svd(rows)
    weights = left[:, np.count_nonzero(values > _ROUNDING) :].T.copy()
    pivots = np.empty(len(weights), int)
    for i in range(len(weights)):
        pivots[i] = column = np.argmax(np.abs(weights[i:]).max(axis=0) > np.sqrt(_ROUNDING))
        best = i + np.argmax(np.abs(weights[i:, column]))
        leader = weights[best] / weights[best, column]
        weights[best] = weights[i]
        weights -= weights[:, column, None] * leader
        weights[i] = leader
    whole = np.rint(weights)
    return pivots, np.where(np.abs(weights - whole) < _ROUNDING, whole, weights)
