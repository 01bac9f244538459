"""What lights a sphere: the interface of every source, their sums, and the plane wave.

An incident wave has the voltage A ψ_n(kr) in a TE mode and A ψ_n′(kr) in a TM mode. Sources give A/ξ_n(ka),
the *scaled* amplitude, which stays finite at any order however close a dipole comes.
"""

from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any, ClassVar

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Complex
from sphline.base.errors import InputError
from sphline.base.limits import MAX_HARMONIC
from sphline.base.values import Value, frozen
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.model.host import Host, RadialFunctions, host_at
from sphline.sphere.model.parts import Sphere
from sphline.waves import radial
from sphline.waves.expansion import Expansion, along_axis, frame_about, overlap, powers_of_j
from sphline.waves.vectors import checked_vectors, length, unit_vectors

# A polarization may lean this far (in radians) along the direction, as rounded input does.
_LEAN = 1e-6


class Source(Value):
    """An incident field. Sources add with `+`.

    Methods that take a sphere and a grid expect all three to have their points along one axis, or none.
    """

    _hooks: ClassVar[tuple[str, ...]] = ("_drive", "_harmonics", "_least_order", "_terms")

    def __add__(self, other: "Source") -> "Source":
        if not isinstance(other, Source):
            return NotImplemented
        return SourceSum(self._terms() + other._terms())

    def __radd__(self, other: int) -> "Source":
        # `sum` starts from 0.
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def _terms(self) -> tuple["SingleSource", ...]:
        raise NotImplementedError

    def _harmonics(self) -> tuple[int, ...]:
        """The driven harmonics, ascending."""
        return tuple(sorted({term.harmonic for term in self._terms()}))

    def _least_order(self, sphere: Sphere, grid: HarmonicGrid) -> int:
        """The order below which an automatic count must not stop."""
        return max(term._top_order() for term in self._terms())

    def _check(self, sphere: Sphere, grid: HarmonicGrid) -> None:
        """Refuse what cannot light this sphere. Here the points may have any shape."""
        for term in self._terms():
            term._check_place(sphere)
            if term.harmonic and grid.modulation is None:
                raise InputError(
                    f"the source is in harmonic {term.harmonic} but there is no modulation; "
                    "give the modulation in Hz, or leave the source in harmonic 0"
                )
            if term.harmonic:
                at = grid._at(np.array([term.harmonic]), 0.0)[..., 0]
                rule = "must not be 0 Hz, where no wave travels (drive another harmonic)"
                checks.check(f"the frequency of the source's harmonic {term.harmonic}", at, at != 0, rule)

    def _check_live(self) -> None:
        """Refuse a source with no field, for a quantity that is relative to its intensity."""
        live: Any = False
        for term in self._terms():
            live = live | term._is_live()
        rule = "must not be zero for efficiencies and cross sections, which divide by it (fields do not)"
        checks.check("the source's amplitude", 0, live, rule)

    def _reference(self, sphere: Sphere, grid: HarmonicGrid) -> Array:
        """The field (V/m) to whose intensity efficiencies refer, shape (P or 1,). Intensities add."""
        total = np.zeros(1)
        for term in self._terms():
            total = np.hypot(total, term._strength(host_at(sphere, grid, term.harmonic)))
        return total

    def _expansions(
        self, sphere: Sphere, grid: HarmonicGrid, max_order: int, functions: RadialFunctions = radial
    ) -> list[Expansion]:
        """The scaled amplitudes (V) of each term."""
        return [
            term._expansion(host_at(sphere, grid, term.harmonic, functions), max_order)
            for term in self._terms()
        ]

    def _drive(
        self, sphere: Sphere, grid: HarmonicGrid, max_order: int, functions: RadialFunctions = radial
    ) -> Array:
        """What a solver needs, with the azimuthal index m summed away: shape (P or 1, N, kind, C, Q).

        These are scaled amplitudes in Q driven harmonics. Anything quadratic has the same sum over the C
        columns as over m, and Σ|B|² over the scattered waves is an efficiency.
        """
        driven = self._harmonics()
        reference = self._reference(sphere, grid)
        unit = 1 / (np.sqrt(np.pi) * sphere.radius * np.where(reference, reference, 1))[:, None, None]
        expansions = self._expansions(sphere, grid, max_order, functions)
        terms = [
            (driven.index(term.harmonic), expansion.times(unit))
            for term, expansion in zip(self._terms(), expansions, strict=True)
        ]
        count = max(max(len(e.frame), len(e.coefficients)) for _, e in terms)
        gram = np.zeros((count, max_order, 2, len(driven), len(driven)), complex)
        for (p, first), (q, second) in combinations_with_replacement(terms, 2):
            shared = overlap(first, second)
            gram[..., p, q] += shared
            if first is not second:
                gram[..., q, p] += shared.conj()
        return _factor(gram)


def _factor(gram: Array) -> Array:
    """F with Fᴴ F = `gram`. Each column is scaled first, so that a weak one keeps its digits."""
    norms = np.sqrt(np.maximum(np.einsum("...qq->...q", gram).real, 0))
    if gram.shape[-1] == 1:
        return norms[..., None] + 0j
    inverse = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 1e-150)
    values, vectors = np.linalg.eigh(gram * inverse[..., None] * inverse[..., None, :])
    return np.sqrt(np.maximum(values, 0))[..., None] * vectors.conj().swapaxes(-1, -2) * norms[..., None, :]


