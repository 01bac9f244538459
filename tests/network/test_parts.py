"""Two-ports, sources, measured N-ports and subcircuits, against closed forms and scikit-rf."""

import copy
import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphline as sl
from sphline import solve

F = 1e9
GRID = {"frequency": F, "modulation": F / 2, "max_harmonic": 3}  # 0 Hz and −F/2 are among its harmonics
FREQUENCIES = F + F / 2 * np.arange(-3, 4)
S = 2j * np.pi * FREQUENCIES


def ported(circuit, *ports, z0=50):
    for port in ports:
        node, reference = port if isinstance(port, tuple) else (port, "0")
        circuit.add_port(node, z0, reference)
    return circuit


def alone(block, *ports):
    return ported(sl.Circuit().connect(block, *ports), *ports)


def scattering(result, ports=2):
    """The S of each harmonic of a constant circuit, shape (..., H, N, N)."""
    rows = [[np.diagonal(result.s(i, j), 0, -2, -1) for j in range(ports)] for i in range(ports)]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def from_impedance(z):
    z = np.moveaxis(np.array(z) + np.zeros(7), -1, 0) if np.ndim(z) == 3 else np.array(z)
    return (z - 50 * np.eye(2)) @ np.linalg.inv(z + 50 * np.eye(2))


ANGLE = np.exp(-S * 0.07 / sl.C0)
CLOSED_FORMS = [
    (sl.Transformer(2), [[0.6, 0.8], [0.8, -0.6]]),
    (sl.Transformer(-1), [[0, -1], [-1, 0]]),
    (sl.Gyrator(50), [[0, -1], [1, 0]]),
    (sl.Gyrator(20), from_impedance([[0, -20], [20, 0]])),
    (sl.CoupledInductors(4e-9, 9e-9, 0.5), from_impedance([[4e-9 * S, 3e-9 * S], [3e-9 * S, 9e-9 * S]])),
    (sl.CoupledInductors(4e-9, 9e-9, -1), from_impedance([[4e-9 * S, -6e-9 * S], [-6e-9 * S, 9e-9 * S]])),
    (sl.VCVS(3), [[1, 0], [6, -1]]),
    (sl.VCCS(0.03), [[1, 0], [-3, 1]]),
    (sl.CCVS(75), [[-1, 0], [3, -1]]),
    (sl.CCCS(3), [[-1, 0], [-6, 1]]),
    (sl.TransmissionLine(50, 0.07), ANGLE[:, None, None] * [[0, 1], [1, 0]]),
]


@pytest.mark.parametrize("ports", [("a", "b"), (("a", "b"), ("c", "d")), (("a", "b"), ("b", "c"))])
@pytest.mark.parametrize(("block", "expected"), CLOSED_FORMS, ids=repr)
def test_a_two_port_has_its_closed_form_however_it_is_grounded(block, expected, ports):
    found = scattering(solve(alone(block, *ports), **GRID))
    assert_allclose(found, np.broadcast_to(expected, found.shape), atol=1e-13)


@pytest.mark.parametrize(("kind", "size"), [(sl.VCVS, 2), (sl.VCCS, -100), (sl.CCVS, 0.04), (sl.CCCS, -2)])
@pytest.mark.parametrize("gain", [sl.Cosine(0.3, 0.8, phase=1), sl.Square(0.5, -0.2, duty=0.3)])
def test_a_gain_that_varies_multiplies_by_its_waveform(kind, size, gain):
    result = solve(alone(kind(gain), "a", "b"), **GRID)
    assert_allclose(np.asarray(result.s(1, 0)), size * np.asarray(gain.matrix(3)), atol=1e-12)


def loaded(block):
    """A one-port in which all four of a two-port's terminals matter."""
    circuit = sl.Circuit().connect(block, ("a", "b"), ("c", "d"), label="X")
    circuit.add(sl.Resistor(sl.Cosine(300, 0.5)), "b", "0").add(sl.Resistor(900), "c", "a")
    return ported(circuit.add(sl.Resistor(200) | sl.Capacitor(2e-13), "d", "0"), "a")


def table(x):
    s = np.multiply.outer(x, np.array([[[0.1, 0.5j], [0.6, 0.2]], [[0.3j, 0.1], [0.2, -0.4]]]))
    return sl.SParameters([0, 100 * F], s, [50, 70 + 9j])


def wrapped(x):
    return ported(sl.Circuit().add(sl.Resistor(100 * x), "a", "b").add(sl.Inductor(3e-8), "b", "0"), "a", "b")


