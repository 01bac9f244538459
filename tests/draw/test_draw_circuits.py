"""Schematics of circuits: that they are right, that they can be read, and that they show the structure."""

import contextlib
import random
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import schemdraw
from matplotlib.image import imread
from randomly import random_circuit, random_positions
from reading import (
    NET,
    Reading,
    assert_drawn_correctly,
    assert_legible,
    centre,
    labels,
    parts,
    words,
)
from schemdraw import elements as elm
from schemdraw.schemdraw import schemdrawstyle
from schemdraw.segments import SegmentCircle

import sphline as sl

R, L, C = sl.Resistor(50), sl.Inductor(1e-9), sl.Capacitor(1e-12)


@pytest.fixture(scope="module")
def gallery(tmp_path_factory):
    source, names = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "gallery.py"))["SOURCE"], {}
    with contextlib.chdir(tmp_path_factory.mktemp("gallery")):
        exec(source, names)
    return {name: value for name, value in names.items() if isinstance(value, sl.Circuit)}


@pytest.fixture
def settings():
    before = dict(schemdrawstyle)
    yield
    schemdrawstyle.clear()
    schemdrawstyle.update(before)


def built(branches, *ports, seed=None):
    """With a seed, the branches are added in a random order and either way round."""
    circuit, rng = sl.Circuit(), random.Random(seed)
    for element, *ends in branches if seed is None else rng.sample(branches, len(branches)):
        circuit.add(element, *(ends if seed is None else rng.sample(ends, 2)))
    for port in ports:
        circuit.add_port(port[0], reference=port[1]) if isinstance(port, tuple) else circuit.add_port(port)
    return circuit


def anchors(drawing, names):
    return np.array([complex(*drawing.anchors[str(name)]) for name in names])


def crossings(drawing):
    start, end = Reading(drawing).wires.T
    a, b = ((points[:, None] - start) / (end - start) for points in (start, end))
    apart = a.imag * b.imag < -1e-6
    i, j = np.nonzero(np.triu(apart & apart.T))
    points = start[i] + (end - start)[i] * a.imag[i, j] / (a - b).imag[i, j]
    dots = np.array([np.inf, *(complex(*dot.center) for dot in parts(drawing, elm.Dot))])
    return sum(abs(dots - point).min() > 1e-3 for point in points)


@pytest.mark.parametrize("seed", [*range(45), 94, 398])
def test_the_wires_give_back_the_circuit_and_no_label_touches_anything(seed):
    circuit = random_circuit(seed)
    drawing = sl.draw(circuit, font_size=[None, 9, 20][seed % 3])
    assert_drawn_correctly(circuit, drawing)
    assert_legible(drawing)


@pytest.mark.parametrize("seed", range(120, 140))
def test_pinned_nodes_lie_at_their_positions_times_one_factor(seed):
    circuit = random_circuit(seed)
    positions = random_positions(circuit, seed)
    drawing, wanted = sl.draw(circuit, positions), np.array([complex(*xy) for xy in positions.values()])
    found = anchors(drawing, positions)
    factor = abs(found).max() / abs(wanted).max() if wanted.any() else 1
    assert factor > 1 - 1e-9
    assert found == pytest.approx(factor * wanted, abs=1e-4)
    reading = Reading(drawing)
    assert [reading.node(drawing.anchors[node]) for node in positions] == list(positions)
    assert_drawn_correctly(circuit, drawing)
    assert_legible(drawing)


def test_positions_with_room_to_spare_are_kept_exactly(gallery):
    for name, positions in {
        "pad": {"in": (1, 2), "out": (13, 2)},
        "delta": {"a": (0, 0), "b": (10, 0), "c": (5, -8)},
        "ladder": {4: (-3, 5)},
    }.items():
        found = anchors(sl.draw(gallery[name], positions), positions)
        assert found == pytest.approx([complex(*xy) for xy in positions.values()])


