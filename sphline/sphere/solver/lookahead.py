"""What the time-invariant line and sheets do beyond the last harmonic, before that is trusted.

Two truncations agree if both miss the same thing: a harmonic near 0 Hz, or a resonance at harmonic 41. A
sharp waveform sends a wave straight to every harmonic. There the sphere, with each waveform at its mean,
answers, and the waveform brings the answer back. These *echoes* are the first term of the truncation's error.
"""

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.lanes import LANES
from sphline.conversion.factored import entries
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.solver.iteration import Narrowed, factored_sheets, plane_wave_shares
from sphline.sphere.solver.packing import Stack, line_of, table_of


def unseen_over_seen(
    stack: Stack, grid: HarmonicGrid, orders: int, driven: tuple[int, ...], coarse: int, fine: int
) -> float:
    """For one point, the echoes from `fine` to the end of the grid, over those from `coarse` to `fine`."""
    last, sheets = grid.max_harmonic, factored_sheets(stack, grid)
    # A neighbour is driven too, since a symmetric waveform reaches only every other harmonic from one.
    sources = last + np.unique([driven[0], driven[0] + 1, driven[-1]])
    table = table_of(line_of(stack, grid, 1), range(1, max(orders, 2) + 1), range(0))
    mean, every = Narrowed(sheets, table, sources, 0), np.arange(grid.size)
    forms = mean.equations.unknowns + len(mean.equations.voltages)
    couplings = [
        (form, unknown, entries(band, every, sources[:, None]), entries(band, sources[:, None], every).sum(0))
        for form, unknown, band in sheets.each_term()
        if form < forms and band.shape[-1] > 1
    ]

    seen, unseen = np.zeros(fine - coarse), np.zeros(last - fine)
    for mode in range(0, table.shape[-1], LANES):
        mean.excess[:] = 0
        sent = mean.solve(mode, np.ones((1, len(sources), LANES), complex))[..., sources]
        for form, unknown, outward, _ in couplings:
            mean.excess[:, form] += sent[:, unknown] @ outward
        answers = mean.solve(mode, np.zeros((1, len(sources), LANES), complex))
        weights = plane_wave_shares(table, last + driven[0])[0, mode : mode + LANES]
        for _, unknown, _, back in couplings:
            echoes = _paired(answers[:, unknown] * back)
            seen += weights @ np.abs(np.cumsum(echoes[:, fine:coarse:-1], axis=1))
            unseen += weights @ np.abs(np.cumsum(echoes[:, fine + 1 :], axis=1))
    return float(unseen.max(initial=0) / (seen.max() + 1e-300))


def _paired(values: Array) -> Array:
    """Add harmonic −p to harmonic p, for p = 0…K."""
    middle = values.shape[-1] // 2
    return values[..., middle:] + values[..., middle::-1]
