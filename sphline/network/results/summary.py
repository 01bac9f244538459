"""The table that a solved circuit prints."""

import numpy as np

from sphline.base.display import Table, signed, span
from sphline.base.units import si
from sphline.network.results.waves import scattering
from sphline.network.solvers.response import Response
from sphline.network.wiring.circuit import GROUND

_SHOWN = 3  # harmonics printed either side of 0
_COLUMNS = 6
_NOISE = (
    1e-14  # an amplitude, relative to the drive or the largest, that may be only rounding and prints as 0
)


def summary(response: Response, remarks: list[str]) -> Table:
    """What the sources drive at the first few nodes, or else where the power sent into port 0 goes."""
    problem, grid = response.problem, response.problem.grid
    ports, shown = len(problem.snapshot.ports), min(max(_SHOWN, problem.farthest_source()), grid.max_harmonic)
    harmonics = np.arange(-shown, shown + 1)
    if problem.snapshot.sources():
        names = [name for name in problem.nodes if name != GROUND][:_COLUMNS]
        values = np.abs([response.phasors(problem.across(name, GROUND), ports, harmonics) for name in names])
        values[values < _NOISE * values.max()] = 0
        headings, meaning = (
            [f"node {name}" for name in names],
            "The peak voltages that the sources drive, in V.",
        )
    else:
        outputs = range(min(ports, _COLUMNS))
        values = np.abs(
            [scattering(response, port, 0, harmonics, np.zeros(1, int))[..., 0] for port in outputs]
        )
        values = np.where(values < _NOISE, 0, values**2)
        headings = [f"port {port}" for port in outputs]
        meaning = "The share of the power sent into port 0 that leaves each port."
    frequencies = grid._at(harmonics, 0.0)
    rows = [
        [signed(p), si(frequencies[..., i], "Hz", 4), *(span(column[..., i], ".4g") for column in values)]
        for i, p in enumerate(harmonics.tolist())
        if abs(p) <= _SHOWN or p in {source.harmonic for source in problem.snapshot.sources()}
    ]
    title = f"Circuit driven at {si(grid.frequency, 'Hz', 4)}"
    if grid.modulation is not None:
        title += f", modulated at {si(grid.modulation, 'Hz', 4)}"
    method = "Solved with no truncation" if response.exact else f"max_harmonic = {response.farthest}"
    notes = [meaning, f"{method}, error_estimate = {np.max(response.error()):.1e}."]
    if problem.shape:
        notes.append(f"Ranges over a batch of shape {problem.shape}.")
    return Table(title, ["harmonic", "frequency", *headings], rows, notes + remarks)