def test_the_gallery_is_right_and_reads_from_left_to_right(gallery):
    assert len(gallery) == 11
    for name, circuit in gallery.items():
        drawing = sl.draw(circuit)
        assert_drawn_correctly(circuit, drawing)
        assert_legible(drawing)
        assert crossings(drawing) == {"mixer": 1, "lattice": 1, "gyrator": 2}.get(name, 0), name
        x = sorted(
            (e.center.x, type(e) is elm.SourceSin)
            for e in drawing.elements
            if hasattr(e, "istart") and type(e) is not elm.Line
        )
        count = len(circuit.ports)
        assert [port for _, port in x] == [True] + [False] * (len(x) - count) + [True] * (count - 1), name
        assert (
            min((t for t in labels(drawing) if t.text.startswith("Port")), key=lambda t: t.xy[0]).text
            == "Port 0"
        )


@pytest.mark.parametrize(("count", "ports"), [(2, "a"), (3, "ab"), (5, "a"), (8, "ab"), (16, "a")])
def test_a_bank_is_aligned_in_order_of_phase_and_its_values_are_written_once(count, ports):
    names = random.Random(count).sample(range(1, 99), count)
    branches = [
        (sl.Switch(7, duty=0.1, phase=2 * np.pi * k / count), p, n)
        for k, n in enumerate(names)
        for p in ports
    ]
    drawing = sl.draw(built([*branches, *((C, name, 0) for name in names), (R, "a", 0)], *ports, seed=count))
    steps = np.diff(anchors(drawing, names))
    assert steps / abs(steps) == pytest.approx([1 if ports == "a" else -1j] * (count - 1))
    assert abs(steps) == pytest.approx(abs(steps[0]), rel=1e-6)
    text = "\n".join(words(drawing))
    assert (text.count("7 Ω"), text.count("10%"), text.count("1 pF")) == (1, 1, 1 if count > 2 else 2)
    for k in range(count):
        assert words(drawing).count(f"φ = {360 * k / count:g}°") == len(ports)
    assert crossings(drawing) == 0


def test_phases_are_shown_however_a_waveform_is_given():
    diode = [sl.Periodic(lambda theta, k=k: np.exp(np.cos(theta + k * np.pi / 2))) for k in (2, 0, 1)]
    found = words(sl.draw(built([(sl.Conductor(waveform), "a", 0) for waveform in diode])))
    assert [word for word in found if word.startswith("φ")] == ["φ = 0°", "φ = 90°", "φ = 180°"]
    unlike = [sl.Samples([1, 2, 2, 2]), sl.Samples([1, 1, 1, 2])]
    assert "R(t)" not in words(sl.draw(built([(sl.Resistor(waveform), "a", 0) for waveform in unlike])))
    switches = [(sl.Switch(k + 1, phase=k * np.pi), "a", 0) for k in range(2)]
    assert {"phase 0°", "phase 180°"} <= set(words(sl.draw(built(switches))))


def test_positions_may_be_tiny_or_a_little_out_of_line(gallery):
    start, end = anchors(sl.draw(gallery["pad"], {"in": (0, 0), "out": (1e-12, 1e-17)}), ["in", "out"])
    assert (start, end.imag) == pytest.approx((0, 0))
    assert 5 < end.real < 15


def test_parts_that_differ_keep_their_own_values():
    branches = [(sl.Capacitor(value), "a", 0) for value in (1e-12, 1e-12, 1e-12, 2e-12)]
    assert sorted(words(sl.draw(built(branches)))) == ["2 pF", "C", "C", "C", "C = 1 pF", "a"]


@pytest.mark.parametrize("count", [3, 4, 5, 6])
@pytest.mark.parametrize("star", [False, True])
def test_rings_and_stars_are_regular_whatever_their_arms(count, star):
    rim, branches = [f"n{k}" for k in range(count)], []
    for k, node in enumerate(rim):
        varactor = sl.Capacitor(sl.Cosine(1e-12, 0.3, k))
        branches += [
            (L, node, f"m{k}"),
            (R, node, f"m{k}"),
            (varactor, f"m{k}", "hub" if star else rim[k - 1]),
        ]
        branches += [(C, node, f"p{k}"), (L, node, 0)]
    circuit = built(branches, *(f"p{k}" for k in range(count)), seed=count)
    drawing = sl.draw(circuit)
    corners = anchors(drawing, rim) - anchors(drawing, rim).mean()
    assert corners / np.roll(corners, -1) == pytest.approx([np.exp(2j * np.pi / count)] * count)
    assert crossings(drawing) == 0
    assert_drawn_correctly(circuit, drawing)


