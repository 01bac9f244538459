"""Why a circuit may have no steady state."""

from sphline.base.errors import InputError


def singular() -> InputError:
    return InputError(
        "the circuit has no unique steady state. It may oscillate without a drive at some harmonic, as a "
        "lossless resonator or a negative resistance can; a source may drive a capacitor with direct current "
        "or an inductor with direct voltage; or ideal transformers may be in parallel, or close a loop of "
        "voltage sources. Add some loss, or move the frequency"
    )


def shorted() -> InputError:
    return InputError(
        "for part of the period, ideal switches short a voltage source or leave a current source open; "
        "give them an r_on or an r_off"
    )
