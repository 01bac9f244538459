"""The fields of a solved group, at one truncation, in the units of the source.

Outside, each sphere's outgoing waves are summed about its own centre. Inside one, it is a sphere alone under
the waves that excite it.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.cluster.coupling import Truncation
from sphline.cluster.group import Group
from sphline.cluster.powers import outgoing
from sphline.cluster.refinement import Sampled
from sphline.conversion.grid import ROUNDING
from sphline.sphere.model.host import Host
from sphline.sphere.results import farfield
from sphline.sphere.results.field_methods import in_time
from sphline.sphere.results.sphere_result import SphereResult
from sphline.waves.expansion import from_list, listed_waves
from sphline.waves.profile import Profiles, Samples, add_field
from sphline.waves.vectors import length

# A field that is weaker than this share of the strongest is refined only as far as one of that size.
_FAINT = 1e-3
_FARTHEST = 1e30  # in radii
_PATTERN_ENTRIES = 2**20


class NearField:
    """E or H at M points, each of which lies in the host or in one sphere."""

    def __init__(self, group: Group, points: Array, magnetic: bool, scattered: bool, tol: float) -> None:
        distances = length(points)
        rule = f"must be under {_FARTHEST:g} radii (use far_field)"
        checks.check("the distance of points", distances, distances < _FARTHEST * group.radii.min(), rule)
        self.group, self.points, self.magnetic, self.scattered = group, points, magnetic, scattered
        self.owner, self.tol = owners(group.centres, group.radii, points), tol

    def phasor(self, harmonic: int, truncation: Truncation) -> Sampled:
        total = self._in_host(harmonic, truncation) + self._incident(harmonic)
        for at, result, offsets in self._within(truncation):
            method = result.h_field if self.magnetic else result.e_field
            total[at] += self.group.reference[at[0]] * method(offsets, harmonic)[0]
        return Sampled(total, self._floor(truncation))

    def real(self, times: Array, truncation: Truncation) -> Sampled:
        total = np.zeros((len(self.owner), len(times), *self.points.shape))
        for p in range(-truncation.harmonic, truncation.harmonic + 1):
            total += in_time(
                self._in_host(p, truncation) + self._incident(p), self.group.host(p).omega, times
            )
        for (point, inside), result, offsets in self._within(truncation):
            method = result.h_field_at if self.magnetic else result.e_field_at
            total[point][:, inside] += self.group.reference[point] * method(offsets, times)[0]
        return Sampled(total, self._floor(truncation))

    def _in_host(self, harmonic: int, truncation: Truncation) -> Array:
        group, total = self.group, np.zeros((*self.owner.shape, 3), complex)
        if not (self.owner < 0).any():
            return total
        waves, host = (
            group.solution(truncation).scattered[..., truncation.harmonic + harmonic],
            group.host(harmonic),
        )
        amplitudes = group.reference[:, None, None, None] * _riccati_amplitudes(host, self.magnetic)
        amplitudes = np.repeat(amplitudes, truncation.order, axis=2)
        for i in range(group.shape[1]):
            offsets = self.points - group.centres[:, i, None]
            samples = Samples(offsets, np.linalg.norm(offsets, axis=-1), np.where(self.owner < 0, 0, -1))
            profiles = Profiles(host.k[:, None], group.radii[:, i, None], np.inf, 0, amplitudes)
            add_field(total, samples, profiles, from_list(waves[:, i]), self.magnetic)
        return total

    def _incident(self, harmonic: int) -> Any:
        """It is added outside for the total field, or taken away inside for the scattered one."""
        group, wanted = self.group, ((self.owner < 0) != self.scattered)[..., None]
        # No source sits at a centre, so one stands in for the points that are not wanted.
        points, host = np.where(wanted, self.points, group.centres[:, :1]), group.host(harmonic)
        terms = [term for term in group.source._terms() if term.harmonic == harmonic]
        field = sum(term._field(host, points, self.magnetic) for term in terms)
        return field * (-1.0 if self.scattered else 1.0) * wanted

    def _within(self, truncation: Truncation) -> Iterator[tuple[tuple[int, Array], SphereResult, Array]]:
        """For each sphere that holds some of the points: which, its result, and their offsets from it."""
        group = self.group
        members = {number: member for member in group.members for number in member.numbers}
        for point, row in enumerate(self.owner):
            for i in np.unique(row[row >= 0]):
                inside, centre = np.flatnonzero(row == i), group.centres[point, i]
                offsets = (self.points[inside] - centre) * (1 + _slack(centre, group.radii[point, i]) / 2)
                result = members[i].excited(
                    point, group.solution(truncation).exciting[point, i], self.tol / 10
                )
                yield (point, inside), result, offsets

    def _floor(self, truncation: Truncation) -> Array:
        """From the scattered field on the spheres, whose TM voltage is Bξ′."""
        group, n = self.group, listed_waves(truncation.order)[0][:, None]
        radii = group.radii[..., None, None]
        size = abs(group.wavenumbers(truncation.harmonic))[:, None, None] * radii
        fields = abs(group.solution(truncation).scattered).max(2) * (1 + n / size) / radii
        return _FAINT * fields.max((1, 2, 3)) * group.reference / (group.host(0).eta if self.magnetic else 1)


def owners(centres: Array, radii: Array, points: Array) -> Array:
    """The sphere that holds each of M points, or −1, for centres (P, S, 3). A surface counts as outside."""
    found = np.full((len(centres), len(points)), -1)
    reach = radii * (1 - _slack(centres, radii))
    for i in range(centres.shape[1]):
        found[np.linalg.norm(points - centres[:, i, None], axis=-1) < reach[:, i, None]] = i
    return found


def far_field(group: Group, directions: Array, harmonic: int, truncation: Truncation) -> Sampled:
    """At unit vectors (P or 1, D, 3)."""
    every = outgoing(group, truncation) * group.reference[:, None, None, None, None]
    phases = farfield.far_phases(truncation.order)[listed_waves(truncation.order)[0] - 1].T
    waves, k = every[..., truncation.harmonic + harmonic] * phases, group.host(harmonic).k
    (points, spheres), count = group.shape, directions.shape[1]
    total, step = np.zeros((points, count, 3), complex), max(1, _PATTERN_ENTRIES // (points * count))
    for first in range(0, spheres, step):
        some, centres = waves[:, first : first + step], group.centres[:, first : first + step]
        toward = np.repeat(directions, some.shape[1], axis=0) if len(directions) > 1 else directions
        patterns = from_list(some.reshape(-1, *some.shape[2:])).pattern(toward)
        leads = np.exp(1j * k[:, None, None] * (centres @ directions.swapaxes(1, 2)))
        total += np.einsum("psd,psdc->pdc", leads, patterns.reshape(*leads.shape, 3))
    return Sampled(total, _FAINT * abs(every).max((1, 2, 3, 4)))


def shared_power(group: Group, harmonic: int, truncation: Truncation) -> Sampled:
    """What the dipoles' own wave and the scattered one add by interfering (W)."""
    waves = outgoing(group, truncation)[..., truncation.harmonic + harmonic]
    emitters, host = farfield.dipoles(group.source, harmonic, "radiated power"), group.host(harmonic)
    power = np.zeros(len(waves))
    for dipole in emitters:
        seen: Any
        seen, hosts = group.seen(dipole, truncation.order)
        own = seen._outgoing(hosts, truncation.order).listed().reshape(waves.shape)
        power += (own.conj() * waves).real.sum((1, 2, 3)) * group.reference / host.eta
    return Sampled(power, farfield.own_power(emitters, host))


def _slack(centres: Array, radii: Array) -> Array:
    """The share of a radius by which rounding may move a point."""
    return ROUNDING * (1 + length(centres) / radii)


def _riccati_amplitudes(host: Host, magnetic: bool) -> Array:
    """O of `waves.profile` for a unit B·ξ(ka) of each kind, shape (P, 1, 1, kind)."""
    kinds: Sequence[Array] = (
        (1j / (host.k * host.eta), 1j / host.eta) if magnetic else (host.k**0, 1 / host.k)
    )
    return np.stack(kinds, axis=-1)[:, None, None]
