"""One mode of a sphere as a circuit."""

from sphline.network.parts.lumped import Resistor
from sphline.network.wiring.circuit import GROUND, Circuit
from sphline.sphere.model.parts import PEC, Sheet, Sphere, checked_sphere
from sphline.sphere.model.sections import CoreTermination, RadialSection, RadiationTermination
from sphline.waves.modes import Mode


def equivalent_circuit(sphere: Sphere, mode: Mode) -> Circuit:
    """The radial line of one mode: a section for each layer and a shunt for each sheet.

    Interfaces are the nodes "r1", "r2", … from the centre outward. Port 0 is the outer surface, and its Γ is
    the sphere's. A metal core is a `Resistor(0)` labelled "PEC".
    """
    checked_sphere(sphere)
    exterior = RadiationTermination(sphere.radius, mode, sphere.host_eps_r, sphere.host_mu_r)
    circuit, count, node = Circuit(), 0, GROUND
    below = None
    for part in sphere.parts:
        if isinstance(part, Sheet):
            circuit.add(part.element, node, GROUND)
            continue
        count += 1
        inner, node = node, f"r{count}"
        if isinstance(part, PEC):
            circuit.add(Resistor(0), node, GROUND, "PEC")
        elif below is None:
            circuit.add(
                CoreTermination(part.radius, mode, part.eps_r, part.mu_r, part.conductivity), node, inner
            )
        else:
            circuit.add(
                RadialSection(below, part.radius, mode, part.eps_r, part.mu_r, part.conductivity), node, inner
            )
        below = part.radius
    circuit.add_port(node, exterior)
    return circuit
