"""The circuit solver against closed forms, physical laws and scikit-rf."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sphline as sl
from sphline import solve

F = 1e9
W = 2 * np.pi * F


def circuit_of(*branches, ports=("a",), z0=50):
    circuit = sl.Circuit()
    for branch in branches:
        circuit.add(*branch)
    for port in ports:
        circuit.add_port(port, z0)
    return circuit


def ring(first, second, z0=50, load=50):
    """A bridge fed across one diagonal, with a port across the other."""
    circuit = circuit_of((first, "a", "p"), (first, "n", "0"), (second, "a", "n"), (second, "p", "0"), z0=z0)
    circuit.add_port("p", load, reference="n")
    return circuit


def fourier(function, harmonics):
    theta = 2 * np.pi * np.arange(4096) / 4096
    return (np.fft.fft(function(theta)) / 4096)[harmonics]


def test_a_divider_obeys_ohms_law():
    upper = sl.Resistor(30)
    result = solve(circuit_of((upper, "a", 1), (sl.Resistor(120), "1", 0, "load")), F)
    assert result.max_harmonic == 0
    assert result.gamma().at(0, 0) == pytest.approx(0.5)
    assert result.voltage("a", 0) == pytest.approx(1.5)
    assert result.voltage(1, 0) == pytest.approx(1.2)
    assert result.voltage("0", 0) == 0
    assert result.current(upper, 0) == result.current(0, 0) == pytest.approx(0.01)
    assert result.power("load", 0) == pytest.approx(0.5 * 0.01**2 * 120)
    assert result.error_estimate < 1e-14


def test_a_varying_resistor_reflects_instant_by_instant():
    resistance = sl.Cosine(80, 0.9, phase=0.4)
    result = solve(circuit_of((sl.Resistor(resistance), "a", "0")), F, 0.13 * F)
    expected = fourier(lambda t: (resistance(t) - 50) / (resistance(t) + 50), result.harmonics)
    error = np.abs(np.asarray(result.gamma())[:, result.max_harmonic] - expected).max()
    assert error < result.error_estimate < 1e-9
    assert_allclose(result.frequencies, F + 0.13 * F * result.harmonics)


def test_a_balanced_bridge_mixer_suppresses_the_carrier():
    through, across = sl.Cosine(0.02, 0.8), sl.Cosine(0.02, 0.8, phase=np.pi)
    result = solve(ring(sl.Conductor(through), sl.Conductor(across)), F, 0.1 * F)

    def lattice(theta):
        return 1 / (1 + 50 * across(theta)) - 1 / (1 + 50 * through(theta))

    converted = np.asarray(result.s(1, 0))[:, result.max_harmonic]
    assert_allclose(converted, fourier(lattice, result.harmonics), atol=1e-10)
    assert abs(result.s(1, 0).at(0, 0)) < 1e-14 < 0.1 < abs(result.s(1, 0).at(1, 0))


@pytest.mark.parametrize("load", [50, 200])
def test_an_ideal_ring_mixer_converts_two_over_pi(load):
    result = solve(ring(sl.Switch(), sl.Switch(phase=np.pi), load=load), F, 0.1 * F, max_harmonic=32)
    matched = 2 * np.sqrt(50 * load) / (50 + load)
    error = abs(result.s(1, 0).at(1, 0) - matched * 2 / np.pi)
    assert error < 1e-10
    assert error < result.error_estimate


def test_an_ideal_switch_reflects_a_square_wave():
    result = solve(circuit_of((sl.Switch(duty=0.3, phase=0.5), "a", "0")), F, 0.1 * F)
    p = result.harmonics
    expected = (p == 0) - 0.6 * np.sinc(0.3 * p) * np.exp(0.5j * p)
    assert_allclose(np.asarray(result.gamma())[:, result.max_harmonic], expected, atol=1e-13)


def switched_rc(harmonics, modulation, capacitance, r_on):
    """Γ(p, 0) of a switch across a capacitor at a 50 Ω port, from the exponentials of each half period."""
    period, rate = 1 / modulation, 2 / (50 * capacitance)
    poles = [-(1 / 50 + g) / capacitance - 1j * W for g in (1 / r_on, 0)]  # of the envelope
    levels, decays = [-rate / s for s in poles], [np.exp(s * period / 2) for s in poles]
    starts = np.linalg.solve(
        [[-decays[0], 1], [1, -decays[1]]], [level * (1 - d) for level, d in zip(levels, decays, strict=True)]
    )
    turn, total = -2j * np.pi * modulation * harmonics, 0
    for pole, level, start, time in zip(poles, levels, starts, (-period / 4, period / 4), strict=True):
        steady = np.exp(turn * period / 4) * np.sinc(harmonics / 2) * period / 2
        fading = np.expm1((pole + turn) * period / 2) / (pole + turn)
        total = total + np.exp(turn * time) * (level * steady + (start - level) * fading) / period
    return total - (harmonics == 0)


@pytest.mark.parametrize("max_harmonic", [0, 4, 16, 64])
@pytest.mark.parametrize("r_on", [1, 20])
def test_the_error_estimate_of_a_switch_covers_its_error(max_harmonic, r_on):
    circuit = circuit_of((sl.Switch(r_on) | sl.Capacitor(2e-12), "a", "0"))
    result = solve(circuit, F, 0.3 * F, max_harmonic=max_harmonic)
    p = np.arange(-min(2, max_harmonic), min(2, max_harmonic) + 1)
    error = np.abs([result.gamma().at(k, 0) for k in p] - switched_rc(p, 0.3 * F, 2e-12, r_on)).max()
    assert error < result.error_estimate < 100 * error


def test_a_switch_that_misses_the_tolerance_says_what_it_reached():
    circuit = circuit_of((sl.Switch(20), "a", "0"), (sl.Admittance(lambda f: 4e-12j * np.pi * f), "a", "0"))
    with pytest.warns(sl.ConvergenceWarning, match="tol=1e-09 was not met: the error estimate is"):
        result = solve(circuit, F, 0.3 * F)
    p = np.arange(-2, 3)
    found = np.array([result.voltage("a", k) - (k == 0) for k in p])
    error = np.abs(found - switched_rc(p, 0.3 * F, 2e-12, 20)).max()
    assert error < result.error_estimate < 10 * error < 1e-3


@pytest.mark.parametrize("depth", [0.1, 0.5, 0.8])
def test_a_parametric_amplifier_has_the_textbook_gain(depth):
    """With ideal filters, the idler's load appears at the signal as the conductance −ωs ωi C1² / Gi."""
    c0, signal, idler, g_idler = 4e-12, F, 2.3 * F, 0.01

    def filters(f):
        tuned = -2j * np.pi * f * c0
        return np.where(
            np.isclose(f, signal), tuned, np.where(np.isclose(f, idler), tuned + g_idler - 0.02, 1e12)
        )

    pumped = sl.Capacitor(sl.Cosine(c0, depth * 0.3))
    result = solve(circuit_of((pumped, "a", "0"), (sl.Admittance(filters), "a", "0")), signal, signal + idler)
    negative = 4 * np.pi**2 * signal * idler * (c0 * depth * 0.15) ** 2 / g_idler
    assert result.gamma().at(0, 0) == pytest.approx((0.02 + negative) / (0.02 - negative), rel=1e-11)


