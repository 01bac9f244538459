"""SPICE netlists."""

from sphline.base import checks
from sphline.base.errors import InputError
from sphline.base.files import PathLike, replacing
from sphline.network.wiring.circuit import Circuit
from sphline.sphere.model.parts import Sphere
from sphline.spice.deck import Deck, Experiment
from sphline.waves.modes import Mode

_LEVEL = 2


class _Unsaid(int):
    """The default port, which gives way to a circuit's own sources."""


_FIRST = _Unsaid(0)


def write_spice(
    path: PathLike,
    model: Sphere | Circuit,
    frequency: float,
    modulation: float | None = None,
    *,
    mode: Mode | None = None,
    port: int = _FIRST,
    max_harmonic: int = 5,
    settling: float | None = None,
) -> None:
    """Write a circuit, or one `mode` of a sphere, as a netlist that `ngspice -b path` runs.

    An incident wave cos(2π·frequency·t) of 1 V drives `port`, whose voltage is printed. A circuit that has
    sources is driven by those unless `port` is given, and every node's voltage is printed. The node "a" is
    named `n_a`. The time step and the layers are fine enough for the harmonics up to ±`max_harmonic`. The
    drive rises and the circuit settles for `settling` seconds. Then one period of the modulation is printed,
    or of the drive if that is longer. The default time is too short for a sharp resonance.
    """
    experiment = Experiment.of(
        model, mode, None if port is _FIRST else port, frequency, modulation, max_harmonic
    )
    deck = Deck(experiment, _LEVEL)
    settling = 4 * deck.duration if settling is None else checks.positive("settling", settling)
    if not isinstance(settling, float):
        raise InputError(f"settling must be one time in seconds, but is {settling!r}")
    text = deck.text(settling, max(experiment.period, 1 / float(experiment.grid.frequency)), settling)
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="ascii")
