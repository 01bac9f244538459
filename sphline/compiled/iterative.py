"""GMRES for many independent systems at once. SciPy's takes one, and spends most of a small one in Python."""

from collections.abc import Callable

import numpy as np

from sphline.base.checks import Array

_BASIS_BYTES = 2**29  # beyond this, the iteration restarts


def gmres(
    apply: Callable[[Array], Array], right: Array, tol: float, most_steps: int = 1000
) -> tuple[Array, Array]:
    """Solve apply(x) = right, where each row of `right` (system, unknown) is a system of its own.

    Returns x and each system's residual relative to its right-hand side. The caller must check that: it is
    above `tol` if the steps ran out or rounding stopped them. To precondition, solve for y in A M y = right.
    """
    scale = np.linalg.norm(right, axis=1) + np.finfo(float).tiny
    x, residual, reached = np.zeros(right.shape, complex), right, np.ones(len(right))
    room = max(20, _BASIS_BYTES // (16 * right.size))
    while most_steps > 0:
        change, steps = _cycle(apply, residual, tol * scale, min(room, most_steps, right.shape[1]))
        x += change
        residual, most_steps = right - apply(x), most_steps - steps
        before, reached = reached, np.linalg.norm(residual, axis=1) / scale
        if not np.any((reached > tol) & (reached < 0.9 * before)):
            break
    return x, reached


def _cycle(apply: Callable[[Array], Array], right: Array, target: Array, steps: int) -> tuple[Array, int]:
    """Arnoldi's process with no restart. Returns the best x, and the number of steps taken."""
    count, length = len(right), np.linalg.norm(right, axis=1)
    basis = np.empty((count, steps + 1, right.shape[1]), complex)
    basis[:, 0] = _over(right, length)
    # The rotations so far leave one unit row orthogonal to the Hessenberg matrix. It gives the residual.
    spare, columns = np.ones((count, 1), complex), []
    taken = np.where(length > target, steps, 0)
    for k in range(steps):
        if not np.any(taken > k):
            break
        new, column, known = apply(basis[:, k]), np.zeros((count, k + 2), complex), basis[:, : k + 1]
        for _ in range(2):  # classical Gram–Schmidt needs a second pass
            part = (known @ new.conj()[..., None])[..., 0].conj()
            new = new - (part[:, None] @ known)[:, 0]
            column[:, :-1] += part
        column[:, -1] = size = np.linalg.norm(new, axis=1)
        basis[:, k + 1] = _over(new, size)
        columns.append(column)
        pivot = (spare * column[:, :-1]).sum(axis=1)
        spare = _over(np.column_stack([-size[:, None] * spare, pivot]), np.hypot(abs(pivot), size))
        taken[(taken > k) & (abs(spare[:, 0]) * length <= target)] = k + 1

    hessenberg = np.zeros((count, len(columns) + 1, len(columns)), complex)
    for k, column in enumerate(columns):
        hessenberg[:, : k + 2, k] = column
    x = np.zeros(right.shape, complex)
    for k in np.unique(taken[taken > 0]):
        own = np.flatnonzero(taken == k)
        q, r = np.linalg.qr(hessenberg[own, : k + 1, :k])
        r += np.eye(k) * (r == 0)  # a singular system is left to show in its residual
        weights = np.linalg.solve(r, (q[:, 0].conj() * length[own, None])[..., None])
        x[own] = (weights.swapaxes(1, 2) @ basis[own, :k])[:, 0]
    return x, max(len(columns), 1)


def _over(rows: Array, lengths: Array) -> Array:
    return rows / np.where(lengths > 0, lengths, 1)[:, None]
