"""The warning of `solve`, `result.stable`, and the questions that have no answer."""

import pickle

import numpy as np
import pytest
from swings import POLES, tank, tank_sphere

import sphline as sl
from sphline.stability import verdict

MODELS = {
    "circuit": (tank, 2e9, POLES["mathieu"]["threshold_depth"], "1 GHz"),
    "sphere": (tank_sphere, 1.9e9, POLES["pumped-tank"]["threshold_depth"], r"TM\(1\) at 950 MHz"),
}
TABLE = sl.Tabulated([1e6, 1e12], [2 - 0.01j, 2.1 - 0.01j])


@pytest.mark.parametrize("name", MODELS)
def test_solve_warns_just_above_the_threshold_and_not_just_below(name):
    build, modulation, threshold, where = MODELS[name]
    quiet = sl.solve(build(0.98 * threshold), 0.8e9, modulation)
    assert quiet.stable is True and "not found to oscillate" in str(quiet)
    rate = sl.stability(build(1.02 * threshold), modulation).growth_rate
    with pytest.warns(sl.InstabilityWarning, match=where) as caught:
        loud = sl.solve(build(1.02 * threshold), 0.8e9, modulation)
    assert f"{rate:.4g} /s" in str(caught[0].message) and caught[0].filename == __file__
    assert loud.stable is False and "Unstable" in str(loud)
    assert pickle.loads(pickle.dumps(loud)).stable is False


@pytest.mark.parametrize("name", MODELS)
def test_without_the_check_there_is_no_warning_but_still_an_answer(name):
    build, modulation, threshold, _ = MODELS[name]
    result = sl.solve(build(2 * threshold), 0.8e9, modulation, check_stability=False)
    assert "not checked" in str(result)
    assert result.stable is False and "not checked" not in str(result)


@pytest.mark.parametrize("name", MODELS)
def test_in_a_batch_the_likeliest_points_are_checked_and_stable_answers_for_all(name):
    build, modulation, threshold, _ = MODELS[name]
    rates = modulation * np.concatenate([np.linspace(0.7, 0.8, 11), [1], np.linspace(0.6, 0.7, 12)])
    with pytest.warns(sl.InstabilityWarning, match=r"index \(11,\).*Checked .*24 points"):
        result = sl.solve(build(1.1 * threshold), np.array([[0.7e9], [0.8e9]]), rates, max_harmonic=4)
    assert result.stable.shape == (2, 24) and not result.stable[:, 11].any()
    assert result.stable[0, :3].tolist() == [
        sl.stability(build(1.1 * threshold), r).stable for r in rates[:3]
    ]


def test_one_point_with_less_loss_is_noticed_among_thousands():
    resistance = np.full(5000, 400.0)
    resistance[1234] = 3000
    with pytest.warns(sl.InstabilityWarning, match=r"index \(1234,\)"):
        sl.solve(tank_sphere(0.16, resistance), 0.8e9, 1.9e9, max_harmonic=2, max_order=1)


def test_a_model_that_cannot_oscillate_is_not_searched(monkeypatch):
    monkeypatch.setattr(verdict, "Suspect", None)
    sheet = sl.Sheet(sl.Resistor(sl.Cosine(750, 0.9)) | sl.Capacitor(1e-13))
    for core in (sl.Layer(0.01, 2 - 0.1j), sl.Layer(0.01, TABLE), sl.Layer(0.01, sl.Drude(1e9, 1e7))):
        result = sl.solve(sl.Sphere([core, sheet]), [1e9, 2e9], 0.13e9)
        assert result.stable.tolist() == [True, True] and "scillat" not in str(result)


DAMPED = {  # with the depth at which the loss just outweighs the pump at every instant
    "sheet": (lambda depth: tank_sphere(depth, 300, TABLE), 1 / 300 / 5e-12),
    "series": (
        lambda depth: sl.Sphere(
            [sl.Layer(0.01, TABLE), sl.Sheet(sl.Inductor(sl.Cosine(1e-8, depth)) + sl.Resistor(9))]
        ),
        9 / 1e-8,
    ),
    "layer": (
        lambda depth: sl.Sphere([sl.Layer(0.01, TABLE), sl.Layer(0.02, sl.Cosine(4, depth), 1, 0.03)]),
        0.03 / (4 * 8.8541878e-12),
    ),
}


