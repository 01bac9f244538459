"""The equations that couple the spheres, at one truncation.

A sphere mixes harmonics but not modes, and the host mixes modes but not harmonics. With R for the first step
and G for the second, the waves a that excite the spheres obey a = incident + G R a. GMRES applies the two in
turn, so no matrix is formed. The spheres of a large cluster scatter block by block, each with what the
earlier blocks have just sent. That is Gauss–Seidel's preconditioner, and it costs no further translation.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.iterative import gmres
from sphline.waves.translation import pairs
from sphline.waves.translation.pairs import Translation

LEAST_RESIDUAL = 3e-15

_MOST_STEPS = 2000
_BLOCK_WORK = 1e6  # nanoseconds
_VECTORS = 40  # about how many copies of the unknowns a solve holds at least


class Truncation(NamedTuple):
    harmonic: int
    order: int

    @property
    def size(self) -> int:
        """The number of harmonics."""
        return 2 * self.harmonic + 1

    @property
    def waves(self) -> int:
        """The number of waves of each kind."""
        return self.order * (self.order + 2)

    def work(self, spheres: int) -> float:
        """About how many nanoseconds one step of the iteration takes, for one point."""
        unknowns = 2 * spheres * self.waves * self.size
        return pairs.work(spheres, self.size, self.order) + unknowns * (60.0 + self.size)

    def blocks(self, spheres: int) -> list[Array]:
        """The spheres' numbers, in as many blocks as are worth a call. Shuffling them saves steps."""
        count = min(math.ceil(self.work(spheres) / _BLOCK_WORK), spheres)
        return np.array_split(np.random.default_rng(0).permutation(spheres), count)

    def memory(self, spheres: int) -> float:
        """About how many bytes a solve takes, for one point."""
        return 32.0 * spheres * self.size * (_VECTORS * self.waves + 2 * self.order * self.size)

    def fitted(self, waves: Array) -> Array:
        """Waves of another truncation, cut or padded with zeros to this one."""
        out, given = np.zeros((*waves.shape[:-2], self.waves, self.size), complex), waves.shape[-1] // 2
        count, kept = min(self.waves, waves.shape[-2]), min(self.harmonic, given)
        shared = waves[..., :count, given - kept : given + kept + 1]
        out[..., :count, self.harmonic - kept : self.harmonic + kept + 1] = shared
        return out


class Solution(NamedTuple):
    """Scaled waves of shape (point, sphere, kind, wave, harmonic)."""

    exciting: Array
    scattered: Array
    residual: Array  # (point,), relative to the waves that pass between the spheres, times `sharpness`


class Equations(NamedTuple):
    responses: Array  # (N, P or 1, sphere, kind, harmonic in, harmonic out)
    translation: Translation
    blocks: list[Array]  # of spheres, in the order in which they take their turns
    sharpness: float  # how many times more than usual a resonance makes of an error in the exciting waves

    def scatter(self, exciting: Array, spheres: Array | slice = slice(None)) -> Array:
        scattered = np.empty(exciting.shape, complex)
        product = np.matmul if exciting.shape[-1] > 1 else np.multiply
        for n, response in enumerate(self.responses, 1):
            order = np.s_[..., n * n - 1 : n * (n + 2), :]
            product(exciting[order], response[:, spheres], out=scattered[order])
        return scattered

    def solve(
        self,
        incident: Array,
        tol: float | Array,
        guess: Array | None = None,
        report: Callable[[float], None] | None = None,
    ) -> Solution:
        """The unknown is the change from a `guess` at the exciting waves, or else from the incident ones."""

        tol = np.maximum(tol / self.sharpness, np.minimum(tol, LEAST_RESIDUAL))

        def swept(flat: Array) -> tuple[Array, Array]:
            """Those waves plus what each block gets from the earlier ones; and what all of that relays."""
            waves = flat.reshape(incident.shape).copy()

            def emit(block: Array, arrived: Array) -> Array:
                waves[:, block] += arrived
                return self.scatter(waves[:, block], block)

            relayed = self.translation.in_turn(emit, waves.shape, self.blocks)
            return waves.reshape(flat.shape), relayed.reshape(flat.shape)

        given = incident.reshape(len(incident), -1)
        start = given if guess is None else guess.reshape(given.shape)
        passing = self.translation(self.scatter(start.reshape(incident.shape))).reshape(given.shape)
        right = passing + (given - start)
        # A guess cannot be corrected below its own rounding.
        noise = 0 if guess is None else 1e-15 / tol * np.linalg.norm(start, axis=1)
        share = np.linalg.norm(right, axis=1) / (np.linalg.norm(passing, axis=1) + noise + 1e-300)
        change, residual = gmres(
            lambda x: np.subtract(*swept(x)), right, tol / (share + 1e-30), _MOST_STEPS, report
        )
        exciting = (start + swept(change)[0]).reshape(incident.shape)
        return Solution(exciting, self.scatter(exciting), residual * share * self.sharpness)


def reporter(progress: Callable[[int], object]) -> Callable[[float], None]:
    """Turn the residuals of an iteration, over their target, into whole steps from 0 to 100."""
    first, shown = 0.0, 0

    def report(excess: float) -> None:
        nonlocal first, shown
        digits = math.log(max(excess, 1.0))
        first = max(first, digits)
        reached = max(shown, int(100 * (1 - digits / first)) if first else 100)
        progress(reached - shown)
        shown = reached

    return report
