"""Sketches as schemdraw drawings, and their way into files, notebooks and Matplotlib axes."""

import io
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import matplotlib
import schemdraw
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from schemdraw import drawing_stack
from schemdraw import elements as elm
from schemdraw.segments import Segment, SegmentCircle, SegmentPoly, SegmentText
from schemdraw.types import BBox

from sphline.base import checks
from sphline.base.errors import InputError
from sphline.base.files import PathLike, replacing
from sphline.base.limits import check_memory
from sphline.draw.sketch import (
    EM,
    FONT,
    INK,
    VARYING,
    Mark,
    Shape,
    Sketch,
    Symbol,
    Text,
    Wire,
    finished,
    text_box,
)

POINTS = 36  # in a unit of the sketch
STROKE = 1.4  # of a wire, in points
MARGIN = 0.25
FORMATS = ("svg", "png", "pdf")


class Schematic(schemdraw.Drawing):
    """A schemdraw drawing that needs no display, whichever canvas schemdraw is set to."""

    def __init__(self, sketch: Sketch) -> None:
        style = {"color": INK, "lw": STROKE, "ls": "-", "fill": None, "font": FONT, "fontsize": EM * POINTS}
        super().__init__(show=False, inches_per_unit=POINTS / 72, margin=MARGIN, **style)  # type: ignore[arg-type]
        self.dwgparams.pop("bgcolor", None)
        # Inside a user's `with Drawing()`, schemdraw would add each new element to that drawing too.
        paused, drawing_stack.pause = drawing_stack.pause, True
        try:
            self.add_elements(*map(_element, finished(sketch)))
        finally:
            drawing_stack.pause = paused

    def __repr__(self) -> str:
        return f"<Schematic of {len(self.elements)} elements; write it to a file with save(path)>"

    def save(self, fname: PathLike, transparent: bool = False, dpi: float = 200) -> None:
        """Write an .svg, .png or .pdf file, whole or not at all. `dpi` is the resolution of a PNG."""
        if Path(fname).suffix[1:].lower() not in FORMATS:
            raise InputError(f"fname is {str(fname)!r}, but must end in .svg, .png or .pdf")
        with replacing(fname) as scratch:
            scratch.write_bytes(self.get_imagedata(Path(fname).suffix[1:], transparent, dpi))

    def get_imagedata(self, fmt: Any = "svg", transparent: bool = False, dpi: float = 200) -> bytes:
        """The bytes of the file that `save` writes, for the format "svg", "png" or "pdf"."""
        kind, dpi = fmt.lower(), checks.positive("dpi", dpi)
        if kind not in FORMATS:
            raise InputError(f"fmt must be 'svg', 'png' or 'pdf', but is {fmt!r}")
        if kind == "svg":
            return self._svg(transparent)
        figure, file = self.draw().fig, io.BytesIO()
        if kind == "png":
            size = 4 * figure.get_size_inches().prod() * dpi**2
            check_memory(size, f"a PNG at dpi={dpi:g}", "lower dpi, or save as SVG or PDF")
        # Journals refuse Matplotlib's default Type 3 fonts, and hinting would widen small text.
        with matplotlib.rc_context({"pdf.fonttype": 42, "text.hinting": "none", "savefig.bbox": None}):
            figure.savefig(file, format=kind, dpi=dpi, facecolor="none" if transparent else "white")
        return file.getvalue()

    def draw(self, show: bool = False, canvas: Any = None) -> Any:
        """Draw on `canvas`, such as Matplotlib axes. A window opens only if `show` is set."""
        if canvas is None and not show:
            left, right, bottom, top = self._limits()
            inches = self.dwgparams["inches_per_unit"]
            figure = Figure(((right - left) * inches, (top - bottom) * inches))
            figure.set_layout_engine("none")
            canvas = figure.add_axes((0, 0, 1, 1))
        if not hasattr(canvas, "plot"):
            return super().draw(show, canvas)
        before = set(canvas.get_children())
        canvas.axis(self._limits())
        canvas.set_aspect("equal")
        canvas.set_axis_off()
        drawn = super().draw(show, canvas)
        canvas.add_artist(_Scaler([artist for artist in canvas.get_children() if artist not in before]))
        return drawn

    def _limits(self) -> tuple[float, float, float, float]:
        box, margin = self.get_bbox(), self.dwgparams["margin"]
        return box.xmin - margin, box.xmax + margin, box.ymin - margin, box.ymax + margin

    def _svg(self, transparent: bool) -> bytes:
        root = super().draw(show=False, canvas="svg").getsvg()
        if not transparent:
            x, y, width, height = root.get("viewBox").split()
            root.insert(0, ElementTree.Element("rect", x=x, y=y, width=width, height=height, fill="white"))
        return ElementTree.tostring(root, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self._svg(transparent=False).decode()

    def _repr_png_(self) -> None:
        return None


class _Scaler(Artist):
    """Keeps text and strokes in proportion to the drawing, so that labels fit on axes of any size."""

    zorder = -1

    def __init__(self, artists: list[Any]) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._sizes = []
        for artist in artists:
            name = "fontsize" if hasattr(artist, "get_fontsize") else "linewidth"
            if hasattr(artist, f"get_{name}"):
                artist.set_in_layout(False)
                self._sizes.append((getattr(artist, f"set_{name}"), getattr(artist, f"get_{name}")()))

    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        scale = abs(axes.transData.get_matrix()[0, 0]) / renderer.points_to_pixels(POINTS)
        for resize, size in self._sizes:
            resize(size * scale)


class _Literal(SegmentText):
    """Text that is read neither as mathematics nor as markup, with its measured box."""

    def __init__(self, mark: Text) -> None:
        align: Any = (mark.align, "base")
        super().__init__(_xy(mark.points[0]), mark.text, align, color=mark.color, fontsize=EM * POINTS)
        self._mark = mark

    def xform(self, transform: Any, **style: Any) -> "_Literal":
        return _Literal(self._mark._replace(points=(complex(*transform.transform(self.xy)),)))

    def get_bbox(self) -> BBox:
        low, high = text_box(self._mark)
        return BBox(*_xy(low), *_xy(high))

    def draw(self, fig: Any, transform: Any, **style: Any) -> None:
        x, y = transform.transform(self.xy)
        _, _, align, color = self._mark
        if hasattr(fig, "ax"):
            plain = {"parse_math": False, "usetex": False, "family": FONT, "weight": "normal"}
            fig.ax.text(x, y, self.text, size=self.fontsize, ha=align, va="baseline", color=color, **plain)
            return
        x, y = fig.xform(x, y)
        attributes = {
            "font-family": f"{FONT}, Verdana, sans-serif",
            "font-size": f"{EM * fig.scale:g}",
            "text-anchor": {"left": "start", "center": "middle", "right": "end"}[align],
        }
        tag = ElementTree.Element("text", attributes, x=f"{x:.2f}", y=f"{y:.2f}", fill=color)
        tag.text = self.text
        fig.svgelements.append((3, tag))


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag


def _element(mark: Mark) -> elm.Element:
    points = [_xy(point) for point in mark.points]
    if isinstance(mark, Wire):
        return elm.Line().endpoints(*points)
    if isinstance(mark, Symbol):
        if len(points) == 2:
            return _symbol(mark).endpoints(*points)
        if mark.kind == "ground":
            return elm.Ground().at(points[0])
        return (elm.Dot(radius=0.09, open=True) if mark.kind == "terminal" else elm.Dot()).at(points[0])
    element = elm.Element().at((0, 0)).theta(0)
    element.segments.append(_Literal(mark) if isinstance(mark, Text) else _segment(mark, points))
    return element


def _segment(shape: Shape, points: list[tuple[float, float]]) -> Any:
    style: dict[str, Any] = {"color": shape.color, "lw": shape.weight * STROKE, "ls": shape.style}
    if shape.radius:
        return SegmentCircle(points[0], shape.radius, fill=shape.fill, **style)
    if shape.fill:
        return SegmentPoly(points, fill=shape.fill, zorder=0, **style)
    return Segment(points, arrow="->" if shape.arrow else None, capstyle="butt", **style)


def _symbol(mark: Symbol) -> elm.Element2Term:
    kinds: dict[str, Any] = {
        "resistor": elm.ResistorIEEE,
        "capacitor": elm.Capacitor,
        "inductor": elm.Inductor,
        "switch": elm.Switch,
        "source": elm.SourceSin,
        "box": elm.ResistorIEC,
        "line": _Line,
        "short": elm.Line,
    }
    symbol = kinds[mark.kind](color=VARYING if mark.varying else INK)
    level = mark.points[0].imag == mark.points[1].imag
    if mark.kind == "source" and level:
        sine: Any = symbol.segments[-1]
        sine.path = [(0.5 + y, 0.5 - x) for x, y in sine.path]  # upright
    if mark.varying and mark.kind != "switch":
        middle = 0.09 if mark.kind == "capacitor" else 0.5
        # The arrow points up and to the right, whether the symbol lies or stands.
        lean = 0.36 if level else -0.36
        arrow = [(middle - lean, -0.42), (middle + lean, 0.5)]
        symbol.segments.append(Segment(arrow, arrow="->", arrowlength=0.2, lw=0.8 * STROKE))
    return symbol


class _Line(elm.Element2Term):
    """A two-port, as a conductor in a shield."""

    def __init__(self, **style: Any) -> None:
        super().__init__(**style)
        self.segments.append(Segment([(0, 0), (1.6, 0)]))
        self.segments.append(SegmentPoly([(0, -0.2), (1.6, -0.2), (1.6, 0.2), (0, 0.2)], fill="#e4e4e4"))
