"""Poles and growth of spheres, against references, Mie's denominators, and the solver's own divergence."""

import mpmath
import numpy as np
import pytest
from reference import build, mode_of
from swings import C0, POLES, TANK_RADIUS, distances, ladder_circuit, mie_denominator, tank_sphere, winding

import sphline as sl
from sphline.stability.equations.bessel import radiated, waves

RADIUS = C0 / (2 * np.pi * 1e9)  # so that ka is the frequency in GHz


@pytest.mark.parametrize("name", [name for name, case in POLES.items() if "pole" in case])
def test_the_reference_poles_are_found(name):
    case = POLES[name]
    pole, mode = complex(*case["pole"]), mode_of(case)
    found = sl.poles(build(case), (0.98 * pole.real, 1.02 * pole.real), case.get("modulation"), modes=mode)
    nearest = found.frequencies[np.abs(found.frequencies - pole).argmin()]
    assert abs(nearest - pole) < 1e-13 * abs(pole)
    assert nearest.imag == pytest.approx(pole.imag, rel=1e-5)
    assert set(found.modes) == {mode}


def test_the_pumped_sphere_has_the_reference_growth_and_threshold():
    case = POLES["pumped-tank"]
    found = sl.stability(build(case), case["modulation"])
    assert (found.stable, found.mode, found.frequency) == (False, sl.TM(1), pytest.approx(950e6))
    assert found.growth_rate == pytest.approx(case["growth_rate"], rel=1e-11)
    assert "orders 1 to" in str(found) and "TM(1)" in str(found)
    assert sl.threshold(tank_sphere, 0, 0.3, 1.9e9) == pytest.approx(case["threshold_depth"], rel=1e-10)


def test_the_sphere_that_varies_grows_fastest_in_its_lowest_mode():
    case = POLES["pumped-dielectric"]
    found = sl.stability(build(case), case["modulation"], max_frequency=1e9)
    assert (found.mode, found.growth_rate) == (sl.TE(1), pytest.approx(-2 * np.pi * case["pole"][1]))


@pytest.mark.parametrize("eps", [1.3, 4.0, 12 - 0.5j, 9 + 0.3j])
def test_every_zero_of_the_mie_denominators_is_found_once(eps):
    found = sl.poles(sl.Sphere([sl.Layer(RADIUS, eps)]), (0.3e9, 3e9))
    sizes, modes = found.frequencies / 1e9, np.array(found.modes)
    for mode in [kind(n) for kind in (sl.TE, sl.TM) for n in range(1, 14)]:
        own = sizes[modes == mode]

        def denominator(size, mode=mode):
            return mie_denominator(mode, size, eps)

        assert np.all(np.abs(denominator(own) / denominator(own + 1e-3)) < 1e-8)
        # A pole of high Q would slip between the steps of a path along the real axis.
        assert len(own) == winding(denominator, [0.3 - 1j, 3 - 1j, 3 + 3j, 0.3 + 0.3j])


def test_a_metal_sphere_rings_at_the_roots_of_its_hankel_polynomials():
    found = sl.poles(sl.Sphere([sl.PEC(RADIUS)]), (0, 2e9), modes=[sl.TM(1), sl.TE(2)], min_q=0.2)
    assert (
        len(found) == 2
        and distances(found.frequencies / 1e9, np.array([0.5j, 1.5j]) + 3**0.5 / 2).max() < 1e-12
    )


def test_plasmons_pile_up_towards_that_of_a_flat_surface():
    sphere = sl.Sphere([sl.Layer(1e-10, sl.Drude(2e15, 1e13))])
    found = sl.poles(sphere, (1e15, 1.6e15))
    orders = np.array([mode.order for mode in found.modes])
    assert orders.tolist() == list(range(1, len(orders) + 1)) and "more poles pile up" in str(found)
    expected = np.sqrt(4e30 * orders / (2 * orders + 1) - 2.5e25) + 5e12j
    assert found.frequencies == pytest.approx(expected, rel=1e-5)


def test_dividing_a_layer_or_adding_a_coat_of_the_host_changes_no_pole():
    metal, band = sl.Drude(3e9, 1e8), (0.5e9, 4e9)
    options = {"modes": [sl.TM(1), sl.TE(2)], "min_q": 1}
    whole = sl.poles(sl.Sphere([sl.Layer(RADIUS, metal)]), band, **options)
    parts = [sl.Layer(RADIUS / 2, metal), sl.Layer(RADIUS, metal), sl.Layer(1.2 * RADIUS)]
    assert sl.poles(sl.Sphere(parts), band, **options).frequencies == pytest.approx(
        whole.frequencies, rel=1e-10
    )


def pumped(depth, mean=5e-12):
    return sl.Sheet(sl.Inductor(5e-9) | sl.Capacitor(sl.Cosine(mean, depth)) | sl.Resistor(5000))


