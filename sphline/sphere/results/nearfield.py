"""Fields in and around a sphere, from the voltages and currents of its radial lines.

In a layer, the E of each mode is a Riccati function F (see `waves.profile`), fixed at both ends by the line:

    TE:  F = V,        F′ = jωμ I,    and H is its dual with the factor j/ωμ;
    TM:  F = I/jωε,    F′ = V,        and H is its dual with the factor jωε.

Outside, only the scattered wave is a series. The incident one is added in closed form. A layer that
varies in time takes its number of orders from its mean medium, and its field from `interior`.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.units import C0, EPS0, MU0
from sphline.sphere.model.parts import PEC, Layer, Sphere
from sphline.sphere.results.interior import Interior
from sphline.sphere.results.series import Scene, Series, chunks, surface_field, surface_series
from sphline.sphere.solver.interfaces import InterfaceWaves
from sphline.waves.profile import Media, Profiles, Samples, add_field, term_sizes
from sphline.waves.ratios import TINY
from sphline.waves.vectors import length

# The distance of a point off the axes is rounded. Within this share of a radius, it is on the interface.
_ROUNDING = 4 * np.finfo(float).eps
_FARTHEST = 1e30  # in radii
_FIELDS_KEPT = 4_000_000  # of one harmonic at one sample, within layers that vary


class Regions(NamedTuple):
    """The L layers that hold samples. Layer i lies under interface i, and the host is last."""

    layers: Array  # (L,), ascending
    samples: Samples  # their `layer` is a place in `layers`, or −1 in metal and in layers that vary
    outside: Array  # (P or 1, M)
    radii: Array  # (P or 1, interface)
    nearest: Array  # (P or 1, L): the least distance of a sample from the centre, or inf
    farthest: Array  # (P or 1, L): the greatest, or 0
    varying: dict[int, Array]  # for each of the layers that varies, whether each sample lies in it

    def interfaces(self) -> Array:
        """Those that bound the layers within the sphere."""
        layers = self.layers[self.layers < self.radii.shape[1]]
        return np.union1d(layers, np.maximum(layers - 1, 0))


def near_fields(
    scene: Scene, points: Array, harmonics: Sequence[int], magnetic: bool, scattered: bool
) -> Iterator[tuple[Array, Scene, int, Array]]:
    """Yield some points of the batch, their scene, a harmonic, and its E or H at M `points`: (P, M, 3)."""
    distances = length(points)
    rule = f"must be under {_FARTHEST:g} radii (use far_field)"
    near = distances < _FARTHEST * np.min(scene.sphere.radius)
    checks.check("the distance of points from the centre", distances, near, rule)
    regions: Any = None

    def build(part: Scene, max_order: int) -> list[Series]:
        nonlocal regions
        regions = _located(part.sphere, points, distances, _varying(part))
        return _series(part, regions, harmonics, magnetic, max_order)

    shells = min(len(scene.sphere._shells()), 2 * len(points) * scene.size)
    for index, part, found in chunks(scene, build, shells, len(points), len(harmonics)):
        present = {*(series.harmonic for series in found), *scene.source._harmonics()}
        listed = [harmonic for harmonic in harmonics if harmonic in present]
        for harmonic, field in zip(listed, _interiors(part, regions, found, listed, magnetic), strict=True):
            for series in found:
                if series.harmonic == harmonic:
                    add_field(field, regions.samples, series.profiles, series.expansion, magnetic)
            _add_incident(field, part, regions, harmonic, magnetic, scattered)
            yield index, part, harmonic, field


def _varying(scene: Scene) -> list[int]:
    """The layers that vary in time."""
    if not scene.sphere._varies or scene.grid.modulation is None:
        return []
    return [
        i for i, (body, _) in enumerate(scene.sphere._shells()) if isinstance(body, Layer) and body._varies
    ]


def _interiors(
    scene: Scene, regions: Regions, found: list[Series], harmonics: list[int], magnetic: bool
) -> Iterator[Array]:
    """For each harmonic, a field (P, M, 3) that is zero but in the layers that vary."""
    points, distances, _ = regions.samples
    max_order = max((series.profiles.regular.shape[2] for series in found), default=0)
    layers = []
    for shell, within in regions.varying.items() if max_order else ():
        held = np.flatnonzero(within.any(axis=0))
        samples = Samples(points[:, held], distances[:, held], within[:, held] - 1)
        layers.append((held, samples, Interior(scene, shell, max_order, magnetic)))
    step = max(1, _FIELDS_KEPT // (scene.size * max(points.shape[1], 1)))
    for first in range(0, len(harmonics), step):
        group = harmonics[first : first + step]
        fields = [(held, interior.fields(samples, group)) for held, samples, interior in layers]
        for i in range(len(group)):
            field = np.zeros((scene.size, *points.shape[1:]), complex)
            for held, values in fields:
                field[:, held] += values[:, i]
            yield field


def _add_incident(
    field: Array, scene: Scene, regions: Regions, harmonic: int, magnetic: bool, scattered: bool
) -> None:
    """Add it outside for the total field, or take it away inside for the scattered one."""
    wanted = (regions.outside != scattered)[..., None]
    terms = [term for term in scene.source._terms() if term.harmonic == harmonic]
    if terms and wanted.any():
        # No source sits at the centre, so that stands in for the points that are not wanted.
        points, host = regions.samples.points * wanted, scene.host(harmonic)
        field += sum(term._field(host, points, magnetic) for term in terms) * (
            (-1.0 if scattered else 1.0) * wanted
        )


def _radii(sphere: Sphere) -> Array:
    radii = [shell.body.radius for shell in sphere._shells()]
    if all(isinstance(radius, float) for radius in radii):
        return np.array([radii])
    return np.stack(np.broadcast_arrays(*radii), axis=-1)


def _located(sphere: Sphere, points: Array, distances: Array, varying: list[int]) -> Regions:
    radii = _radii(sphere)
    sizes = np.abs(points)
    on_axis = distances == np.maximum(np.maximum(sizes[:, 0], sizes[:, 1]), sizes[:, 2])
    reach = np.where(on_axis, distances, distances * (1 + _ROUNDING))
    if len(radii) <= radii.shape[1]:
        layer = np.array([np.searchsorted(row, reach, side="right") for row in radii])
    else:
        layer = np.zeros((len(radii), len(reach)), np.intp)
        for column in radii.T:
            layer += reach >= column[:, None]
    held = np.bincount(layer.ravel(), minlength=radii.shape[1] + 1) > 0
    held[0] &= not isinstance(sphere.parts[0], PEC)
    # With nothing but metal to sample, the host keeps the arrays from being empty.
    held[-1] |= not held.any()
    place = np.where(held, np.cumsum(held) - 1, -1)[layer]
    # Samples in metal fall in a spare first column.
    nearest, farthest = (np.full((len(radii), held.sum() + 1), start) for start in (np.inf, 0.0))
    cells = (place + 1 + nearest.shape[1] * np.arange(len(radii))[:, None]).ravel()
    repeated = np.tile(distances, len(radii))
    np.minimum.at(nearest.ravel(), cells, repeated)
    np.maximum.at(farthest.ravel(), cells, repeated)
    masks = {i: layer == i for i in varying if held[i]}
    for i, within in masks.items():  # their waves are not those of the mean, and may reach further
        column = np.count_nonzero(held[: i + 1])
        nearest[:, column], farthest[:, column], place[within] = 0, radii[:, i], -1
    samples = Samples(points[None], distances[None], place)
    outside = layer == radii.shape[1]
    return Regions(np.flatnonzero(held), samples, outside, radii, nearest[:, 1:], farthest[:, 1:], masks)


def _series(
    scene: Scene, regions: Regions, harmonics: Sequence[int], magnetic: bool, max_order: int
) -> list[Series]:
    waves, incident = (
        scene.waves(max_order, harmonics, regions.interfaces().tolist()),
        scene.incident(max_order),
    )
    columns = np.add(harmonics, scene.grid.max_harmonic)
    media, found = _media(scene, regions.layers, scene.grid._nonzero[..., columns]), []
    for i, harmonic in enumerate(harmonics):
        medium = Media(*(values[..., i] for values in media))
        for q in range(len(scene.source._harmonics())):
            profiles = _profiles(regions, medium, waves, (..., q, i), magnetic)
            sizes = term_sizes(profiles, regions.nearest, regions.farthest, magnetic)
            found += [
                Series(expansion, (sizes * expansion.sizes()[:, None]).sum(-1), harmonic, profiles)
                for driven, expansion in incident
                if driven == q
            ]
    return found


def _profiles(regions: Regions, media: Media, waves: InterfaceWaves, entry: Any, magnetic: bool) -> Profiles:
    """The radial functions of E or H, for the `entry` of the waves that picks a drive and a harmonic."""
    voltage, inside, outside, scattered = (values[entry] for values in waves)
    edges = np.pad(regions.radii, ((0, 0), (1, 1)), constant_values=((0, 0), (0, np.inf)))
    inner, outer = edges[:, regions.layers], edges[:, regions.layers + 1]
    regular, outgoing = np.zeros((2, *media.k.shape, *scattered.shape[1:]), complex)
    layers = regions.layers[regions.layers < regions.radii.shape[1]]
    if len(layers):
        body = np.s_[:, : len(layers)]
        below, above = np.searchsorted(regions.interfaces(), [layers - 1, layers])
        regular[body], outgoing[body] = Media(*(values[body] for values in media)).fitted(
            inner[body],
            outer[body],
            (voltage[:, below], outside[:, below]),
            (voltage[:, above], inside[:, above]),
        )[3:]
    if len(layers) < len(regions.layers):
        outgoing[:, -1] = scattered
        outgoing[:, -1, :, 1] /= media.k[:, -1, None]
    profiles = Profiles(media.k, inner, outer, regular, outgoing)
    return media.dual(profiles) if magnetic else profiles


def _media(scene: Scene, layers: Array, frequencies: Array) -> Media:
    """With a last axis of harmonics. An eps_r or mu_r of zero is replaced by its limit, as in the line."""
    sphere = scene.sphere
    bodies: list[Any] = [shell.body for shell in sphere._shells()]
    bodies.append(Layer(1.0, sphere.host_eps_r, sphere.host_mu_r))
    count = scene.size if sphere.shape or scene.grid.shape else 1
    media = np.empty((2, count, len(layers), frequencies.shape[-1]), complex)
    for i, layer in enumerate(layers):
        media[0, :, i], media[1, :, i] = bodies[layer]._medium(frequencies)
    media[abs(media) < TINY] = TINY
    (eps, mu), omega = media, 2 * np.pi * frequencies.reshape(-1, 1, frequencies.shape[-1])
    k = omega / C0 * np.sqrt(eps * mu)
    return Media(np.where(k.imag > 0, -k, k), 1j * omega * MU0 * mu, 1j * omega * EPS0 * eps)


def sheet_current(scene: Scene, directions: Array, harmonic: int, sheet: int) -> Array:
    """The step in the line's current at a sheet, summed at unit vectors. Shape (P, D, 3)."""
    shells = scene.sphere._shells()
    carriers = [i for i, (body, element) in enumerate(shells) if element is not None or isinstance(body, PEC)]
    if not carriers:
        raise InputError("the sphere has no Sheet and no PEC core, so no current flows on a surface")
    sheet = checks.integer("sheet", sheet)
    if not -len(carriers) <= sheet < len(carriers):
        raise InputError(
            f"sheet is {sheet}, but the surfaces that carry current count from 0 to {len(carriers) - 1}, "
            "from the centre outward"
        )
    shell = carriers[sheet]

    def build(part: Scene, max_order: int) -> list[Series]:
        waves, body = part.waves(max_order, [harmonic], [shell]), part.sphere._shells()[shell].body
        step = waves.outside if isinstance(body, PEC) else waves.outside - waves.inside
        density = step[:, 0, ..., 0] / np.reshape(body.radius, (-1, 1, 1, 1))
        return [surface_series(expansion.times(density[..., q])) for q, expansion in part.incident(max_order)]

    return surface_field(scene, build, directions, shells=1)
