"""Independent sources. With its signal off, a voltage source is a short and a current source an open."""

from typing import ClassVar

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Complex
from sphline.base.errors import InputError
from sphline.base.limits import MAX_HARMONIC
from sphline.base.values import frozen
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.waveforms import Waveform
from sphline.network.parts.elements import VANISHING, Element
from sphline.network.parts.part import I0, V0, Law, Part, Term


@frozen
class Source(Element):
    """The signal Re(amplitude·exp(j2πft)), where f is the signed frequency of `harmonic`."""

    amplitude: Complex
    harmonic: int = 0
    _driven: ClassVar[int]
    _unit: ClassVar[str]
    _hooks = ("_driven", "_unit")

    def __post_init__(self) -> None:
        if isinstance(self.amplitude, Waveform):
            raise InputError(
                "amplitude is a waveform, but a source is one tone; add a source for each harmonic"
            )
        self._settle(
            amplitude=checks.number("amplitude", self.amplitude),
            harmonic=checks.integer("harmonic", self.harmonic, -MAX_HARMONIC, MAX_HARMONIC),
        )

    def _law(self) -> Law:
        return ((Term(1.0, self._driven),),)

    def _mean_admittance(self, frequencies: Array) -> Array:
        return np.full(frequencies.shape, 1 / VANISHING if self._driven == V0 else VANISHING)

    def _passive(self) -> bool:
        return True  # its signal is a drive, and no part of the response

    def _check_modulation(self, grid: HarmonicGrid) -> None:
        if self.harmonic and grid.modulation is None:
            raise InputError(
                f"{self!r} is in harmonic {self.harmonic}, but modulation is None; give its rate in Hz"
            )


class VoltageSource(Source):
    """Holds `node_a` at `amplitude` volts (a peak phasor) above `node_b`, in one harmonic."""

    _driven, _unit = V0, "V"


class CurrentSource(Source):
    """Carries `amplitude` amperes (a peak phasor) from `node_a` through itself to `node_b`, in one harmonic.

    So `add(CurrentSource(1), "0", "a")` feeds node "a".
    """

    _driven, _unit = I0, "A"


def sources_in(part: Part) -> list[Source]:
    return [leaf for leaf in part._leaves() if isinstance(leaf, Source)]


def refuse_sources(part: Part) -> None:
    """Raise if something that is to serve as a sheet holds a source that is on."""
    for source in sources_in(part):
        if np.any(source.amplitude):
            raise InputError(
                f"a Sheet cannot hold {source!r}, as a source spread over a sphere has no direction; "
                "drive the sphere with a Dipole or a PlaneWave"
            )
