"""What one period does to a circuit of lumped parts and delay lines.

Each end of a line is its z0 behind a source, which repeats what left the other end a delay ago. So the state
is the charges and fluxes, and the waves in flight. A wave is a polynomial in each step, and is delayed by
projecting it on the steps that it arrives in, which adds no energy.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from sphline.base.checks import Array
from sphline.base.units import C0
from sphline.conversion.steps import SLIVER, TURN
from sphline.network.equations.descriptor import OHMS, Descriptor
from sphline.network.parts.lines import TransmissionLine
from sphline.stability.equations.period import STAGES, radau, stages, stores
from sphline.stability.equations.wiring import Wiring


def lines_of(wiring: Wiring) -> list[Any] | None:
    """The parts that are not lumped, if all of them are lines that only delay and attenuate."""
    parts = [getattr(block, "part", None) for block, _ in wiring.blocks]
    lines = [part for part in parts if isinstance(part, TransmissionLine) and not callable(part.attenuation)]
    return lines if len(lines) == len(parts) else None


class Echoes:
    """That of one point. Both ends of line k are numbered 2k and 2k + 1.

    Attributes
    ----------
    delays : array
        Of the wave that arrives at each end, in radians of the modulation.
    """

    def __init__(self, wiring: Wiring, modulation: float) -> None:
        values = [np.hstack([x.z0, x.length, x.eps_r, x.attenuation]) for x in lines_of(wiring) or ()]
        self._z0, length, eps_r, loss = np.repeat(values, 2, axis=0).T
        self.delays, self._passed = TURN * modulation * length * np.sqrt(eps_r) / C0, np.exp(-loss * length)
        self._shorted = np.array([a == b for _, pairs in wiring.blocks for a, b in pairs])
        self._descriptor = Descriptor(wiring.ended_in(*self._z0[~self._shorted]))
        self._modulation = modulation

    def seconds(self, steps: int) -> float:
        """About how long `period` and its eigenvalues take."""
        size, ends = STAGES * self._descriptor.size, STAGES * len(self.delays)
        states = self._descriptor.size / 3 + STAGES * (steps * self.delays / TURN + 1).sum()
        return (
            steps * (2e-4 + 1e-10 * size**3 + 5e-10 * ends**2 * states) + 3e-7 * states**2 + 2e-9 * states**3
        )

    def period(self, starts: Array) -> Array:
        """The matrix of one period, in the steps that begin at the given angles."""
        count, ends = len(starts), len(self.delays)
        steps = self._steps(starts)
        stored = steps.shape[-1] - ends * STAGES
        arrivals = [_projections(starts, delay) for delay in self.delays]
        # The waves that left each end in the steps before this period, which have negative numbers.
        flying = [(end ^ 1, j) for end in range(ends) for j in range(min(arrivals[end][0]), 0)]
        start = np.eye(stored + len(flying) * STAGES)
        state, left = (
            start[:stored],
            dict(zip(flying, start[stored:].reshape(-1, STAGES, len(start)), strict=True)),
        )
        for k, step in enumerate(steps):
            arriving, at_once = np.zeros((ends, STAGES, len(start))), np.zeros((ends, STAGES, ends, STAGES))
            for end in range(ends):
                for j, projection in arrivals[end][k].items():
                    if j == k:
                        at_once[end, :, end ^ 1] = self._passed[end] * projection
                    else:
                        arriving[end] += self._passed[end] * projection @ left[end ^ 1, j]
            inputs = np.concatenate([state, arriving.reshape(-1, len(start))])
            if at_once.any():  # a line is shorter than the step
                loop = at_once.reshape(ends * STAGES, -1) @ step[stored:]
                inputs[stored:] += loop[:, :stored] @ state
                inputs[stored:] = np.linalg.solve(np.eye(len(loop)) - loop[:, stored:], inputs[stored:])
            state, leaving = np.split(step @ inputs, [stored])
            left |= {(end, k): wave for end, wave in enumerate(leaving.reshape(ends, STAGES, -1))}
        return np.concatenate([state, *(left[end, j + count] for end, j in flying)])

    def _steps(self, starts: Array) -> Array:
        """Each step's matrix from the stores and the waves that arrive, to the stores and what leaves."""
        descriptor, widths = self._descriptor, np.diff(starts, append=starts[0] + TURN)
        rows, _ = stores(descriptor, starts[None])
        ports = [row for row, _ in descriptor.drives[: np.count_nonzero(~self._shorted)]]
        unknowns, storage = stages(
            descriptor, np.array([self._modulation]), starts[None], widths[None], rows, ports
        )
        # A source of twice the wave drives each end, and the stores are counted per step.
        rates = (TURN * self._modulation / widths)[:, None, None]
        unknowns = unknowns[0].copy()
        unknowns[..., : len(rows)] *= rates[..., None]
        unknowns[..., len(rows) :] *= 2
        size = len(rows) + len(self.delays) * STAGES
        driven = np.flatnonzero(np.concatenate([np.ones(len(rows)), np.repeat(~self._shorted, STAGES)]))
        steps = np.zeros((len(starts), size, size))
        currents = unknowns[:, :, ports].swapaxes(1, 2) * (self._z0[~self._shorted, None, None] / OHMS)
        steps[:, driven[:, None], driven] = np.concatenate(
            [storage[0] @ unknowns[:, -1] / rates, currents.reshape(len(starts), -1, len(driven))], axis=1
        )
        waves = np.arange(len(rows), size)
        steps[:, waves, waves] += np.repeat(np.where(self._shorted, -1, 1), STAGES)
        # In volts, as the waves are, so that the products are well conditioned.
        units = np.ones(size)
        units[: len(rows)] = np.maximum(np.abs(storage[0] / rates).max(axis=(0, 2), initial=0), 1e-300)
        return steps * units / units[:, None]


def _projections(starts: Array, delay: float) -> list[dict[int, Array]]:
    """For each step, the steps in which what arrives left, with the matrices between their stages' values."""
    count, turns = len(starts), math.ceil(delay / TURN) + 1
    edges = np.append((starts + TURN * np.arange(-turns, 1)[:, None]).ravel(), starts[0] + TURN)
    now = edges[-count - 1 :]
    cuts = np.union1d(now, np.clip(edges + delay, now[0], now[-1]))
    cuts = cuts[np.append(True, np.diff(cuts) > SLIVER)]
    places, weights = legendre.leggauss(STAGES)
    half = np.diff(cuts)[:, None] / 2
    angles = cuts[:-1, None] + half * (1 + places)
    nodes, inverse = radau()

    def within(times: Array) -> tuple[Array, Array]:
        """The step of each piece, and its polynomials (piece, place, stage)."""
        step = np.searchsorted(edges, times[:, STAGES // 2]) - 1
        shares = (times - edges[step, None]) / np.diff(edges)[step, None]
        basis = np.linalg.inv(legendre.legvander(2 * nodes - 1, STAGES - 1))
        return step, legendre.legvander(2 * shares - 1, STAGES - 1) @ basis

    (targets, tests), (sources, trials) = within(angles), within(angles - delay)
    masses = np.diff(edges)[targets, None] * np.linalg.inv(inverse)[-1]
    matrices = (tests * (half * weights)[..., None]).swapaxes(1, 2) @ trials / masses[..., None]
    found: list[dict[int, Array]] = [{} for _ in range(count)]
    for k, j, matrix in zip(targets - turns * count, sources - turns * count, matrices, strict=True):
        found[k][j] = found[k].get(j, 0) + matrix
    return found