MAKERS = {
    "transformer": sl.Transformer,
    "gyrator": lambda x: sl.Gyrator(300 * x),
    "inductors": lambda x: sl.CoupledInductors(4e-8 * x, 9e-8, x),
    "vcvs": sl.VCVS,
    "vccs": lambda x: sl.VCCS(sl.Cosine(1e-3, x)),
    "ccvs": lambda x: sl.CCVS(100 * x),
    "cccs": sl.CCCS,
    "table": table,
    "subcircuit": wrapped,
}
VALUES = np.array([0.3, 0.6, 1.0])


@pytest.mark.parametrize("name", MAKERS)
def test_an_array_gives_what_its_points_give(name):
    together = solve(loaded(MAKERS[name](VALUES[:, None])), [F, 1.3 * F], F / 2, max_harmonic=3)
    assert together.shape == (3, 2)
    for i, j in np.ndindex(3, 2):
        one = solve(loaded(MAKERS[name](VALUES[i])), [F, 1.3 * F][j], F / 2, max_harmonic=3)
        assert_allclose(together.voltage("c")[i, j], one.voltage("c"), atol=1e-13)


@pytest.mark.parametrize("name", MAKERS)
def test_a_sheet_made_with_it_has_the_admittance_that_the_circuit_reflects_from(name):
    circuit, core = loaded(MAKERS[name](VALUES)), sl.Layer(0.04, 2.0)
    gamma = np.asarray(solve(circuit, **GRID).gamma())
    admittance = np.linalg.solve(np.eye(7) + gamma, np.eye(7) - gamma) / 50
    assert_allclose(np.asarray(sl.Sheet(circuit).admittance(sl.HarmonicGrid(**GRID))), admittance, atol=1e-13)
    sphere = sl.Sphere([core, sl.Sheet(circuit)])
    line = solve(sl.equivalent_circuit(sphere, sl.TM(1)), **GRID).gamma()
    assert_allclose(
        np.asarray(solve(sphere, **GRID).gamma(sl.TM(1)))[..., 3], np.asarray(line)[..., 3], atol=1e-11
    )


@pytest.mark.parametrize(
    ("block", "load", "seen"),
    [
        (sl.Transformer(3), sl.Resistor(40), sl.Resistor(360)),
        (sl.Transformer(3), sl.Switch(10, 90), sl.Switch(90, 810)),
        (sl.Gyrator(300), sl.Capacitor(2e-13), sl.Inductor(1.8e-8)),
        (sl.Gyrator(300), sl.Capacitor(sl.Cosine(2e-13, 0.3)), sl.Inductor(sl.Cosine(1.8e-8, 0.3))),
        (sl.CoupledInductors(4e-8, 9e-8, 0.5), sl.Resistor(0), sl.Inductor(3e-8)),
        (sl.SParameters([0, 99 * F], [[[0, 1], [1, 0]]] * 2), sl.Capacitor(2e-13), sl.Capacitor(2e-13)),
    ],
)
def test_a_groundless_sheet_scatters_like_the_element_that_it_imitates(block, load, seen):
    circuit = ported(sl.Circuit().connect(block, ("a", "b"), ("c", "d")).add(load, "c", "d"), ("a", "b"))
    varying = sl.Sheet(sl.Resistor(sl.Cosine(500, 0.5)))
    found, expected = (
        solve(sl.Sphere([sl.Layer(0.04, 2.0), sl.Sheet(sheet), sl.Layer(0.05), varying]), **GRID)
        for sheet in (circuit, seen)
    )
    assert_allclose(found.q_abs(), expected.q_abs(), rtol=1e-9)
    for mode in (sl.TE(1), sl.TM(1)):
        assert_allclose(np.asarray(found.gamma(mode)), np.asarray(expected.gamma(mode)), atol=1e-9)


@pytest.mark.parametrize("name", MAKERS)
def test_a_sweep_gives_what_solve_gives(name):
    pytest.importorskip("xarray")
    data = sl.sweep(
        lambda x: loaded(MAKERS[name](x)),
        {"x": VALUES},
        quantities={"v": lambda r: r.voltage("c", 1)},
        **GRID,
    )
    assert_allclose(data["v"], solve(loaded(MAKERS[name](VALUES)), **GRID).voltage("c", 1), atol=1e-13)


