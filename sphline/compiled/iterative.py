"""GMRES for many independent systems at once. SciPy's takes one, and spends most of a small one in Python."""

from collections.abc import Callable

import numpy as np

from sphline.base.checks import Array
from sphline.base.threads import serial_blas

_BASIS_BYTES = 2**29  # beyond this, the iteration restarts


@serial_blas()
def gmres(
    apply: Callable[[Array], Array],
    right: Array,
    tol: float | Array,
    most_steps: int = 1000,
    report: Callable[[float], None] | None = None,
    *,
    shrinking: bool = False,
) -> tuple[Array, Array]:
    """Solve apply(x) = right, where each row of `right` (system, unknown) is a system of its own.

    Returns x and each system's residual relative to its right-hand side. The caller must check that: it is
    above `tol` if the steps ran out or rounding stopped them. To precondition, solve for y in A M y = right.
    Each step tells `report` how many times over its tolerance the worst residual still is. With
    `shrinking`, `apply` is given only the leading rows, up to the last system that is not yet solved.
    """
    scale = _lengths(right) + np.finfo(float).tiny
    x, residual, reached = np.zeros(right.shape, complex), right, np.ones(len(right))
    room = max(20, _BASIS_BYTES // (16 * right.size))
    while most_steps > 0:
        change, steps = _cycle(
            apply, residual, tol * scale, min(room, most_steps, right.shape[1]), report, shrinking
        )
        x += change
        residual, most_steps = right - apply(x), most_steps - steps
        before, reached = reached, _lengths(residual) / scale
        if not np.any((reached > tol) & (reached < 0.9 * before)):
            break
    return x, reached


def _cycle(
    apply: Callable[[Array], Array],
    right: Array,
    target: Array,
    steps: int,
    report: Callable[[float], None] | None,
    shrinking: bool,
) -> tuple[Array, int]:
    """Arnoldi's process with no restart. Returns the best x, and the number of steps taken."""
    count, length = len(right), _lengths(right)
    basis = np.empty((count, steps + 1, right.shape[1]), complex)
    basis[:, 0] = _over(right, length)
    # The rotations so far leave one unit row orthogonal to the Hessenberg matrix. It gives the residual.
    spare, columns = np.ones((count, 1), complex), []
    taken = np.where(length > target, steps, 0)
    for k in range(steps):
        if not np.any(taken > k):
            break
        live = np.flatnonzero(taken > k)[-1] + 1 if shrinking else count
        new, column, known = apply(basis[:live, k]), np.zeros((count, k + 2), complex), basis[:live, : k + 1]
        for _ in range(2):  # classical Gram–Schmidt needs a second pass
            part = (known @ new.conj()[..., None])[..., 0].conj()
            new = new - (part[:, None] @ known)[:, 0]
            column[:live, :-1] += part
        column[:live, -1] = _lengths(new)
        size = column[:, -1].real
        np.multiply(new, 1 / np.where(size > 0, size, 1)[:live, None], out=basis[:live, k + 1])
        columns.append(column)
        pivot = (spare * column[:, :-1]).sum(axis=1)
        spare = _over(np.column_stack([-size[:, None] * spare, pivot]), np.hypot(abs(pivot), size))
        left = abs(spare[:, 0]) * length
        taken[(taken > k) & (left <= target)] = k + 1
        if report is not None:
            report(float((left / (target + np.finfo(float).tiny)).max()))

    hessenberg = np.zeros((count, len(columns) + 1, len(columns)), complex)
    for k, column in enumerate(columns):
        hessenberg[:, : k + 2, k] = column
    mixtures = np.zeros((count, 1, len(columns)), complex)
    for k in np.unique(taken[taken > 0]):
        own = np.flatnonzero(taken == k)
        q, r = np.linalg.qr(hessenberg[own, : k + 1, :k])
        r += np.eye(k) * (r == 0)  # a singular system is left to show in its residual
        weights = np.linalg.solve(r, (q[:, 0].conj() * length[own, None])[..., None])
        mixtures[own, 0, :k] = weights[..., 0]
    if shrinking:  # a system's later vectors were never written
        x = np.stack([mixtures[i, 0, :k] @ basis[i, :k] for i, k in enumerate(taken)])
    else:
        x = (mixtures @ basis[:, : len(columns)])[:, 0]
    return x, max(len(columns), 1)


def _over(rows: Array, lengths: Array) -> Array:
    return rows / np.where(lengths > 0, lengths, 1)[:, None]


def _lengths(rows: Array) -> Array:
    return np.sqrt(np.vecdot(rows, rows).real)
