"""Choosing what to search in a model with lines or layers, which has poles without end."""

import math

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_ORDER
from sphline.network.equations.descriptor import Descriptor
from sphline.network.parts.lumped import Lumped
from sphline.sphere.model.parts import Sphere
from sphline.stability.equations.determinant import Determinant
from sphline.stability.equations.period import frozen_poles
from sphline.stability.equations.subject import Subject, instant_value
from sphline.stability.roots.contour import Unanswerable
from sphline.stability.searches import bounds
from sphline.stability.searches.contours import HOLE
from sphline.stability.searches.effort import SPARE_SECONDS, Effort
from sphline.waves.modes import Mode

PAD = 0.0173  # of the scale: how far a window reaches past a line on which poles gather
# The echoes of a pole that decays by more nepers than this in a round trip are lost to rounding where a line
# is matched.
_ECHO = 18.0
_STAND_INS = (1.0, 100.0, 1e4)  # ohms, in place of the lines, when the lumped parts' resonances are sought
_JUMP_HARMONICS = 12
_VALUES = 40  # of the determinant that a mode takes, and as many again for each wavelength in the model
_WHISPERING = 6.0  # wavelengths along the radius, at which whispering galleries lose next to nothing


class Scope:
    """What to search of a subject whose points lie along one axis.

    Attributes
    ----------
    notes : list of str
        What has been assumed, or left out.
    """

    def __init__(
        self, subject: Subject, effort: Effort, modes: list[Mode] | None, reach: float | None
    ) -> None:
        subject.check_analytic()
        self.subject, self.effort, self.modes, self.given_reach = subject, effort, modes, reach
        self.determinant, self.points = Determinant(subject), np.arange(subject.size)
        self.modulation = None if subject.modulation is None else subject.each(subject.modulation)
        self.every_order = isinstance(subject.model, Sphere) and modes is None
        # Only sheets, dispersion and gain make resonances, or growth, in orders without end.
        self.creeps = bool(subject.leaves or bounds.singularities(subject) or subject.has_gain)
        self.constants = [instant_value(material) for material in subject.materials()]
        self.mirrored = any(constant.imag.any() for constant in self.constants)
        self.notes = []
        if self.mirrored:
            self.notes.append(
                "A complex constant is taken to hold wherever Re f > 0, and its conjugate below."
            )

    def harmonics(self, reach: Array) -> int:
        """The truncation that holds the resonances up to a frequency."""
        return max(math.ceil((reach / self.modulation).max() - 1e-9), 2)

    def resonances(self, stand_ins: tuple[float, ...] = _STAND_INS) -> bounds.Resonances:
        """Those of the lumped parts, and of the materials."""
        wiring, subject = self.determinant.wiring, self.subject
        circuits = [wiring.ended_in(ohms) for ohms in stand_ins] if wiring.lumped else []
        ringing, growing, corner = bounds.resonances(circuits, subject.size)
        for centre in bounds.singularities(subject):
            ringing, corner = np.maximum(ringing, np.abs(centre.real)), np.maximum(corner, np.abs(centre))
        return bounds.Resonances(ringing, np.maximum(growing, bounds.charging(subject)), corner)

    def runs_away(self) -> bool:
        """Whether a value passes through zero in such a way that the growth there has no bound."""
        if not bounds.passes_zero(self.subject, Lumped):
            return False
        theta = np.linspace(0, 2 * np.pi, 128, endpoint=False) + np.full((self.subject.size, 1), 0.1)
        for ohms in _STAND_INS:
            poles, _ = frozen_poles(Descriptor(self.determinant.wiring.ended_in(ohms)), theta)
            for rates in np.nan_to_num(-poles.imag).max(axis=-1, initial=0):
                growing = rates[rates > 0]
                if len(growing) and (len(growing) < 8 or growing.max() > 3 * np.median(growing)):
                    return True
        return False

    def kicks_beyond(self, reach: Array) -> bool:
        """Whether a store of energy jumps, which drives resonances however fast, and all lie beyond reach."""
        subject = self.subject
        if self.given_reach is not None or not any(p.stores and p.waveform._jumps() for p in subject.pumps):
            return False
        slow = reach * bounds.extent(subject, reach).delay < 0.5
        return bool(slow.any() and np.any(slow & (self.resonances().ringing == 0)))

    def echo_limit(self, extent: bounds.Extent) -> Array:
        """The greatest Im f at which any determinant keeps its digits."""
        return _ECHO / (4 * np.pi * np.maximum(extent.delay, 1e-300))

    def ringing(self, reach: Array) -> Array:
        """The highest resonance that harmonics up to `reach` hold together with its sidebands."""
        return reach if self.modulation is None else np.maximum(reach - 1.5 * self.modulation, reach / 4)

    def last_order(self, reach: Array) -> int:
        """The highest in which such a resonance can be a wave."""
        ringing = self.ringing(reach)
        return bounds.orders_within(ringing, bounds.extent(self.subject, ringing).delay)

    def seconds(self, reach: Array) -> float:
        """About how long one point takes, with the harmonics up to `reach`."""
        modes = 2 * self.last_order(reach) + 14 * self.creeps if self.every_order else len(self.modes or [0])
        values = _VALUES * (1 + (reach * bounds.extent(self.subject, reach).delay).max())
        harmonics = 0 if self.modulation is None else self.harmonics(reach)
        return (modes + 2) * values * self.determinant.seconds(harmonics)

    def modes_text(self, last: int, sampled: bool) -> str:
        if self.modes:
            listed = ", ".join(map(repr, self.modes)) if len(self.modes) < 7 else f"{len(self.modes)} modes"
            return f"{listed}: "
        beyond = f", and those up to {MAX_ORDER} on a ladder" if sampled else ""
        return f"TE and TM of the orders 1 to {last}{beyond}: " if self.every_order else ""

    def left_out(self, holes: bool, opaque: bool) -> list[str]:
        notes = [f"Left out: the poles that crowd within {HOLE:.0%} of a material's own resonance."] * holes
        return notes + ["Left out: the eddy currents of thick conductors, which decay at 0 Hz."] * opaque

    def check_causal(self) -> None:
        if self.subject.passive:
            return
        if any(np.any(constant.real < 0) for constant in self.constants):
            raise Unanswerable(
                "a negative eps_r or mu_r that holds at every frequency is not causal, and has no stability; "
                "use a Drude or Lorentz model"
            )
        if self.given_reach is None and any(np.any(constant.imag > 0) for constant in self.constants):
            raise Unanswerable(
                "a constant eps_r or mu_r with gain amplifies at every frequency, as no material does; use a "
                "Lorentz model of negative strength, or limit the search with max_frequency"
            )

    def wanted(self) -> tuple[Array, Array]:
        """The highest frequency at which anything can grow, and the most that −Im f can be."""
        subject, modulation, jumps = self.subject, self.modulation, bounds.jumps(self.subject)
        reach = depth = np.zeros(subject.size)
        if modulation is not None:
            photons = bounds.photons(subject, self.effort.strength)
            reach = modulation * (_JUMP_HARMONICS if jumps else photons // 2 + 2)
            depth = 1.1 * modulation * bounds.pumping(subject)
        if subject.has_gain or modulation is None or (jumps and not subject.passive):
            ringing, growing, corner = self.resonances()
            probe = np.maximum(ringing, reach)
            delay = bounds.extent(subject, np.where(probe > 0, probe, np.maximum(corner, 1e9))).delay
            spacing = np.divide(1, delay, out=np.zeros(subject.size), where=delay > 0)
            far = np.where(delay > 0, spacing * (3 if subject.radial else 200), np.inf)
            if modulation is not None:
                far = np.minimum(far, 16 * modulation)
            own = [
                1.5 * ringing,
                np.minimum(1.3 * spacing, far),
                np.minimum(3 * corner, far) * subject.has_gain,
            ]
            highest = np.max([*own, bounds.amplifying(subject, _WHISPERING * spacing)], axis=0)
            highest = np.minimum(highest, far) if subject.passive else highest
            reach = np.maximum(reach, highest + (0 if modulation is None else 2 * modulation))
            reach = np.where(reach > 0, reach, 1e9)
            depth = depth + subject.has_gain * np.maximum(reach, 3 * growing)
        if self.given_reach is not None:
            reach = self.given_reach + (0 if modulation is None else 2 * modulation) + np.zeros(subject.size)
        return reach, depth

    def affordable(self, wanted: Array) -> Array:
        """As much of a reach as the effort allows."""
        least = wanted / 100 if self.modulation is None else 2 * self.modulation
        allowed = self.effort.seconds if not self.subject.passive else min(self.effort.seconds, SPARE_SECONDS)
        reach = wanted
        while self.given_reach is None and self.seconds(reach) > allowed and np.any(reach > least):
            reach = np.minimum(np.maximum(0.8 * reach, least), reach)
        self.effort.afford(self.seconds(reach))
        return reach

    def informative(self, reach: Array) -> Array:
        """A reach that also holds the first resonances, if that is cheap, though a slow pump drives none."""
        if self.effort.quick or self.given_reach is not None or self.modulation is None:
            return reach
        delay = bounds.extent(self.subject, reach).delay
        first = np.divide(0.5, delay, out=np.zeros(len(delay)), where=delay > 0)
        ringing = 1.2 * self.resonances((_STAND_INS[-1],)).ringing
        for wider in (np.maximum(first, ringing), first, ringing):
            if self.seconds(wider := np.maximum(wider, reach)) < SPARE_SECONDS / 4:
                return wider
        return reach