@given(st.floats(0.05, 0.6), st.floats(0.11, 2.9), st.sampled_from([sl.Capacitor, sl.Inductor]))
def test_a_pumped_reactance_obeys_manley_rowe(depth, ratio, kind):
    pumped = kind(sl.Cosine(2e-12 if kind is sl.Capacitor else 5e-9, depth))
    circuit = circuit_of((sl.Inductor(3e-9) + sl.Resistor(5), "a", "b"), (pumped, "b", "0", "pumped"))
    result = solve(circuit, F, ratio * F)
    moving = result.frequencies != 0
    quanta = result.power("pumped")[moving] / result.frequencies[moving]
    assert abs(quanta.sum()) < 1e-9 * np.abs(quanta).sum()


@given(st.floats(0, 0.9), st.floats(0.05, 2), st.floats(0, 0.4), st.integers(0, 1))
def test_the_elements_take_the_power_that_the_ports_deliver(depth, ratio, length, port):
    circuit = circuit_of(
        (sl.Resistor(sl.Cosine(40, depth)) + sl.Capacitor(sl.Cosine(3e-12, 0.2)), "a", "b"),
        (sl.TransmissionLine(70, length, attenuation=0.5), "b", "c"),
        (sl.Inductor(9e-9) | sl.Conductor(sl.Cosine(0.01, depth, 1.0)), "c", "a"),
    )
    circuit.add_port("c", 75)
    result = solve(circuit, F, ratio * F, max_harmonic=6)
    leaving = sum(np.abs(np.asarray(result.s(out, port))[:, 6]) ** 2 for out in (0, 1))
    taken = sum(result.power(i, port=port) for i in range(3)) * 2 * (50, 75)[port]
    assert_allclose(taken, (result.harmonics == 0) - leaving, atol=1e-12)