@pytest.mark.parametrize("seed", range(3))
def test_bridges_are_diamonds_and_lattices_are_rectangles(seed):
    bridge = [(R, "a", "c"), (L + R, "a", "d"), (C | R, "c", 0), (R, "d", 0), (C, "c", "d")]
    top, *sides = anchors(sl.draw(built(bridge, "a", seed=seed)), "acd")
    assert sorted(np.angle(sides - top, deg=True)) == pytest.approx([-135, -45])
    lattice = [(L | C, "a", "c"), (L | C, "b", "d"), (L + C + R, "a", "d"), (L + C + R, "b", "c")]
    a, b, c, d = anchors(sl.draw(built(lattice, ("a", "b"), ("c", "d"), seed=seed)), "abcd")
    assert (a - b, c - a) == pytest.approx((c - d, abs(c - a)))
    assert (a - b) / abs(a - b) == pytest.approx(1j)


@pytest.mark.parametrize("balanced", [False, True])
def test_a_ladder_with_no_ground_lies_between_two_straight_wires(balanced):
    lower = [f"n{k * balanced}" for k in range(5)]
    branches = [(L, f"p{k}", f"p{k + 1}") for k in range(4)] + [(C, f"p{k}", lower[k]) for k in range(1, 4)]
    branches += [(L, lower[k], lower[k + 1]) for k in range(4)] * balanced
    circuit = built(branches, ("p0", lower[0]), ("p4", lower[4]), seed=1)
    drawing = sl.draw(circuit)
    level = [wire[0].imag for wire in Reading(drawing).wires if wire[0].imag == wire[1].imag]
    assert len(set(np.round(level, 3))) == 2
    assert_drawn_correctly(circuit, drawing)


def test_a_long_ladder_wraps_into_rows_that_wires_join():
    branches = [branch for i in range(1, 101) for branch in [(L, i, i + 1), (C, i, 0)]]
    circuit = built(branches, 1, 101)
    drawing = sl.draw(circuit)
    assert_drawn_correctly(circuit, drawing)
    left, bottom, right, top = drawing.get_bbox()
    assert 0.5 < (right - left) / (top - bottom) < 2
    assert crossings(drawing) == 0


def test_a_tangle_of_200_elements_is_still_right():
    rng = random.Random(0)
    assert_drawn_correctly(
        built([(rng.choice([R, L, C]), *rng.sample(range(60), 2)) for _ in range(200)], 1, 2)
    )


def dotted(drawing):
    """The node at the end of a winding that each dot is nearest to."""
    ends = [end for coil in parts(drawing, elm.Inductor) for end in (coil.start, coil.end)]
    dots = [s.center for s in drawing.get_segments() if isinstance(s, SegmentCircle) and s.radius == 0.06]
    return {
        Reading(drawing).node(min(ends, key=lambda end: abs(complex(*end) - complex(*dot)))) for dot in dots
    }


@pytest.mark.parametrize("part", [sl.Transformer(3), sl.CoupledInductors(1e-9, 2e-9, 0.5)])
@pytest.mark.parametrize(
    "ends", [(("a", "0"), ("0", "b")), (("b", "c"), ("a", "0")), (("a", "c"), ("c", "b"))]
)
def test_dots_are_at_the_plus_ends_of_windings(part, ends):
    circuit = built([(R, "c", 0)], "a", "b").connect(part, *ends)
    assert dotted(sl.draw(circuit)) == {plus for plus, _ in ends}


def test_a_ratio_is_written_as_its_windings_lie():
    assert "3 : 1" in words(sl.draw(built([], "a", "b").connect(sl.Transformer(3), "a", "b")))
    assert "1 : 3" in words(sl.draw(built([], "a", "b").connect(sl.Transformer(3), "b", "a")))


@pytest.mark.parametrize(("ratio", "lower"), [(2, ("t", "b")), (-2, ("b", "t"))])
def test_two_transformers_make_a_centre_tap(ratio, lower):
    circuit = built([(R, "a", "b"), (C, "t", 0)], "in").connect(sl.Transformer(2), "in", ("a", "t"))
    drawing = sl.draw(circuit.connect(sl.Transformer(ratio), "in", lower))
    coils = [set(ends) for kind, *ends in Reading(drawing).symbols() if kind is elm.Inductor]
    assert sorted(map(sorted, coils)) == [["0", "in"], ["a", "t"], ["b", "t"]]
    assert dotted(drawing) == {"in", "a"}
    assert "2 : 1 : 1" in words(drawing)


