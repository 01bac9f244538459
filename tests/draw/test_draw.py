"""Schematics, read back from their geometry as a person would read them."""

import math
import random
import re
from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from schemdraw import elements as elm
from schemdraw.segments import SegmentCircle, SegmentText

import sphline as sl
from sphline.draw.sketch import NET, VARYING

SHELL = sl.Sphere([sl.Layer(0.1, 2.45), sl.Sheet(sl.Resistor(sl.Cosine(750, 0.9)))])


def labels(drawing):
    return [segment for segment in drawing.get_segments() if isinstance(segment, SegmentText)]


def words(drawing):
    return [label.text for label in labels(drawing)]


def gap(a, b):
    """The distance between two boxes (xmin, ymin, xmax, ymax)."""
    return math.hypot(max(a[0] - b[2], b[0] - a[2], 0), max(a[1] - b[3], b[1] - a[3], 0))


def box(*points):
    x, y = zip(*points, strict=True)
    return min(x), min(y), max(x), max(y)


def read(drawing):
    """Return {label: (symbol, nodes at its start and end)}, from wires, grounds and the names of nets alone.

    Wires that touch or cross are joined. A label belongs to the nearest symbol, a name to the nearest wire.
    """
    two_ended = [e for e in drawing.elements if isinstance(e, elm.Element2Term)]
    wires = [box(e.start, e.end) for e in two_ended if type(e) is elm.Line]
    symbols = [e for e in two_ended if type(e) is not elm.Line]
    graph = nx.Graph()
    graph.add_nodes_from(wires)
    graph.add_edges_from((a, b) for a, b in combinations(wires, 2) if gap(a, b) < 1e-4)

    def wire_at(point):
        return next(wire for wire in wires if gap(wire, box(point)) < 1e-4)

    graph.add_edges_from(
        (wire_at(e.start), "0")
        for e in drawing.elements
        if isinstance(e, elm.Ground) and any(gap(w, box(e.start)) < 1e-4 for w in wires)
    )
    found, texts = {}, labels(drawing)
    bodies = {symbol: symbol.get_bbox(transform=True) for symbol in symbols}
    for label in texts:
        here = label.get_bbox()
        if label.color == NET:
            graph.add_edge(label.text, min(wires, key=lambda wire: gap(wire, here)))
        elif re.fullmatch(r"X\d+|Port \d+", label.text):
            # The first line of a label may be far from its symbol, so take the lines below it too.
            below = [t for t in texts if abs(t.xy[0] - label.xy[0]) < 1e-6 and t.color == label.color]
            for other in sorted(below, key=lambda t: -t.xy[1]):
                if gap(other.get_bbox(), here) < 1e-6:
                    here = box(here[:2], here[2:], other.get_bbox()[:2], other.get_bbox()[2:])
            assert label.text not in found
            found[label.text] = min(symbols, key=lambda e: gap(bodies[e], here))

    def node(point):
        names = [n for n in nx.node_connected_component(graph, wire_at(point)) if isinstance(n, str)]
        assert len(names) <= 1, f"{names} are shorted together"
        return names[0] if names else min(nx.node_connected_component(graph, wire_at(point)))

    return {text: (symbol, node(symbol.start), node(symbol.end)) for text, symbol in found.items()}


def assert_drawn_correctly(circuit):
    drawing = sl.draw(circuit)
    found = read(drawing)
    assert len(found) == len(circuit.branches) + len(circuit.ports)
    kinds = {
        sl.Resistor: elm.Resistor,
        sl.Capacitor: elm.Capacitor,
        sl.Inductor: elm.Inductor,
        sl.Switch: elm.Switch,
    }
    for element, a, b, label in circuit.branches:
        symbol, *nodes = found[label]
        assert set(nodes) == {a, b}
        assert isinstance(symbol, kinds.get(type(element), elm.Element2Term))
    crosses = [e.get_bbox() for e in drawing.elements if type(e) is elm.Element]
    pluses = [c for c in crosses if c.xmax - c.xmin + c.ymax - c.ymin < 0.2]
    for i, (node, _, reference) in enumerate(circuit.ports):
        symbol, *nodes = found[f"Port {i}"]
        plus = min(pluses, key=lambda c: gap(c, box(symbol.center)))
        ahead = gap(plus, box(symbol.start)) < gap(plus, box(symbol.end))
        assert nodes == ([node, reference] if ahead else [reference, node])


def assert_legible(drawing, size=None):
    """No text, as Matplotlib measures it, touches other text or any line, or leaves the page."""
    if size:
        ax = Figure(size, dpi=200).add_subplot()
        drawing.draw(canvas=ax)
    else:
        ax = drawing.draw().ax
    renderer = FigureCanvasAgg(ax.figure).get_renderer()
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


