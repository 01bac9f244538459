"""Signals in time, the physical spectrum and noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from switched_oracle import CLOCK, random_circuit

import sphline as sl

F = 1e9
KT = 1.380649e-23 * 290


def circuit_of(*branches, ports=("a",)):
    circuit = sl.Circuit()
    for branch in branches:
        circuit.add(*branch)
    for port in ports:
        circuit.add_port(port)
    return circuit


def ring(first, second):
    circuit = circuit_of((first, "a", "p"), (first, "n", "0"), (second, "a", "n"), (second, "p", "0"))
    circuit.add_port("p", reference="n")
    return circuit


@pytest.mark.parametrize("resistance", [sl.Cosine(80, 0.9, 0.4), sl.Square(10, 300, 0.3, 1.0)])
def test_a_divider_follows_its_resistance_instant_by_instant(resistance):
    frequency, times = np.array([F, 0.01 * F]), np.linspace(-3e-9, 4e-8, 12).reshape(3, 4)
    result = sl.solve(circuit_of((sl.Resistor(resistance), "a", "0")), frequency, 0.13 * F, tol=1e-12)
    ohms = resistance(2 * np.pi * 0.13 * F * times)
    current = 2 * np.cos(2 * np.pi * frequency[:, None, None] * times) / (ohms + 50)
    assert_allclose(result.current_at(0, times), current, atol=1e-13)
    assert_allclose(result.voltage_at("a", times), ohms * current, atol=1e-11)
    ohms = resistance(2 * np.pi * (np.arange(100_000) + 0.5) / 100_000)
    assert_allclose(result.mean_power(0), np.mean(2 * ohms / (ohms + 50) ** 2), rtol=1e-4)


def test_a_held_capacitor_keeps_the_voltage_at_which_it_was_sampled():
    branches = (
        (sl.VoltageSource(1j), "in", "0"),
        (sl.Switch(duty=0.2), "in", "b"),
        (sl.Capacitor(1e-9), "b", "0"),
    )
    result = sl.solve(circuit_of(*branches, ports=()), 1e3, 1e4)
    times = np.array([-0.1, 0.05, 0.3, 0.85, 5.5]) * 1e-4
    sampled = np.array([-0.1, 0.05, 0.1, 0.1, 5.1]) * 1e-4
    assert_allclose(result.voltage_at("b", times), -np.sin(2e3 * np.pi * sampled), atol=1e-12)
    assert "node b" in repr(result)


@pytest.mark.parametrize("ratio", [0.37, 0.5, 2, np.array([0.37, 2 / 3])])
def test_the_spectrum_adds_up_to_the_signal(ratio):
    pumped = sl.Conductor(sl.Cosine(0.02, 0.6, 0.7)) | sl.Capacitor(1e-12)
    result, times = sl.solve(circuit_of((pumped, "a", "0")), F, ratio * F), np.linspace(0, 5e-9, 7)
    frequencies, phasors = result.spectrum("a")
    assert np.all(np.diff(frequencies) >= (0 if np.ndim(ratio) else 1e6))
    assert not phasors[frequencies == 0].imag.any()
    waves = phasors[..., None] * np.exp(2j * np.pi * frequencies[..., None] * times)
    assert_allclose(waves.sum(axis=-2).real, result.voltage_at("a", times), atol=1e-13)


@pytest.mark.parametrize("max_harmonic", [None, 8])
def test_an_ideal_ring_mixer_has_a_noise_figure_of_3_92_decibels(max_harmonic):
    result = sl.solve(ring(sl.Switch(), sl.Switch(phase=np.pi)), F, 0.9 * F, max_harmonic=max_harmonic)
    assert result.noise_figure(1, 0, -1) == pytest.approx(20 * np.log10(np.pi / 2), abs=1e-9)
    assert_allclose(result.noise(1, -1, temperature=[290, 29]), [KT, KT / 10], rtol=1e-9)


@pytest.mark.parametrize("kind", ["resistors", "line", "measured"])
def test_a_matched_attenuator_has_its_loss_for_its_noise_figure(kind):
    circuit = circuit_of(ports="ab")
    if kind == "resistors":
        circuit.add(sl.Resistor(150), "a", "0").add(sl.Resistor(37.5), "a", "b").add(
            sl.Resistor(150), "b", "0"
        )
    elif kind == "line":
        circuit.add(sl.TransmissionLine(50, 1, attenuation=np.log(2)), "a", "b")
    else:
        circuit.connect(sl.SParameters([0.5 * F, 2 * F], [[[0, 0.5j], [0.5j, 0]]] * 2), "a", "b")
    result = sl.solve(circuit, F)
    assert result.noise_figure(1, 0) == pytest.approx(20 * np.log10(2))
    assert result.noise(1) == pytest.approx(KT, rel=1e-12)


def test_an_amplifier_hides_the_noise_of_what_follows_it():
    """A matching resistor doubles the noise at the input, and one at the output adds its own, by Friis."""
    circuit = circuit_of((sl.Resistor(50), "a", "0"), (sl.Resistor(50), "b", "0"), ports="ab")
    result = sl.solve(circuit.connect(sl.VCCS(0.4), "a", "b"), F)
    assert result.noise_figure(1, 0) == pytest.approx(10 * np.log10(2 + 1 / 100))
    assert result.noise_figure(0, 1) == np.inf


@pytest.mark.filterwarnings("ignore::sphline.ModelWarning")
@pytest.mark.parametrize("seed", range(12))
def test_a_switched_circuit_at_one_temperature_is_in_equilibrium(seed):
    """Whatever its port does not get back from itself, it gets from the losses, ideal switches among them."""
    circuit = circuit_of((sl.Inductor(4e-9), "in", "a"), (sl.Capacitor(3e-12), "in", "0"), ports=["in"])
    for element, a, b, _ in random_circuit(seed).branches:
        pumped = isinstance(element, sl.Capacitor | sl.Inductor) and callable(element.value)
        circuit.add(type(element)(element.value.high) if pumped else element, a, b)
    result = sl.solve(circuit, [1.3e9, 2e9][seed % 2], CLOCK, method="exact", max_harmonic=150)
    returned = np.sum(np.abs(np.asarray(result.s(0, 0))[149]) ** 2)
    assert result.noise(0, -1) / KT == pytest.approx(1 - returned, abs=1e-7)


def test_smooth_resistances_and_complex_ports_are_in_equilibrium_too():
    circuit = ring(sl.Conductor(sl.Cosine(0.02, 0.8)), sl.Resistor(sl.Cosine(90, 0.7, 2)) + sl.Inductor(2e-9))
    circuit.add(sl.TransmissionLine(70, 0.1, attenuation=3), "a", "b").add_port("b", 30 - 40j)
    result = sl.solve(circuit, F, F / 2)
    for port, harmonic in [(0, 0), (1, -2), (2, 1)]:
        returned = np.sum(np.abs(np.asarray(result.s(port, port))[result.max_harmonic + harmonic]) ** 2)
        assert result.noise(port, harmonic) / KT == pytest.approx(1 - returned, abs=1e-9)


def test_a_lossless_parametric_amplifier_gets_its_noise_from_the_other_harmonics():
    pumped = sl.Capacitor(sl.Cosine(2e-12, 0.3))
    branches = (sl.Inductor(12e-9), "a", "x"), (pumped, "x", "0"), (sl.Inductor(3e-9), "x", "b")
    result = sl.solve(circuit_of(*branches, ports="ab"), F, 3.2 * F)
    rows = [np.abs(np.asarray(result.s(0, port))[result.max_harmonic]) ** 2 for port in (0, 1)]
    assert result.noise(0) == pytest.approx(KT * rows[1].sum(), rel=1e-9)
    assert result.noise_figure(0, 0) == pytest.approx(
        10 * np.log10(np.sum(rows) / rows[0][result.max_harmonic])
    )


def test_a_resistance_is_noisy_only_while_it_is_positive():
    for resistance in (sl.Cosine(20, 2), sl.Square(80, -20)):
        with pytest.warns(sl.ModelWarning):
            result = sl.solve(circuit_of((sl.Resistor(resistance), "a", "0")), F, 0.1 * F)
        ohms = resistance(2 * np.pi * (np.arange(10_000) + 0.5) / 10_000)
        assert result.noise(0) == pytest.approx(KT * np.mean(200 * ohms.clip(0) / (ohms + 50) ** 2), rel=1e-5)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda r: r.noise(0, temperature=-1), "in kelvin"),
        (lambda r: r.noise(1), "only port is 0"),
        (lambda r: r.noise(0, 1), "harmonic is 1"),
        (lambda r: r.voltage_at("a", np.nan), "time must be finite"),
        (lambda r: r.current(0, side=1), "side is 1"),
    ],
)
def test_a_bad_question_is_named(action, message):
    with pytest.raises(sl.InputError, match=message):
        action(sl.solve(circuit_of((sl.Resistor(50), "a", "0")), F))
