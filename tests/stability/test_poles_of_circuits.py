"""Poles and growth of circuits, against closed forms and against one period in time."""

from contextlib import nullcontext

import numpy as np
import pytest
from netlists import MODULATION, Netlist
from scipy.special import lambertw
from swings import C0, POLES, Resonators, distances, tank

import sphline as sl

KINDS = {
    "smooth": {},
    "square": {"smooth": False},
    "square and switched": {"smooth": False, "switched": True, "active": True},
    "smooth and switched": {"switched": True},
    "active": {"active": True},
}


def one_node(*elements, z0=None):
    circuit = sl.Circuit()
    for element in elements:
        circuit.add(element, "a", "0")
    circuit.add_port("a", z0 or 1e30)
    return circuit


def test_a_pumped_tank_grows_as_the_reference_does():
    case = POLES["mathieu"]
    found = sl.stability(tank(0.2), case["modulation"])
    assert not found.stable and found.mode is None
    assert found.growth_rate == pytest.approx(case["growth_rate"], rel=1e-11)
    assert found.frequency == pytest.approx(1e9, rel=1e-12)
    assert sl.threshold(tank, 0, 0.5, case["modulation"]) == pytest.approx(case["threshold_depth"], rel=1e-11)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_random_circuits_have_the_poles_of_one_period_in_time(kind, seed):
    chain = Resonators(seed, **KINDS[kind])
    expected, modulation = chain.poles(), chain.modulation
    found = sl.poles(chain.circuit(), (2.1 * modulation, 3.1 * modulation), modulation)
    assert len(found) == 2 * chain.count
    copies = expected + modulation * np.ceil(2.1 - expected.real / modulation)
    assert distances(found.frequencies, copies).max() < 1e-10 * modulation
    verdict = sl.stability(chain.circuit(), modulation)
    assert verdict.growth_rate == pytest.approx(-2 * np.pi * expected.imag.min(), abs=1e-9 * modulation)
    assert verdict.stable == (expected.imag.min() > 0)


@pytest.mark.parametrize("kind", ["smooth", "active"])
@pytest.mark.parametrize("seed", range(10, 16))
def test_behind_a_matched_line_the_contours_miss_none_and_invent_none(kind, seed):
    chain = Resonators(seed, **KINDS[kind])
    expected, modulation = chain.poles(), chain.modulation
    found = sl.poles(chain.circuit(line=True), (2.1 * modulation, 3.1 * modulation), modulation)
    assert len(found) == 2 * chain.count
    copies = expected + modulation * np.ceil(2.1 - expected.real / modulation)
    assert distances(found.frequencies, copies).max() < 1e-10 * modulation
    rate = sl.stability(chain.circuit(line=True), modulation).growth_rate
    assert rate == pytest.approx(-2 * np.pi * expected.imag.min(), abs=1e-9 * modulation)


@pytest.mark.parametrize("kind, seed", [("square", 11), ("smooth and switched", 11)])
def test_jumps_behind_a_matched_line_give_the_same_growth(kind, seed):
    chain = Resonators(seed, **KINDS[kind])
    rate = sl.stability(chain.circuit(line=True), chain.modulation).growth_rate
    assert rate == pytest.approx(-2 * np.pi * chain.poles().imag.min(), abs=1e-9 * chain.modulation)


@pytest.mark.filterwarnings("ignore:.*that is gain")
@pytest.mark.parametrize("seed", [*range(9, 22), 72, 75, 91])
def test_random_netlists_grow_as_they_do_when_stepped_in_time(seed):
    netlist = Netlist(seed)
    expected, error = netlist.growth()
    found = sl.stability(netlist.circuit, MODULATION)
    assert found.growth_rate == pytest.approx(expected, abs=2 * error + 1e-4 * MODULATION)
    with pytest.warns(sl.InstabilityWarning) if expected > 0 else nullcontext():
        sl.solve(netlist.circuit, 0.77e9, MODULATION, max_harmonic=1)


@pytest.mark.parametrize("periods, share", [(1, 1), (0.5, 1), (3, 1), (2.5, 1), (0.1, 0.7)])
def test_an_echo_between_a_short_and_a_switched_load_grows_by_its_best_reflections(periods, share):
    """The round trip takes so many periods. The luckiest echo meets the gain on that share of its trips."""
    circuit = one_node(sl.Conductor(sl.Square(-1 / 300, 1 / 1000, 0.7)))
    circuit.add(sl.TransmissionLine(50, periods * C0 / 2e9, attenuation=0.1), "a", "0")
    echoes = share * np.log(350 / 250) + (1 - share) * np.log(950 / 1050)
    assert sl.stability(circuit, 1e9).growth_rate == pytest.approx(
        echoes * 1e9 / periods - 0.1 * C0, rel=1e-4
    )


