"""What every solver returns."""

from typing import NamedTuple

from sphline.base.checks import Array
from sphline.network.solvers.problem import Probe, Problem

REPORTED = 32  # harmonics either side of 0 that a result lists, where it could list any number


class Noise(NamedTuple):
    """The mean square of a port's voltage per hertz, over 4kT. It is in ohms."""

    own: Array  # from the port's own termination
    others: Array


class Response:
    """A solved circuit. The batch gives every answer its leading axes.

    Attributes
    ----------
    problem : Problem
        Its grid holds the harmonics that a result lists.
    farthest : int
        The highest harmonic that may be asked for.
    """

    problem: Problem
    farthest: int
    exact = False

    def error(self) -> Array:
        """That of the node voltages under the central drives, relative to the largest or to 0.5 V."""
        raise NotImplementedError

    def phasors(self, probe: Probe, drive: int, harmonics: Array) -> Array:
        """Shape (..., harmonics)."""
        raise NotImplementedError

    def between(self, out_port: int, in_port: int, outputs: Array, inputs: Array) -> Array:
        """One port's voltage for a source at another, as a new array of shape (..., outputs, inputs)."""
        raise NotImplementedError

    def envelope(self, probe: Probe, drive: int, theta: Array) -> Array:
        """Σ phasor·exp(jpθ) over every harmonic, at angles of shape (..., angles)."""
        raise NotImplementedError

    def mean_product(self, first: Probe, second: Probe, drive: int) -> Array:
        """Σ Re(first·conj(second)) over every harmonic."""
        raise NotImplementedError

    def noise(self, port: int, harmonic: int) -> Noise:
        raise NotImplementedError
