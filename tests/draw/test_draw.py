"""Pictures of spheres, clusters and lone parts, and what their labels say."""

import random
import re

import numpy as np
import pytest
from randomly import random_tree
from reading import VARYING, Reading, assert_drawn_correctly, assert_legible, centre, labels, words
from schemdraw import elements as elm
from schemdraw.segments import SegmentCircle

import sphline as sl

SHELL = sl.Sphere([sl.Layer(0.1, 2.45), sl.Sheet(sl.Resistor(sl.Cosine(750, 0.9)))])


def circles(drawing):
    return [s for s in drawing.get_segments() if isinstance(s, SegmentCircle) and s.radius > 0.1]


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


def test_a_sheet_is_drawn_as_its_own_network():
    inner = sl.Circuit().add(sl.Inductor(1e-9), "p", "m", "X0").add(sl.Resistor(5), "m", 0, "X1")
    inner.add(sl.Capacitor(1e-12), "m", 0, "X2").add_port("p")
    sphere = sl.Sphere([sl.Layer(0.1), sl.Sheet(inner)])
    found = {
        kind: set(ends) for kind, *ends in Reading(sl.draw(sl.equivalent_circuit(sphere, sl.TE(1)))).symbols()
    }
    coil, resistor, capacitor = (found[kind] for kind in (elm.Inductor, elm.ResistorIEEE, elm.Capacitor))
    assert resistor == capacitor
    assert "0" in resistor - coil
    assert len(coil & resistor) == 1


def test_a_sheet_that_is_a_bridge_is_drawn_below_the_ladder():
    drawing = sl.draw(sl.equivalent_circuit(sl.Sphere([sl.Layer(0.1), sl.Sheet(bridge())]), sl.TE(1)))
    assert words(drawing).count("Network 1") == 2
    drawn = [sorted(ends) for kind, *ends in Reading(drawing).symbols() if kind is elm.ResistorIEEE]
    assert sorted(drawn) == sorted(sorted(branch[1:3]) for branch in bridge().branches)
    assert_legible(drawing)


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
        assert [set(ends) for kind, *ends in Reading(drawing).symbols() if kind is elm.ResistorIEEE] == [
            {a, b}
        ]
        assert_legible(drawing)
    probed = mode()
    probed.add_port(inner)
    assert (elm.SourceSin, inner, "0") in Reading(sl.draw(probed)).symbols()
    assert "50 Ω" in words(sl.draw(mode().connect(sl.Gyrator(50), outer, inner)))


def test_the_core_is_a_line_that_runs_in_to_the_centre():
    drawing = sl.draw(sl.equivalent_circuit(SHELL, sl.TM(1)))
    x = {label.text: label.xy[0] for label in labels(drawing)}
    assert x["r = 100 mm"] < x["Core"] < x["r = 0"]
    heavy = [s for s in drawing.get_segments() if (getattr(s, "lw", 0) or 0) > 2 * drawing.dwgparams["lw"]]
    assert [s.path[-1].x for s in heavy if s.path[0].x < x["Core"] < s.path[-1].x] == [x["r = 0"]] * 2
    assert {kind for kind, *_ in Reading(drawing).symbols()} == {elm.SourceSin, elm.ResistorIEEE}


def test_layers_that_vary_are_marked():
    plasma = sl.Drude(1e9, density=sl.Cosine(1, 0.1))
    sphere = sl.Sphere(
        [sl.Layer(1, 3), sl.Layer(2, sl.Cosine(4, 0.2)), sl.Layer(3, plasma, conductivity=sl.Square(1, 0))]
    )
    for drawing in (sl.draw(sphere), sl.draw(sl.equivalent_circuit(sphere, sl.TE(1)))):
        red = " ".join(label.text for label in labels(drawing) if label.color == VARYING)
        assert all(text in red for text in ("εᵣ(t) = 4 × (1 + 0.2 cos θ)", "density(t) = 1", "σ(t) = 1 S/m"))
        assert "Core" not in red
        assert_legible(drawing)


def test_a_cluster_is_to_scale_and_its_key_gives_what_differs():
    spheres = [
        sl.Sphere([sl.Layer(0.1, 2), sl.Sheet(sl.Resistor(sl.Cosine(750, 0.9, p)))]) for p in (0, np.pi, 0)
    ]
    places = np.array([0, 0.5, 0.2 + 0.4j])
    drawing = sl.draw(sl.Cluster(spheres, [[z.real, 7, z.imag] for z in places]))
    sheets = [circle for circle in circles(drawing) if circle.color == VARYING]
    centres = np.array([complex(*circle.center) for circle in sheets])
    assert (centres - centres[0]) / sheets[0].radius == pytest.approx(places / 0.1)
    at = {label.text: centre(label) for label in labels(drawing)}
    assert [abs(centres - at[name]).argmin() for name in ("0: A", "1: B", "2: A")] == [0, 1, 2]
    assert {"x", "z"} <= at.keys() and "y" not in at
    assert [sum(text in word for word in words(drawing)) for text in ("εᵣ = 2", "750 Ω", "180°")] == [1, 2, 1]
    assert_legible(drawing)


def test_every_sphere_of_a_solid_cluster_is_drawn():
    drawing = sl.draw(sl.Cluster(sl.Sphere([sl.Layer(0.1, 2)]), 0.3 * np.array(list(np.ndindex(3, 3, 3)))))
    assert len({tuple(circle.center) for circle in circles(drawing)}) == 27
    assert_legible(drawing)


@pytest.mark.parametrize("part", [sl.Transformer(2), sl.CoupledInductors(1, 2, 0.5), sl.CCVS(3)])
def test_a_block_alone_has_its_terminals_named(part):
    assert_drawn_correctly(sl.Circuit().connect(part, ("0+", "0−"), ("1+", "1−")), sl.draw(part))


def test_a_cross_section_is_to_scale():
    drawing = sl.draw(sl.Sphere([sl.PEC(2e-6), sl.Layer(3e-6, 4), sl.Layer(8e-6, 2)]))
    radii = sorted(circle.radius for circle in circles(drawing))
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
        (sl.VoltageSource(2e-3 + 1e-3j, -1), ["(2 + 1j) mV", "harmonic −1"]),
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
