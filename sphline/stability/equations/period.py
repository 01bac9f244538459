"""The poles of a lumped circuit, from what one period does to its charges and fluxes.

Between jumps of a circuit that only jumps, that is an exponential. Otherwise it is integrated by Radau's
collocation, which takes stiff parts, and the impulses of ideal switches, in its stride.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from sphline.base.checks import Array
from sphline.conversion.steps import TURN
from sphline.network.equations.descriptor import OHMS, Descriptor
from sphline.network.solvers.exact.inverse import inverses
from sphline.network.solvers.exact.periodic import Intervals

STAGES = 7  # so the order is 13
_LEAK = 1e-12  # of an ideal switch, so that a node between open ones has a voltage
_INSTANT = 1e-7  # a mode this much faster than the circuit's typical rate cannot be told from an impulse
_NUMBERS_AT_ONCE = 2**21


def frozen_poles(descriptor: Descriptor, theta: Array) -> tuple[Array, Array]:
    """The poles (Hz) of a circuit held at the angles θ, shape (point, angle, pole), and its typical rate.

    NaN stands for a mode that dies at once. They come from the eigenvalues 1/(σ − s) of E(σE + G)⁻¹.
    """
    storage, conduction, flaws, _ = descriptor.at(theta)
    storing = np.asarray(storage.any(axis=-1))
    rows = np.flatnonzero(storing.any(axis=(0, 1)))
    # Each store's time constant with the unit of resistance. Their geometric mean sets σ.
    times = np.abs(storage).max(axis=-1) / np.maximum(np.abs(conduction).max(axis=-1), 1e-300)
    logs = np.log(np.where(storing, np.minimum(times, 1e30), 1))
    shift = (
        1.3 * np.exp(-logs.sum(axis=(1, 2)) / np.maximum(storing.sum(axis=(1, 2)), 1))[:, None, None, None]
    )
    no_sources = np.zeros(descriptor.size, bool)
    inverse = inverses(shift * storage + conduction, flaws, descriptor.nodes, storing, no_sources)
    lags = np.linalg.eigvals(shift * storage[..., rows, :] @ inverse[..., rows])
    instant = np.abs(lags) < _INSTANT**2 + _INSTANT * _paired(lags)
    rates = shift[..., 0] * (1 - 1 / np.where(instant, 1, lags))
    return np.where(instant, np.nan, rates / (1j * TURN)), shift.ravel() / TURN


def _paired(lags: Array) -> Array:
    """Whether each has a partner of the opposite sign, as when rounding splits a double zero."""
    return np.any(np.abs(lags[..., None] + lags[..., None, :]) < 0.1 * np.abs(lags[..., None]), axis=-1)


def exponentials(intervals: Intervals, cuts: int) -> Array:
    """The propagators (point, piece, state, state) of each interval's `cuts` equal pieces, in order."""
    growth = np.exp(intervals.rates * intervals.widths[..., None] / cuts)
    return np.repeat(((intervals.back * growth[..., None, :]) @ intervals.into).real, cuts, axis=1)


