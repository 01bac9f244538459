"""Far fields, and the powers that come from waves interfering there.

Far away, an outgoing wave with the amplitudes B has r·exp(jkr)·E = Σ jⁿ (j B_TE X + B_TM Z).
"""

from itertools import product

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.conversion.grid import ROUNDING
from sphline.sphere.dipoles import PointDipole
from sphline.sphere.series import Scene, Series, chunks, surface_field, surface_series
from sphline.waves.expansion import Expansion, overlap, powers_of_j
from sphline.waves.radial import inverse_outgoing


def _far_phases(max_order: int) -> Array:
    return powers_of_j(max_order)[:, None] * [1j, 1]


def _scattered(scene: Scene, max_order: int, harmonic: int) -> list[Expansion]:
    """The scattered far field of each term of the source."""
    scaled = scene.waves(max_order).scattered[..., harmonic + scene.grid.max_harmonic]
    far = scene.host(harmonic).inverse_outgoing(max_order)[..., None] * _far_phases(max_order)
    return [expansion.times(scaled[..., q] * far) for q, expansion in scene.incident(max_order)]


def scattered_far_field(scene: Scene, directions: Array, harmonic: int) -> Array:
    """At unit vectors of shape (D, 3) or (P, D, 3). Shape (P, D, 3)."""

    def build(part: Scene, max_order: int) -> list[Series]:
        return [*map(surface_series, _scattered(part, max_order, harmonic))]

    return surface_field(scene, build, directions)


def backward(scene: Scene) -> Array:
    """The direction of the source from the centre, shape (P, 1, 3)."""
    first, *others = bearings = [term._bearing() for term in scene.flat().source._terms()]
    if any(x is None for x in bearings) or any(abs(np.subtract(x, first)).max() > 1e-12 for x in others):  # type: ignore[arg-type]
        raise InputError("directions is needed, since this source does not arrive from one direction")
    return np.broadcast_to(np.reshape(first, (-1, 1, 3)), (scene.size, 1, 3))  # type: ignore[arg-type]


def dipoles(scene: Scene, harmonic: int | None, wanted: str) -> list[PointDipole]:
    """The terms of the source in one harmonic, or in all, which must be dipoles for what is `wanted`."""
    found = []
    for term in scene.source._terms():
        if harmonic in (None, term.harmonic):
            if not isinstance(term, PointDipole):
                raise InputError(
                    f"{wanted} exists only for dipoles, but the source has a {type(term).__name__}, which "
                    "fills all space; ask for what is scattered instead"
                )
            found.append(term)
    return found


def own_power(scene: Scene, harmonic: int) -> Array:
    """What the dipoles of one harmonic radiate with no sphere (W), shape (P,)."""
    scene = scene.flat()
    host, power = scene.host(harmonic), np.zeros(scene.size)
    for giver, other in product(dipoles(scene, harmonic, "radiated power"), repeat=2):
        field = other._smooth_field(host, giver.position.reshape(-1, 1, 3), giver._magnetic)
        power += giver._work(host, field[:, 0])
    return power


def shared_power(scene: Scene, harmonic: int) -> Array:
    """What the dipoles' own wave and the scattered one add by interfering (W), shape (P,)."""
    power = np.zeros(scene.size)
    if not dipoles(scene, harmonic, "radiated power"):
        return power

    def build(part: Scene, max_order: int) -> list[Series]:
        return [*map(surface_series, _scattered(part, max_order, harmonic))]

    for points, part, found in chunks(scene, build):
        host = part.host(harmonic)
        for series, dipole in product(found, dipoles(part, harmonic, "radiated power")):
            count = series.expansion.coefficients.shape[1]
            own = dipole._outgoing(host, count).times(_far_phases(count)[None])
            power[points] += overlap(own, series.expansion).real.sum((1, 2)) / host.eta
    return power


def spectrum(scene: Scene, efficiencies: Array, max_order: int) -> tuple[Array, Array]:
    """Fold the efficiencies of signed harmonics (P, H) onto physical frequencies. Both have shape (P, F)."""
    grid = scene.grid
    signed = np.broadcast_to(grid.frequencies, (*scene.shape, grid.size)).reshape(-1, grid.size)
    frequencies, efficiencies = abs(signed), efficiencies.copy()
    partners = _partners(scene)
    points, negative = np.nonzero(partners >= 0)
    if len(points):
        positive, meeting = partners[points, negative], np.unique(points)
        shared = np.zeros(signed.shape)
        shared[meeting] = _interference(scene.part(meeting)._replace(max_order=max_order), partners[meeting])
        joined = efficiencies[points, positive] + efficiencies[points, negative] + shared[points, negative]
        efficiencies[points, positive], efficiencies[points, negative] = np.maximum(joined, 0), 0
        frequencies[points, negative] = frequencies[points, positive]
    # From the top harmonic down, so that of two which meet, the one that holds the power comes first.
    order = grid.size - 1 - np.argsort(frequencies[:, ::-1], axis=1, kind="stable")
    order = order[:, np.take_along_axis(partners < 0, order, 1).any(0)]
    return np.take_along_axis(frequencies, order, 1), np.take_along_axis(efficiencies, order, 1)


def _partners(scene: Scene) -> Array:
    """For each harmonic below 0 Hz, the place of the one at the opposite frequency, or −1. Shape (P, H)."""
    grid = scene.grid
    if grid.modulation is None:
        return np.full((scene.size, 1), -1)
    ratio = np.broadcast_to(2 * grid.frequency / grid.modulation, scene.shape).reshape(-1, 1)
    whole = np.rint(np.minimum(ratio, grid.size))
    opposite = -whole.astype(int) - grid.harmonics
    meets = (abs(ratio - whole) <= ROUNDING * ratio) & (opposite > grid.harmonics)
    return np.where(meets, opposite + grid.max_harmonic, -1)


def _interference(scene: Scene, partners: Array) -> Array:
    """The efficiency that each harmonic and its partner add by being one wave, E_p + conj(E_q). (P, H)."""
    shared = np.zeros(partners.shape)
    for points, part, _ in chunks(scene, lambda part, max_order: []):
        count, host = part.max_order or 1, part.host(0)
        sizes = (
            (host.k * host.radius)[:, None] * part.grid._nonzero / np.reshape(part.grid.frequency, (-1, 1))
        )
        inverse = inverse_outgoing(sizes.ravel(), count).reshape(*sizes.shape, count).swapaxes(1, 2)
        far = part.waves(count).scattered * inverse[:, :, None, None] * _far_phases(count)[..., None, None]
        far = np.broadcast_to(far, (len(points), *far.shape[1:]))
        opposite = np.take_along_axis(far, partners[points, None, None, None], -1)
        unit = np.sqrt(np.pi) * host.radius * part.source._reference(part.sphere, part.grid)
        incident = [(q, expansion.times(1 / unit[:, None, None])) for q, expansion in part.incident(count)]
        for (p, first), (q, second) in product(incident, repeat=2):
            angular = overlap(first.conjugate(), second)[..., None]
            shared[points] += 2 * (angular * far[..., p, :] * opposite[..., q, :]).real.sum((1, 2))
    return shared