@pytest.mark.parametrize("name", ["transformer", "gyrator", "inductors"])
def test_a_lossless_two_port_takes_no_power(name):
    result = solve(loaded(MAKERS[name](0.6)), F, 0.3 * F)
    assert abs(result.power(1).sum()) > 1e-5
    assert_allclose(result.power("X"), 0, atol=1e-17)


def test_a_ring_mixer_needs_no_ground():
    mixer = sl.Circuit()
    for switch, pairs in ((sl.Switch(), ("ap", "bn")), (sl.Switch(phase=np.pi), ("an", "bp"))):
        for a, b in pairs:
            mixer.add(switch, a, b)
    result = solve(ported(mixer, ("a", "b"), ("p", "n")), F, 0.9 * F)
    assert result.s(1, 0).at(-1, 0) == pytest.approx(2 / np.pi, abs=1e-9)
    assert not result.voltage("b").any()


def test_an_isolated_secondary_is_measured_from_its_minus_node():
    circuit = sl.Circuit().add(sl.Resistor(12.5), "x", "y").connect(sl.Transformer(2), "a", ("y", "x"))
    result = solve(ported(circuit, "a"), F)
    assert_allclose([result.voltage(node, 0) for node in "axy"], [1, 0, 0.5], atol=1e-15)


def test_sources_have_spices_signs_and_add_up():
    circuit = sl.Circuit().add(sl.VoltageSource([3, 6j]), "a", "0", "V").add(sl.Resistor(100), "a", "b")
    circuit.add(sl.Capacitor(1e-12), "b", "0").add(sl.CurrentSource(0.01, harmonic=-3), "0", "b", "I")
    result, at = solve(circuit, F, F / 2), lambda p: 1 / (1 + 100e-12 * S[p + 3])
    assert_allclose(result.voltage("b", 0), np.array([3, 6j]) * at(0), atol=1e-14)
    assert_allclose(result.voltage("b", -3), at(-3), atol=1e-14)
    assert_allclose(result.current("V", 0), np.array([3, 6j]) * (at(0) - 1) / 100, atol=1e-16)
    assert_allclose(result.current("I", -3), 0.01, atol=1e-16)
    assert_allclose(sum(result.power(i) for i in range(4)), 0, atol=1e-16)


def test_a_source_behind_a_resistor_is_a_port():
    def circuit():
        return sl.Circuit().add(sl.Capacitor(sl.Cosine(2e-12, 0.4)) + sl.Inductor(4e-9), "a", "0")

    expected = solve(ported(circuit(), "a"), **GRID).voltage("a")
    for source in (sl.VoltageSource(2) + sl.Resistor(50), sl.CurrentSource(-0.04) | sl.Resistor(50)):
        assert_allclose(solve(circuit().add(source, "a", "0"), **GRID).voltage("a"), expected, atol=1e-14)


def test_sources_are_off_when_a_port_is_driven():
    circuit = ported(sl.Circuit().add(sl.VoltageSource(5) + sl.Resistor(150), "a", "0"), "a")
    result = solve(circuit, F)
    assert_allclose([result.voltage("a", 0), result.voltage("a", 0, port=0)], [1.25, 1.5])
    assert result.gamma().at(0, 0) == pytest.approx(0.5)


def test_a_source_at_zero_hertz_is_direct():
    circuit = sl.Circuit().add(sl.VoltageSource(6, harmonic=-1), "a", "0").add(sl.Inductor(1e-9), "a", "b")
    circuit.add(sl.Resistor(3), "b", "c").add(sl.Capacitor(1e-12), "c", "d").add(
        sl.Capacitor(2e-12), "d", "0"
    )
    assert_allclose([solve(circuit, F, F).voltage(node, -1) for node in "bcd"], [6, 6, 2], atol=1e-14)


def test_an_amplifier_of_huge_gain_follows_its_feedback():
    circuit = sl.Circuit().add(sl.VoltageSource(1), "in", "0").add(sl.Resistor(1e3), "in", "n")
    circuit.add(sl.Resistor(5e3), "n", "out").connect(sl.VCVS([1e3, 1e9, 1e18]), ("0", "n"), "out")
    assert_allclose(
        solve(circuit, F).voltage("out", 0), -5 / (1 + 6 / np.array([1e3, 1e9, 1e18])), rtol=1e-13
    )


def random_network(ports, z0, seed=0, **options):
    skrf, random = pytest.importorskip("skrf"), np.random.default_rng(seed)
    s = 0.2 * (random.normal(size=(5, ports, ports)) + 1j * random.normal(size=(5, ports, ports)))
    return skrf.Network(frequency=skrf.Frequency(1, 3, 5, "GHz"), s=s, z0=z0, **options)