@pytest.mark.parametrize("name", DAMPED)
def test_a_pump_that_its_own_loss_outweighs_is_stable_even_beside_a_table(name):
    build, rate = DAMPED[name]
    depth = rate / (np.pi * 1.9e9)
    result = sl.solve(build(0.99 * depth), 0.8e9, 1.9e9, max_harmonic=3)
    assert result.stable and "cannot oscillate" in str(result)
    with pytest.raises(sl.InputError, match="only at real frequencies"):
        sl.stability(build(1.01 * depth), 1.9e9)


def one_sheet(element, core=None):
    return sl.Sphere([core or sl.Layer(0.02, 2), sl.Sheet(element)])


SPHERES = {
    "inductor": (lambda x: one_sheet(sl.Inductor(sl.Cosine(2e-8, x)) + sl.Resistor(1)), 4.6e9),
    "capacitor": (lambda x: one_sheet(sl.Capacitor(sl.Cosine(4e-12, x)) | sl.Resistor(3e3)), 4e9),
    "series": (
        lambda x: one_sheet(sl.Inductor(sl.Cosine(2e-8, x)) + sl.Capacitor(1e-12) + sl.Resistor(1)),
        2e9,
    ),
    "permittivity": (lambda x: sl.Sphere([sl.Layer(0.0245, sl.Cosine(36, x), 1, 0.01)]), 2e9),
    "plasma": (lambda x: sl.Sphere([sl.Layer(0.01, sl.Drude(1.6e9, 2e7, density=sl.Cosine(1, x)))]), 1.9e9),
    "gain": (
        lambda x: sl.Sphere([sl.Layer(0.04, sl.Lorentz(-x, 0.9e9, 1e8, 16) + sl.Debye(2, 1e-10))]),
        None,
    ),
}


@pytest.mark.filterwarnings("ignore:.*that is gain")
@pytest.mark.parametrize("name", SPHERES)
def test_every_kind_of_sphere_warns_two_percent_above_its_threshold(name):
    build, modulation = SPHERES[name]
    threshold = sl.threshold(build, 0, 0.8, modulation)
    assert "not found to oscillate" in str(sl.solve(build(0.98 * threshold), 0.8e9, modulation, tol=1e-3))
    with pytest.warns(sl.InstabilityWarning):
        sl.solve(build(1.02 * threshold), 0.8e9, modulation, tol=1e-3)


def test_a_search_that_fails_does_not_cost_the_steady_state(monkeypatch):
    monkeypatch.setattr(verdict, "fastest", lambda *_: 1 / 0)
    assert "the search failed with ZeroDivisionError" in str(sl.solve(tank([0.1, 0.2]), 0.8e9, 2e9))


def test_gain_for_part_of_the_period_is_judged_in_a_batch():
    sheet = sl.Conductor(sl.Fourier({0: 1e-3, 1: 7e-4})) | sl.Capacitor(1e-12)
    with pytest.warns(sl.ModelWarning, match="crosses zero"):
        result = sl.solve(one_sheet(sheet), 1e9, [1e9, 2e9], max_harmonic=3, check_stability=False)
    assert result.stable.tolist() == [True, True]


def test_each_unstable_sphere_of_a_cluster_gets_its_warning():
    spheres = [sl.Sphere([sl.Layer(0.01, 2)]), tank_sphere(0.3)]
    with pytest.warns(sl.InstabilityWarning, match="sphere 1 of the cluster"):
        result = sl.solve(sl.Cluster(spheres, [[0, 0, 0], [0.2, 0, 0]]), 0.8e9, 1.9e9, tol=1e-3)
    assert result.stable is False


def test_a_sweep_gives_the_stability_of_every_point():
    pytest.importorskip("xarray")
    with pytest.warns(sl.InstabilityWarning, match="oscillates by itself, so its .*in this sweep"):
        found = sl.sweep(tank, {"depth": [0.1, 0.13, 0.14]}, 0.9e9, 2e9, quantities=["stable"])
    assert found["stable"].values.tolist() == [True, True, False]


def with_port(z0):
    circuit = sl.Circuit().add(sl.Capacitor(sl.Cosine(5e-12, 0.1)), "a", "0")
    circuit.add_port("a", z0)
    return circuit


UNDECIDED = {
    "only at real frequencies": lambda: tank_sphere(0.3, eps_r=TABLE),
    "function": lambda: tank_sphere(0.3, eps_r=lambda f: 2 + 0 * f),
    "not causal": lambda: tank_sphere(0.1, eps_r=-5 - 1j),
    "complex z0": lambda: with_port(50 + 5j),
    "complex constant": lambda: tank(0.3).add(sl.Admittance(1e-4 + 1e-4j), "a", "0"),
    "table": lambda: tank(0.3).connect(sl.SParameters([1e6, 1e12], np.full((2, 1, 1), 0.9)), "a"),
}