def test_a_static_network_agrees_with_scikit_rf():
    skrf = pytest.importorskip("skrf")
    band = skrf.Frequency(0.1, 3, 30, "GHz")
    gamma = 0.8 * np.sqrt(band.f / F) + 2j * np.pi * band.f * 1.5 / sl.C0
    lumped = skrf.media.DefinedGammaZ0(band, z0_port=50, z0=50, gamma=gamma)
    line = skrf.media.DefinedGammaZ0(band, z0_port=50, z0=80, gamma=gamma)
    expected = (
        lumped.inductor(6e-9)
        ** lumped.shunt_capacitor(2e-12)
        ** line.line(0.13, "m")
        ** lumped.shunt(line.line(0.04, "m") ** lumped.short())
        ** lumped.resistor(12)
        ** lumped.shunt(line.line(0.02, "m") ** lumped.open())
    )
    expected.renormalize([50, 30])

    def piece(length):
        return sl.TransmissionLine(80, length, eps_r=2.25, attenuation=lambda f: 0.8 * np.sqrt(f / F))

    circuit = circuit_of(
        (sl.Inductor(6e-9), "a", "b"),
        (sl.Capacitor(2e-12), "b", "0"),
        (piece(0.13), "b", "c"),
        (piece(0.04), "c", "0"),
        (sl.Resistor(12), "c", "d"),
        (piece(0.02), "d", "open"),
    )
    circuit.add_port("d", 30)
    result = solve(circuit, band.f)
    for out, into in np.ndindex(2, 2):
        assert_allclose(result.s(out, into).at(0, 0), expected.s[:, out, into], atol=1e-7)


def test_a_branch_line_coupler_splits_in_quadrature():
    arms = [sl.TransmissionLine(z0, sl.C0 / F / 4) for z0 in (50 / np.sqrt(2), 50)] * 2
    result = solve(circuit_of(*zip(arms, "abcd", "bcda", strict=True), ports="abcd"), F)
    found = [result.s(port, 0).at(0, 0) for port in range(4)]
    assert_allclose(found, np.array([0, -1j, -1, 0]) / np.sqrt(2), atol=1e-14)


@pytest.mark.parametrize("wavelengths", [0, 0.25, 0.5, 1, 1000.1])
def test_a_matched_line_only_delays_each_harmonic(wavelengths):
    line = sl.TransmissionLine(50, wavelengths * sl.C0 / F)
    result = solve(circuit_of((line, "a", "b"), ports="ab"), F, F / 2, max_harmonic=4)
    delay = np.exp(-2j * np.pi * wavelengths * result.frequencies / F)
    assert_allclose(np.asarray(result.s(1, 0)), np.diag(delay), atol=1e-11)