def test_two_resonators_oscillate_when_pumped_at_the_sum_of_their_frequencies():
    chain = Resonators(1)
    chain.count, chain.c, chain.l = 2, np.array([5e-12, 2e-12]), np.array([9e-9, 4e-9])
    chain.g, chain.z0, chain.links = np.full(2, 1e-5), 1e5, np.array([1e-12])
    chain.depth, chain.phase = np.array([0.2, 0]), np.zeros(2)
    own = np.sort(np.linalg.eigvals(np.linalg.solve(chain.capacitance(chain.c), np.diag(1 / chain.l)))) ** 0.5
    chain.modulation = own.sum() / (2 * np.pi)
    for line in (False, True):
        found = sl.stability(chain.circuit(line), chain.modulation)
        assert not found.stable
        assert found.frequency == pytest.approx(own[0] / (2 * np.pi), rel=0.01)
        assert found.growth_rate == pytest.approx(-2 * np.pi * chain.poles().imag.min(), rel=1e-7)
    assert sl.stability(chain.circuit(), 1.1 * chain.modulation).stable


@pytest.mark.parametrize("resistance", [20.0, 1e4, 1e9, -300.0])
def test_a_parallel_tank_has_its_textbook_pole(resistance):
    circuit = one_node(sl.Inductor(5e-9), sl.Capacitor(5e-12), sl.Resistor(resistance))
    decay = 1 / (2 * resistance * 5e-12)
    found = sl.poles(circuit, (-5e9, 5e9), min_q=0.1)
    ringing = np.sqrt(1 / 25e-21 - decay**2)
    assert found.frequencies.real == pytest.approx(np.array([-1, 1]) * ringing / (2 * np.pi), rel=1e-12)
    assert found.growth_rates == pytest.approx([-decay] * 2, rel=1e-7)
    assert found.q_factors == pytest.approx([ringing / (2 * decay)] * 2, rel=1e-7)
    assert sl.stability(circuit).stable == (resistance > 0)


def test_a_slow_pump_keeps_poles_that_die_within_its_period():
    circuit = one_node(sl.Inductor(5e-9), sl.Capacitor(5e-12), sl.Conductor(sl.Cosine(4e-3, 0.5)))
    found = sl.poles(circuit, (1e9, 1.005e9), 5e6)
    assert found.growth_rates == pytest.approx([-4e-3 / 1e-11] * 2, rel=1e-9)  # 80 nepers in a period


@pytest.mark.parametrize("load", [200.0, -200.0, 20.0])
def test_a_shorted_line_has_a_row_of_poles(load):
    circuit = sl.Circuit().add(sl.TransmissionLine(50, 3.0), "a", "0").add(sl.Resistor(load), "a", "0")
    circuit.add_port("a", 1e30)
    delay, echo = 3.0 / C0, (50 - load) / (50 + load)
    row = (np.log(echo + 0j) + 2j * np.pi * np.arange(500)) / (4j * np.pi * delay)
    row = row[(row.real > 1.01e8) & (row.real < 1e10)]
    assert sl.poles(circuit, (1.01e8, 1e10)).frequencies == pytest.approx(row, rel=1e-12)
    found = sl.stability(circuit)
    assert found.stable == (load > 0)
    assert found.growth_rate == pytest.approx(np.log(abs(echo)) / (2 * delay), rel=1e-10)


def delayed_feedback(gain):
    """v′ = −gain·v(t − τ)/C, where τ is 1 ns and C is 1 pF."""
    circuit = sl.Circuit().add(sl.Capacitor(1e-12), "a", "0").connect(sl.VCVS(1), "a", "b")
    circuit.add(sl.TransmissionLine(50, C0 * 1e-9), "b", "c").connect(sl.VCCS(gain), "c", "a")
    circuit.add_port("c", 50)
    return circuit


def test_delayed_feedback_oscillates_beyond_a_quarter_turn():
    found, rate = sl.stability(delayed_feedback(3e-3)), lambertw(-3.0) * 1e9
    assert (found.growth_rate, 2 * np.pi * found.frequency) == pytest.approx(
        (rate.real, rate.imag), rel=1e-10
    )
    assert sl.threshold(delayed_feedback, 1e-4, 5e-3) == pytest.approx(np.pi / 2 * 1e-3, rel=1e-10)