@pytest.mark.parametrize("reason", UNDECIDED)
def test_a_question_with_no_answer_is_never_answered_stable(reason):
    model = UNDECIDED[reason]()
    with pytest.raises(sl.InputError, match=reason):
        sl.stability(model, 1.9e9)
    result = sl.solve(model, 0.8e9, 1.9e9, max_harmonic=3)
    assert "not known whether" in str(result) and reason in str(result)
    with pytest.raises(sl.InputError, match=reason):
        _ = result.stable


def test_a_passive_table_is_stable_though_it_has_no_poles():
    sphere = sl.Sphere([sl.Layer(0.1, TABLE)])
    found = sl.stability(sphere)
    assert found.stable and np.isnan(found.growth_rate) and "unknown" in str(found)
    with pytest.raises(sl.InputError, match="only at real frequencies"):
        sl.poles(sphere, (1e9, 2e9))
    for gain in (sl.Tabulated([1e6, 1e12], [2, 2 + 0.1j]), 2 + 0.1j):
        with pytest.raises(sl.InputError):
            sl.stability(sl.Sphere([sl.Layer(0.1, gain)]))


def test_what_is_assumed_of_a_complex_constant_is_printed():
    assert "complex constant" in str(sl.stability(tank_sphere(0.1, eps_r=2 - 0.1j), 1.9e9, modes=sl.TM(1)))


def test_a_sphere_too_large_to_search_is_not_called_stable():
    sphere = sl.Sphere([sl.Layer(100.0, 2), sl.Sheet(sl.Capacitor(sl.Cosine(1e-13, 0.1)))])
    with pytest.raises(sl.InputError, match="too large"):
        sl.stability(sphere, 1e9)
    assert "not known whether" in str(sl.solve(sphere, 1e7, 1e9, max_harmonic=1))


def test_slow_jumps_that_could_drive_a_fast_resonance_are_not_called_stable():
    with pytest.raises(sl.InputError, match="too fast to follow"):
        sl.stability(one_sheet(sl.Capacitor(sl.Square(1e-12, 2e-12))), 1e6)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: sl.poles(tank(0.1), (1e9, 2e9)), "modulation is None"),
        (lambda: sl.stability(tank_sphere(0.1)), "modulation is None"),
        (lambda: sl.stability(sl.Sphere([sl.Layer(0.1, sl.Cosine(4, 0.1))])), "modulation is None"),
        (lambda: sl.stability(tank(0.1), -1), "modulation must be positive"),
        (lambda: sl.stability(sl.Layer(0.1)), "model must be a Sphere or a Circuit"),
        (lambda: sl.stability(tank(0.1), 2e9, modes=sl.TE(1)), "only to a Sphere"),
        (lambda: sl.stability(tank_sphere(0.1), 2e9, modes=[]), "modes is empty"),
        (lambda: sl.stability(tank_sphere(0.1), 2e9, modes="TE1"), "mode must be"),
        (lambda: sl.stability(tank([0.1, 0.2]), [1e9, 2e9, 3e9]), "do not broadcast"),
        (lambda: sl.poles(tank(0.1), 1e9, 2e9), "band must be"),
        (lambda: sl.poles(tank(0.1), (2e9, 1e9), 2e9), "band must be"),
        (lambda: sl.poles(tank(0.1), (0, np.inf), 2e9), "band must be finite"),
        (lambda: sl.poles(tank(0.1), (0, 1e9), 2e9, min_q=0), "min_q must be positive"),
        (lambda: sl.poles(tank(0.1), (0, 1e19), 2e9), "narrow the band"),
        (lambda: sl.poles(sl.Sphere([sl.Layer(1.0, 4)]), (1e9, 1e13)), "too large"),
        (lambda: sl.threshold(tank(0.1), 0, 1, 2e9), "build must be a function"),
        (lambda: sl.threshold(tank, 0.5, 0.1, 2e9), "low below high"),
        (lambda: sl.threshold(tank, 0, 0.1, 2e9), "stable at low=0"),
        (lambda: sl.threshold(tank, 0.2, 0.3, 2e9), "oscillates at both"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(sl.InputError, match=message):
        call()
