"""A tolerance that is claimed has been met, on seeded random circuits with features beyond the truncation."""

import warnings

import numpy as np
import pytest
from switched_oracle import CLOCK, NODES, random_circuit

import sphline as sl

SLOW = pytest.mark.slow
BATCH = 10


def seeds(quick, total):
    """Batches of seeds, of which only the first few are in the quick suite."""
    rest = [pytest.param(range(k, k + BATCH), marks=SLOW, id=str(k)) for k in range(quick, total, BATCH)]
    return [pytest.param(range(quick), id="0"), *rest]


def claimed(circuit, frequency, tol, **options):
    """A result, which has warned if and only if its estimate is over `tol`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = sl.solve(circuit, frequency, CLOCK, tol=tol, **options)
    assert any(w.category is sl.ConvergenceWarning for w in caught) == (result.error_estimate > tol)
    return result


def behind_a_line(circuit):
    """The same circuit one wavelength down a matched line, which no exact method takes."""

    def wrapped(frequency):
        outer = sl.Circuit().add(sl.TransmissionLine(50, sl.C0 / frequency), "far", "a")
        for branch in circuit.branches:
            outer.add(*branch)
        outer.add_port("far")
        return outer

    return wrapped


def add_tank(circuit, node, frequency, q_factor, impedance):
    omega = 2 * np.pi * abs(frequency)
    for element in sl.Inductor(impedance / omega), sl.Capacitor(1 / (impedance * omega)):
        circuit.add(element, node, "0")
    circuit.add(sl.Resistor(q_factor * impedance), node, "0")


def switched_case(seed):
    random, circuit = np.random.default_rng([seed, 1]), random_circuit(seed, ideal=seed % 4 == 0)
    frequency = CLOCK * random.choice([random.uniform(0.1, 3), random.integers(1, 60) + 1e-4])
    if seed % 2:
        circuit.add(sl.Switch(2, duty=random.uniform(0.1, 0.6), phase=0.3), "a", "tank")
        tuned = frequency + CLOCK * random.integers(20, 400) * random.choice([-1, 1])
        add_tank(circuit, "tank", tuned, 10 ** random.uniform(2, 5), 10 ** random.uniform(-2, 1))
    return circuit, frequency, 10 ** random.uniform(-2.7, -1.3)


def error_against(result, expected):
    """`expected` holds the node voltages (node, harmonic), over at least the harmonics that are listed."""
    middle, kept = expected.shape[-1] // 2, min(result.max_harmonic, expected.shape[-1] // 2)
    found = np.array([[result.voltage(n, p) for p in range(-kept, kept + 1)] for n in NODES])
    return np.abs(found - expected[:, middle - kept : middle + kept + 1]).max() / max(
        1, np.abs(expected).max()
    )


@pytest.mark.filterwarnings("ignore::sphline.ModelWarning")
@pytest.mark.parametrize("batch", seeds(6, 206))
def test_the_estimate_covers_the_error_of_a_switched_circuit(batch):
    for seed in batch:
        circuit, frequency, tol = switched_case(seed)
        exact = sl.solve(circuit, frequency, CLOCK, method="exact", max_harmonic=500, tol=1e-7)
        result = claimed(behind_a_line(circuit)(frequency), frequency, tol)
        assert result.method == "line"
        assert error_against(result, np.array([exact.voltage(n) for n in NODES])) < result.error_estimate, (
            seed
        )


def smooth_case(seed):
    """Pumped conductances and capacitors, a line, and a sharp tank that a weak overtone feeds."""
    random, circuit = np.random.default_rng([seed, 2]), sl.Circuit()
    frequency = CLOCK * random.choice([random.uniform(0.1, 3), random.integers(1, 30) + 1e-4])
    tuned, capacitance = int(random.integers(6, 42) * random.choice([-1, 1])), 3e-3 / frequency

    def waveform(mean, deepest):
        terms = {0: mean, 1: mean * random.uniform(0.05, deepest) / 2 * np.exp(1j * random.uniform(0, 6))}
        return sl.Fourier(terms | {abs(tuned): mean * 10 ** random.uniform(-5, -3) * (seed % 2)})

    circuit.add(sl.Conductor(waveform(0.02, 0.99)), "a", "b").add(sl.Capacitor(capacitance * 30), "b", "0")
    circuit.add(sl.TransmissionLine(random.uniform(20, 150), random.uniform(0.01, 0.3)), "a", "b")
    circuit.add(sl.Capacitor(waveform(capacitance * 10 ** random.uniform(-4, -1), 0.9)), "a", "c")
    across = circuit.branches[-1].element.value.spectrum(0)[0].real
    omega, impedance = 2 * np.pi * abs(frequency + tuned * CLOCK), 10 ** random.uniform(0, 2)
    total = max(1 / (impedance * omega), 2 * across)
    for element in sl.Capacitor(total - across), sl.Inductor(1 / (omega**2 * total)), sl.Resistor(1e7):
        circuit.add(element, "c", "0")
    circuit.add_port("a")
    return circuit, frequency, 10 ** random.uniform(-8, -2)


def nodal_voltages(circuit, frequency, kept):
    """Dense nodal analysis, with 1 V incident at "a"."""
    omega = 2 * np.pi * (frequency + CLOCK * np.arange(-kept, kept + 1))
    matrix, identity = np.zeros((4, 4, omega.size, omega.size), complex), np.eye(omega.size)
    for element, a, b, _ in [*circuit.branches, (sl.Resistor(50), "a", "0", None)]:
        if isinstance(element, sl.TransmissionLine):
            angle = omega * element.length / sl.C0
            own, mutual = (np.diag(1j * x / element.z0) for x in (-1 / np.tan(angle), 1 / np.sin(angle)))
        else:
            own = (
                np.asarray(element.value.matrix(kept))
                if callable(element.value)
                else element.value * identity
            )
            own = own * (1j * omega[:, None] if isinstance(element, sl.Capacitor | sl.Inductor) else 1)
            own = np.diag(1 / np.diag(own)) if isinstance(element, sl.Resistor | sl.Inductor) else own
            mutual = -own
        i, j = (("0" + NODES).index(node) for node in (a, b))
        matrix[[i, j], [i, j]] += own
        matrix[[i, j], [j, i]] += mutual
    drive = np.eye(3 * omega.size)[kept] * 2 / 50
    return np.linalg.solve(matrix[1:, 1:].swapaxes(1, 2).reshape(drive.size, -1), drive).reshape(3, -1)


@pytest.mark.parametrize("batch", seeds(10, 210))
def test_the_estimate_covers_the_error_of_a_smooth_circuit_in_every_harmonic(batch):
    for seed in batch:
        circuit, frequency, tol = smooth_case(seed)
        result, expected = claimed(circuit, frequency, tol), nodal_voltages(circuit, frequency, 130)
        kept = min(result.max_harmonic, 130)
        missed = np.abs(np.delete(expected, slice(130 - kept, 131 + kept), axis=1)).max(initial=0)
        error = max(error_against(result, expected), missed / max(1, np.abs(expected).max()))
        assert error < result.error_estimate + 1e-11, seed


def paths(count, capacitance):
    circuit = sl.Circuit()
    for k in range(count):
        circuit.add(sl.Switch(5, duty=1 / count, phase=2 * np.pi * k / count), "a", k + 1)
        circuit.add(sl.Capacitor(capacitance), k + 1, "0")
    circuit.add_port("a")
    return circuit


@pytest.mark.parametrize("line", [False, True])
def test_a_filter_driven_at_its_twentieth_harmonic_meets_a_loose_tolerance(line):
    circuit, frequency = paths(8, 200e-12), 2.00001e9
    result = sl.solve(behind_a_line(circuit)(frequency) if line else circuit, frequency, 1e8, tol=1e-2)
    assert abs(result.voltage("a", 0) - (0.21141683 - 0.01288891j)) < max(result.error_estimate, 1e-8)


@pytest.mark.parametrize("tuned", [41, 150])
def test_a_tank_behind_a_switch_is_seen_beyond_the_truncation(tuned):
    circuit = sl.Circuit().add(sl.Switch(1, duty=0.31), "a", "tank")
    add_tank(circuit, "tank", 1.3e9 + tuned * CLOCK, 1e6, 0.01)
    circuit.add_port("a")
    exact, line = sl.solve(circuit, 1.3e9, CLOCK), behind_a_line(circuit)(1.3e9)
    for result in sl.solve(line, 1.3e9, CLOCK, tol=1e-5), sl.solve(line, 1.3e9, CLOCK, max_harmonic=8):
        assert abs(result.voltage("a", 0) - exact.voltage("a", 0)) < result.error_estimate


@pytest.mark.parametrize("options", [{"tol": 3e-4}, {"max_harmonic": 32}])
@pytest.mark.parametrize(
    ("element", "modulation"),
    [
        (sl.Switch(duty=0.6837) + sl.Inductor(0.2442e-9), 0.114e9),
        (sl.Switch(0.7635, 21306, 0.242, 4.106) | sl.Capacitor(11.69e-15), 0.502e9),
    ],
)
def test_the_estimate_allows_for_a_parasitic_whose_transient_is_beyond_the_truncation(
    element, modulation, options
):
    lumped = sl.Circuit().add(element, "x", "0")
    lumped.add_port("x")
    delayed = sl.Circuit().add(sl.TransmissionLine(50, sl.C0 / 1e9), "p", "x").add(element, "x", "0")
    delayed.add_port("p")
    exact, found = sl.solve(lumped, 1e9, modulation), sl.solve(delayed, 1e9, modulation, **options)
    off = max(abs(found.voltage("x", p) - exact.voltage("x", p)) for p in range(-2, 3))
    assert off / max(abs(exact.voltage("x", 0)), 1) < found.error_estimate < 30 * options.get("tol", 1e-3)
