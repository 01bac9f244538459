"""The fastest-growing pole of a switched circuit with delay lines.

Harmonics converge slowly where anything jumps, so it is found in time, as that of a lumped circuit is.
"""

import math

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import si
from sphline.conversion.steps import TURN, intervals_of
from sphline.stability.equations.echoes import Echoes, lines_of
from sphline.stability.equations.period import exponents
from sphline.stability.equations.wiring import wiring_of
from sphline.stability.searches import bounds
from sphline.stability.searches.effort import SPARE_SECONDS, Effort
from sphline.stability.searches.found import Fastest, Found, folded
from sphline.stability.searches.scope import Scope

_ROUNDING = 1e-11  # of the modulation, for each step
_SETTLED = 1e-8  # of the modulation: the move of the pole when the steps are halved
_MOST_JUMPS = 256


def fastest_in_time(scope: Scope) -> Fastest | None:
    """None for any other model, or if the delays are too long for that."""
    subject, modulation = scope.subject, scope.modulation
    waveforms = [pump.waveform for pump in subject.pumps if pump.waveform._jumps()]
    if modulation is None or not waveforms or lines_of(scope.determinant.wiring) is None:
        return None
    if scope.runs_away() or any(w._edges().shape[-1] > _MOST_JUMPS for w in waveforms):
        return None
    reach, (edges, _) = scope.wanted()[0], intervals_of(waveforms, subject.size)
    ceilings = scope.echo_limit(bounds.extent(subject, reach)) / modulation
    found = []
    for point, rate in enumerate(modulation):
        echoes = Echoes(wiring_of(subject.at(np.array([point])).model), rate)
        steps = math.ceil(max(reach[point] / rate, 2 * bounds.waveform_reach(subject)) / 2)
        if echoes.seconds(2 * steps + edges.shape[1]) > scope.effort.limit:
            return None
        found.append(_settled(echoes, edges[point], steps, ceilings[point], scope.effort))
    poles, errors, holds = map(np.array, zip(*found, strict=True))
    note = f"Searched the circuit's natural responses in time, with steps that follow {si(reach, 'Hz')}."
    return Fastest(Found.of_circuit(scope.points, poles * modulation, errors * modulation), holds, [note])


def _settled(
    echoes: Echoes, edges: Array, steps: int, ceiling: float, effort: Effort
) -> tuple[complex, float, bool]:
    """The pole and its error in units of the modulation, and whether there is another at 0 Hz."""
    widths = np.diff(edges, append=edges[0] + TURN)
    cuts, height, change = np.ceil(widths * steps / TURN).astype(int), np.inf, np.inf
    while True:
        starts = [edge + width * np.arange(n) / n for edge, width, n in zip(edges, widths, cuts, strict=True)]
        poles = folded(exponents(echoes.period(np.concatenate(starts))[None, None])[0], 1.0)
        rounding = _ROUNDING * cuts.sum()
        still = np.abs(poles) < rounding
        pole = min(poles[~still & (poles.imag < ceiling)], key=np.imag, default=complex(np.nan, ceiling))
        # The error need not fall evenly, since the jumps echo at instants that the steps do not follow.
        before, change, height, cuts = change, abs(pole.imag - height), pole.imag, 2 * cuts
        if np.isfinite(change):
            error = max(2 * change, before / 8 if np.isfinite(before) else 0) + rounding
            clear = error < abs(height) * (0.02 if effort.quick else 1e-3)
            seconds = min(effort.seconds, SPARE_SECONDS * (0.25 if clear else 2))
            if change < _SETTLED or (clear and effort.quick) or echoes.seconds(cuts.sum()) > seconds:
                return (np.nan + 0j, 0.0, still.any()) if np.isnan(pole) else (pole, error, still.any())
