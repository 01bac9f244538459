"""The cross-section of a sphere."""

import cmath
import math
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from sphline.draw.labels import layer_name, medium_lines, medium_texts, one_line, permittivity, radius_texts
from sphline.draw.look import FAINT, INK, VARYING, look
from sphline.draw.parts import Part, Tree, element_tree
from sphline.draw.sketch import Shape, Sketch
from sphline.network.wiring.circuit import Circuit
from sphline.sphere.model.parts import PEC, Sphere

VACUUM, _METAL = "#f3f3f3", "#b9bdc2"
_TINTS = ("#cfe2f3", "#fbe8c3", "#d5ead0", "#e3d7ee", "#f7d9d7", "#cdebe8", "#ece5d3")
_THINNEST = 0.12  # the least width of a ring that still shows between two outlines
_ONE_SIDE = 8  # the most labels that are all put on the right


def tints(media: Sequence[Any]) -> list[str]:
    """A colour for each layer from the centre outward, the same for the same medium."""
    known: dict[tuple[str, ...], str] = {(permittivity(1),): VACUUM}
    return [
        known.setdefault(tuple(medium_texts(medium)), _TINTS[(len(known) - 1) % len(_TINTS)])
        if hasattr(medium, "eps_r")
        else _METAL
        for medium in media
    ]


def described(sphere: Sphere, insets: list[Circuit]) -> list[tuple[int, bool, list[str], str]]:
    """Each label from the centre outward: its shell, whether it is of the sheet, its lines and its colour."""
    bodies, sheets = zip(*sphere._shells(), strict=True)
    labels = []
    for i, radius in enumerate(radius_texts([body.radius for body in bodies])):
        metal = isinstance(bodies[i], PEC)
        lines = [
            layer_name(i) + f", r = {radius}" * look().values,
            "PEC" if metal else one_line(medium_lines(bodies[i])),
        ]
        lines[1:] = lines[1:] if len(lines[1]) < 45 else medium_lines(bodies[i])
        labels.append(
            (i, False, list(filter(None, lines)), VARYING if not metal and bodies[i]._varies else INK)
        )
        if sheets[i] is not None:
            first, *rest = _formula(element_tree(sheets[i], None, insets))
            lines = [f"Sheet: {first}", *rest] if look().values else ["Sheet"]
            labels.append((i, True, lines, VARYING if sheets[i]._waveforms() else INK))
    return labels


def discs(sphere: Sphere, radii: Sequence[float], fills: Sequence[str], weight: float = 1.0) -> Sketch:
    """The layers about the origin, with a heavy circle for each sheet and hatching in a layer that varies."""
    sketch, shells = Sketch(), sphere._shells()
    for (body, _), radius, fill in reversed(list(zip(shells, radii, fills, strict=True))):
        sketch.add(Shape((0j,), FAINT, 0.4, fill, radius=radius))
        if getattr(body, "_varies", False):
            for offset in np.arange(0.1 - radius, radius, 0.2 * weight).tolist():
                half = math.sqrt(radius**2 - offset**2)
                ends = (complex(x, offset) * (1 + 1j) / math.sqrt(2) for x in (-half, half))
                sketch.add(Shape(tuple(ends), VARYING, 0.2))
    for (_, sheet), radius in zip(shells, radii, strict=True):
        if sheet is not None:
            sketch.add(Shape((0j,), VARYING if sheet._waveforms() else INK, 1.6 * weight, radius=radius))
    return sketch


def cross_section(sphere: Sphere, insets: list[Circuit]) -> Sketch:
    bodies, labels = [body for body, _ in sphere._shells()], described(sphere, insets)
    if len(labels) > 3 * _ONE_SIDE:
        labels = [(i, sheet, lines if sheet else [", ".join(lines)], ink) for i, sheet, lines, ink in labels]
    sides = [labels] if len(labels) <= _ONE_SIDE else [labels[::2], labels[1::2]]
    heights = [[look().line * len(lines) + 0.2 for _, _, lines, _ in side] for side in sides]
    outer = max(2.6, max(map(sum, heights)) / 1.8, 1.3 * _THINNEST * len(bodies))

    true = np.array([np.mean(body.radius) for body in bodies])
    rings = np.diff(true, prepend=0) / true[-1] * outer
    widened = np.maximum(rings, _THINNEST)
    radii = np.cumsum(widened) * outer / widened.sum()

    sketch = discs(sphere, radii.tolist(), tints(bodies))
    for side, sizes, sign in zip(sides, heights, (1, -1), strict=False):
        # Leaders run along radii and then level, so that no two can cross.
        stretch = max(1.0, outer / sum(sizes))
        levels = stretch * (np.cumsum(sizes) - np.divide(sizes, 2) - sum(sizes) / 2)
        for (i, on_sheet, lines, color), y in zip(side, levels, strict=True):
            ray = cmath.exp(1j * math.asin(y / (outer + 0.3)))
            ray = complex(sign * ray.real, ray.imag)
            start = ray * (radii[i] if on_sheet else (radii[i] + (radii[i - 1] if i else 0)) / 2)
            end = complex(sign * (outer + 0.7), y)
            sketch.add(Shape((start, ray * (outer + 0.3), end), FAINT if color == INK else color, 0.4))
            sketch.add(Shape((start,), color, 0.5, color, radius=0.07 if on_sheet else 0.035))
            sketch.write(lines, end + 0.12 * sign, "left" if sign > 0 else "right", color=color)

    notes = ["Thin layers are widened"] if np.any(rings < _THINNEST) else []
    notes += ["Drawn at the mean radii"] if any(np.ndim(body.radius) for body in bodies) else []
    write_host(sketch, sphere, notes)
    return sketch


def write_host(sketch: Sketch, sphere: Sphere, notes: list[str]) -> None:
    """Write the medium outside, and notes on the drawing, below the origin."""
    host = medium_lines(SimpleNamespace(eps_r=sphere.host_eps_r, mu_r=sphere.host_mu_r))
    bottom, lines = 1j * (sketch.bottom - 0.25), [f"Host: {', '.join(host)}"] * bool(host)
    sketch.write(lines, bottom, "center", above=0)
    sketch.write(notes, bottom - 1j * look().line * len(lines), "center", above=0, color=FAINT)


def _formula(tree: Tree) -> list[str]:
    """A sheet in the notation that builds it, with a line for each part if one would be long."""
    if isinstance(tree, Part):
        text = one_line(tree.lines)
        return [f"switch, {text}" if tree.kind == "switch" else text]
    lines: list[str] = []
    for part in tree.parts:
        own = _formula(part)
        if not isinstance(part, Part):
            own[0] = f"({own[0]}"
            own[-1] += ")"
        if lines:
            own[0] = f"{'+' if tree.series else '∥'} {own[0]}"
        lines += own
    return lines if sum(map(len, lines)) > 40 else [" ".join(lines)]
