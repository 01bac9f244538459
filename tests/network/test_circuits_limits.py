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


def port_law(part, omegas):
    """The textbook equations of a two-port, as a 2 × 4 table of matrices that multiply v0, i0, v1, i1."""
    one, s = mpmath.eye(len(omegas)), mpmath.diag([1j * omega for omega in omegas])
    zero = 0 * one
    if isinstance(part, sl.Transformer):
        return [one, zero, -part.ratio * one, zero], [zero, part.ratio * one, zero, one]
    if isinstance(part, sl.Gyrator):
        return [one, zero, zero, part.resistance * one], [zero, -part.resistance * one, one, zero]
    if isinstance(part, sl.CoupledInductors):
        mutual = part.coupling * mpmath.sqrt(mpmath.mpf(part.l0) * part.l1)
        return [-one, part.l0 * s, zero, mutual * s], [zero, mutual * s, -one, part.l1 * s]
    angles = [omega * part.length / sl.C0 for omega in omegas]
    cos, sin = (mpmath.diag([f(angle) for angle in angles]) for f in (mpmath.cos, mpmath.sin))
    return [-one, zero, cos, -1j * part.z0 * sin], [zero, -one * part.z0, 1j * sin, -part.z0 * cos]


@mpmath.workdps(160)
def exact_with_blocks(circuit, datums):
    """The same for harmonics −1, 0 and 1 of F, with a current unknown for each port of a two-port."""
    omegas = [2 * mpmath.pi * (F + p * F or 1e-18) for p in (-1, 0, 1)]
    nodes = {node: i for i, node in enumerate(n for n in circuit.graph if n not in datums)}
    entries, count, one = [], len(nodes), mpmath.eye(3)
    for part, ends, _ in [*circuit.parts, (sl.Resistor(50), (("a", "0"),), None)]:
        signed = [
            [(nodes[n], sign) for n, sign in zip(pair, (1, -1), strict=True) if n in nodes] for pair in ends
        ]
        if len(ends) == 1:
            values = block(part, omegas)
            entries += [(a, b, s * t * values) for a, s in signed[0] for b, t in signed[0]]
            continue
        for port, row in np.ndindex(2, 2):
            volts, amps = port_law(part, omegas)[row][2 * port : 2 * port + 2]
            entries += [
                (count + row, count + port, amps),
                *((count + row, a, s * volts) for a, s in signed[port]),
            ]
        entries += [(a, count + port, s * one) for port in (0, 1) for a, s in signed[port]]
        count += 2
    matrix, drive = np.full((3 * count, 3 * count + 1), mpmath.mpc(0)), 3 * nodes["a"] + 1
    for row, column, values in entries:
        matrix[3 * row : 3 * row + 3, 3 * column : 3 * column + 3] += np.array(values.tolist())
    matrix[drive, -1] = mpmath.mpf(2) / 50
    for k in range(len(matrix)):  # Gauss–Jordan, passing over the many zeros
        pivot = k + np.argmax(abs(matrix[k:, k]))
        matrix[[k, pivot]] = matrix[[pivot, k]]
        present = np.flatnonzero(matrix[k])
        matrix[k, present] /= matrix[k, k]
        for row in set(np.flatnonzero(matrix[:, k])) - {k}:
            matrix[row, present] -= matrix[k, present] * matrix[row, k]
    return {node: matrix[3 * i : 3 * i + 3, -1].astype(complex) for node, i in nodes.items()}


def circuit_with_blocks(seed):
    """Two rings of elements, the second with no ground, and two two-ports between them."""
    random, circuit = np.random.default_rng(seed), sl.Circuit()
    for a, b in ("0a", "ab", "b0", "xy", "yz", "zx"):
        circuit.add(random_element(random, False), a, b)
    for near, far in [("ab", "xz"), ("b0", "yx")][: random.integers(1, 3)]:
        choices = [
            sl.Transformer(random.uniform(-3, 3)),
            sl.Gyrator(random.uniform(10, 200)),
            sl.CoupledInductors(5e-9, random.uniform(1e-9, 2e-8), random.choice([1, 0.7, -0.3])),
            sl.TransmissionLine(70, random.uniform(0.01, 0.2)),
        ]
        circuit.connect(choices[random.integers(4)], tuple(near), tuple(far))
    circuit.add_port("a")
    return circuit


@pytest.mark.parametrize("seed", range(30))
def test_charge_and_flux_are_kept_through_any_two_port_at_zero_hertz(seed):
    circuit = circuit_with_blocks(seed)
    result = quietly(circuit, F, F, max_harmonic=1)
    for node, expected in exact_with_blocks(circuit, "0z").items():
        datum = result.voltage("z") if node in "xy" else 0
        assert_allclose(result.voltage(node) - datum, expected, atol=1e-11)


@pytest.mark.parametrize("seed", range(30))
def test_such_a_circuit_as_a_sheet_is_continuous_at_zero_hertz(seed):
    sphere = sl.Sphere([sl.Layer(0.04, 2.0), sl.Sheet(circuit_with_blocks(seed))])
    options = {"max_harmonic": 2, "max_order": 2, "check_stability": False}  # a third of them oscillate
    at, near = (quietly(sphere, F, F * x, **options) for x in (1, 1 - 1e-8))
    for mode in (sl.TE(1), sl.TM(1)):
        assert_allclose(np.asarray(at.gamma(mode))[:, 2], np.asarray(near.gamma(mode))[:, 2], atol=1e-5)


def test_an_array_may_close_a_loop_of_flux_at_one_point_only():
    def solved(ratio):
        circuit = sl.Circuit().add(sl.Resistor(sl.Cosine(50, 0.8)), "a", "b").add(sl.Resistor(9), "c", "0")
        circuit.add(sl.Inductor(2e-9), "b", "c", "L").connect(sl.Transformer(ratio), "b", "c")
        circuit.add_port("a")
        return solve(circuit, F, F, max_harmonic=3).current("L")

    assert_allclose(solved(np.array([0.5, 1.0, 2.0])), [solved(x) for x in (0.5, 1.0, 2.0)], atol=1e-15)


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


@pytest.mark.parametrize("detuning", [0, 1e-14, 1e-10, 1e-7, 1e-4])
@pytest.mark.parametrize("series", [False, True])
def test_a_lossless_resonance_on_a_harmonic_costs_a_sheet_no_digits(detuning, series):
    varying, omega = sl.Resistor(sl.Cosine(300, 0.8)), 2 * np.pi * 2.5 * F * (1 + detuning)  # harmonic 5
    coil, capacitor = sl.Inductor(1e3 / omega), sl.Capacitor(1e-3 / omega)
    element = varying + (coil | capacitor) if series else varying | (coil + capacitor)
    circuit = sl.Circuit().add(element, "a", "0")  # in which each part has unknowns of its own
    circuit.add_port("a")
    found, expected = (
        solve(sl.Sphere([sl.Layer(0.05, 2), sl.Sheet(sheet)]), F, 0.3 * F, max_harmonic=16).q_abs()
        for sheet in (element, circuit)
    )
    assert found == pytest.approx(expected, rel=1e-10)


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
