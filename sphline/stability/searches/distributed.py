"""Choosing what to search in a model with lines or layers, which has poles without end."""

import math

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_ORDER
from sphline.base.units import si
from sphline.sphere.model.parts import Sphere
from sphline.stability.equations.determinant import Determinant, Problems
from sphline.stability.equations.subject import Subject, instant_value
from sphline.stability.roots.columns import rows_of
from sphline.stability.roots.contour import Unanswerable
from sphline.stability.searches import bounds
from sphline.stability.searches.contours import HOLE, Contours, Window
from sphline.stability.searches.effort import Effort
from sphline.stability.searches.found import Fastest, Found, folded, heights
from sphline.stability.searches.orders import climbed, ladder, problems_of
from sphline.waves.modes import Mode

ROUNDING = 1e-13  # of a pole, relative to the highest frequency in its equations
PAD = 0.0173  # of the scale: how far a window reaches past a line on which poles gather
# The echoes of a pole that decays by more nepers than this in a round trip are lost to rounding where a line
# is matched.
_ECHO = 18.0
_STAND_INS = (1.0, 100.0, 1e4)  # ohms, in place of the lines, when the lumped parts' resonances are sought
_JUMP_HARMONICS = 12
_WHISPERING = 6.0  # wavelengths along the radius, at which whispering galleries lose next to nothing


