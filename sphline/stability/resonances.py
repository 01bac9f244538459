"""The poles of a sphere or a circuit within a band."""

import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real, Shape
from sphline.base.display import Table, Tabular
from sphline.base.errors import ConvergenceWarning, InputError, warn
from sphline.base.limits import check_memory
from sphline.base.units import si
from sphline.network.wiring.circuit import Circuit
from sphline.sphere.model.parts import Sphere
from sphline.stability.equations.subject import Subject
from sphline.stability.growth import chunks, single
from sphline.stability.roots.columns import joined, numbered, rows_of
from sphline.stability.searches.band import poles_within
from sphline.stability.searches.effort import THOROUGH
from sphline.stability.searches.found import Found
from sphline.stability.searches.lumped import LumpedSearch, lumped
from sphline.stability.searches.orders import checked_modes
from sphline.stability.searches.scope import Scope
from sphline.waves.modes import Mode

_SHOWN = 30
_ROUNDING = 2e-15  # of its size: a smaller imaginary part of a pole is noise
_ON_LINE = 1e-9  # of the scale: a pole this near a line of symmetry lies on it
_ACCURATE = 1e-7


class Poles(Tabular):
    """What `poles` returns, in order of real frequency.

    Attributes
    ----------
    frequencies : ndarray
        Complex, in Hz. A pole decays if its imaginary part is positive.
    q_factors : ndarray
        |Re f|/(2 Im f). It is negative for a pole that grows, and infinite for a loss below rounding error.
    growth_rates : ndarray
        −2π·Im f, in 1/s.
    modes : list
        The mode of each, or None for those of a circuit.
    points : ndarray
        For a batch, the flat index in `shape` of the point that each belongs to.
    band, modulation, shape
        What was searched.
    """

    def __init__(self, found: Found, band: tuple[float, float], subject: Subject, notes: list[str]) -> None:
        found = rows_of(
            found, np.lexsort((found.orders, found.frequencies.imag, found.frequencies.real, found.points))
        )
        self.frequencies, self.modes, self.points = found.frequencies, found.modes(), found.points
        self.band, self.modulation, self._notes = band, subject.modulation, notes
        self.shape: Shape = subject.shape

    def __len__(self) -> int:
        return len(self.frequencies)

    @property
    def q_factors(self) -> Array:
        real, imaginary = np.abs(self.frequencies.real), self.frequencies.imag
        return np.divide(real, 2 * imaginary, out=np.full(len(self), np.inf), where=imaginary != 0)

    @property
    def growth_rates(self) -> Array:
        return 0 - 2 * np.pi * self.frequencies.imag

    def _table(self) -> Table:
        shown = slice(_SHOWN)
        columns = {
            "point": [str(point) for point in self.points[shown]] if self.shape else [],
            "mode": [repr(mode) for mode in self.modes[shown] if mode],
            "Re f": [si(f.real, "Hz", 9) for f in self.frequencies[shown]],
            "Im f": [si(f.imag, "Hz", 6) for f in self.frequencies[shown]],
            "Q": ["grows" if np.signbit(q) else f"{q:.6g}" for q in self.q_factors[shown]],
        }
        columns = {name: cells for name, cells in columns.items() if cells}
        notes = [f"… and {len(self) - _SHOWN} more."] if len(self) > _SHOWN else []
        if self.modulation is not None:
            notes.append(f"Each pole repeats every {si(self.modulation, 'Hz', 6)}.")
        low, high = (si(end, "Hz", 6) for end in self.band)
        title = f"{len(self)} pole{'s' * (len(self) != 1)} from {low} to {high}"
        return Table(title, list(columns), list(zip(*columns.values(), strict=True)), notes + self._notes)