def test_a_very_lossy_line_looks_like_its_impedance():
    result = solve(circuit_of((sl.TransmissionLine(75, 1e4, attenuation=1), "a", "0")), F)
    assert result.gamma().at(0, 0) == pytest.approx(0.2)


@pytest.mark.parametrize("workers", [1, 2])
def test_each_point_of_a_batch_is_the_circuit_solved_alone(workers, monkeypatch):
    monkeypatch.setattr("sphline.network.solvers.harmonic.direct._CHUNK", 3000)

    def build(resistance, depth, z0):
        varying = sl.Capacitor(sl.Cosine(2e-12, depth)) + sl.Switch(5, 500, duty=depth)
        return circuit_of((sl.Resistor(resistance), "a", "b"), (varying, "b", "0"), z0=z0)

    resistance, depth = np.array([0, 20, np.inf])[:, None], np.array([0.1, 0.4])
    z0, modulation = np.array([50, 75]), np.array([0.5 * F, 0.3 * F])[:, None, None]
    batch = solve(build(resistance, depth, z0), F, modulation, max_harmonic=3, workers=workers)
    assert batch.shape == batch.error_estimate.shape == (2, 3, 2)
    assert batch.frequencies.shape == batch.voltage("b").shape == (2, 3, 2, 7)
    for i, j, k in np.ndindex(batch.shape):
        alone = solve(build(resistance[j, 0], depth[k], z0[k]), F, modulation[i, 0, 0], max_harmonic=3)
        assert_allclose(np.asarray(batch.gamma())[i, j, k], np.asarray(alone.gamma()), atol=1e-12)
        assert_allclose(batch.current(1)[i, j, k], alone.current(1), atol=1e-14)


def test_a_high_harmonic_of_the_waveform_is_not_mistaken_for_convergence():
    conductance = sl.Cosine(0.02, 0.5, harmonic=11)
    result = solve(circuit_of((sl.Conductor(conductance), "a", "0")), F, 0.01 * F)
    expected = fourier(lambda t: 2 / (1 + 50 * conductance(t)), 22)
    assert result.voltage("a", 22) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("max_harmonic", [0, 1, 3, 12, 24])
def test_the_error_estimate_of_a_fixed_truncation_is_near_its_error(max_harmonic):
    resistance = sl.Cosine(500, 0.95)
    result = solve(circuit_of((sl.Resistor(resistance), "a", "0")), F, 0.1 * F, max_harmonic=max_harmonic)
    exact = fourier(lambda t: 2 * resistance(t) / (resistance(t) + 50), np.arange(-99, 100))
    error = np.abs(np.pad(result.voltage("a"), 99 - max_harmonic) - exact).max() / abs(exact[99])
    assert error < result.error_estimate < 10 * error


def test_a_result_does_not_change_with_its_circuit():
    circuit = circuit_of((sl.Resistor(150), "a", "0"))
    result = solve(circuit, F)
    circuit.add(sl.Resistor(1), "a", "0")
    result.circuit.add(sl.Resistor(1), "a", "0")
    assert result.gamma().at(0, 0) == pytest.approx(0.5)
    assert result.circuit.branches == circuit.branches[:1]


def test_circuits_and_results_print_as_tables():
    circuit = circuit_of((sl.Resistor(150), "a", "0", "<b>R&D</b>"))
    assert "Circuit of 1 element, 2 nodes, 1 port" in repr(circuit)
    assert "&lt;b&gt;R&amp;D" in circuit._repr_html_()
    assert repr(solve(circuit, F)).splitlines()[2].split() == ["0", "1", "GHz", "0.25"]