def test_networks_connect_as_in_scikit_rf():
    first, second = random_network(3, [50, 75, 30]), random_network(2, [30, 50], seed=1)
    expected = pytest.importorskip("skrf").network.connect(first, 2, second, 0)
    circuit = sl.Circuit().connect(first, "a", "b", ("p", "n")).connect(second, ("p", "n"), "c")
    for node, z0 in zip("abc", (50, 75, 50), strict=True):
        circuit.add_port(node, z0)
    assert_allclose(scattering(solve(circuit, first.f), 3)[:, 0], expected.s, atol=1e-13)


@pytest.mark.parametrize("waves", ["power", "pseudo", "traveling"])
def test_complex_impedances_renormalise_as_in_scikit_rf(waves):
    network = random_network(2, np.linspace(1, 2, 5)[:, None] * [40 + 15j, 60 - 20j], s_def=waves)
    circuit = sl.Circuit().connect(network, "a", "b")
    circuit.add_port("a", 20 - 35j)
    circuit.add_port("b", 90 + 10j)
    expected = pytest.importorskip("skrf").network.z2s(network.z, [20 - 35j, 90 + 10j], s_def="power")
    assert_allclose(scattering(solve(circuit, network.f))[:, 0], expected, atol=1e-12)


def test_a_conjugate_load_reflects_nothing_at_either_sign_of_frequency():
    circuit = ported(sl.Circuit().add(sl.Admittance(1 / (30 - 40j)), "a", "0"), "a", z0=30 + 40j)
    assert_allclose(np.asarray(solve(circuit, **GRID).s(0, 0)), 0, atol=1e-15)


def test_a_table_is_joined_by_straight_lines_and_conjugated_below_zero():
    result = solve(alone(sl.SParameters([2 * F, 0], [0.4 + 0.8j, 0.2]), "a"), **GRID)
    share = np.minimum(np.abs(FREQUENCIES) / (2 * F), 1)
    assert_allclose(
        scattering(result, 1).ravel(), 0.2 + share * (0.2 + 0.8j * np.sign(FREQUENCIES)), atol=1e-15
    )


def mixer():
    circuit = sl.Circuit().add(sl.Resistor(sl.Cosine(60, 0.7)), "a", "p").add(sl.Inductor(3e-9), "n", "0")
    return ported(circuit.add(sl.Capacitor(2e-12), "p", "0"), "a", ("p", "n"))


@pytest.mark.parametrize(
    "inner", [mixer(), wrapped(1), alone(mixer(), "a", "b"), alone(sl.Gyrator(9), "a", "b")]
)
@pytest.mark.parametrize("ports", [("p", "a"), (("a", "b"), ("c", "d")), (("a", "b"), ("b", "c"))])
def test_a_subcircuit_scatters_as_it_does_alone(inner, ports):
    expected, found = solve(inner, **GRID), solve(alone(inner, *ports), **GRID)
    for pair in np.ndindex(2, 2):
        assert_allclose(np.asarray(found.s(*pair)), np.asarray(expected.s(*pair)), atol=1e-13)
    inside = sum(expected.power(i) for i in range(len(inner.parts)))
    assert_allclose(found.power(0), inside, atol=1e-16)


def test_each_use_of_a_subcircuit_has_nodes_of_its_own():
    tee = (
        sl.Circuit()
        .add(sl.Resistor(10), "a", "m")
        .add(sl.Resistor(120), "m", "0")
        .add(sl.Resistor(10), "m", "b")
    )
    ported(tee, "a", "b", z0=[1, 2, 3])  # a matched pad of 2/3, whose own z0 play no part
    chain = ported(sl.Circuit().connect(tee, "a", "m").connect(tee, "m", "b"), "a", "b")
    tee.add(sl.Resistor(1), "m", "0")
    assert solve(chain, F).s(1, 0).at(0, 0) == pytest.approx(4 / 9, abs=1e-15)


def test_a_subcircuit_may_have_two_ports_on_one_node_and_hold_a_source():
    inner = sl.Circuit().add(sl.VoltageSource(3) + sl.Resistor(10), "a", "b").add(sl.Resistor(10), "b", "0")
    circuit = sl.Circuit().connect(ported(inner, "a", "b"), "x", "x").add(sl.Resistor(5), "x", "0")
    assert solve(circuit, F).voltage("x", 0) == pytest.approx(0, abs=1e-15)
    circuit = sl.Circuit().connect(inner, "x", "y").add(sl.Resistor(40), "x", "0")
    assert solve(circuit, F).voltage("y", 0) == pytest.approx(-0.5)


