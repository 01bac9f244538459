"""The arrangement of a cluster: its spheres to scale, and a key to the kinds of sphere."""

import math
import string
from itertools import product

import numpy as np

from sphline.base.checks import Array
from sphline.cluster.arrangement import Cluster
from sphline.draw.labels import one_line, quantity
from sphline.draw.look import FAINT, INK, look
from sphline.draw.sketch import Shape, Sketch, height, width
from sphline.draw.spheres.section import described, discs, tints, write_host
from sphline.network.wiring.circuit import Circuit
from sphline.sphere.model.parts import Sphere

_RADIUS = 1.1  # of the largest sphere, unless the picture would be too wide
_WIDEST = 22.0
_SMALLEST = 0.1
_NAMED = 64  # spheres; more are too many to number
_KINDS = 12  # that are listed in the key


def arrangement(cluster: Cluster, insets: list[Circuit]) -> Sketch:
    """A cluster that lies in a plane is seen face on, and any other from above and to one side."""
    count, kinds = len(cluster.spheres), cluster._distinct()
    centres = cluster.positions.reshape(-1, count, 3).mean(axis=0)
    outer = cluster._radii().reshape(-1, count).mean(axis=0)
    view = _view(centres, outer)
    x, y, depth = view @ (centres - (centres.min(axis=0) + centres.max(axis=0)) / 2).T
    scale = min(_RADIUS / outer.max(), _WIDEST / (max(np.ptp(x), np.ptp(y)) + 2 * outer.max()))
    points, sizes = (scale * (x + 1j * y)).tolist(), np.maximum(scale * outer, _SMALLEST)

    shells = [[body for body, _ in sphere._shells()] for sphere in kinds]
    fills = iter(tints([body for bodies in shells for body in bodies]))
    pictures: dict[int, Sketch] = {}
    letters: dict[int, str] = {}
    for k, ((sphere, numbers), bodies) in enumerate(zip(kinds.items(), shells, strict=True)):
        radii = np.array([np.mean(body.radius) for body in bodies]) / outer[numbers[0]] * sizes[numbers[0]]
        picture = discs(
            sphere, radii.tolist(), [next(fills) for _ in bodies], min(1.0, 0.4 + sizes[numbers[0]] / 3)
        )
        pictures |= dict.fromkeys(numbers, picture)
        letters |= dict.fromkeys(numbers, string.ascii_uppercase[k] if 1 < len(kinds) <= _KINDS else "")
    sketch = Sketch()
    for i in np.argsort(depth, kind="stable").tolist():
        sketch.place(pictures[i], points[i])
    if count <= _NAMED:
        _number(sketch, [f"{i}: {letters[i]}" if letters[i] else str(i) for i in range(count)], points, sizes)
    _axes(sketch, view, scale)

    right, key = sketch.right + 0.8, _key(list(kinds.items()), insets)
    notes = ["Small spheres are enlarged"] if np.any(scale * outer < _SMALLEST) else []
    write_host(sketch, cluster.spheres[0], notes + ["Drawn at the mean of each array"] * bool(cluster.shape))
    sketch.place(key, complex(right, -key.bottom / 2))
    return sketch


def _key(kinds: list[tuple[Sphere, list[int]]], insets: list[Circuit]) -> Sketch:
    """What all the spheres share, and then what sets each kind apart."""
    each = [
        [(tuple(lines), sheet, ink) for _, sheet, lines, ink in described(s, insets)]
        for s, _ in kinds[:_KINDS]
    ]
    common = [label for label in each[0] if len(kinds) <= _KINDS and all(label in own for own in each)]
    entries = [("Each sphere", common)]
    for k, ((_, numbers), own) in enumerate(zip(kinds, each, strict=False)):
        title = string.ascii_uppercase[k] if len(kinds) <= _KINDS else f"Sphere {numbers[0]}"
        entries.append((title, [label for label in own if label not in common]))
    key = Sketch()
    for title, labels in entries:
        key.write([title] * bool(labels), 1j * (key.bottom - 0.2 if key.marks else 0), above=0)
        for lines, sheet, ink in labels:
            key.write(lines if sheet else [one_line(lines)], 0.4 + 1j * key.bottom, above=0, color=ink)
    if len(kinds) > _KINDS:
        key.write([f"… and {len(kinds) - _KINDS} more kinds"], 1j * (key.bottom - 0.2), above=0, color=FAINT)
    return key


def _view(centres: Array, radii: Array) -> Array:
    """The directions that point right, up and toward the reader, as rows."""
    flat = np.ptp(centres, axis=0) < 1e-9 * radii.max()
    for axis, rows in ((2, [0, 1, 2]), (1, [0, 2, 1]), (0, [1, 2, 0])):
        if flat[axis]:
            return np.eye(3)[rows]
    turn, tilt = math.radians(25), math.radians(18)
    toward = np.array([math.cos(turn) * math.cos(tilt), math.sin(turn) * math.cos(tilt), math.sin(tilt)])
    right = np.array([-math.sin(turn), math.cos(turn), 0])
    return np.array([right, np.cross(toward, right), toward])


def _number(sketch: Sketch, names: list[str], points: list[complex], sizes: Array) -> None:
    """Write each name beside its sphere, on the first side that is free of other spheres and names."""
    taken: list[tuple[complex, complex]] = []
    for i, name in enumerate(names):
        half = complex(width([name]) + 0.1, height([name])) / 2
        for way in (1j, -1j, *(complex(*xy) / math.sqrt(2) for xy in product((1, -1), repeat=2)), 1, -1):
            at = (
                points[i]
                + way * (sizes[i] + 0.08)
                + complex(np.sign(way.real) * half.real, np.sign(way.imag) * half.imag)
            )
            apart = np.array(points) - at
            gaps = np.hypot(
                *(np.maximum(abs(d) - h, 0) for d, h in ((apart.real, half.real), (apart.imag, half.imag)))
            )
            free = all(
                abs((at - p).real) > (half + h).real or abs((at - p).imag) > (half + h).imag for p, h in taken
            )
            if free and np.all(gaps > sizes) and np.argmin(gaps - sizes) == i:
                sketch.write([name], complex(at), "center")
                taken.append((at, half))
                break


def _axes(sketch: Sketch, view: Array, scale: float) -> None:
    """Arrows along the axes and a bar of a round length, below the spheres."""
    origin, left = complex(sketch.left + 0.6, sketch.bottom - 1.3 - look().line), sketch.left
    for name, (x, y, _) in zip("xyz", view.T.tolist(), strict=True):
        if abs(way := complex(x, y)) > 0.1:
            sketch.add(Shape((origin, origin + way), FAINT, 0.5, arrow=True))
            sketch.caption([name], [FAINT], origin + 1.08 * way, way)
    exponent = math.floor(math.log10(2.5 / scale))
    length = max(k * 10.0**exponent for k in (1, 2, 5) if k * 10.0**exponent <= 2.501 / scale)
    start = complex(left + 2.6 + width([quantity(length, "m")]) / 2, origin.imag)
    end = start + length * scale
    sketch.add(Shape((start + 0.1j, start, end, end + 0.1j), INK, 0.6))
    sketch.write([quantity(length, "m")], (start + end) / 2 + 0.15j, "center", above=1)
