"""Other ways to draw coupled windings: two transformers as one with a tap, and two inductors apart."""

from itertools import permutations, product

from sphline.draw.circuits.structure.netlist import Arm, Device, Netlist
from sphline.draw.labels import quantity, subscript
from sphline.draw.look import look
from sphline.draw.parts import Part
from sphline.draw.sketch import literal
from sphline.network.parts.blocks import CoupledInductors, Transformer
from sphline.network.wiring.circuit import GROUND


def with_taps(netlist: Netlist) -> Netlist:
    """Two like transformers, in parallel on one side and in series on the other, are one with a tap."""
    devices = list(netlist.devices)
    plain = [
        d for d in devices if isinstance(d, Device) and isinstance(d.part, Transformer) and not d.part.shape
    ]
    done: set[int] = set()
    for first, second in permutations(plain, 2):
        if done.isdisjoint((id(first), id(second))) and (tapped := _tapped(first, second)):
            done |= {id(first), id(second)}
            devices = [tapped if device is first else device for device in devices if device is not second]
    return netlist._replace(devices=devices)


def _tapped(first: Device, second: Device) -> Device | None:
    for one, other, k in product(_forms(first), _forms(second), (0, 1)):
        (top, tap), (same, bottom) = one.sides[k], other.sides[k]
        alike = one.part.ratio > 0 and one.part == other.part and one.sides[1 - k] == other.sides[1 - k]
        if alike and tap == same and top != bottom and GROUND not in (top, bottom):
            sides = [one.sides[1 - k], (top, tap, bottom)]
            label = ", ".join(dict.fromkeys(filter(None, (first.label, second.label))))
            return Device(one.part, tuple(sides if k else sides[::-1]), label)
    return None


def _forms(device: Device) -> list[Device]:
    """The same transformer with its windings either way round."""
    near, far = device.sides
    return [
        Device(Transformer(device.part.ratio * i * j), (near[::i], far[::j]), device.label)
        for i, j in product((1, -1), repeat=2)
    ]


def unwound(netlist: Netlist) -> Netlist:
    """Coupled inductors as arms of their own, each with its dot and the name of their coupling."""
    coupled = [d for d in netlist.devices if isinstance(d, Device) and isinstance(d.part, CoupledInductors)]
    arms = list(netlist.arms)
    for number, (part, sides, label) in enumerate(coupled, 1):
        name = "k" + subscript(number) * (len(coupled) > 1)
        for (plus, minus), value in zip(sides, (part.l0, part.l1), strict=True):
            lines = (
                [quantity(value, "H"), f"{name} = {quantity(part.coupling, '')}"] if look().values else [name]
            )
            arms.append(Arm(plus, minus, Part("winding", (*literal(label), *lines))))
    devices = [device for device in netlist.devices if not any(device is other for other in coupled)]
    return netlist._replace(arms=arms, devices=devices)