def random_element(rng):
    value = 10 ** rng.uniform(-13, 5)
    waveform = rng.choice(
        [
            value,
            value,
            value * np.array([1, 30]),
            sl.Cosine(value, 0.5, rng.choice([0, -1.0])),
            sl.Square(value, 2 * value),
            sl.Samples([value, 2 * value, value]),
        ]
    )
    lumped = [kind(waveform) for kind in (sl.Resistor, sl.Conductor, sl.Capacitor, sl.Inductor)]
    return rng.choice([*lumped, sl.Switch(), sl.Switch(1, 1e6, 0.3, 1), sl.Admittance(value * (1 - 2j))])


def random_tree(rng, depth=2):
    if depth == 0 or rng.random() < 0.5:
        return random_element(rng)
    a, b = random_tree(rng, depth - 1), random_tree(rng, depth - 1)
    return a + b if rng.random() < 0.5 else a | b


def random_circuit(seed, make=random_element):
    rng = random.Random(seed)
    nodes = ["0", "in", "a rather long name", *map(str, range(1, 12))][: rng.choice([2, 3, 4, 4, 5, 7, 14])]
    pairs = list(combinations(nodes, 2)) if len(nodes) == 4 else []
    pairs += [rng.sample(nodes, 2) for _ in range(rng.randint(1, 2 * len(nodes)))]
    circuit = sl.Circuit()
    for i, pair in enumerate(pairs):
        circuit.add(sl.TransmissionLine(50, 0.1) if rng.random() < 0.1 else make(rng), *pair, f"X{i}")
    for _ in range(rng.randint(0, 3)):
        node, reference = rng.sample(nodes, 2)
        circuit.add_port(node, reference="0" if node != "0" and rng.random() < 0.6 else reference)
    return circuit


def bridge():
    circuit = sl.Circuit()
    for i, pair in enumerate([("in", "a"), ("in", "b"), ("a", 0), ("b", 0), ("a", "b")]):
        circuit.add(sl.Resistor(sl.Cosine(100 + i, 0.5)), *pair, f"X{i}")
    circuit.add_port("in")
    return circuit


def stack(count=50):
    rng, parts = random.Random(count), [sl.PEC(1e-3)]
    for i in range(count):
        parts.append(sl.Layer(0.1 + 1e-6 * i, [2.1, 9.8 - 0.1j, sl.Drude(1e9)][i % 3]))
        parts += [sl.Sheet(random_tree(rng))] if i % 7 == 0 else []
    return sl.Sphere(parts)


@pytest.mark.parametrize("seed", range(24))
def test_the_netlist_can_be_read_back_from_the_drawing(seed):
    assert_drawn_correctly(random_circuit(seed))


def test_a_bridge_is_drawn_with_wires_alone():
    assert_drawn_correctly(bridge())
    assert Counter(t.text for t in labels(sl.draw(bridge())) if t.color == NET) == {"in": 1, "a": 1, "b": 1}


def test_a_long_ladder_wraps_into_rows_that_stay_connected():
    circuit = sl.Circuit()
    for i in range(1, 31):
        circuit.add(sl.Inductor(1e-9), i, i + 1, f"X{2 * i}").add(sl.Capacitor(1e-12), i, 0, f"X{2 * i + 1}")
    circuit.add_port(1)
    circuit.add_port(31)
    assert_drawn_correctly(circuit)
    left, bottom, right, top = sl.draw(circuit).get_bbox()
    assert 0.5 < (right - left) / (top - bottom) < 2


def test_a_sheet_is_drawn_as_its_own_network():
    inner = sl.Circuit().add(sl.Inductor(1e-9), "p", "m", "X0").add(sl.Resistor(5), "m", 0, "X1")
    inner.add(sl.Capacitor(1e-12), "m", 0, "X2").add_port("p")
    sphere = sl.Sphere([sl.Layer(0.1), sl.Sheet(inner)])
    found = read(sl.draw(sl.equivalent_circuit(sphere, sl.TE(1))))
    coil, resistor, capacitor = (set(found[f"X{i}"][1:]) for i in range(3))
    assert resistor == capacitor
    assert "0" in resistor - coil
    assert len(coil & resistor) == 1


def test_a_sheet_that_is_a_bridge_is_drawn_below_the_ladder():
    drawing = sl.draw(sl.equivalent_circuit(sl.Sphere([sl.Layer(0.1), sl.Sheet(bridge())]), sl.TE(1)))
    assert words(drawing).count("Network 1") == 2
    assert {label: set(ends) for label, (_, *ends) in read(drawing).items()} == {
        label: {a, b} for _, a, b, label in bridge().branches
    }
    assert_legible(drawing)


@pytest.mark.parametrize("seed", range(40, 46))
def test_labels_of_random_circuits_touch_nothing(seed):
    assert_legible(sl.draw(random_circuit(seed, random_tree)))


def test_a_stack_of_50_layers_stays_readable():
    for drawing in (sl.draw(stack()), sl.draw(sl.equivalent_circuit(stack(), sl.TM(2)))):
        assert_legible(drawing)
        left, bottom, right, top = drawing.get_bbox()
        assert 0.4 < (right - left) / (top - bottom) < 2.5
        assert len(set(re.findall(r"r = ([\d.]+) mm", " ".join(words(drawing))))) == 51