class DistributedSearch:
    """That of a subject whose points lie along one axis.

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
        self.notes = []
        if any(constant.imag.any() for constant in self.constants):
            self.notes.append(
                "A complex constant is taken to hold wherever Re f > 0, and its conjugate below."
            )

    def fastest(self) -> Fastest:
        subject, modulation = self.subject, self.modulation
        self._check_causal()
        reach, depth = self._wanted()
        reach, whole = self._affordable(reach)
        extent = bounds.extent(subject, reach)
        scale, harmonics = (reach, 0) if modulation is None else (modulation, self.harmonics(reach))
        reach = reach if modulation is None else harmonics * modulation
        low = -PAD * scale - 1j * np.maximum(depth, PAD * scale)
        right = scale * (PAD + (1 if modulation is None else 0.5))
        pumping = 0 * scale if modulation is None else modulation * bounds.pumping(subject)
        ceiling = np.minimum(self.echo_limit(extent), 64 * reach)
        top = np.minimum(np.maximum(1.5 * pumping, 1.3 * PAD * scale), ceiling)
        for centre in bounds.singularities(subject):  # staying below them saves the poles that crowd there
            top = np.where(centre.imag > 1e-6 * scale, np.minimum(top, centre.imag / 2), top)
        last = bounds.orders_within(reach, extent.delay)

        poles = Found.none(subject.size)
        points, holes = self.points, False
        while len(points):
            contours = Contours(
                self.determinant, Window(low, right + 1j * top, scale, harmonics, extent.opaque)
            )
            found = self._lowest(contours, *self._zeros(contours, points, last))
            for field, values in zip(poles, found, strict=True):
                field[found.points] = values
            holes |= bool(contours.holes)
            points = points[
                np.isnan(poles.frequencies[points]) & (top < ceiling)[points] & (not self.effort.quick)
            ]
            top[points] = np.minimum(6.1 * top, ceiling)[points]

        frequencies = poles.frequencies
        frequencies = (
            np.abs(frequencies.real) + 1j * frequencies.imag
            if modulation is None
            else folded(frequencies, modulation)
        )
        poles = poles._replace(frequencies=frequencies, errors=poles.errors + ROUNDING * reach)
        holds = np.zeros(subject.size, bool) if subject.radial else self._holds(contours)
        rates = f"growth rates from {-2 * np.pi * top.max():.2g} to {-2 * np.pi * low.imag.min():.2g} /s"
        note = (
            f"Searched {self.modes_text(last, self.creeps)}resonances up to {si(reach, 'Hz')}, and {rates}."
        )
        return Fastest(poles, holds, [note, *self.notes, *self.left_out(holes, extent.opaque)], whole)

    def harmonics(self, reach: Array) -> int:
        """The truncation that holds the resonances up to a frequency."""
        return max(math.ceil((reach / self.modulation).max() - 1e-9), 2)

    def resonances(self) -> bounds.Resonances:
        """Those of the lumped parts, and of the materials."""
        wiring, subject = self.determinant.wiring, self.subject
        circuits = [wiring.ended_in(ohms) for ohms in _STAND_INS] if wiring.lumped else []
        ringing, growing, corner = bounds.resonances(circuits, subject.size)
        for centre in bounds.singularities(subject):
            ringing, corner = np.maximum(ringing, np.abs(centre.real)), np.maximum(corner, np.abs(centre))
        return bounds.Resonances(ringing, np.maximum(growing, bounds.charging(subject)), corner)

    def echo_limit(self, extent: bounds.Extent) -> Array:
        """The greatest Im f at which any determinant keeps its digits."""
        return _ECHO / (4 * np.pi * np.maximum(extent.delay, 1e-300))

    def seconds(self, reach: Array, modes: int | None = None) -> float:
        """About how long one point takes, if the resonances up to `reach` are searched."""
        subject, determinant, delay = self.subject, self.determinant, bounds.extent(self.subject, reach).delay
        if modes is None:
            modes = (
                2 * bounds.orders_within(reach, delay) + 14 if self.every_order else len(self.modes or [0])
            )
        size = 1 if self.modulation is None else 2 * self.harmonics(reach) + 1
        band = (
            size
            if bounds.jumps(subject)
            else min(size, 2 * max((p.waveform._reach() for p in subject.pumps), default=0))
        )
        varying = sum(layer._varies for layer in subject.layers)
        each = 4e-7 * len(subject.layers) + 1e-8 * determinant.size**2 + 2e-9 * determinant.free**3 * band**2
        return modes * (40 + 40 * (reach * delay).max()) * size * (each + 1e-6 * size * varying)

    def modes_text(self, last: int, sampled: bool) -> str:
        if self.modes:
            return (
                f"{', '.join(map(repr, self.modes))}: "
                if len(self.modes) < 7
                else f"{len(self.modes)} modes: "
            )
        beyond = f", and those up to {MAX_ORDER} on a ladder" if sampled else ""
        return f"TE and TM of the orders 1 to {last}{beyond}: " if self.every_order else ""

    def left_out(self, holes: bool, opaque: bool) -> list[str]:
        notes = [f"Left out: the poles that crowd within {HOLE:.0%} of a material's own resonance."] * holes
        return notes + ["Left out: the eddy currents of thick conductors, which decay at 0 Hz."] * opaque

    def _check_causal(self) -> None:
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

    def _wanted(self) -> tuple[Array, Array]:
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
            reach = reach + (np.minimum(highest, far) if subject.passive else highest)
            reach = np.where(reach > 0, reach, 1e9)
            depth = depth + subject.has_gain * np.maximum(reach, 3 * growing)
        if self.given_reach is not None:
            reach = self.given_reach + (0 if modulation is None else 2 * modulation) + np.zeros(subject.size)
        return reach, depth

    def _affordable(self, reach: Array) -> tuple[Array, bool]:
        """As much of the reach as the effort allows, and whether that is all of it."""
        least = reach / 100 if self.modulation is None else 2 * self.modulation
        allowed = self.effort.seconds if not self.subject.passive else min(self.effort.seconds, 3.0)
        whole = True
        while (
            (seconds := self.seconds(reach)) > allowed and self.given_reach is None and np.any(reach > least)
        ):
            reach, whole = np.maximum(0.8 * reach, least), False
        self.effort.afford(seconds)
        return reach, whole

    def _zeros(self, contours: Contours, points: Array, last: int) -> tuple[Problems, Array]:
        """Those of every mode that matters, at some points."""
        if not self.every_order:
            problems = problems_of(points, self.modes)
            return problems, contours.zeros(problems)
        orders = np.arange(1, last + 1)
        if not self.creeps:
            problems = problems_of(points, orders)
            return problems, contours.zeros(problems)
        return climbed(contours, problems_of(points, np.append(orders, ladder(last))), last)

    def _lowest(self, contours: Contours, problems: Problems, zeros: Array) -> Found:
        """The lowest pole at each point, once it is free of the truncation."""
        window = contours.window
        if self.notes:  # to the left of 0 Hz, a constant that was not conjugated turns loss into gain
            zeros[zeros.real < -np.abs(zeros.imag)] = np.nan
        errors, settled = np.zeros(zeros.shape), np.full(len(zeros), not window.max_harmonic)
        while True:
            least = heights(zeros).min(axis=-1)
            order = np.lexsort(
                (least - settled * 10 * ROUNDING * window.scale[problems.points], problems.points)
            )
            rows = order[np.diff(problems.points[order], prepend=-1) > 0]
            clear = 1e-3 * window.scale[problems.points[rows]] if self.effort.quick else np.inf
            doubtful = rows[~settled[rows] & (least[rows] < clear)]
            if not len(doubtful):
                break
            some = rows_of(problems, doubtful)
            zeros[doubtful], errors[doubtful] = contours.converged(some, zeros[doubtful], all_of_them=False)
            settled[doubtful] = True
        best = rows, heights(zeros[rows]).argmin(axis=-1)
        return Found(*rows_of(problems, rows), zeros[best], errors[best])

    def _holds(self, contours: Contours) -> Array:
        return contours.at_rest(problems_of(self.points, None)) > 0