def poles(
    model: Sphere | Circuit,
    band: tuple[float, float],
    modulation: Real | None = None,
    *,
    modes: Mode | Iterable[Mode] | None = None,
    min_q: float = 0.5,
    max_frequency: float | None = None,
) -> Poles:
    """Find the complex frequencies at which a sphere or a circuit responds without a drive.

    Ports end in their `z0`, and sources are off. A table or a function has no value off the real axis, and is
    refused.

    Parameters
    ----------
    model : Sphere or Circuit
    band : (float, float)
        The least and the greatest real part, in Hz.
    modulation : float or array_like, optional
        The rate of every waveform, in Hz. Each pole then repeats at that spacing.
    modes : mode or list of modes, optional
        Those of a sphere to search. The default is every order that can ring in the band.
    min_q : float
        Poles that decay faster than this Q allows are left out. Those that grow never are.
    max_frequency : float, optional
        A modulation folds the endless resonances of lines and layers into any band. Those up to this many Hz
        are all found, and some just beyond. The default is the top of the band plus the modulation.
    """
    subject = Subject.checked(model, modulation)
    low, high = _checked_band(band)
    listed, min_q = checked_modes(subject, modes), single("min_q", min_q)
    reach = None if max_frequency is None else single("max_frequency", max_frequency)
    near, far = max(low, -high, 0), max(high, -low)
    groups, notes = [], []
    for points, some in chunks(subject):
        if lumped(some):
            search = LumpedSearch(some, THOROUGH)
            found, notes = search.poles(far / (2 * min_q)), search.notes
        else:
            found, notes = poles_within(Scope(some, THOROUGH, listed, reach), near, far, far / (2 * min_q))
        found = _copies(found, some, low, high)
        groups.append(found._replace(points=points[found.points]))
    found = joined(groups)
    real, imaginary = found.frequencies.real, found.frequencies.imag
    noise = _ROUNDING * (np.abs(real) + (0 if subject.modulation is None else 8 * np.max(subject.modulation)))
    imaginary = np.where((np.abs(imaginary) < noise) | (subject.passive & (imaginary < 0)), 0, imaginary)
    found = rows_of(found._replace(frequencies=real + 1j * imaginary), 2 * min_q * imaginary <= np.abs(real))
    if (error := found.errors.max(initial=0)) > _ACCURATE * far:
        warn(
            f"the poles are known only to about {si(error, 'Hz', 2)}: a sharp waveform converges slowly",
            ConvergenceWarning,
        )
    return Poles(found, (low, high), subject, [*notes, f"Poles with a Q below {min_q:g} are not listed."])


def _checked_band(band: Any) -> tuple[float, float]:
    ends = checks.real("band", band)
    if np.shape(ends) != (2,) or not ends[0] < ends[1]:
        raise InputError(f"band must be (low, high) in Hz, with low below high, but is {reprlib.repr(band)}")
    return float(ends[0]), float(ends[1])


def _copies(found: Found, subject: Subject, low: float, high: float) -> Found:
    """All copies within a band of the poles from 0 Hz to half any modulation. Other poles are copies too."""
    step = (
        np.zeros(len(found.points))
        if subject.modulation is None
        else subject.each(subject.modulation)[found.points]
    )
    real = found.frequencies.real
    slack = np.maximum(_ON_LINE * (step + np.abs(found.frequencies)), found.errors)
    still, halved = np.abs(real) <= slack, (step > 0) & (np.abs(real - step / 2) <= slack)
    real = np.where(still, 0, np.where(halved, step / 2, real))
    kept = (real >= 0) & ((step == 0) | (real <= step / 2))
    rows = np.concatenate([np.flatnonzero(kept), mirrored := np.flatnonzero(kept & ~still & ~halved)])
    real, step = np.concatenate([real[kept], -real[mirrored]]), step[rows]
    if subject.modulation is None:
        first, counts = np.zeros(len(rows)), ((low <= real) & (real <= high)).astype(float)
    else:
        first = np.ceil((low - real) / step - 1e-14)
        counts = np.maximum(np.floor((high - real) / step + 1e-14) - first + 1, 0)
    check_memory(400 * counts.sum(), "listing every copy of the poles", "narrow the band")
    which, turns = numbered(counts.astype(int))
    found, turns = rows_of(found, rows[which]), turns + first[which]
    return found._replace(frequencies=real[which] + turns * step[which] + 1j * found.frequencies.imag)
