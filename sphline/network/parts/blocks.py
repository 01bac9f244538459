"""Lumped two-ports, which `Circuit.connect` joins. Nothing but their law ties one port to the other."""

from typing import ClassVar

import numpy as np

from sphline.base import checks
from sphline.base.checks import Real
from sphline.base.errors import InputError
from sphline.base.values import frozen
from sphline.conversion.waveforms import Waveform
from sphline.network.parts.part import I0, I1, V0, V1, Law, Part, Term


class LumpedTwoPort(Part):
    """A two-port with a law in time."""

    _ports = 2

    def _constant(self, name: str) -> Real:
        value = getattr(self, name)
        if isinstance(value, Waveform):
            raise InputError(
                f"{name} is a waveform, but {type(self).__name__} does not vary in time; "
                "build one that does from controlled sources"
            )
        return checks.real(name, value)


@frozen
class Transformer(LumpedTwoPort):
    """An ideal transformer: v0 = ratio·v1 and i1 = −ratio·i0, even at 0 Hz. A negative ratio inverts."""

    ratio: Real

    def __post_init__(self) -> None:
        ratio = self._constant("ratio")
        checks.check("ratio", ratio, ratio != 0, "of a Transformer must not be zero")
        self._settle(ratio=ratio)

    def _law(self) -> Law:
        return (Term(1.0, V0), Term(-self.ratio, V1)), (Term(self.ratio, I0), Term(1.0, I1))

    def _passive(self) -> bool:
        return True


@frozen
class CoupledInductors(LumpedTwoPort):
    """Windings of `l0` and `l1` henries, with the dots at plus and M = coupling·√(l0·l1).

    v0 = l0·di0/dt + M·di1/dt and v1 = M·di0/dt + l1·di1/dt. The coupling runs from −1 to 1.
    """

    l0: Real
    l1: Real
    coupling: Real

    def __post_init__(self) -> None:
        coupling = self._constant("coupling")
        rule = "must be between -1 and 1, or the windings would store negative energy"
        checks.check("coupling", coupling, np.abs(coupling) <= 1, rule)
        l0, l1 = (checks.positive(name, self._constant(name)) for name in ("l0", "l1"))
        self._settle(l0=l0, l1=l1, coupling=coupling)

    def _law(self) -> Law:
        # The second equation is written for the leakage alone, so that it vanishes exactly at full coupling.
        turns = self.coupling * np.sqrt(self.l1 / self.l0)
        leakage = (1 - self.coupling) * (1 + self.coupling) * self.l1
        return (
            (Term(self.l0, I0, True), Term(turns * self.l0, I1, True), Term(-1.0, V0)),
            (Term(leakage, I1, True), Term(turns, V0), Term(-1.0, V1)),
        )

    def _passive(self) -> bool:
        return True


@frozen
class Gyrator(LumpedTwoPort):
    """v0 = −resistance·i1 and v1 = resistance·i0, in ohms. It is lossless, and not reciprocal."""

    resistance: Real

    def __post_init__(self) -> None:
        resistance = self._constant("resistance")
        checks.check("resistance", resistance, resistance != 0, "of a Gyrator must not be zero")
        self._settle(resistance=resistance)

    def _law(self) -> Law:
        return (Term(1.0, V0), Term(self.resistance, I1)), (Term(1.0, V1), Term(-self.resistance, I0))

    def _passive(self) -> bool:
        return True


@frozen
class Controlled(LumpedTwoPort):
    """A noiseless source at port 1 that follows port 0, with a gain that is a number or a waveform."""

    gain: Real | Waveform
    _sensed: ClassVar[int]
    _driven: ClassVar[int]
    _unit: ClassVar[str] = ""
    _hooks = ("_driven", "_sensed", "_unit")

    def __post_init__(self) -> None:
        gain = self.gain
        if not isinstance(gain, Waveform):
            if callable(gain):
                raise InputError("gain is a function; wrap a function of θ in Periodic")
            gain = checks.real("gain", gain)
        self._settle(gain=gain)

    def _law(self) -> Law:
        idle = I0 if self._sensed == V0 else V0
        return (Term(1.0, idle),), (Term(self.gain, self._sensed), Term(-1.0, self._driven))

    def _waveform(self) -> Waveform | None:
        return self.gain if isinstance(self.gain, Waveform) else None

    def _sparklines(self) -> list[str]:
        return [self.gain._sparkline(self._unit)] if isinstance(self.gain, Waveform) else []


class VCVS(Controlled):
    """v1 = gain·v0. Port 0 draws no current."""

    _sensed, _driven = V0, V1


class VCCS(Controlled):
    """i1 = gain·v0, in siemens. Port 0 draws no current. As i1 enters at plus, a load sees it inverted."""

    _sensed, _driven, _unit = V0, I1, "S"


class CCVS(Controlled):
    """v1 = gain·i0, in ohms. Port 0 is a short, to be put in series with the current that it senses."""

    _sensed, _driven, _unit = I0, V1, "Ω"


class CCCS(Controlled):
    """i1 = gain·i0. Port 0 is a short. As i1 enters at plus, a load sees it inverted."""

    _sensed, _driven = I0, I1