def test_a_latch_grows_without_ringing_and_is_found_from_the_stable_end():
    def latch(conductance):
        return one_node(sl.Capacitor(1e-12), sl.Conductor(conductance), z0=50)

    found = sl.stability(latch(-0.03))
    assert (found.frequency, found.growth_rate) == pytest.approx((0, 1e10))
    assert sl.threshold(latch, -0.05, 0.01) == pytest.approx(-0.02, rel=1e-9)


def test_gain_for_part_of_the_period_counts_by_its_mean():
    for waveform in (sl.Square(-0.1, 0.05, 0.4), sl.Cosine(-0.01, 8)):
        found = sl.stability(one_node(sl.Capacitor(1e-9), sl.Conductor(waveform), z0=50), 1e7)
        assert found.stable and found.growth_rate == pytest.approx(-1e7, rel=1e-9)


def test_ideal_switches_share_charge_beside_a_smooth_pump():
    circuit = (
        sl.Circuit().add(sl.Capacitor(sl.Cosine(3e-12, 0.0)), "a", "0").add(sl.Capacitor(1e-12), "b", "0")
    )
    circuit.add(sl.Switch(duty=0.4), "a", "b").add(sl.Switch(duty=0.4, phase=np.pi), "b", "0")
    circuit.add_port("a", 1e30)
    assert sl.stability(circuit, 1e6).growth_rate == pytest.approx(1e6 * np.log(0.75), rel=1e-6)


def test_what_dies_too_fast_for_the_steps_has_its_mean_rate_or_is_no_pole():
    slow = one_node(sl.Capacitor(1e-12), sl.Conductor(sl.Cosine(0.01, 0.5)), z0=50)
    assert sl.stability(slow, 1e3).growth_rate == pytest.approx(-3e10, rel=1e-9)
    cut = one_node(sl.Switch() + sl.Inductor(sl.Cosine(1e-8, 0.3)), z0=50)
    assert sl.stability(cut, 1e9).growth_rate == -np.inf


def test_without_loss_the_threshold_is_the_edge_of_the_tongue():
    from scipy.optimize import brentq
    from scipy.special import mathieu_a

    def swing(depth):  # 1/C is a cosine, which makes it Mathieu's equation
        return one_node(
            sl.Inductor(5e-9), sl.Capacitor(sl.Periodic(lambda t: 5e-12 / (1 + depth * np.cos(t))))
        )

    a = 4 / 25e-21 / (2 * np.pi * 1.9e9) ** 2
    edge = brentq(lambda depth: mathieu_a(1, a * depth / 2) - a, 0.01, 0.9)
    assert sl.threshold(swing, 0, 0.5, 1.9e9) == pytest.approx(edge, rel=1e-9)
    assert sl.stability(swing(0.99 * edge), 1.9e9).stable


def test_a_charge_that_cannot_leak_is_a_pole_at_zero_and_no_oscillation():
    for line in (False, True):
        circuit = tank(0.1).add(sl.Capacitor(1e-13), "a", "island").add(sl.Capacitor(1e-13), "island", "0")
        if line:
            circuit.add(sl.TransmissionLine(50, 1e-4), "a", "end").add(sl.Resistor(1e5), "end", "0")
        found = sl.stability(circuit, 2e9)
        assert (found.stable, found.growth_rate, found.frequency) == (True, 0, 0)


def test_a_batch_is_its_points():
    depth, modulation = np.linspace(0.05, 0.4, 4)[:, None], np.linspace(1.8e9, 2.2e9, 3)
    found = sl.stability(tank(depth), modulation)
    for i, j in np.ndindex(4, 3):
        alone = sl.stability(tank(depth[i, 0]), modulation[j])
        assert found.growth_rate[i, j] == pytest.approx(alone.growth_rate, rel=1e-9)
    assert found.stable.any() and not found.stable.all()
    poles = sl.poles(tank(depth), (0.5e9, 1.5e9), modulation)
    assert np.bincount(poles.points).tolist() == [2] * 12
    thresholds = sl.threshold(lambda x: tank(x, np.array([500.0, 1000.0])), 0, 0.5, 2e9)
    assert thresholds[0] == pytest.approx(POLES["mathieu"]["threshold_depth"]) and thresholds[1] < 0.08
