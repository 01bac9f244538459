"""Shorts, opens and 0 Hz, against plain nodal analysis carried to 200 digits."""

import warnings

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphline as sl
from sphline import solve

F = 1e9


def block(element, omegas):
    """The admittance matrix of an element, in mpmath."""
    if hasattr(element, "parts"):
        blocks = [block(part, omegas) for part in element.parts]
        if type(element).__name__ == "Parallel":
            return sum(blocks[1:], blocks[0])
        return sum((b**-1 for b in blocks[1:]), blocks[0] ** -1) ** -1
    if isinstance(element.value, sl.Cosine):
        matrix = mpmath.matrix(np.asarray(element.value.matrix(len(omegas) // 2)).tolist())
    else:
        matrix = mpmath.eye(len(omegas)) * min(max(element.value, 1e-70), 1e70)
    if isinstance(element, sl.Capacitor | sl.Inductor):
        matrix = mpmath.diag([1j * omega for omega in omegas]) * matrix
    return matrix**-1 if isinstance(element, sl.Resistor | sl.Inductor) else matrix


@mpmath.workdps(200)
def exact_voltages(circuit, modulation, max_harmonic):
    """Node voltages for 1 V incident on a 50 Ω port at node "a", with 0 Hz approached from above."""
    size = 2 * max_harmonic + 1
    omegas = [2 * mpmath.pi * (F + p * modulation or 1e-18) for p in range(-max_harmonic, max_harmonic + 1)]
    nodes = {node: i * size for i, node in enumerate(n for n in circuit.graph if n != "0")}
    matrix, drive = mpmath.zeros(len(nodes) * size), mpmath.zeros(len(nodes) * size, 1)
    for element, a, b, _ in [*circuit.branches, (sl.Resistor(50), "a", "0", None)]:
        if isinstance(element, sl.TransmissionLine):
            angles = [omega * element.length / sl.C0 for omega in omegas]
            own = mpmath.diag([-1j * mpmath.cot(angle) / element.z0 for angle in angles])
            mutual = mpmath.diag([1j * mpmath.csc(angle) / element.z0 for angle in angles])
        else:
            own = block(element, omegas)
            mutual = -own
        for row, column, values in ((a, a, own), (b, b, own), (a, b, mutual), (b, a, mutual)):
            for p, q in np.ndindex(size, size) if "0" not in (row, column) else ():
                matrix[nodes[row] + p, nodes[column] + q] += values[p, q]
    drive[nodes["a"] + max_harmonic] = mpmath.mpf(2) / 50
    solution = np.array([complex(x) for x in mpmath.lu_solve(matrix, drive)])
    return {node: solution[start : start + size] for node, start in nodes.items()}


def random_element(random, joints=True):
    kind = random.choice(
        ["R", "G", "C", "C", "L", "L", "short", "open", "joint", "line"][: 10 if joints else 6]
    )
    if kind in ("short", "open"):
        return sl.Resistor(0 if kind == "short" else np.inf)
    if kind == "line":
        return sl.TransmissionLine(70, random.uniform(0.01, 0.2))
    if kind == "joint":
        first, second = random_element(random, False), random_element(random, False)
        return first + second if random.random() < 0.5 else first | second
    make, mean = {"R": (sl.Resistor, 50), "G": (sl.Conductor, 0.02), "C": (sl.Capacitor, 3e-12)}.get(
        kind, (sl.Inductor, 8e-9)
    )
    mean *= 10 ** random.uniform(-1, 1)
    return make(sl.Cosine(mean, 0.5, random.uniform(0, 6)) if random.random() < 0.6 else mean)


def random_circuit(seed):
    random, circuit = np.random.default_rng(seed), sl.Circuit()
    pairs = [*zip("0abcd", "abcd0", strict=True), *(random.choice(list("0abcd"), 2, False) for _ in range(2))]
    for a, b in pairs:
        circuit.add(random_element(random), str(a), str(b))
    circuit.add_port("a")
    return circuit


def quietly(*arguments, **options):
    """Solve a circuit that may have a part which no port drives."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no port can drive")
        return solve(*arguments, **options)


@pytest.mark.parametrize("seed", range(20))
def test_any_circuit_gives_the_limit_at_zero_hertz(seed):
    circuit = random_circuit(seed)
    result = quietly(circuit, F, F, max_harmonic=1)
    for node, expected in exact_voltages(circuit, F, 1).items():
        assert_allclose(result.voltage(node), expected, atol=1e-11)


@pytest.mark.parametrize("seed", range(20))
def test_a_circuit_used_as_an_element_reflects_as_it_does_alone(seed):
    inner = random_circuit(seed)
    outer = sl.Circuit().add(sl.Sheet(inner).element, "a", "0")
    outer.add_port("a")
    expected = quietly(inner, F, F / 2, max_harmonic=3).gamma()
    assert_allclose(np.asarray(quietly(outer, F, F / 2, max_harmonic=3).gamma()), expected, atol=1e-11)


def test_an_island_between_capacitors_keeps_no_charge():
    first, second = sl.Cosine(2e-12, 0.5), sl.Cosine(5e-12, 0.3, phase=1.0)
    circuit = sl.Circuit().add(sl.Capacitor(first), "a", "b").add(sl.Resistor(30), "b", "c")
    circuit.add(sl.Capacitor(second), "c", "0").add_port("a")
    result = solve(circuit, F, F / 2)
    charges = [
        (w.matrix(result.max_harmonic) @ v)[result.max_harmonic - 2]
        for w, v in ((first, result.voltage("a") - result.voltage("b")), (second, result.voltage("c")))
    ]
    assert abs(result.voltage("b", -2)) > 1e-3
    assert charges[0] == pytest.approx(charges[1], rel=1e-10, abs=0)


def test_parallel_inductors_share_direct_current_by_their_flux():
    circuit = sl.Circuit().add(sl.Resistor(sl.Cosine(50, 0.8)), "a", "b")
    circuit.add(sl.Inductor(1e-9), "b", "c", "small").add(sl.Inductor(3e-9), "c", "b", "large")
    circuit.add(sl.Resistor(10), "c", "0").add_port("a")
    result = solve(circuit, F, F)
    assert abs(result.current("small", -1)) > 1e-4
    assert result.current("small", -1) == pytest.approx(-3 * result.current("large", -1), rel=1e-12)


def test_ideal_shorts_in_a_loop_share_the_current():
    circuit = sl.Circuit().add(sl.Resistor(0), "a", "b").add(sl.Conductor(np.inf), "a", "b")
    circuit.add(sl.Inductor(0), "b", "0").add(sl.Capacitor(0), "b", "0").add_port("a")
    result = solve(circuit, F)
    assert result.gamma().at(0, 0) == pytest.approx(-1, abs=1e-15)
    assert_allclose([result.current(i, 0) for i in range(4)], [0.02, 0.02, 0.04, 0], atol=1e-16)


@pytest.mark.parametrize("joined", [sl.Switch() + sl.Switch(), sl.Switch() | sl.Switch()])
def test_two_ideal_switches_in_step_act_as_one(joined):
    circuit = sl.Circuit().add(joined, "a", "0")
    circuit.add_port("a")
    result = solve(circuit, F, 0.1 * F, max_harmonic=8)
    assert abs(result.gamma().at(1, 0) + 2 / np.pi) < min(result.error_estimate, 1e-8)


def test_a_static_circuit_as_a_sheet_has_its_input_admittance():
    stub = sl.Circuit().add(sl.TransmissionLine(200, 0.03), "a", "b").add(sl.Capacitor(1e-12), "b", "0")
    stub.add_port("a")
    grid = sl.HarmonicGrid(F, F / 2, 3)
    tangent, load = np.tan(2 * np.pi * grid.frequencies * 0.03 / sl.C0), 2j * np.pi * grid.frequencies * 1e-12
    expected = (load + 1j * tangent / 200) / (1 + 200j * load * tangent)
    assert_allclose(np.asarray(sl.Sheet(stub).admittance(grid)), np.diag(expected), atol=1e-16)


def test_a_sheet_keeps_the_circuit_as_it_was():
    circuit = sl.Circuit().add(sl.Resistor(sl.Cosine([100, 200], 0.5)), "a", "0")
    circuit.add_port("a")
    sheet, twin = sl.Sheet(circuit), sl.Sheet(circuit)
    circuit.add(sl.Resistor(1), "a", "0")
    assert sheet == twin != sl.Sheet(circuit)
    assert hash(sheet) == hash(twin)
    assert sheet.shape == (2,)
    assert sheet.element.circuit.branches == circuit.branches[:1]


def test_overlapping_switches_reflect_instant_by_instant():
    duty = np.array([0.25, 0.6])
    first, second = sl.Switch(10, 300, duty, phase=0.2 * np.pi), sl.Square(0.1, 0.002, 0.5, phase=0.9 * np.pi)
    circuit = sl.Circuit().add(first, "a", "b").add(sl.Conductor(second) | sl.Resistor(80), "b", "0")
    circuit.add_port("a")
    theta = 2 * np.pi * (np.arange(40_000) + 0.5) / 40_000
    ohms = sl.Square(10, 300, duty, 0.2 * np.pi)(theta) + 1 / (second(theta) + 1 / 80)
    expected = (ohms - 50) / (ohms + 50) @ np.exp(-1j * theta[:, None] * np.arange(-3, 4)) / theta.size
    assert_allclose(np.asarray(solve(circuit, F, F / 3, max_harmonic=3).gamma())[..., 3], expected, atol=1e-8)
