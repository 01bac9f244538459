"""Symbols as schemdraw elements. Each runs along x from its plus end, and is labelled on the side of +y."""

from typing import Any

from schemdraw import elements as elm
from schemdraw.segments import Segment, SegmentCircle, SegmentPoly

from sphline.draw.look import INK, VARYING, look
from sphline.draw.sketch import Symbol

_GAP = (float("nan"), float("nan"))


def xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag


class Line(elm.Element2Term):
    """A transmission line, as a conductor in a sleeve."""

    def __init__(self, **style: Any) -> None:
        super().__init__(**style)
        self.segments.append(Segment([(0, 0), _GAP, (1.6, 0)]))
        corners = [(0, -0.2), (1.6, -0.2), (1.6, 0.2), (0, 0.2)]
        self.segments.append(SegmentPoly(corners, fill=look().tint("#e4e4e4")))


class Open(elm.Element2Term):
    """Two terminals with nothing between them."""

    def __init__(self, **style: Any) -> None:
        super().__init__(**style)
        self.segments.append(Segment([(0, 0), _GAP, (1.5, 0)]))
        self.segments += [SegmentCircle((x, 0), 0.09, fill=look().paper, zorder=4) for x in (0, 1.5)]


class Probe(elm.Element2Term):
    """A wire with an arrow for its current."""

    def __init__(self, **style: Any) -> None:
        super().__init__(**style)
        self.segments.append(Segment([(0, 0), (0.6, 0)]))
        self.segments.append(SegmentPoly([(0.15, 0.11), (0.45, 0), (0.15, -0.11)], fill=look().ink))


_KINDS: dict[str, Any] = {
    "resistor": elm.ResistorIEEE,
    "capacitor": elm.Capacitor,
    "inductor": elm.Inductor,
    "winding": elm.Inductor,
    "switch": elm.Switch,
    "port": elm.SourceSin,
    "voltage": elm.SourceV,
    "current": elm.SourceI,
    "controlled voltage": elm.SourceControlledV,
    "controlled current": elm.SourceControlledI,
    "box": elm.ResistorIEC,
    "line": Line,
    "open": Open,
    "probe": Probe,
    "short": elm.Line,
}


def element(mark: Symbol) -> elm.Element:
    start, end = mark.points[0], mark.points[-1]
    if mark.kind == "ground":
        return elm.Ground().at(xy(start))
    if start == end:
        dot = elm.Dot(radius=0.09, open=True).fill(look().paper) if mark.kind == "terminal" else elm.Dot()
        return dot.at(xy(start))
    kind = "box" if mark.kind == "resistor" and look().iec else mark.kind
    symbol = _KINDS[kind](color=look().color(VARYING if mark.varying else INK))
    length, along = abs(end - start), (end - start) / abs(end - start)
    mirrored = mark.mirrored and kind in ("inductor", "winding", "switch")
    if mirrored:
        symbol.flip()
    if kind == "winding":
        symbol.scale(length)

    def upright(centre: float, *offsets: complex) -> list[tuple[float, float]]:
        """Points that lie at these offsets on the page, however the symbol is turned."""
        points = [centre + offset / along for offset in offsets]
        return [xy(point.conjugate() if mirrored else point) for point in points]

    if kind == "port":
        sine = symbol.segments[-1]
        sine.path = upright(0.5, *(complex(y, 0.5 - x) for x, y in sine.path))
    if kind.endswith("voltage"):
        # schemdraw has plus at the far end, and lets the minus sign turn.
        near = 0.25 if kind == "voltage" else 0.3
        strokes = [(near, 0.1), (near, 0.1j), (1 - near, 0.1)]
        symbol.segments[-3:] = [Segment(upright(x, -arm, arm), lw=0.7 * look().stroke) for x, arm in strokes]
    if kind == "switch":
        for contact in symbol.segments[1:]:
            contact.fill = look().paper
    elif mark.varying:
        # The arrow points up and to the right where it can.
        lean = along * complex(
            (0.55 if kind == "resistor" else 0.36) * (1 if abs(along.real) > 0.1 else -1), 0.46
        )
        lean *= (1.35 if mark.half_width > 0.5 else 1) * (1 if lean.imag > 0 else -1)
        arrow = upright(0.09 if kind == "capacitor" else length / 2, -0.9 * lean, lean)
        symbol.segments.append(Segment(arrow, arrow="->", arrowlength=0.2, lw=0.7 * look().stroke))
    return symbol.endpoints(xy(start), xy(end))
