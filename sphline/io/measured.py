"""Measured one-ports and N-ports, from Touchstone files."""

import numpy as np

from sphline.base.errors import ModelWarning, warn
from sphline.base.files import PathLike
from sphline.io.parsing.text import Text
from sphline.io.parsing.touchstone import parse
from sphline.materials.tables import Tabulated
from sphline.network.parts.elements import reciprocal
from sphline.network.parts.lumped import Admittance
from sphline.network.parts.measured import SParameters


def read_admittance(path: PathLike, *, encoding: str | None = None) -> Admittance:
    """Read a one-port Touchstone file of S, Y or Z as an element, for a `Sheet` or a `Circuit`.

    The element is the admittance seen at the port, in siemens, joined by straight lines between the file's
    frequencies. A sheet takes it per square, so remove any fixture from the data first.
    """
    text = Text(path, encoding)
    found = parse(text, ports=1)
    admittance = (found.currents * reciprocal(found.voltages))[:, 0, 0] / found.unit
    if np.any(gain := admittance.real < -1e-6 * np.abs(admittance.imag)):
        message = f"the conductance is negative here ({gain.sum()} of {gain.size} rows): that is gain"
        warn(text.about(found.lines[np.argmax(gain)], message), ModelWarning)
    return Admittance(Tabulated(found.frequencies, admittance.real + 1j * admittance.imag))


def read_touchstone(path: PathLike, *, encoding: str | None = None) -> SParameters:
    """Read a Touchstone file of S, Y, Z, G or H as an N-port, for `Circuit.connect`.

    Its `s` is in power waves against the file's own references. Noise data are left out.
    """
    text = Text(path, encoding)
    found = parse(text)
    z0 = np.where(found.references.real > 0, found.references, np.abs(found.references))
    z, voltages = z0[..., None], found.voltages * found.unit
    entering, leaving = ((voltages + k * found.currents) / np.sqrt(z.real) for k in (z, -z.conj()))
    if np.any(singular := np.linalg.slogdet(entering).sign == 0):
        raise text.error(
            found.lines[np.argmax(singular)], "this network oscillates in its references, so it has no S"
        )
    s = np.linalg.solve(entering.swapaxes(1, 2), leaving.swapaxes(1, 2)).swapaxes(1, 2)
    return SParameters(found.frequencies, s, z0)