LOAD = (sl.Resistor(50), "a", "0")
PUMP = (sl.Conductor(sl.Cosine(0.02, 0.5)), "a", "0")


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: solve(circuit_of(LOAD, (sl.Resistor(1), "x", "y")), F), "nodes 'x', 'y' are floating"),
        (lambda: solve(circuit_of(LOAD, ports=("a", "out")), F), "port 1 is unconnected.*'out'"),
        (lambda: solve(circuit_of(LOAD, ports=()), F), "no port"),
        (lambda: solve(circuit_of(PUMP), F), "modulation is None"),
        (lambda: solve(circuit_of(LOAD), -F), "frequency must be positive"),
        (lambda: solve(circuit_of(LOAD), F, tol=0), "tol must be positive"),
        (lambda: solve(circuit_of(LOAD), F, workers=0), "workers must be at least 1"),
        (lambda: solve(circuit_of(LOAD, z0=[50, 60]), [F, F, F]), "do not broadcast"),
        (lambda: solve(circuit_of(LOAD), F, F, max_harmonic=20000).gamma().inverse(), "GiB of memory"),
        (lambda: solve(circuit_of(PUMP), np.full(10**6, F), F, max_harmonic=100), "fewer points"),
        (lambda: solve(circuit_of(LOAD), F).gamma(1), "ports count from 0"),
        (lambda: solve(circuit_of(LOAD), F).s(-1, 0), "out_port is -1"),
        (lambda: solve(circuit_of(LOAD), F).voltage("b"), "nodes are '0', 'a'"),
        (lambda: solve(circuit_of(LOAD), F).voltage("a", 1), "harmonic is 1"),
        (lambda: solve(circuit_of(LOAD), F).power("R1"), "not in the circuit"),
        (lambda: solve(circuit_of(LOAD, LOAD), F).current(LOAD[0]), r"numbers \[0, 1\]"),
        (lambda: sl.Circuit().add(50, "a", "0"), "must be a circuit element"),
        (lambda: sl.Circuit().add(LOAD[0], 1, "1"), "both '1'"),
        (lambda: sl.Circuit().add(LOAD[0], "a", 0.0), "node_b must name a node"),
        (lambda: sl.Circuit().add(*LOAD, label=3), "label must be text"),
        (lambda: sl.Circuit().add_port("0"), "between two nodes"),
        (lambda: sl.Circuit().add_port("a", -5 + 5j), "positive real part"),
        (lambda: sl.TransmissionLine(50, -1), "length must not be negative"),
        (lambda: sl.TransmissionLine(50, 1, eps_r=2 - 1j), "give the loss as attenuation"),
        (lambda: sl.Sheet(circuit_of(LOAD, ports="aa")), "exactly one port"),
    ],
)
def test_a_fault_is_named(action, message):
    with pytest.raises(sl.InputError, match=message):
        action()


@pytest.mark.parametrize(
    ("branches", "message"),
    [
        ([(sl.Resistor(50), "a", "gnd")], "only one element is joined to 'gnd'"),
        ([LOAD, (sl.Resistor(1), "x", "0"), (sl.Resistor(2), "x", "0")], "no port can drive 'x'"),
        ([(sl.Resistor(-20), "a", "0")], "that is gain"),
    ],
)
def test_a_doubtful_circuit_is_solved_with_a_warning(branches, message):
    with pytest.warns(sl.ModelWarning, match=message):
        solve(circuit_of(*branches), F)


def test_a_circuit_on_the_edge_of_oscillation_is_refused():
    with pytest.warns(sl.ModelWarning), pytest.raises(sl.InputError, match="no unique steady state"):
        solve(circuit_of((sl.Resistor(-64), "a", "0"), z0=64), F)


def test_a_table_bounds_the_drive_and_warns_of_harmonics_beyond_it():
    measured = sl.Admittance(sl.Tabulated([0.9 * F, 1.1 * F], [0.01, 0.02]))
    circuit = circuit_of(PUMP, (measured, "a", "0"))
    with pytest.raises(sl.InputError, match="must lie within the data"):
        solve(circuit, 2 * F, 0.3 * F)
    with pytest.warns(sl.ModelWarning, match="outside the tabulated range"):
        solve(circuit, F, 0.3 * F)
