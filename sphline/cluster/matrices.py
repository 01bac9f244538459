"""The T-matrix of a whole cluster, about the origin.

Each regular wave is moved to the spheres, solved for, and its outgoing waves are moved back. Rows and columns
run as the coefficients of `SphericalWaves` do: by n, then by m, then TM before TE.
"""

import math
from collections.abc import Sequence

import numpy as np

from sphline.base.checks import Array
from sphline.base.progress import bar
from sphline.base.threads import run_all
from sphline.cluster.coupling import Equations, Truncation
from sphline.cluster.group import Group
from sphline.cluster.refinement import Sampled
from sphline.sphere.model.beams import by_kind, by_wave
from sphline.waves.radial import regular_waves
from sphline.waves.translation.pairs import moved_from_origin

_JOB_UNKNOWNS = 50_000  # of the columns that are solved together
_PROBES = 2


def outer_order(size: float, tol: float) -> int:
    """The last order whose regular wave reaches `tol` within a sphere of this kR about the origin."""
    top = int(size + 12 * np.cbrt(size)) + 8
    strength = abs(regular_waves(np.array([size]), top)[0][0]) * np.sqrt(np.arange(1, top + 1))
    return int(np.flatnonzero(strength >= min(tol, 0.1) * strength.max())[-1]) + 1


class Blocks:
    """Blocks of the T-matrix of a group of one point, between some harmonics and for orders up to `top`."""

    def __init__(self, group: Group, outputs: Sequence[int], inputs: Sequence[int], top: int) -> None:
        self.group, self.outputs, self.inputs, self.top = group, np.array(outputs), list(inputs), top
        self.count = top * (top + 2)
        self.residual = 0.0

    def probed(self, truncation: Truncation) -> Sampled:
        """The response to a few mixtures of all incident waves, which shows whether a truncation will do."""
        turns = np.arange(_PROBES * 2 * self.count).reshape(_PROBES, -1) ** 2 * (math.sqrt(5) - 1) / 2
        equations, mixtures = self.group.equations(truncation), np.exp(2j * np.pi * turns)
        found = np.array([self._columns(equations, truncation, mixtures, q, 0.0) for q in self.inputs])
        return Sampled(found[None, :, :, :-1], 1e-3 * abs(found).max()[None])

    def matrix(self, truncation: Truncation) -> Array:
        """Shape (output harmonic, input harmonic, wave out, wave in)."""
        group, size = self.group, 2 * self.count
        equations = group.equations(truncation)
        found = np.empty((len(self.outputs), len(self.inputs), size, size), complex)
        unknowns = 2 * group.shape[1] * max(truncation.waves, self.count) * truncation.size
        step = max(1, _JOB_UNKNOWNS // unknowns)

        def fill(job: tuple[int, int]) -> None:
            i, first = job
            waves = np.eye(min(step, size - first), size, first)
            columns = self._columns(equations, truncation, waves, self.inputs[i], strongest[i])
            found[:, i, :, first : first + step] = columns[:, :-1].transpose(1, 2, 0)
            progress.update(len(waves))

        strongest = [np.linalg.norm(self._incident(truncation, np.eye(6, size), q)) / 6 for q in self.inputs]
        jobs = [(i, first) for i in range(len(self.inputs)) for first in range(0, size, step)]
        with bar("T-matrix", len(self.inputs) * size, "columns", group.shown) as progress:
            run_all(fill, jobs, group.threads)
        return found

    def _incident(self, truncation: Truncation, coefficients: Array, harmonic: int) -> Array:
        """The scaled waves at the spheres, for rows of coefficients in one harmonic."""
        group, place, columns = self.group, truncation.harmonic + harmonic, len(coefficients)
        k = group.wavenumbers(truncation.harmonic)[:, place, None]
        waves = np.repeat(by_kind(coefficients), group.shape[1], axis=0)[..., None]
        moved = moved_from_origin(waves, np.tile(group.centres[0], (columns, 1)), k, truncation.order)
        incident = np.zeros((columns, group.shape[1], 2, truncation.waves, truncation.size), complex)
        incident[..., place] = moved.reshape(incident.shape[:-1]) / k[0, 0]
        return incident * group.inverse_outgoing(truncation)

    def _columns(
        self,
        equations: Equations,
        truncation: Truncation,
        coefficients: Array,
        harmonic: int,
        strongest: float,
    ) -> Array:
        """Outgoing coefficients (column, output harmonic, wave). Those of the input harmonic are added last.

        A wave that reaches the spheres far more weakly than the `strongest` needs fewer of its own digits.
        """
        group, incident = self.group, self._incident(truncation, coefficients, harmonic)
        columns, spheres = incident.shape[:2]
        ease = np.maximum(strongest / (np.linalg.norm(incident.reshape(columns, -1), axis=1) + 1e-200), 1)
        found = equations.solve(incident, np.minimum(10 * group.residual_wanted * ease, 0.1))
        self.residual = max(self.residual, float((found.residual / ease).max()))
        places = truncation.harmonic + np.append(self.outputs, harmonic)
        k = group.wavenumbers(truncation.harmonic)[:, places]
        moving = group.grid._resized(truncation.harmonic).frequencies.reshape(-1)[places] != 0
        per_scaled = group.inverse_outgoing(truncation)[..., places] * (k[0] * moving)
        waves = found.scattered[..., places] * per_scaled
        back = np.tile(-group.centres[0], (columns, 1))
        moved = moved_from_origin(waves.reshape(-1, *waves.shape[2:]), back, k, self.top)
        total = moved.reshape(columns, spheres, *moved.shape[1:]).sum(1)
        return by_wave(np.moveaxis(total, -1, 1))
