"""Circuits that only jump, solved with no truncation, and the same with lines."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from switched_oracle import CLOCK, NODES, random_circuit, steady_state

import sphline as sl

F = 1e9
CASES = json.loads((Path(__file__).parents[1] / "data" / "switched-circuits.json").read_text("utf-8"))


def circuit_of(*branches, ports=("a",)):
    circuit = sl.Circuit()
    for branch in branches:
        circuit.add(*branch)
    for port in ports:
        circuit.add_port(port)
    return circuit


def paths(count, r_on=5.0, capacitance=20e-12, duty=None):
    duty = 1 / count if duty is None else duty
    switches = [(sl.Switch(r_on, duty=duty, phase=2 * np.pi * k / count), "a", k + 1) for k in range(count)]
    return circuit_of(*switches, *((sl.Capacitor(capacitance), k + 1, "0") for k in range(count)))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_reference_circuits_are_matched(case):
    kinds = {"capacitor": sl.Capacitor, "inductor": sl.Inductor, "switch": sl.Switch}
    circuit = circuit_of(ports=())
    for part in case["parts"]:
        values = {name: value for name, value in part.items() if name not in ("kind", "nodes")}
        circuit.add(kinds[part["kind"]](**values), *part["nodes"])
    for port in case["ports"]:
        circuit.add_port(**port)
    result = sl.solve(circuit, case["frequency"], case["modulation"])
    assert result.method == "exact"
    for entry in case["s"]:
        error = abs(result.s(entry["port"], 0).at(entry["out"], 0) - complex(*entry["value"]))
        assert error < result.error_estimate < 1e-11


@pytest.mark.filterwarnings("ignore::sphline.ModelWarning")
@pytest.mark.parametrize(
    "seed", [*range(9), *(pytest.param(k, marks=pytest.mark.slow) for k in range(9, 45))]
)
def test_ideal_switches_are_the_limit_of_real_ones(seed):
    """A third of the cases have a harmonic at 0 Hz, and a third a drive far below the clock."""
    circuit, frequency, harmonics = random_circuit(seed), [1.3e9, 1e9, 1e7][seed % 3], range(-3, 4)
    voltages, heat = steady_state(circuit, frequency, harmonics)
    result = sl.solve(circuit, frequency, CLOCK)
    found = np.array([[result.voltage(node, p) for p in harmonics] for node in NODES])
    assert np.abs(found - voltages).max() / max(1, np.abs(voltages).max()) < result.error_estimate < 1e-10
    assert_allclose([result.mean_power(k) for k in heat], list(heat.values()), rtol=0, atol=1e-10)


def test_a_switched_capacitor_is_a_resistor_that_heats_its_switches():
    capacitance, clock = 1e-12, 1e6
    circuit = circuit_of(
        (sl.VoltageSource(2.0), "in", "0", "source"),
        (sl.Switch(duty=0.4), "in", "top", "charge"),
        (sl.Switch(duty=0.4, phase=np.pi), "top", "0", "dump"),
        (sl.Capacitor(capacitance), "top", "0"),
        ports=(),
    )
    result = sl.solve(circuit, 1e-3, clock)
    assert result.current("charge", 0) == pytest.approx(2.0 * capacitance * clock, rel=1e-8)
    for switch in ("charge", "dump"):
        assert result.mean_power(switch) == pytest.approx(
            capacitance * clock, rel=1e-12
        )  # ½CV² of V_rms = √2
    assert result.mean_power("source") == pytest.approx(-2 * capacitance * clock, rel=1e-12)


def test_a_node_between_open_switches_rests_between_its_neighbours():
    switch = sl.Switch(duty=0.3)
    result = sl.solve(
        circuit_of((switch, "a", "b"), (switch, "b", "c"), (sl.Resistor(50), "c", "0")), F, F / 7
    )
    assert result.voltage("b", 0) == pytest.approx(1, abs=1e-14)  # 1 V when closed, and half of 2 V when open


@pytest.mark.parametrize("offset", [0, 1e-14, 1e-10, 1e-6, 1e-3])
def test_critical_damping_is_no_special_case(offset):
    """With the switch closed, 60 Ω in all damps the series LC critically, and its matrix is defective."""
    branches = (sl.Switch(10 * (1 + offset), 200), "a", "b"), (sl.Inductor(9e-9), "b", "c")
    circuit = circuit_of(*branches, (sl.Capacitor(1e-11), "c", "0"))
    voltages, heat = steady_state(circuit, 1.3e9, range(-2, 3))
    result = sl.solve(circuit, 1.3e9, CLOCK, method="exact", max_harmonic=2)
    assert_allclose([result.voltage(node) for node in NODES], voltages, atol=1e-11)
    assert result.mean_power(0) == pytest.approx(heat[0], rel=1e-9)


def test_a_chain_of_equal_buffered_stages_has_their_product_for_its_gain():
    circuit = circuit_of((sl.Switch(duty=0.3), "a", "0"))
    for stage, node in enumerate(["a", 1, 2, 3]):
        circuit.connect(sl.VCCS(-0.01), node, stage + 1).add(
            sl.Resistor(100) | sl.Capacitor(2e-12), stage + 1, 0
        )
    result = sl.solve(circuit, F, 0.3 * F)
    gain = (1 + 2j * np.pi * result.frequencies * 2e-10) ** -4
    assert_allclose(result.voltage(4), gain * result.voltage("a"), atol=1e-12)


def test_an_integrator_sums_what_a_stepped_gain_passes():
    gain = sl.Samples([1e-3, 3e-3, -2e-3], "nearest")
    circuit = circuit_of((sl.Resistor(50), "a", "0"), (sl.Capacitor(1e-12), "b", "0"))
    circuit.connect(sl.VCCS(gain), "a", "b")
    result = sl.solve(circuit, 1.001 * F, F)
    expected = -gain.spectrum(result.max_harmonic) / (2j * np.pi * result.frequencies * 1e-12)
    assert_allclose(result.voltage("b"), expected, rtol=1e-10, atol=1e-12)
    with pytest.raises(sl.InputError, match="no unique steady state"):
        sl.solve(circuit, F, F)


def test_a_tank_that_is_cut_off_at_the_drive_frequency_rings_on():
    def result(detuning):
        tank = sl.Capacitor(1e-12) | sl.Inductor(1 / (2 * np.pi * F) ** 2 / 1e-12)
        circuit = circuit_of((sl.Switch(5), "a", "b"), (tank, "b", "0"), (sl.CurrentSource(0.01), "0", "b"))
        return sl.solve(circuit, F * (1 + detuning), 0.3 * F)

    # Either side, far enough for the forced part to be used, the answers have this one for their limit.
    step, around = 0.002, [-3, -2, -1, 1, 2, 3]
    weights = np.array([1, -6, 15, 15, -6, 1]) / 20
    for read in (lambda r: r.voltage("b", 1), lambda r: r.mean_power(0), lambda r: r.voltage_at("b", 0.0)):
        assert read(result(0)) == pytest.approx(
            weights @ [read(result(k * step * 3)) for k in around], rel=1e-6
        )


def test_an_input_in_another_harmonic_is_the_same_circuit_at_that_frequency():
    circuit = paths(4)
    matrix = np.asarray(sl.solve(circuit, 1.02 * F, F).gamma())
    assert_allclose(
        matrix[3:, 35], sl.solve(circuit, 4.02 * F, F).voltage("a")[:-3] - np.eye(62)[32], atol=1e-12
    )
    # Its input at −2 is at −0.98 GHz, the conjugate of the circuit driven at 0.98 GHz.
    assert matrix[34, 30] == pytest.approx(
        np.conj(sl.solve(circuit, 0.98 * F, F).gamma().at(-4, 0)), abs=1e-12
    )


def test_any_harmonic_can_be_had_unless_max_harmonic_is_given():
    circuit = circuit_of((sl.Switch(duty=0.3, phase=0.5), "a", "0"))
    result, expected = sl.solve(circuit, F, 0.1 * F), -0.6 * np.sinc(0.3 * 1001) * np.exp(500.5j)
    assert result.max_harmonic < 1001
    assert result.gamma().at(1001, 0) == pytest.approx(expected, rel=1e-9)
    assert pickle.loads(pickle.dumps(result)).voltage("a", 1001) == pytest.approx(expected, rel=1e-9)
    few = sl.solve(paths(4), 1.02 * F, F, method="exact", max_harmonic=1)
    assert np.asarray(few.gamma()).shape == (3, 3)
    assert few.voltage("a", 0) == pytest.approx(sl.solve(paths(4), 1.02 * F, F).voltage("a", 0), abs=1e-14)
    assert sl.solve(paths(4), 1.02 * F, F, max_harmonic=1).method == "line"
    with pytest.raises(sl.InputError, match="harmonic is 2"):
        few.voltage("a", 2)


@pytest.mark.parametrize("line", [False, True])
def test_each_point_of_a_switched_batch_is_the_circuit_solved_alone(line):
    def solved(r_on, duty, frequency, modulation):
        circuit = paths(2, r_on, duty=duty)
        circuit.add(
            sl.Resistor(sl.Samples(np.multiply.outer(1 + r_on, [200, 900, 500]), "nearest")), "a", "0"
        )
        if line:
            circuit.add(sl.TransmissionLine(70, 0.02), "a", "stub")
        return sl.solve(circuit, frequency, modulation, max_harmonic=120 if line else None)

    r_on, duty = np.array([0.0, 5])[:, None, None], np.array([0, 0.5, 0.7])
    frequency, modulation = np.array([F, 1.3 * F])[:, None], np.array([F, 0.4 * F, F])
    batch, times = solved(r_on, duty, frequency, modulation), np.array([[1e-10, 7e-9]])
    readings = [
        lambda r: r.voltage(1, -1),
        lambda r: r.gamma().at(1, 2),
        lambda r: r.voltage_at("a", times),
        lambda r: r.mean_power(0) * 100,
        lambda r: r.noise(0) * 1e20,
    ]
    found = [read(batch) for read in readings]
    for i, j, k in [(0, 0, 0), (0, 1, 1), (1, 0, 2), (1, 1, 1)]:
        alone = solved(r_on[i, 0, 0], duty[k], frequency[j, 0], modulation[k])
        for whole, read in zip(found, readings, strict=True):
            assert_allclose(whole[i, j, k], read(alone), atol=1e-9)


def test_blocks_and_stepped_reactances_agree_with_the_harmonic_solver():
    circuit = circuit_of(
        (sl.Switch(20, 300, 0.4), "a", "b"), (sl.Capacitor(sl.Square(3e-12, 2e-12)), "c", "0")
    )
    circuit.connect(sl.CoupledInductors(5e-9, 9e-9, 1), "b", "c").connect(sl.Gyrator(70), "c", "d")
    circuit.connect(sl.Transformer(2), "d", ("p", "n")).add_port("p", reference="n")
    exact, truncated = (sl.solve(circuit, F, 0.7 * F, max_harmonic=kept) for kept in (None, 1000))
    assert_allclose(exact.s(1, 0).centre(1), truncated.s(1, 0).centre(1), atol=5e-4)
    assert exact.noise_figure(1, 0, 1) == pytest.approx(truncated.noise_figure(1, 0, 1), abs=0.01)
    # What the ports deliver, the parts take.
    taken = sum(exact.mean_power(k) for k in range(5))
    assert taken == pytest.approx(sum(truncated.mean_power(k) for k in range(5)), rel=2e-3)
    assert [exact.mean_power(k) for k in (2, 3, 4)] == pytest.approx([0, 0, 0], abs=1e-15)


def test_an_ideal_switched_line_is_a_gyrator():
    circuit = circuit_of(ports=("p", "q"))
    for k, line in enumerate("AB"):
        circuit.add(sl.Switch(phase=np.pi * k), "p", line).add(
            sl.Switch(phase=np.pi * (k - 0.5)), line * 2, "q"
        )
        circuit.add(sl.TransmissionLine(50, sl.C0 / 4e8), line, line * 2)
    result = sl.solve(circuit, 1e8, 1e8, tol=2e-3)
    forward, back = result.s(1, 0).at(0, 0), result.s(0, 1).at(0, 0)
    assert max(abs(forward + 1j), abs(back - 1j)) < min(result.error_estimate, 1e-3)


@pytest.mark.parametrize(
    ("branches", "options", "message"),
    [
        ([(sl.Resistor(sl.Cosine(50, 0.5)), "a", "0")], {"method": "exact"}, "varies smoothly"),
        ([(sl.TransmissionLine(50, 1), "a", "0")], {"method": "exact"}, "TransmissionLine.* is not a lumped"),
        ([(sl.VoltageSource(1), "a", "0"), (sl.Switch(), "a", "0")], {}, "short a voltage source"),
        ([(sl.CurrentSource(1), "0", "b"), (sl.Switch(), "b", "a")], {}, "leave a current source open"),
        (
            [
                (sl.VoltageSource(1), "a", "0"),
                (sl.Switch(), "a", "0"),
                (sl.TransmissionLine(50, 1), "a", "b"),
            ],
            {},
            "short a voltage source",
        ),
        ([(sl.CurrentSource(1, harmonic=3), "a", "0")], {"max_harmonic": 2}, "a source needs at least 3"),
    ],
)
def test_what_cannot_be_solved_is_named(branches, options, message):
    with pytest.raises(sl.InputError, match=message):
        sl.solve(circuit_of(*branches), F, 0.3 * F, **options)
