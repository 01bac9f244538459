"""Lumped two-ports and sources as SPICE's own devices, whose signs they share."""

from typing import Any, TypeAlias

import numpy as np

from sphline.conversion.waveforms import Waveform
from sphline.network.parts.blocks import (
    CCCS,
    CCVS,
    VCCS,
    VCVS,
    Controlled,
    CoupledInductors,
    Gyrator,
    Transformer,
)
from sphline.network.parts.part import bounds_of
from sphline.network.parts.sources import Source, VoltageSource
from sphline.spice.netlist import Netlist

Ends: TypeAlias = tuple[str, str]

ENVELOPE = "envelope"  # the node whose voltage rises from 0 to 1 as the drive starts
_LETTERS = {VCVS: "E", VCCS: "G", CCVS: "H", CCCS: "F"}


def two_port(netlist: Netlist, part: Any, near: Ends, far: Ends) -> None:
    """Add a lumped two-port."""
    if isinstance(part, Transformer):
        inner = netlist.node()
        meter = netlist.device("V", near[0], inner, 0)
        netlist.device("E", inner, near[1], *far, float(part.ratio))
        netlist.device("F", *far, meter, -float(part.ratio))
    elif isinstance(part, CoupledInductors):
        windings = netlist.device("L", *near, float(part.l0)), netlist.device("L", *far, float(part.l1))
        if part.coupling:
            netlist.device("K", *windings, float(part.coupling))
    elif isinstance(part, Gyrator):
        netlist.device("G", *near, *far, 1 / float(part.resistance))
        netlist.device("G", *far, *near, -1 / float(part.resistance))
    else:
        _controlled(netlist, part, near, far)


def _controlled(netlist: Netlist, part: Controlled, near: Ends, far: Ends) -> None:
    meter = netlist.device("V", *near, 0) if isinstance(part, CCVS | CCCS) else None
    low, high = bounds_of(part.gain)
    if isinstance(part.gain, Waveform) and low != high:
        sensed = f"I({meter})" if meter else f"V({near[0]},{near[1]})"
        driven = "V" if isinstance(part, VCVS | CCVS) else "I"
        netlist.device("B", *far, f"{driven}={sensed}*{netlist.signal(part.gain, 1)}")
    else:
        letter = next(letter for kind, letter in _LETTERS.items() if isinstance(part, kind))
        netlist.device(letter, *far, *([meter] if meter else near), float(low))


def source(netlist: Netlist, part: Source, ends: Ends, frequency: float | None) -> None:
    """Add a source at its signed frequency, or switched off if that is None."""
    letter = "V" if isinstance(part, VoltageSource) else "I"
    if frequency is None:
        netlist.device(letter, *ends, 0)
    else:
        netlist.device("B", *ends, f"{letter}={tone(complex(part.amplitude), frequency)}*V({ENVELOPE})")


def tone(phasor: complex, frequency: float) -> str:
    """Re(phasor·exp(j2π·frequency·t)) as an expression."""
    return f"{abs(phasor):.15g}*cos({2 * np.pi * frequency:.15g}*time{np.angle(phasor):+.15g})"