@pytest.mark.parametrize("backward", [False, True])
def test_a_gyrator_points_from_its_port_0(backward):
    drawing = sl.draw(built([], "a", "b").connect(sl.Gyrator(50), *"ab"[:: -1 if backward else 1]))
    (arrow,) = (s for s in drawing.get_segments() if getattr(s, "arrow", None))
    assert (arrow.path[0].x > arrow.path[-1].x) == backward
    assert_legible(drawing)


def test_a_subcircuit_is_a_labelled_box():
    circuit = built([(R, "c", "d")], "a").connect(built([(L, 1, 2)], 1, 2), "a", ("c", "d"), label="Choke")
    drawing = sl.draw(circuit.connect(built([(C, 1, 0)], 1), "a"))
    assert {"Choke", "Subcircuit"} <= set(words(drawing))
    assert sorted(Reading(drawing).pins()) == [("0", "a"), ("1+", "c"), ("1−", "d")]
    assert not parts(drawing, elm.Inductor) + parts(drawing, elm.Capacitor)


def test_each_label_is_nearest_to_its_own_part(gallery):
    for name in ("pad", "stage", "lattice", "filter_"):
        drawing = sl.draw(gallery[name])
        units = {"H": elm.Inductor, "F": elm.Capacitor, "Ω": elm.ResistorIEEE, "°": elm.Switch}
        symbols = [part for kind in units.values() for part in parts(drawing, kind)]
        for label in (t for t in labels(drawing) if re.fullmatch(r"(φ = )?[\d.]+ ?\w?[HFΩ°]", t.text)):
            nearest = min(symbols, key=lambda part: abs(complex(*part.center) - centre(label)))
            assert type(nearest) is units[label.text[-1]], label.text


def test_without_values_only_names_are_left(gallery):
    for circuit in gallery.values():
        names = {*circuit.graph, *(part.label for part in circuit.parts), "Port 0", "Port 1", "Port 2"}
        assert set(words(sl.draw(circuit, values=False))) <= names | {"v₁", "∝ v₁"}
    assert {"varactor", "x", "Port 0"} <= set(words(sl.draw(gallery["amplifier"], values=False)))
    sphere = sl.Sphere([sl.Layer(0.1, 2), sl.Sheet(R)])
    assert words(sl.draw(sphere, values=False)) == ["Core", "Sheet"]
    assert not any(
        "Ω" in w or "mm" in w or "ε" in w
        for w in words(sl.draw(sl.equivalent_circuit(sphere, sl.TE(1)), values=False))
    )


def test_iec_resistors_are_boxes(gallery):
    drawing = sl.draw(gallery["pad"], style="iec")
    assert (len(parts(drawing, elm.ResistorIEC)), len(parts(drawing, elm.ResistorIEEE))) == (4, 0)


def test_the_theme_and_font_of_schemdraw_are_obeyed(gallery, settings, tmp_path):
    schemdraw.config(font="monospace", fontsize=19, lw=3, inches_per_unit=0.4)
    schemdraw.theme("dark")
    drawing = sl.draw(gallery["delta"])
    schemdraw.theme("default")  # a drawing keeps the settings that it was made with
    assert_legible(drawing)
    assert {(t.get_fontname(), t.get_fontsize()) for t in drawing.draw().ax.texts} == {
        ("DejaVu Sans Mono", 19)
    }
    assert {(wire.params["color"], wire.params["lw"]) for wire in parts(drawing, elm.Line)} == {("white", 3)}
    assert NET not in {label.color for label in labels(drawing)}
    drawing.save(tmp_path / "dark.png", dpi=20)
    assert imread(tmp_path / "dark.png")[0, 0].tolist() == [0, 0, 0, 1]
    assert re.search(
        r'<rect [^>]*fill="black".*font-family="[^"]*monospace" font-size="19"', drawing._repr_svg_(), re.S
    )
    assert {label.fontsize for label in labels(sl.draw(gallery["delta"], font_size=8))} == {8}
