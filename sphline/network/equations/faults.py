"""Why a circuit may have no steady state."""

from sphline.base.errors import InputError


def singular() -> InputError:
    return InputError(
        "the circuit has no unique steady state: it oscillates without a drive at some harmonic, "
        "as a lossless resonator or a negative resistance can; add some loss, or move the frequency"
    )


def shorted() -> InputError:
    return InputError(
        "for part of the period, ideal switches short a voltage source or leave a current source open; "
        "give them an r_on or an r_off"
    )
