"""Schematics and cross-sections."""

import reprlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sphline.base import checks
from sphline.base.errors import InputError, not_a_model
from sphline.cluster.arrangement import Cluster
from sphline.draw.blocks import lone
from sphline.draw.circuits.layout import schematic
from sphline.draw.look import Look, using
from sphline.draw.parts import element_tree
from sphline.draw.positions import checked_positions
from sphline.draw.sketch import Sketch, stacked
from sphline.draw.spheres.cluster import arrangement
from sphline.draw.spheres.ladder import interfaces, ladder
from sphline.draw.spheres.section import cross_section
from sphline.network.parts.elements import Element
from sphline.network.parts.part import Part
from sphline.network.parts.terminals import TwoPort
from sphline.network.wiring.circuit import Circuit
from sphline.sphere.model.parts import Sheet, Sphere

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sphline.draw.canvas import Schematic


def draw(
    model: Circuit | Sphere | Cluster | Sheet | Part,
    positions: Mapping[Any, tuple[float, float]] | None = None,
    values: bool = True,
    style: str = "ieee",
    font_size: float | None = None,
    *,
    ax: "Axes | None" = None,
) -> "Schematic":
    """Draw the schematic of a circuit, sheet or part, the cross-section of a sphere, or a cluster.

    The circuit of a sphere's mode is drawn as a two-wire line. Parts that vary in time are red. Colours, the
    font and the width of lines are those set by `schemdraw.theme` and `schemdraw.config`.

    Parameters
    ----------
    model
        What to draw. An array parameter is labelled with its range.
    positions
        Maps any of a circuit's nodes to (x, y), with y upward and a resistor's zigzag 1 long. The other nodes
        follow. If the parts need more room, all positions are stretched by one factor about (0, 0).
    values
        If False, only names are written.
    style
        "ieee" for zigzag resistors, or "iec" for boxes.
    font_size
        In points. The default is schemdraw's.
    ax
        Matplotlib axes to draw on. Text and strokes are scaled with the drawing to fit them.

    Returns
    -------
    schemdraw.Drawing
        It shows inline in a notebook, and `save(path)` writes it as SVG, PNG or PDF. Its `anchors` hold a
        point of each node.
    """
    from sphline.draw.canvas import Schematic

    if ax is not None and not hasattr(ax, "plot"):
        raise InputError(f"ax must be one Matplotlib Axes, but is {reprlib.repr(ax)}")
    if not isinstance(values, bool | np.bool_):
        raise InputError(f"values must be True or False, but is {reprlib.repr(values)}")
    if not isinstance(style, str) or style.lower() not in ("ieee", "iec"):
        raise InputError(f"style must be 'ieee' or 'iec', but is {reprlib.repr(style)}")
    if font_size is not None and np.ndim(font_size := checks.positive("font_size", font_size)):
        raise InputError(f"font_size must be one number, but has shape {np.shape(font_size)}")
    with using(Look.of(bool(values), style.lower() == "iec", font_size)):
        insets: list[Circuit] = []
        sketches = [_layout(model, checked_positions(model, positions), insets)]
        # An inset may hold further insets, which join the list as it is walked.
        for number, inset in enumerate(insets, 1):
            sketch = schematic(inset, {}, insets, inset=True)
            sketch.write([f"Network {number}"], complex(sketch.left, sketch.top + 0.1), above=1)
            sketches.append(sketch)
        drawing = Schematic(stacked(sketches))
    if ax is not None:
        drawing.draw(canvas=ax)
    return drawing


def _layout(model: object, pins: dict[str, complex], insets: list[Circuit]) -> Sketch:
    if isinstance(model, Cluster):
        return arrangement(model, insets)
    if isinstance(model, Sphere):
        return cross_section(model, insets)
    if isinstance(model, Sheet | Element | TwoPort):
        return lone(element_tree(model.element if isinstance(model, Sheet) else model, None, insets))
    if isinstance(model, Part):
        model = Circuit().connect(model, *((f"{k}+", f"{k}−") for k in range(model._ports)))
    if not isinstance(model, Circuit):
        raise InputError(
            "model must be a Circuit, a Sphere, a Cluster, a Sheet or a part, "
            f"but is {reprlib.repr(model)}{not_a_model(model)}"
        )
    if not model.parts and not model.ports:
        raise InputError("model is an empty circuit; add an element or a port")
    found = None if pins else interfaces(model)
    return ladder(model, found, insets) if found else schematic(model, pins, insets)