def test_a_circuit_survives_copying_and_lists_its_parts_in_order():
    circuit = loaded(wrapped(1)).add(sl.TransmissionLine(50, 0.1), "a", "e")
    expected = solve(circuit, **GRID)
    for twin in (
        copy.copy(circuit),
        copy.deepcopy(circuit),
        pickle.loads(pickle.dumps(circuit)),
        expected.circuit,
    ):
        assert [part[1:] for part in twin.parts] == [part[1:] for part in circuit.parts]
        assert np.array_equal(solve(twin, **GRID).voltage("c"), expected.voltage("c"))
    assert circuit.parts[0][1:] == ((("a", "b"), ("c", "d")), "X")
    assert circuit.parts[-1].ends == (("a", "0"), ("e", "0"))
    assert len(circuit.branches) == 4
    assert "Circuit of 2 elements" in str(circuit)


def pi_filter(ground, reference="0"):
    circuit = sl.Circuit().add(sl.Capacitor(3e-12), "a", ground).add(sl.Inductor(8e-9), "a", "b")
    return ported(circuit.add(sl.Capacitor(3e-12), "b", ground), ("a", reference), ("b", reference))


@pytest.mark.parametrize("name", ["gnd", "GND", "Ground", "agnd", "gnd!", "earth"])
def test_a_node_named_like_ground_is_ordinary_and_says_so(name):
    with pytest.warns(sl.ModelWarning, match=f"{name!r} is named like ground.*not joined to '0'"):
        assert abs(solve(pi_filter(name), 3e9).s(1, 0).at(0, 0)) == pytest.approx(0.908, abs=1e-3)
    with pytest.warns(sl.ModelWarning, match="named like ground"):
        solve(alone(pi_filter(name), "a", "b"), 3e9)


@pytest.mark.parametrize(
    "circuit", [pi_filter("gnd").add(sl.Resistor(0), "gnd", "0"), pi_filter("gnd", "gnd")]
)
def test_it_is_ground_if_it_is_joined_to_ground_or_there_is_no_other(circuit):
    with warnings.catch_warnings(action="error"):
        result = solve(circuit, 3e9)
    assert abs(result.s(1, 0).at(0, 0)) == pytest.approx(0.0927, abs=1e-4)
    assert abs(result.voltage("gnd", 0)) < 1e-15


def test_a_port_against_a_ground_that_nothing_else_uses_is_pointed_out():
    circuit = ported(sl.Circuit().add(sl.Resistor(5), "p", "n").add(sl.Resistor(9), "p", "n"), "p")
    with pytest.warns(sl.ModelWarning, match="only a port is joined to ground"):
        solve(circuit, F)


def of(*parts):
    circuit = sl.Circuit()
    for part, *ports in parts:
        circuit.connect(part, *ports)
    return circuit


def itself(depth):
    outer = first = wrapped(1)
    for _ in range(depth):
        outer = alone(outer, "a", "b")
    first.connect(outer, "a", "b")


