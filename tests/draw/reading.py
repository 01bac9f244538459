"""Reading a schematic back from its geometry alone, as a person would."""

import re
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from schemdraw import elements as elm
from schemdraw.segments import SegmentText

import sphline as sl
from sphline.draw import symbols
from sphline.network.parts.elements import Joined

NET, VARYING, FAINT = "#1f5fa8", "#c2330f", "#666666"
SYMBOLS = {
    sl.Resistor: elm.ResistorIEEE,
    sl.Conductor: elm.ResistorIEEE,
    sl.Capacitor: elm.Capacitor,
    sl.Inductor: elm.Inductor,
    sl.Switch: elm.Switch,
    sl.Admittance: elm.ResistorIEC,
    sl.TransmissionLine: symbols.Line,
    sl.VoltageSource: elm.SourceV,
    sl.CurrentSource: elm.SourceI,
}
HALVES = {
    sl.Transformer: (elm.Inductor, elm.Inductor),
    sl.CoupledInductors: (elm.Inductor, elm.Inductor),
    sl.VCVS: (symbols.Open, elm.SourceControlledV),
    sl.VCCS: (symbols.Open, elm.SourceControlledI),
    sl.CCVS: (symbols.Probe, elm.SourceControlledV),
    sl.CCCS: (symbols.Probe, elm.SourceControlledI),
}
POLAR = {elm.SourceSin, elm.SourceV, elm.SourceI, *sum(list(HALVES.values())[2:], ())}


def labels(drawing):
    return [segment for segment in drawing.get_segments() if isinstance(segment, SegmentText)]


def words(drawing):
    return [label.text for label in labels(drawing)]


def centre(item):
    left, bottom, right, top = item.get_bbox()
    return complex(left + right, bottom + top) / 2


def parts(drawing, kind):
    return [element for element in drawing.elements if type(element) is kind]


class Reading:
    """Wires are joined where one ends on another. A blue name belongs to the nearest wire."""

    def __init__(self, drawing):
        self.drawing, self.labels = drawing, labels(drawing)
        self.wires = np.array([[complex(*e.start), complex(*e.end)] for e in parts(drawing, elm.Line)])
        self.graph = nx.Graph()
        self.graph.add_nodes_from(range(len(self.wires)))
        dots = np.array([np.inf, *(complex(*dot.center) for dot in parts(drawing, elm.Dot))])
        for i, ends in enumerate(self.wires):
            for end in ends:
                met = self.touching(end)
                self.graph.add_edges_from((i, j) for j in met)
                ways = sum(1 if abs(self.wires[j] - end).min() < 1e-3 else 2 for j in met)
                assert ways < 3 or abs(dots - end).min() < 1e-3, f"no dot at {end}"
        for dot in dots[1:]:
            self.graph.add_edges_from(nx.utils.pairwise(self.touching(dot)))
        for ground in parts(drawing, elm.Ground):
            self.graph.add_edges_from((i, "0") for i in self.touching(complex(*ground.start)))
        for label in self.labels:
            if label.color == NET:
                self.graph.add_edge(label.text, self.nearest(label))
        self.names = {}
        for number, piece in enumerate(nx.connected_components(self.graph)):
            names = [name for name in piece if isinstance(name, str)]
            assert len(names) <= 1, f"{names} are shorted together"
            self.names |= dict.fromkeys(piece, names[0] if names else number)

    def distances(self, point):
        start, run = self.wires[:, 0], self.wires[:, 1] - self.wires[:, 0]
        return abs(start + run * np.clip(((point - start) / run).real, 0, 1) - point)

    def touching(self, point):
        return np.flatnonzero(self.distances(point) < 1e-3).tolist()

    def nearest(self, label):
        left, bottom, right, top = label.get_bbox()
        points = [complex(x, y) for x in np.linspace(left, right, 9) for y in np.linspace(bottom, top, 3)]
        return int(np.min([self.distances(point) for point in points], axis=0).argmin())

    def node(self, point):
        return self.names[self.touching(complex(*point))[0]]

    def symbols(self):
        """(kind, node, node) of each two-ended symbol, from its plus end if it has one."""
        for e in self.drawing.elements:
            if isinstance(e, elm.Element2Term) and type(e) is not elm.Line:
                yield type(e), self.node(e.start), self.node(e.end)

    def pins(self):
        """(text, node) of each numbered pin of a box."""
        for label in self.labels:
            if label.color == FAINT and re.fullmatch(r"\d+[+−]?", label.text):
                yield label.text, self.names[self.nearest(label)]


def expected(circuit):
    """The same lists, from the circuit. Nodes within an element are None."""
    found, pins = [(elm.SourceSin, port.node, port.reference) for port in circuit.ports], []

    def add(element, a, b):
        if not isinstance(element, Joined):
            found.append((SYMBOLS[type(element)], a, b))
            return
        for i, part in enumerate(element.parts):
            inner = (None if i else a, b if i == len(element.parts) - 1 else None)
            add(part, *(inner if type(element).__name__ == "Series" else (a, b)))

    for part, ends, _ in circuit.parts:
        if type(part) in HALVES:
            found += [(kind, *pair) for kind, pair in zip(HALVES[type(part)], ends, strict=True)]
        elif isinstance(part, sl.TransmissionLine):
            add(part, ends[0][0], ends[1][0])
        elif len(ends) == 1:
            add(part, *ends[0])
        else:
            for k, (plus, minus) in enumerate(ends):
                pins += [(f"{k}", plus)] if minus == "0" else [(f"{k}+", plus), (f"{k}−", minus)]
    return found, pins


def assert_drawn_correctly(circuit, drawing=None):
    def counted(items):
        named = [(kind, *(n if isinstance(n, str) else "" for n in ends)) for kind, *ends in items]
        return Counter((kind, *(ends if kind in POLAR else sorted(ends))) for kind, *ends in named)

    reading = Reading(drawing or sl.draw(circuit))
    wanted, pins = expected(circuit)
    found, wanted = counted(reading.symbols()), counted(wanted)
    assert (found - wanted, wanted - found) == ({}, {})
    assert Counter(reading.pins()) == Counter(pins)
    # No net is held together by its name alone.
    assert max(Counter(label.text for label in reading.labels if label.color == NET).values(), default=1) == 1


def assert_legible(drawing, size=None):
    """No text, as Matplotlib measures it, touches other text or any line, or leaves the page."""
    if size:
        ax = Figure(size, dpi=200).add_subplot()
        drawing.draw(canvas=ax)
    else:
        ax = drawing.draw().ax
    renderer = FigureCanvasAgg(Figure(dpi=ax.figure.dpi)).get_renderer()
    if size:
        ax.figure.draw(renderer)
    boxes = [text.get_window_extent(renderer) for text in ax.texts]
    assert len(boxes) == len(labels(drawing))
    paths = [line.get_transform().transform_path(line.get_path()) for line in ax.lines]
    paths += [patch.get_transform().transform_path(patch.get_path()) for patch in ax.patches]
    extents = np.array([[*np.nanmin(p.vertices, axis=0), *np.nanmax(p.vertices, axis=0)] for p in paths])
    for text, here in zip(ax.texts, boxes, strict=True):
        assert here.count_overlaps(boxes) == 1, text
        assert Bbox.union([here, ax.bbox]).bounds == pytest.approx(ax.bbox.bounds), text
        near = np.all((extents[:, :2] <= here.max) & (extents[:, 2:] >= here.min), axis=1)
        for i in np.flatnonzero(near):
            for points in paths[i].to_polygons(closed_only=False):
                assert not Path(points).intersects_bbox(here, filled=False), text