A = TANK_RADIUS
STACKS = {
    "coated": lambda x: [sl.PEC(A / 2), sl.Layer(A, 3, 1.2), pumped(x), sl.Layer(1.3 * A, 2, 1, 1e-3)],
    "two sheets": lambda x: [
        sl.Layer(A / 2, 2),
        pumped(x),
        sl.Layer(0.8 * A, 4),
        sl.Layer(A),
        pumped(x, 4e-12),
    ],
    "copper core": lambda x: [sl.Layer(A / 2, conductivity=6e7), sl.Layer(A, 2), pumped(x)],
    "lossy constant": lambda x: [sl.Layer(A, 3 - 0.3j), pumped(x)],
    "dispersive": lambda x: [sl.Layer(A, sl.Debye(2, 1e-10, 2) + sl.Lorentz(1, 6e9, 1e9)), pumped(x)],
    "series sheet": lambda x: [
        sl.Layer(A, 2),
        sl.Sheet(sl.Resistor(1) + sl.Inductor(sl.Cosine(2e-8, x)) + sl.Capacitor(1.05e-12)),
    ],
    "varying shell": lambda x: [
        sl.Layer(0.01, 9),
        sl.Layer(0.03, sl.Cosine(16, x), sl.Cosine(1, x / 3, 2.5)),
        sl.Layer(0.038, 16),
    ],
    "varying under a sheet": lambda x: [
        sl.Layer(0.038, sl.Cosine(16, x)),
        sl.Sheet(sl.Resistor(sl.Cosine(9e3, 0.5))),
    ],
    "varying density": lambda x: [sl.Layer(0.038, sl.Lorentz(12, 9e9, 1e8, 4, sl.Cosine(1, x)))],
}


@pytest.mark.parametrize("name", STACKS)
def test_the_steady_state_diverges_at_the_threshold(name):
    mode = (
        sl.TM(1)
        if name in ("coated", "two sheets", "copper core", "lossy constant", "dispersive")
        else sl.TE(1)
    )
    depth = sl.threshold(lambda x: sl.Sphere(STACKS[name](x)), 0, 0.64, 1.9e9, modes=mode)
    frequency = sl.stability(sl.Sphere(STACKS[name](depth)), 1.9e9, modes=mode).frequency
    spheres = sl.Sphere(STACKS[name](depth * (1 - np.array([1e-5, 1e-8]))))
    result = sl.solve(spheres, frequency, 1.9e9, max_harmonic=16, max_order=1, check_stability=False)
    far, near = np.abs(result.t_matrix(mode).at(0, 0))
    assert near / far == pytest.approx(1000, rel=0.02)