V, I, R = sl.VoltageSource(1), sl.CurrentSource(1), sl.Resistor(50)  # noqa: E741


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: sl.CoupledInductors(1, 1, [0.5, 1.01]), "coupling must be between -1 and 1.*index 1"),
        (lambda: sl.CoupledInductors(-1, 1, 0.5), "l0 must be positive"),
        (lambda: sl.Transformer(0), "ratio of a Transformer must not be zero"),
        (lambda: sl.Transformer(sl.Cosine(1, 0.1)), "ratio is a waveform"),
        (lambda: sl.Gyrator(0), "resistance of a Gyrator must not be zero"),
        (lambda: sl.VCVS(1j), "gain must be real"),
        (lambda: sl.VCVS(np.cos), "wrap a function of θ in Periodic"),
        (lambda: sl.VoltageSource(1, 0.5), "harmonic must be one integer"),
        (lambda: sl.SParameters([1, 2], np.zeros((2, 2, 3))), "square matrix for each"),
        (lambda: sl.SParameters([1, 2], np.zeros((3, 2, 2))), "square matrix for each"),
        (lambda: sl.SParameters([1, 2], np.zeros((2, 2, 2)), [1, 2, 3]), "z0 must be one number"),
        (lambda: sl.SParameters([1, 1], [0.1, 0.2]), "must not repeat"),
        (lambda: sl.SParameters([1, 2], [0.1, np.nan]), "s must be finite"),
        (lambda: sl.Circuit().add_port("a", 5j), "z0 must have a positive real part"),
        (lambda: of((sl.Gyrator(5), "a")), "Gyrator.* has 2 ports, but is connected by 1"),
        (lambda: of((wrapped(1), "a", "b", "c")), "Circuit has 2 ports, but is connected by 3"),
        (lambda: of((sl.Gyrator(5), "a", ("b", "c", "d"))), r"port 1 of Gyrator.* or \(plus, minus\)"),
        (lambda: of((sl.Gyrator(5), "a", "0")), "port 1 of Gyrator.* has both ends on '0'"),
        (lambda: of((5, "a")), "block must be a part"),
        (lambda: of((sl.Circuit(), "a")), "with no port"),
        (lambda: sl.Circuit().add(sl.Gyrator(5), "a", "b"), "use connect"),
        (lambda: itself(0), "cannot contain itself"),
        (lambda: itself(2), "cannot contain itself"),
        (
            lambda: solve(of((V, "a"), (sl.VoltageSource(2), "a")), F),
            "1.0.* and .*2.0.* form a loop of voltage",
        ),
        (lambda: solve(of((V, "a"), (sl.Resistor([1, 0]), "a")), F), "loop of voltage sources"),
        (lambda: solve(of((V, "a"), (sl.VCVS(2), "a", "a")), F), "port 1 of VCVS.* loop of voltage sources"),
        (lambda: solve(of((V, "a"), (sl.CCCS(2), "a", "b"), (R, "b")), F), "port 0 of CCCS.* loop"),
        (lambda: solve(of((V, "a"), (ported(of((V | R, "p")), "p"), "a")), F), "loop of voltage sources"),
        (lambda: solve(of((I + I, "a"), (R, "a")), F), "CurrentSource.*cut of current sources"),
        (lambda: solve(of((V, "a"), (sl.VCCS(2), "a", "b")), F), "only through port 1 of VCCS"),
        (lambda: solve(of((V, "a"), (sl.VCVS(2), ("a", "c"), "b"), (R, ("c", "d"))), F), "port 0 of VCVS"),
        (lambda: solve(of((V, "a"), (V, "b"), (sl.Transformer(2), "a", "b")), F), "no unique steady state"),
        (lambda: solve(of((sl.CurrentSource(1, 1), "a"), (R, "a")), F), "harmonic 1, but modulation is None"),
        (lambda: solve(alone(sl.VCVS(sl.Cosine(1, 1)), "a", "b"), F), "varies in time, but modulation"),
        (lambda: solve(alone(table(1), "a", "b"), 101 * F), "must lie within the data of SParameters"),
        (lambda: sl.Sheet(ported(of((V + R, "a")), "a")), "Sheet cannot hold VoltageSource"),
        (lambda: sl.Sheet(V + R), "Sheet cannot hold VoltageSource"),
    ],
)
@pytest.mark.filterwarnings("ignore:only one element")
def test_the_impossible_is_refused_by_name(action, message):
    with pytest.raises(sl.InputError, match=message):
        action()


def test_a_source_that_senses_its_own_current_is_a_resistor():
    circuit = of((V, "a"), (sl.CCVS(25), ("a", "b"), "b"))
    assert solve(circuit, F).current(1, 0) == pytest.approx(0.04)


@pytest.mark.parametrize(
    ("part", "passive"),
    [
        (sl.Admittance(sl.Tabulated([1, 2], [1j, 2 - 1j])), True),
        (sl.Admittance(sl.Tabulated([1, 2], [1j, -2 - 1j])), False),
        (sl.Admittance(np.sqrt), False),
        (sl.Switch() + sl.Inductor(1) + sl.Resistor(sl.Cosine(1, 1)), True),
        (sl.Resistor([1, -1]), False),
        (sl.Capacitor(sl.Cosine(1, 0.1)), False),
        (sl.SParameters(1, [[0, 1], [1, 0]]), True),
        (sl.SParameters(1, [[0.5, 0.6], [0.6, 0.5]]), False),
        (sl.VCVS(0.1), False),
    ],
)
def test_only_what_cannot_supply_power_counts_as_passive(part, passive):
    assert part._passive() is passive
