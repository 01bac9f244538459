"""Far fields, and the powers that come from waves interfering there.

Far away, an outgoing wave with the amplitudes B has r·exp(jkr)·E = Σ jⁿ (j B_TE X + B_TM Z).
"""

from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.sphere.model.dipoles import PointDipole
from sphline.sphere.model.host import Host
from sphline.sphere.model.sources import SingleSource, Source
from sphline.sphere.results.series import Scene, Series, chunks, surface_field, surface_series
from sphline.waves.expansion import overlap, powers_of_j

_PARALLEL = 1e-12  # radians


def far_phases(max_order: int) -> Array:
    """What turns B into the far field's coefficients, shape (N, kind)."""
    return powers_of_j(max_order)[:, None] * [1j, 1]


def scattered_series(harmonic: int, scene: Scene, max_order: int) -> list[Series]:
    """The scattered far field of each term of the source."""
    scaled = scene.waves(max_order, [harmonic]).scattered[..., 0]
    far = scene.host(harmonic).inverse_outgoing(max_order)[..., None] * far_phases(max_order)
    return [surface_series(waves.times(scaled[..., q] * far)) for q, waves in scene.incident(max_order)]


def scattered_far_field(scene: Scene, directions: Array, harmonic: int) -> Array:
    """At unit vectors of shape (D, 3) or (P, D, 3). Shape (P, D, 3)."""
    return surface_field(scene, partial(scattered_series, harmonic), directions)


def backward(terms: Iterable[SingleSource]) -> Array:
    """The direction of the source from the origin, shape (P or 1, 1, 3)."""
    bearings: list[Any] = [term._bearing() for term in terms]
    if any(bearing is None or abs(bearing - bearings[0]).max() > _PARALLEL for bearing in bearings):
        raise InputError("directions is needed, since this source does not arrive from one direction")
    return bearings[0][:, None]


def dipoles(source: Source, harmonic: int | None, wanted: str) -> list[PointDipole]:
    """The terms of the source in one harmonic, or in all, which must be dipoles for what is `wanted`."""
    found = []
    for term in source._terms():
        if harmonic in (None, term.harmonic):
            if not isinstance(term, PointDipole):
                raise InputError(
                    f"{wanted} exists only for dipoles, but the source has a {type(term).__name__}, which "
                    "fills all space; ask for what is scattered instead"
                )
            found.append(term)
    return found


def own_power(emitters: list[PointDipole], host: Host) -> Array:
    """What dipoles of one harmonic radiate with no sphere (W), shape (P or 1,)."""
    power = np.zeros(1)
    for giver, other in product(emitters, repeat=2):
        field = other._smooth_field(host, giver.position.reshape(-1, 1, 3), giver._magnetic)
        power = power + giver._work(host, field[:, 0])
    return power


def shared_power(scene: Scene, harmonic: int) -> Array:
    """What the dipoles' own wave and the scattered one add by interfering (W), shape (P,)."""
    power = np.zeros(scene.size)
    for points, part, found in chunks(scene, partial(scattered_series, harmonic)):
        host = part.host(harmonic)
        for series, dipole in product(found, dipoles(part.source, harmonic, "radiated power")):
            count = series.expansion.coefficients.shape[1]
            own = dipole._outgoing(host, count).times(far_phases(count)[None])
            power[points] += overlap(own, series.expansion).real.sum((1, 2)) / host.eta
    return power