class SingleSource(Source):
    """One term of a sum: a source in one harmonic. `host` is always the host at that harmonic."""

    harmonic: int
    _hooks: ClassVar[tuple[str, ...]] = (
        "_bearing",
        "_expansion",
        "_field",
        "_seen_from",
        "_strength",
        "_top_order",
    )

    def _settle(self, **checked: Any) -> None:
        harmonic = checks.integer("harmonic", self.harmonic, -MAX_HARMONIC, MAX_HARMONIC)
        super()._settle(harmonic=harmonic, **checked)

    def _terms(self) -> tuple["SingleSource", ...]:
        return (self,)

    def _top_order(self) -> int:
        return 0

    def _check_place(self, sphere: Sphere) -> None:
        """Refuse a source that overlaps the sphere."""

    def _bearing(self) -> Array | None:
        """The unit vector from the centre toward the source, shape (P or 1, 3), if there is one."""
        return None

    def _is_live(self) -> Any:
        """Whether each point has any field."""
        raise NotImplementedError

    def _strength(self, host: Host) -> Array:
        """Its reference field in V/m, shape (P or 1,)."""
        raise NotImplementedError

    def _expansion(self, host: Host, max_order: int) -> Expansion:
        """Its scaled amplitudes, in V."""
        raise NotImplementedError

    def _field(self, host: Host, points: Array, magnetic: bool) -> Array:
        """E or H with no sphere, at points of shape (P or 1, M, 3)."""
        raise NotImplementedError

    def _seen_from(self, centres: Array, host: Host, max_order: int) -> "SingleSource":
        """The same field, at least up to `max_order`, with the origin moved to `centres` (P, 3)."""
        raise NotImplementedError


@frozen
class SourceSum(Source):
    """Sources that act together."""

    terms: tuple[SingleSource, ...]

    def __post_init__(self) -> None:
        self._settle(terms=self.terms)

    def _terms(self) -> tuple[SingleSource, ...]:
        return self.terms

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))


@frozen
class PlaneWave(SingleSource):
    """E = amplitude · polarization · exp(−jk direction·r). The default is x̂·exp(−jkz), 1 V/m.

    Parameters
    ----------
    direction : array_like, shape (..., 3)
        Where it travels. Only the direction of the vector counts.
    polarization : array_like, shape (..., 3), optional
        The direction of E, at right angles to `direction`, and complex for an elliptical wave. It is scaled
        to unit length. The default is θ̂ of `direction`, which is x̂ for a wave along +z.
    amplitude : complex or array_like
        The peak field at the origin, in V/m.
    harmonic : int
        The wave has the frequency `frequency + harmonic * modulation`.
    """

    direction: Any = (0.0, 0.0, 1.0)
    polarization: Any = None
    amplitude: Complex = 1.0
    harmonic: int = 0
    _lists: ClassVar[tuple[str, ...]] = ("direction", "polarization")

    def __post_init__(self) -> None:
        direction = unit_vectors("direction", self.direction)
        if self.polarization is None:
            polarization = frame_about(direction)[..., 0, :]
        else:
            polarization = unit_vectors("polarization", self.polarization, real=False)
            checks.common_shape({"direction": direction.shape[:-1], "polarization": polarization.shape[:-1]})
            lean = (direction * polarization).sum(-1)
            rule = "must be 0, since E is at right angles to the direction of travel"
            checks.check("the part of polarization along direction", lean, abs(lean) <= _LEAN, rule)
            polarization = polarization - lean[..., None] * direction
            polarization = polarization / length(polarization)[..., None]
        self._settle(
            direction=direction,
            polarization=checked_vectors("polarization", polarization, real=False),
            amplitude=checks.number("amplitude", self.amplitude),
        )

    def _bearing(self) -> Array:
        return -self.direction.reshape(-1, 3)

    def _is_live(self) -> Any:
        return self.amplitude != 0

    def _strength(self, host: Host) -> Array:
        return np.abs(np.reshape(self.amplitude, -1))

    def _at_origin(self) -> Array:
        return np.reshape(self.amplitude, (-1, 1)) * self.polarization

    def _expansion(self, host: Host, max_order: int) -> Expansion:
        on_x = 4 * np.pi / host.k[:, None] * powers_of_j(max_order) * host.inverse_outgoing(max_order)
        return along_axis(self._bearing(), self._at_origin(), on_x, -1j * on_x)

    def _field(self, host: Host, points: Array, magnetic: bool) -> Array:
        direction = self.direction.reshape(-1, 3)
        vector = np.cross(direction, self._at_origin()) / host.eta[:, None] if magnetic else self._at_origin()
        return np.exp(-1j * (points @ (host.k[:, None] * direction)[..., None])) * vector[:, None]

    def _seen_from(self, centres: Array, host: Host, max_order: int) -> SingleSource:
        phase = np.exp(-1j * host.k * (centres * self.direction).sum(-1))
        return replace(self, amplitude=self.amplitude * phase)