def test_the_equivalent_circuit_of_a_mode_has_its_poles():
    for name in ("two sheets", "varying shell"):
        sphere = sl.Sphere(STACKS[name](0.3))
        for mode in (sl.TE(1), sl.TM(2)):
            own = sl.stability(sphere, 1.9e9, modes=mode)
            circuit = sl.stability(sl.equivalent_circuit(sphere, mode), 1.9e9)
            assert circuit.growth_rate == pytest.approx(own.growth_rate, rel=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_a_mode_grows_as_its_ladder_of_lumped_parts_does_in_time(seed):
    rng = np.random.default_rng(seed)
    mode, radius, eps_r = (
        (sl.TE, sl.TM)[seed % 2](int(rng.integers(1, 5))),
        rng.uniform(0.005, 0.015),
        rng.uniform(1, 5),
    )
    depth, capacitance = rng.uniform(0.1, 0.6), 10 ** rng.uniform(-12.5, -11.3)

    def sheet(depth):
        pumped = sl.Inductor(sl.Cosine(5e-9, depth / 2, 1)) + sl.Resistor(0.2)
        return pumped | sl.Capacitor(sl.Cosine(capacitance, depth)) | sl.Conductor(sl.Cosine(1e-4, depth, 2))

    sphere = sl.Sphere([sl.Layer(radius, eps_r), sl.Sheet(sheet(depth))])
    ringing = sl.poles(
        ladder_circuit(sheet(0), radius, eps_r, mode), (1e8, 2e10), 1e12, min_q=3
    ).frequencies.real
    modulation = (ringing[0] + ringing[rng.integers(2) % len(ringing)]) / rng.choice([1, 1, 2])
    expected = sl.stability(ladder_circuit(sheet(depth), radius, eps_r, mode), modulation)
    found = sl.stability(sphere, modulation, modes=mode)
    # The ladder has sharp resonances of its own, so it may decay more slowly than the sphere.
    assert max(found.growth_rate, 0) == pytest.approx(max(expected.growth_rate, 0), abs=1e-7 * modulation)


@pytest.mark.parametrize("order", [23, 57, 90])
def test_a_tongue_of_one_high_order_is_not_stepped_over(order):
    """The sheet has so little capacitance of its own that each order resonates well apart from the next."""

    def sphere(depth):
        return tank_sphere(depth, resistance=1e9, capacitance=1e-14, inductance=1e-6)

    (pole,) = sl.poles(sphere(0.0), (0.5e9, 2e9), modes=sl.TM(order)).frequencies
    found = sl.stability(sphere(2e-3), 2 * pole.real)
    assert (found.stable, found.mode) == (False, sl.TM(order))
    assert sl.stability(sphere(2e-3), 2 * pole.real, modes=[sl.TM(n) for n in range(1, 13)]).stable


def test_a_pump_at_twice_the_bare_resonance_finds_the_limit_of_high_orders():
    modulation = 1 / (np.pi * np.sqrt(1e-14 * 1e-6))
    found = sl.stability(tank_sphere(1e-2, 1e9, capacitance=1e-14, inductance=1e-6), modulation)
    assert found.mode.order > 5000
    assert found.growth_rate == pytest.approx(np.pi * modulation * 1e-2 / 4 - 1 / (2 * 1e9 * 1e-14), rel=0.01)


def test_a_gain_line_lases_where_the_mie_denominator_has_a_real_zero():
    def medium(gain):
        return sl.Lorentz(-gain, 0.76e9, 1e8, 16) + sl.Debye(2, 1e-10)

    gain = sl.threshold(lambda x: sl.Sphere([sl.Layer(RADIUS, medium(x))]), 0, 0.8)
    found = sl.stability(sl.Sphere([sl.Layer(RADIUS, medium(gain * (1 + 1e-9)))]))
    size = found.frequency / 1e9 + np.array([0, 1e-2])
    at, beside = np.abs(mie_denominator(found.mode, size, medium(gain)(size * 1e9)))
    assert not found.stable and at < 1e-6 * beside


def test_the_tail_of_a_faint_gain_line_is_enough_for_a_whispering_gallery():
    found = sl.stability(sl.Sphere([sl.Layer(RADIUS, sl.Lorentz(-1e-5, 0.3e9, 1e8, 16))]))
    assert not found.stable and found.frequency > 3e9


def test_negative_resistance_or_conductivity_makes_a_sphere_oscillate():
    assert not sl.stability(sl.Sphere([sl.Layer(RADIUS, 2), sl.Sheet(sl.Resistor(-3000))])).stable
    assert not sl.stability(sl.Sphere([sl.Layer(RADIUS, 2, conductivity=-1e-3)])).stable


def test_a_sheet_whose_gain_rises_without_end_is_not_called_stable():
    """The loss of the inductor fades with frequency, and the high orders of TE resonate ever higher."""
    tank = sl.Capacitor(3e-12) | (sl.Resistor(1) + sl.Inductor(8e-9)) | sl.Conductor(-1e-7)
    sphere = sl.Sphere([sl.Layer(0.02, 2, conductivity=0.01), sl.Sheet(tank)])
    with pytest.raises(sl.InputError, match="rises beyond the search"):
        sl.stability(sphere)
    assert sl.stability(sphere, modes=sl.TM(1)).stable
    assert not sl.stability(sphere, modes=sl.TE(50_000), max_frequency=3e11).stable


def test_a_modulated_resistance_is_stable_and_its_poles_repeat():
    sphere = sl.Sphere([sl.Layer(RADIUS, 9), sl.Sheet(sl.Resistor(sl.Cosine(2000, 0.5)))])
    verdict = sl.stability(sphere, 0.7e9)
    assert verdict.stable and verdict.growth_rate < 0 and "cannot oscillate" in str(verdict)
    found = sl.poles(sphere, (1e9, 2.4e9), 0.7e9, modes=sl.TE(1), min_q=3).frequencies
    first = found[found.real < 1.7e9]
    assert len(first) and distances(found, first + 0.7e9).max() < 1e-3


@pytest.mark.parametrize("order", [1, 7, 47, 48, 300])
def test_the_scaled_waves_are_those_of_mpmath(order):
    def exact(z, second):
        def riccati(x):
            return mpmath.sqrt(mpmath.pi * x / 2) * (mpmath.hankel2 if second else mpmath.besselj)(
                order + 0.5, x
            )

        scaled = riccati(z) * z**order / (1j * mpmath.fac2(2 * order - 1))
        if not second:
            scaled = riccati(z) * mpmath.fac2(2 * order + 1) / z ** (order + 1)
        step = z * mpmath.mpf(10) ** -25
        return mpmath.log(scaled), z * (riccati(z + step) - riccati(z - step)) / (2 * step * riccati(z))

    with mpmath.workdps(300):
        for z in order * np.array([1e-3, 0.42 - 0.01j, 1 - 0.6j, 1.1 - 0.01j, 0.01 - 0.7j]):
            for second, wave in enumerate(waves(np.array([z]), np.array([order]))):
                log, slope = map(complex, exact(mpmath.mpc(z), second))
                assert (np.exp(wave.log[0] - log), wave.slope[0] / slope) == pytest.approx((1, 1), abs=1e-9)
            log, value, slope = (x[0] for x in radiated(np.array([z.conjugate()]), np.array([order])))
            expected = [complex(x) for x in exact(mpmath.mpc(z.conjugate()), True)]
            found = value * np.exp(log - 1j * z.conjugate() - expected[0]), slope / value / expected[1]
            assert found == pytest.approx((1, 1), abs=1e-9)
