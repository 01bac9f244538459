"""The field inside uniform layers, summed over spherical waves.

In a layer from r₁ to r₂, each mode is a Riccati function F(kr) with a regular and an outgoing part:

    F = R (r/r₂) [ξ(r₂)/ξ(r)] / (w − u)  +  O ξ(r)/ξ(r₁).

The first is ψ(r), written by the Wronskian so that nothing is divided by a ψ that may vanish. Each part is
tied to the side on which it is largest, so neither can overflow. The field is

    F_TE X/r  +  (r F_TM′ Z + j√(n(n+1)) F_TM Y r̂)/r²,

or its dual, in which the kinds change places.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import kernel, step
from sphline.compiled.lanes import LANES, complex_packs, exp, im, load, re, spread, store, times_j, where
from sphline.waves.angular import Recurrence, sum_harmonics
from sphline.waves.expansion import Expansion
from sphline.waves.radial import inverse_outgoing
from sphline.waves.ratios import outgoing, ratios, regular, turn
from sphline.waves.vectors import length

# The centre is evaluated at this fraction of the core's radius, which gives its limit to rounding error.
_CENTRE = 1e-20
# Terms in one call of the kernel. Ctrl-C is seen between calls.
_TERMS_PER_CALL = 10**7


class Profiles(NamedTuple):
    """L layers at P points. A core has `inner` = 0, and a host has `outer` = inf."""

    k: Any  # (P, L), with Im k ≤ 0
    inner: Any  # (P, L)
    outer: Any  # (P, L)
    regular: Any  # (P, L, N, kind): R
    outgoing: Any  # (P, L, N, kind): O


class Samples(NamedTuple):
    """M places at each of P or 1 points. Those in `layer` −1 are left out."""

    points: Array
    distances: Array
    layer: Array


class Media(NamedTuple):
    """What fills L layers, each of shape (P or 1, L)."""

    k: Array  # with Im k ≤ 0
    series: Array  # jωμ
    shunt: Array  # jωε

    def fitted(
        self, inner: Array, outer: Array, below: tuple[Array, Array], above: tuple[Array, Array]
    ) -> Profiles:
        """The profiles of E, from V and I (P or 1, L, N, kind) at the inner radius and at the outer one."""
        count = above[0].shape[2]
        n = np.arange(1, count + 1)[:, None]
        u_inner, w_inner = (x[..., 1:, None] for x in ratios(self.k * np.where(inner, inner, outer), count))
        w_outer = ratios(self.k * outer, count)[1][..., 1:, None]
        value, slope = self._riccati(*above, outer)
        standing = (w_outer - n - 1) * value + slope
        value, slope = self._riccati(*below, inner)
        leaving = ((n + 1 - u_inner) * value - slope) / (w_inner - u_inner) * (inner > 0)[..., None, None]
        return Profiles(self.k, inner, outer, standing, leaving)

    def dual(self, profiles: Profiles) -> Profiles:
        """The profiles of H, from those of E."""
        factor = np.stack([-1 / self.series, self.shunt], axis=-1)[:, :, None]
        return profiles._replace(regular=profiles.regular * factor, outgoing=profiles.outgoing * factor)

    def _riccati(self, voltage: Array, current: Array, radius: Array) -> tuple[Array, Array]:
        """F and r·F′ of both kinds."""
        value = np.stack([voltage[..., 0], current[..., 1] / self.shunt[..., None]], axis=-1)
        slope = np.stack([current[..., 0] * self.series[..., None], voltage[..., 1]], axis=-1)
        return value, slope * radius[..., None, None]


def term_sizes(profiles: Profiles, nearest: Array, farthest: Array, dual: bool) -> Array:
    """About how large each mode is, at most, between two distances (P or 1, L). Shape (P, L, N, kind)."""
    n = np.arange(1.0, profiles.regular.shape[2] + 1)
    k, inner, outer = (x[..., None] for x in (abs(profiles.k), profiles.inner, profiles.outer))
    held = (nearest <= farthest)[..., None]
    # A core has no outgoing part and a host no regular one, so any finite radius will do for those.
    inner, outer = np.where(inner > 0, inner, outer), np.where(outer < np.inf, outer, inner)
    low = np.maximum(np.where(held, nearest[..., None], inner), inner)
    high = np.clip(farthest[..., None], _CENTRE * outer, outer)
    total: Any = 0
    for amplitudes, r, size in (
        (profiles.regular, high, _tunnelled(n, k * high, k * outer) / (n + k * outer)),
        (profiles.outgoing, low, _tunnelled(n, k * inner, k * low)),
    ):
        kinds = np.stack([size / r, size / r * (n / r + k)], axis=-1)
        total = total + abs(amplitudes) * (kinds[..., ::-1] if dual else kinds)
    return total * held[..., None]


def _tunnelled(n: Array, lower: Array, upper: Array) -> Array:
    """exp(−∫ √(n² − x²) dx/x), which is how a wave of order n dies away between two sizes below cut-off."""

    def depth(x: Array) -> Array:
        x = np.minimum(x, n)
        root = np.sqrt(n * n - x * x)
        return n * np.log((n + root) / x) - root

    return np.exp(depth(upper) - depth(lower))


def add_field(total: Array, samples: Samples, profiles: Profiles, expansion: Expansion, dual: bool) -> None:
    """Add to `total` (P, M, 3) the field of modes with these profiles and the expansion's coefficients."""
    kinds = slice(None, None, -1 if dual else 1)
    frames, table, coefficients = expansion._replace(
        coefficients=expansion.coefficients[:, :, kinds]
    ).prepared(len(total))
    shape = np.broadcast_shapes(*map(np.shape, profiles[:3]), *(np.shape(x)[:2] for x in profiles[3:]))
    full = (*shape, *coefficients.shape[1:3])
    profiles = Profiles(
        *map(_filled, profiles[:3], [shape] * 3, (complex, float, float)),
        *(_filled(np.broadcast_to(x, full)[..., kinds], full, complex) for x in profiles[3:]),
    )
    samples = Samples(*map(_filled, samples, map(np.shape, samples), (float, float, np.int64)))
    order = np.argsort(samples.layer, axis=1, kind="stable")
    count = max(_TERMS_PER_CALL // coefficients[:, :, 0].size, 8 * LANES)
    for first in range(0, order.shape[1], count):
        _add_samples(
            total, samples, order[:, first : first + count].copy(), profiles, frames, table, coefficients
        )


def regular_field(waves: Expansion, k: Array, points: Array) -> Array:
    """The field of regular waves with the voltages Aψ and Aψ′, at points (P or 1, M, 3), for real k."""
    count = waves.coefficients.shape[1]
    # Any radius can stand for r₂. At this one every ξ is of order 1.
    size = (count + 1) * np.sign(k)
    amplitude = 1j * size[:, None] * inverse_outgoing(size, count)
    both = np.stack([amplitude, amplitude / k[:, None]], axis=-1)[:, None]
    total = np.zeros((max(len(k), len(points), len(waves.coefficients)), *points.shape[1:]), complex)
    samples = Samples(points, length(points), np.zeros((1, points.shape[1])))
    add_field(total, samples, Profiles(k[:, None], 0, (size / k)[:, None], both, 0), waves, dual=False)
    return total


def _filled(values: Any, shape: tuple[int, ...], dtype: Any) -> Array:
    """A fresh contiguous array, so that the kernel is compiled for one type only."""
    filled = np.empty(shape, dtype)
    filled[...] = values
    return filled


@kernel
def _add_samples(
    total: Array,
    samples: Samples,
    order: Array,
    profiles: Profiles,
    frames: Array,
    table: Recurrence,
    coefficients: Array,
) -> None:
    """Take the samples in `order`, a pack from one layer at a time."""
    count = coefficients.shape[1]
    weights, work = complex_packs((count, 3)), complex_packs((4, count + 1))
    places, values = np.empty((4, LANES)), np.empty((3, LANES), np.complex128)
    for p in range(len(total)):
        layers, queue, case = samples.layer[p % len(order)], order[p % len(order)], p % len(profiles.k)
        points, distances = (
            samples.points[p % len(samples.points)],
            samples.distances[p % len(samples.points)],
        )
        first, ready = 0, -1
        while first < len(queue):
            layer, size = layers[queue[first]], 1
            while size < LANES and first + size < len(queue) and layers[queue[first + size]] == layer:
                size += 1
            pack, first = queue[first : first + size], first + size
            if layer < 0:
                continue
            if layer != ready:
                _ratios_at_interfaces(profiles, case, layer, work)
                ready = layer
            r, direction = _gather(points, distances, pack, places)
            _radial_weights(profiles, case, layer, r, work, weights)
            field = sum_harmonics(direction, frames[p], table, coefficients[p], weights)
            for axis in range(3):
                store(values, (axis, 0), field[axis])
                for lane in range(size):
                    total[p, pack[lane], axis] += values[axis, lane]


@step
def _gather(points: Array, distances: Array, pack: Array, places: Array) -> tuple[Any, tuple[Any, Any, Any]]:
    """The distances and directions of up to LANES points. The centre takes the direction of z."""
    for lane in range(LANES):
        i = pack[min(lane, len(pack) - 1)]
        places[3, lane] = distances[i]
        for axis in range(3):
            places[axis, lane] = points[i, axis]
    x, y, z, r = load(places, (0, 0)), load(places, (1, 0)), load(places, (2, 0)), load(places, (3, 0))
    away = r > 1e-290
    return r, (where(away, x / r, 0.0), where(away, y / r, 0.0), where(away, z / r, 1.0))


@step
def _ratios_at_interfaces(profiles: Profiles, case: int, layer: int, work: Array) -> None:
    """Put w(r₂) in work[2] and 1/w(r₁) in work[3]."""
    k, inner, outer = profiles.k[case, layer], profiles.inner[case, layer], profiles.outer[case, layer]
    if outer < math.inf:
        outgoing(spread(k * outer), work[2])
    if inner > 0:
        outgoing(spread(k * inner), work[3])
        for n in range(work.shape[1]):
            work[3, n] = 1 / work[3, n]


@step
def _radial_weights(profiles: Profiles, case: int, layer: int, r: Any, work: Array, weights: Array) -> None:
    """Fill the factors of X, Z and Y r̂ for each order. Ratios of ξ are running products of ratios of w."""
    k, inner, outer = profiles.k[case, layer], profiles.inner[case, layer], profiles.outer[case, layer]
    u, w, w_outer, over_w_inner = work[0], work[1], work[2], work[3]
    if inner == 0:
        r = where(r > _CENTRE * outer, r, _CENTRE * outer)
    outgoing(k * r, w)
    for n in range(len(weights)):
        weights[n, 0] = weights[n, 1] = weights[n, 2] = spread(0j)
    if outer < math.inf:
        regular(k * r, u)
        shrink, wave = r / outer, _travelled(k * (outer - r)) / outer
        for n in range(len(weights)):
            wave *= w_outer[n] / w[n] * shrink
            _add_part(weights, n, profiles.regular[case, layer], wave / (w[n + 1] - u[n + 1]), u[n + 1])
    if inner > 0:
        shrink, wave = inner / r, _travelled(k * (r - inner)) / r
        for n in range(len(weights)):
            wave *= w[n] * over_w_inner[n] * shrink
            _add_part(weights, n, profiles.outgoing[case, layer], wave, w[n + 1])
    over_r = 1 / r
    for n in range(len(weights)):
        weights[n, 1] *= over_r
        weights[n, 2] = times_j(weights[n, 2]) * (math.sqrt((n + 1.0) * (n + 2.0)) * over_r)


@step
def _add_part(weights: Array, n: int, amplitudes: Array, wave: Any, ratio: Any) -> None:
    """Add F/r of both kinds, and F′ of the second, for the order n + 1."""
    curled = amplitudes[n, 1] * wave
    weights[n, 0] += amplitudes[n, 0] * wave
    weights[n, 1] += curled * (n + 2 - ratio)
    weights[n, 2] += curled


@step
def _travelled(phase: Any) -> Any:
    """exp(−j·phase)."""
    return exp(im(phase)) * turn(-re(phase))