def collocations(descriptor: Descriptor, modulation: Array, starts: Array, cuts: int) -> Array:
    """The same for intervals that begin at the angles `starts`, within which all is smooth."""
    widths = np.diff(starts, append=starts[:, :1] + TURN) / cuts
    starts = (starts[..., None] + widths[..., None] * np.arange(cuts)).reshape(len(starts), -1)
    widths = np.repeat(widths, cuts, axis=1)
    # Each charge is scaled so that its square is an energy, which keeps the products well conditioned.
    rows, roots = stores(descriptor, starts[:, :: max(cuts // 4, 1)])
    step = max(1, _NUMBERS_AT_ONCE // (len(starts) * (STAGES * descriptor.size) ** 2))
    pieces = []
    for k in range(0, starts.shape[1], step):
        unknowns, storage = stages(
            descriptor, modulation, starts[:, k : k + step], widths[:, k : k + step], rows
        )
        pieces.append(storage @ unknowns[:, :, -1])
    return np.concatenate(pieces, axis=1) * (roots[:, None, :] / roots[:, :, None])[:, None]


def stores(descriptor: Descriptor, starts: Array) -> tuple[Array, Array]:
    """The rows that hold a charge or a flux just after some angles, and the root of each C or L."""
    sizes = np.abs(descriptor.at(starts + 1e-3).storage).max(axis=1)
    rows = np.flatnonzero(sizes.any(axis=(0, 2)))
    inductive = ~sizes[:, rows, : descriptor.nodes].any(axis=-1)
    return rows, np.sqrt(np.maximum(sizes[:, rows].max(axis=-1), 1e-300) * np.where(inductive, OHMS, 1))


def product(pieces: Array) -> tuple[Array, Array]:
    """That of the pieces (..., piece, state, state), as a matrix of size 1 and the log of its factor."""
    log = np.zeros(pieces.shape[:-3])
    while True:
        sizes = np.maximum(np.abs(pieces).max(axis=(-2, -1), initial=0), 1e-300)
        pieces, log = pieces / sizes[..., None, None], log + np.log(sizes).sum(axis=-1)
        if pieces.shape[-3] == 1:
            return pieces[..., 0, :, :], log
        even = pieces.shape[-3] // 2 * 2
        pairs = pieces[..., 1:even:2, :, :] @ pieces[..., :even:2, :, :]
        pieces = np.concatenate([pairs, pieces[..., even:, :, :]], axis=-3)


def exponents(pieces: Array, segments: int = 1) -> Array:
    """The poles (point, pole) in units of the modulation, with real parts within ±segments/2.

    The eigenvalues of one product lose the poles that decay much faster than the slowest. Those of the cycle
    of several shorter products keep them, and give each pole once for each segment.
    """
    points, _, states, _ = pieces.shape
    cycle, log = np.zeros((points, segments, states, segments, states)), np.zeros(points)
    for k, segment in enumerate(np.array_split(pieces, segments, axis=1)):
        cycle[:, (k + 1) % segments, :, k], own = product(segment)
        log += own
    roots = np.linalg.eigvals(cycle.reshape(points, segments * states, -1))
    return (segments * np.log(np.where(roots == 0, 1e-300, roots) + 0j) + log[:, None]) / (1j * TURN)


def stages(
    descriptor: Descriptor,
    modulation: Array,
    starts: Array,
    widths: Array,
    rows: Array,
    driven: Sequence[int] = (),
) -> tuple[Array, Array]:
    """One step from each start: E_i z_i + h Σ_j a_ij (G_j z_j − u_j) = q for each stage i.

    Returns z (point, step, stage, unknown, input), and the `rows` of E/h at the end. The inputs are q/h in
    those rows, and then u at each stage in each of the rows that are `driven`.
    """
    nodes, weights = radau()
    size, shape = descriptor.size, (*starts.shape, STAGES)
    # The last stage lies on the next jump, and must take the values from before it.
    theta = starts[..., None] + widths[..., None] * nodes
    theta[..., -1] -= 1e-13
    storage, conduction, flaws, (volts, amps) = descriptor.at(theta.reshape(len(starts), -1))
    conduction = conduction + _LEAK * flaws * ((volts == 0) != (amps == 0))[..., None]
    storage, conduction = (x.reshape(*shape, size, size) for x in (storage, conduction))
    storage = storage * (TURN * modulation[:, None] / widths)[..., None, None, None]
    # Multiplied through by the inverse of a, only the rows with a derivative couple the stages.
    matrix = weights[:, None, :, None] * storage.swapaxes(2, 3)[:, :, None]
    for i in range(STAGES):
        matrix[:, :, i, :, i] += conduction[:, :, i]
    held = np.kron(weights.sum(axis=1)[:, None], np.eye(size)[:, rows])
    right = np.hstack([held, *(np.kron(np.eye(STAGES), np.eye(size)[:, [row]]) for row in driven)])
    matrix = matrix.reshape(*starts.shape, len(right), -1)
    scales = 1 / np.abs(matrix).max(axis=-1, keepdims=True)
    unknowns = np.linalg.solve(matrix * scales, right * scales)
    return unknowns.reshape(*shape, size, right.shape[1]), storage[:, :, -1, rows]


@cache
def radau() -> tuple[Array, Array]:
    """The nodes of the rule in (0, 1], and the inverse of its matrix a."""
    roots = legendre.legroots([0] * (STAGES - 1) + [-1, 1])
    integrals = legendre.legval(roots, legendre.legint(np.eye(STAGES), lbnd=-1)).T / 2
    return (roots + 1) / 2, legendre.legvander(roots, STAGES - 1) @ np.linalg.inv(integrals)
