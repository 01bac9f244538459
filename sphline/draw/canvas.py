"""Sketches as schemdraw drawings, and their way into files, notebooks and Matplotlib axes."""

import io
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import matplotlib
import schemdraw
from matplotlib.artist import Artist
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from schemdraw import drawing_stack
from schemdraw import elements as elm
from schemdraw.segments import Segment, SegmentCircle, SegmentPoly, SegmentText
from schemdraw.types import BBox
from schemdraw.util import Point

from sphline.base import checks
from sphline.base.errors import InputError
from sphline.base.files import PathLike, replacing
from sphline.base.limits import check_memory
from sphline.draw import symbols
from sphline.draw.look import Look, look
from sphline.draw.sketch import Mark, Shape, Sketch, Symbol, Text, Wire, finished
from sphline.draw.symbols import xy

FORMATS = ("svg", "png", "pdf")
_GENERIC = ("sans-serif", "serif", "monospace", "cursive", "fantasy")


class Schematic(schemdraw.Drawing):
    """A schemdraw drawing that needs no display, whichever canvas schemdraw is set to."""

    def __init__(self, sketch: Sketch) -> None:
        super().__init__(show=False, fontsize=look().font_size)
        self._look = look()
        self.dwgparams["margin"] += 0.15  # strokes and arrows reach a little beyond their paths
        self.dwgparams.pop("bgcolor", None)  # painted here, so that a file can be transparent
        self.anchors.update({node: Point(xy(point)) for node, point in sketch.nodes.items()})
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
            figure.savefig(file, format=kind, dpi=dpi, facecolor="none" if transparent else self._look.paper)
        return file.getvalue()

    def draw(self, show: bool = False, canvas: Any = None) -> Any:
        """Draw on `canvas`, such as Matplotlib axes. A window opens only if `show` is set."""
        given = canvas is not None
        if not given and not show:
            left, right, bottom, top = self._limits()
            inches = self.dwgparams["inches_per_unit"]
            figure = Figure(((right - left) * inches, (top - bottom) * inches), facecolor=self._look.paper)
            figure.set_layout_engine("none")
            canvas = figure.add_axes((0, 0, 1, 1))
        if not hasattr(canvas, "plot"):
            return super().draw(show, canvas)
        before = set(canvas.get_children())
        canvas.axis(self._limits())
        canvas.set_aspect("equal")
        canvas.set_axis_off()
        if self._look.paper != "white" and given:
            canvas.add_artist(
                Rectangle((0, 0), 1, 1, transform=canvas.transAxes, color=self._look.paper, zorder=-2)
            )
        drawn = super().draw(show, canvas)
        added = [artist for artist in canvas.get_children() if artist not in before]
        canvas.add_artist(_Scaler(added, self._look.points))
        return drawn

    def _limits(self) -> tuple[float, float, float, float]:
        box, margin = self.get_bbox(), self.dwgparams["margin"]
        return box.xmin - margin, box.xmax + margin, box.ymin - margin, box.ymax + margin

    def _svg(self, transparent: bool) -> bytes:
        root = super().draw(show=False, canvas="svg").getsvg()
        if not transparent:
            x, y, width, height = root.get("viewBox").split()
            paper = _css(self._look.paper)
            root.insert(0, ElementTree.Element("rect", x=x, y=y, width=width, height=height, fill=paper))
        return ElementTree.tostring(root, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self._svg(transparent=False).decode()

    def _repr_png_(self) -> None:
        return None


class _Scaler(Artist):
    """Keeps text and strokes in proportion to the drawing, so that labels fit on axes of any size."""

    zorder = -1

    def __init__(self, artists: list[Any], points: float) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._points, self._sizes = points, []
        for artist in artists:
            name = "fontsize" if hasattr(artist, "get_fontsize") else "linewidth"
            if hasattr(artist, f"get_{name}"):
                artist.set_in_layout(False)
                self._sizes.append((getattr(artist, f"set_{name}"), getattr(artist, f"get_{name}")()))

    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        scale = abs(axes.transData.get_matrix()[0, 0]) / renderer.points_to_pixels(self._points)
        for resize, size in self._sizes:
            resize(size * scale)


class _Literal(SegmentText):
    """Text that is read neither as mathematics nor as markup, with its measured box."""

    def __init__(self, mark: Text, settings: Look) -> None:
        align: Any = (mark.align, "base")
        style = {"color": settings.color(mark.color), "fontsize": settings.font_size, "font": settings.font}
        super().__init__(xy(mark.points[0]), mark.text, align, **style)
        self._mark, self._look = mark, settings

    def xform(self, transform: Any, **style: Any) -> "_Literal":
        return _Literal(self._mark._replace(points=(complex(*transform.transform(self.xy)),)), self._look)

    def get_bbox(self) -> BBox:
        low, high = self._mark.box(self._look)
        return BBox(*xy(low), *xy(high))

    def draw(self, fig: Any, transform: Any, **style: Any) -> None:
        x, y = transform.transform(self.xy)
        align, font, families = self._mark.align, self._look.font, self._look.families
        if hasattr(fig, "ax"):
            plain = {"parse_math": False, "usetex": False, "family": families, "weight": "normal"}
            fig.ax.text(
                x, y, self.text, size=self.fontsize, ha=align, va="baseline", color=self.color, **plain
            )
            return
        x, y = fig.xform(x, y)
        # A viewer should try the font that the text was measured in before its own idea of a generic one.
        families = [families[0], font] if font in _GENERIC else [font, *families, "sans-serif"]
        attributes = {
            "font-family": ", ".join(dict.fromkeys(families)),
            "font-size": f"{self._look.em * fig.scale:g}",
            "text-anchor": {"left": "start", "center": "middle", "right": "end"}[align],
        }
        tag = ElementTree.Element("text", attributes, x=f"{x:.2f}", y=f"{y:.2f}", fill=_css(self.color))
        tag.text = self.text
        fig.svgelements.append((3, tag))


def _css(color: Any) -> str:
    return color if isinstance(color, str) else to_hex(color)


def _element(mark: Mark) -> elm.Element:
    if isinstance(mark, Wire):
        return elm.Line().endpoints(*map(xy, mark.points))
    if isinstance(mark, Symbol):
        return symbols.element(mark)
    element = elm.Element().at((0, 0)).theta(0)
    element.segments.append(_Literal(mark, look()) if isinstance(mark, Text) else _segment(mark))
    return element


def _segment(shape: Shape) -> Any:
    points, fill = list(map(xy, shape.points)), shape.fill and look().tint(shape.fill)
    style = {"color": look().color(shape.color), "lw": shape.weight * look().stroke, "ls": shape.style}
    if shape.radius:
        return SegmentCircle(points[0], shape.radius, fill=fill, zorder=2, **style)
    if fill:
        return SegmentPoly(points, fill=fill, zorder=0, **style)
    return Segment(points, arrow="->" if shape.arrow else None, capstyle="butt", zorder=2, **style)
