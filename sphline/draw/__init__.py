"""Schematics and cross-sections."""

import reprlib
from typing import TYPE_CHECKING

from sphline.base.errors import InputError
from sphline.draw.blocks import lone
from sphline.draw.bridge import bridge
from sphline.draw.general import general
from sphline.draw.ladder import interfaces, ladder
from sphline.draw.nets import Nets
from sphline.draw.parts import element_tree
from sphline.draw.section import cross_section
from sphline.draw.sketch import Sketch, stacked
from sphline.network.parts.elements import Element
from sphline.network.parts.terminals import TwoPort
from sphline.network.wiring.circuit import Circuit
from sphline.sphere.model.parts import Sheet, Sphere

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sphline.draw.canvas import Schematic


def draw(model: Circuit | Sphere | Sheet | Element | TwoPort, *, ax: "Axes | None" = None) -> "Schematic":
    """Draw the schematic of a circuit, sheet or element, or the cross-section of a sphere.

    The circuit of a sphere's mode is drawn as a two-wire line. Parts that vary in time are red.

    Parameters
    ----------
    model
        What to draw. An array parameter is labelled with its range.
    ax
        Matplotlib axes to draw on. Text and strokes are scaled with the drawing to fit them.

    Returns
    -------
    schemdraw.Drawing
        It shows inline in a notebook, and `save(path)` writes it as SVG, PNG or PDF.
    """
    from sphline.draw.canvas import Schematic

    if ax is not None and not hasattr(ax, "plot"):
        raise InputError(f"ax must be one Matplotlib Axes, but is {reprlib.repr(ax)}")
    insets: list[Circuit] = []
    sketches = [_layout(model, insets)]
    # An inset may hold further insets, which join the list as it is walked.
    for number, inset in enumerate(insets, 1):
        sketch = _wired(Nets(inset, insets, inset=True))
        sketch.write([f"Network {number}"], complex(sketch.left, sketch.top + 0.1), above=1)
        sketches.append(sketch)
    drawing = Schematic(stacked(sketches))
    if ax is not None:
        drawing.draw(canvas=ax)
    return drawing


def _layout(model: object, insets: list[Circuit]) -> Sketch:
    if isinstance(model, Sphere):
        return cross_section(model, insets)
    if isinstance(model, Sheet | Element | TwoPort):
        return lone(element_tree(model.element if isinstance(model, Sheet) else model, None, insets))
    if not isinstance(model, Circuit):
        raise InputError(
            f"model must be a Circuit, a Sphere, a Sheet or an element, but is {reprlib.repr(model)}"
        )
    if not model.branches and not model.ports:
        raise InputError("model is an empty circuit; add an element or a port")
    found = interfaces(model)
    return ladder(model, found, insets) if found else _wired(Nets(model, insets))


def _wired(nets: Nets) -> Sketch:
    return bridge(nets) or general(nets)