@pytest.mark.parametrize("size", [(3.5, 2), (14, 9)])
def test_labels_scale_with_the_axes(size):
    assert_legible(sl.draw(sl.equivalent_circuit(SHELL, sl.TM(1))), size)


def test_a_mode_reads_from_the_source_to_the_core():
    sphere = sl.Sphere([sl.PEC(0.05), sl.Layer(0.08, 4 - 0.2j), sl.Sheet(sl.Switch()), sl.Layer(0.1, 2, 3)])
    drawing = sl.draw(sl.equivalent_circuit(sphere, sl.TE(2)))
    x = {label.text: label.xy[0] for label in labels(drawing)}
    order = [
        "TE(2)",
        "Exterior",
        "Γ",
        "r = 100 mm",
        "μᵣ = 3",
        "r = 80 mm",
        "εᵣ = 4 − 0.2j",
        "r = 50 mm",
        "PEC",
    ]
    assert sorted(order, key=x.get) == order
    assert x["Exterior"] < x["Yᵢₙ"] < x["r = 100 mm"]
    (switch,) = (e for e in drawing.elements if isinstance(e, elm.Switch))
    assert switch.start.x == pytest.approx(x["r = 80 mm"])
    dashed = {round(s.path[0].x, 6) for s in drawing.get_segments() if getattr(s, "ls", "") == "--"}
    assert dashed == {round(x[text], 6) for text in order if text.startswith("r =")}
    assert_legible(drawing)


def test_nothing_added_to_the_circuit_of_a_mode_is_left_out():
    def mode():
        return sl.equivalent_circuit(sl.Sphere([sl.Layer(0.05, 3), sl.Layer(0.1, 2)]), sl.TM(1))

    outer, inner = next(branch[1:3] for branch in mode().branches if "0" not in branch[1:3])
    for a, b in [(outer, inner), (inner, "spare"), ("spare", "0")]:
        drawing = sl.draw(mode().add(sl.Resistor(7), a, b, "X0"))
        assert set(read(drawing)["X0"][1:]) == {a, b}
        assert_legible(drawing)
    probed = mode()
    probed.add_port(inner)
    assert set(read(sl.draw(probed))["Port 1"][1:]) == {inner, "0"}


def test_a_cross_section_is_to_scale():
    drawing = sl.draw(sl.Sphere([sl.PEC(2e-6), sl.Layer(3e-6, 4), sl.Layer(8e-6, 2)]))
    radii = sorted(
        s.radius for s in drawing.get_segments() if isinstance(s, SegmentCircle) and s.radius > 0.1
    )
    assert np.divide(radii, radii[-1]) == pytest.approx([2 / 8, 3 / 8, 1])
    assert "Layer 1, r = 3 µm" in words(drawing)
    assert "Thin layers are widened" not in words(drawing)
    assert "Thin layers are widened" in words(sl.draw(sl.Sphere([sl.Layer(1), sl.Layer(1.0001, 2)])))


@pytest.mark.parametrize(
    ("element", "lines"),
    [
        (sl.Resistor(4700), ["4.7 kΩ"]),
        (sl.Resistor(np.inf), ["∞ Ω"]),
        (sl.Capacitor([1e-13, 2.2e-12]), ["100 fF … 2.2 pF"]),
        (sl.Inductor(sl.Cosine(1e-8, -0.2, np.pi / 2, 2)), ["L(t) = 10 nH", "× (1 − 0.2 cos(2θ + 90°))"]),
        (sl.Resistor(sl.Cosine([50, 2e3], [[0], [1]])), ["R(t) = [50 Ω … 2 kΩ]", "× (1 + [0 … 1] cos θ)"]),
        (sl.Conductor(sl.Square(0.02, 1e-6, 0.25)), ["G(t) = 20 mS for 25%,", "else 1 µS"]),
        (sl.Resistor(sl.Fourier([250, 1e3, 250])), ["R(t) = 500 Ω to 1.5 kΩ", "Fourier"]),
        (sl.Switch(5, 1e6, 0.3), ["duty 30%", "on: 5 Ω", "off: 1 MΩ"]),
        (sl.Admittance(0.02 - 0.005j), ["Y = (20 − 5j) mS"]),
        (sl.TransmissionLine(75, 0.025, 2.2, 0.1), ["75 Ω, 25 mm", "εᵣ = 2.2", "α = 100 mNp/m"]),
    ],
)
def test_values_carry_si_prefixes(element, lines):
    assert words(sl.draw(element)) == lines


def test_only_parts_that_vary_are_marked():
    drawing = sl.draw(sl.Sheet(sl.Resistor(1) + sl.Capacitor(sl.Cosine(1e-12, 0.1)) | sl.Inductor(1e-9)))
    marked = [e for e in drawing.elements if e.params["color"] == VARYING]
    arrowed = [e for e in drawing.elements if any(getattr(s, "arrow", None) for s in e.segments)]
    assert [type(e) for e in marked] == [type(e) for e in arrowed] == [elm.Capacitor]
