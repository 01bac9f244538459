"""Square-wave switches that act on one another, expanded together.

One switch is expanded in the wave that arrives at it, which does not jump. With several, that wave jumps
whenever a neighbour does. So let a and b be the waves into and out of the switches, b = ρ(t) a, and let the
rest of the circuit send back a = S b + x, where S is its instantaneous response. Then x does not jump, and
what to expand is the matrix (1 − S ρ(t))⁻¹ that gives a from x. This is exact for a circuit without memory,
such as a ring mixer. Any other passive S would give the same limit more slowly.
"""

import numpy as np

from sphline.base.checks import Array
from sphline.base.values import trailing
from sphline.conversion import factored
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.waveforms import Square
from sphline.network.parts.elements import Element, reciprocal
from sphline.network.parts.lumped import Conductor
from sphline.network.parts.relation import Relation

MOST_TOGETHER = 16  # the coefficients grow as the square of the number
# Between two open switches a node has no voltage of its own, and two closed ones share a current in no
# definite way. So where there are several, each leaks and resists this much, relative to its surroundings.
IMPERFECTION = 1e-12
_DAMPING = 1e-6  # taken off S where such a state would make 1 − Sρ singular
_SLIVER = 1e-14  # radians between edges that differ only by rounding


def switched_together(
    switches: list[Element], surroundings: list[Array], scattering: Array, grid: HarmonicGrid
) -> list[Relation]:
    """The voltage and current of each switch, as forms in the same unknowns x.

    The waves of each are measured against its `surroundings`, shape (..., 1). `scattering` is S, (..., J, J).
    """
    squares = [waveform for switch in switches if isinstance(waveform := switch._waveform(), Square)]
    middles, widths = _segments(squares)
    ratios = []
    for switch, square, admittance in zip(switches, squares, surroundings, strict=True):
        value = square._values(middles)
        ratio = value / admittance if isinstance(switch, Conductor) else reciprocal(value * admittance)
        changes = trailing(np.not_equal(*square._bounds()))
        ratios.append(np.where(changes, np.clip(ratio, IMPERFECTION, 1 / IMPERFECTION), ratio))
    relative = np.stack(np.broadcast_arrays(*ratios), axis=-1)  # σ/y, shape (..., segments, J)
    plus, minus = 2 / (1 + relative), 2 / (1 + reciprocal(relative))  # 1 ± ρ, each with all its digits

    identity, present = np.eye(len(switches)), widths[..., None, None] > 0
    echo = scattering[..., None, :, :] * (plus - 1)[..., None, :] * present
    least = np.linalg.svd(identity - echo, compute_uv=False).min(axis=(-2, -1))
    arriving = np.linalg.inv(identity - echo * (1 - _DAMPING * (least < _DAMPING))[..., None, None, None])

    q = np.arange(-2 * grid.max_harmonic, 2 * grid.max_harmonic + 1)
    share = widths[..., None] / (2 * np.pi)
    pulses = share * np.sinc(q * share) * np.exp(-1j * q * middles[..., None])
    relations = []
    for k, admittance in enumerate(surroundings):
        factors = plus[..., k], minus[..., k] * admittance
        series = (np.swapaxes(f[..., None] * arriving[..., k, :], -1, -2) @ pulses for f in factors)
        voltage, current = (
            {j: factored.toeplitz(s[..., j, :], grid) for j in range(len(switches))} for s in series
        )
        relations.append(Relation(voltage, current))
    return relations


def _segments(squares: list[Square]) -> tuple[Array, Array]:
    """The middles and widths, in θ, of the stretches over which no switch changes. Shape (..., 2J)."""
    edges = [(side * np.pi * s.duty - s.phase) % (2 * np.pi) for s in squares for side in (-1, 1)]
    starts = np.sort(np.stack(np.broadcast_arrays(*edges), axis=-1), axis=-1)
    widths = np.diff(starts, append=starts[..., :1] + 2 * np.pi)
    return starts + widths / 2, np.where(widths > _SLIVER, widths, 0)
