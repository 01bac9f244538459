"""Near fields: reference values, Maxwell's equations, and the places where series tend to fail."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import CASES, build, value_of
from scenes import COATED, EPS0, GLASS, F, cloud, directions, error, quadrature, two_sheets

import sphline as sl
from sphline.sphere.results import series

OBLIQUE = sl.PlaneWave([1, 2, -2], [2 + 2j, -1 + 1j, 2j], amplitude=2 - 1j)
VARYING = sl.Sheet(sl.Resistor(sl.Cosine(300, 0.6, phase=0.5)))
PUMPED = sl.Sheet(sl.Capacitor(sl.Cosine(5e-12, 0.3)) | sl.Inductor(3e-6) + sl.Resistor(100))
STACKS = {
    "two sheets": two_sheets(),
    "metal core": sl.Sphere([sl.PEC(0.5), sl.Layer(0.9, 2), VARYING, sl.Layer(1.3, 3, 2)]),
    "three sheets": sl.Sphere(
        [sl.Layer(0.5, 2), VARYING, sl.Layer(0.8), sl.Sheet(sl.Resistor(200)), sl.Layer(1.2, 4), PUMPED]
    ),
    "negative media": sl.Sphere([sl.Layer(0.5, -3 - 0.1j), sl.Layer(1, -2 - 0.1j, -1.5 - 0.1j), VARYING]),
    "zero permittivity": sl.Sphere([sl.Layer(0.5, 2), sl.Layer(1, 0), VARYING, sl.Layer(1.2, 2)]),
    "zero permeability": sl.Sphere([sl.Layer(0.5, 2, 0), sl.Layer(1, 3), VARYING]),
}
AT_0_HZ = {name: STACKS[name] for name in ("two sheets", "metal core", "three sheets")} | {
    name: sl.Sphere([sl.Layer(0.5), VARYING, sl.Layer(1, 2), sl.Sheet(element)])
    for name, element in {
        "shorted by an inductor": VARYING.element | sl.Inductor(1e-6),
        "blocked by a capacitor": VARYING.element + sl.Capacitor(5e-12),
        "pumped capacitor": sl.Capacitor(sl.Cosine(3e-12, 0.3)),
    }.items()
}


def radii_of(sphere):
    return [part.radius for part in sphere.parts if not isinstance(part, sl.Sheet)]


def curl(field, points, step=1e-3):
    shifts = step * np.eye(3)[:, None]
    near, far = (field(points + n * shifts) - field(points - n * shifts) for n in (1, 2))
    d = (8 * near - far) / (12 * step)
    return np.stack([d[i - 2, :, i - 1] - d[i - 1, :, i - 2] for i in range(3)], axis=-1)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case["expected"].get("e_field")])
def test_e_field_matches_the_reference(name):
    case = CASES[name]
    result = sl.solve(build(case), case["frequency"], case.get("modulation"), tol=1e-11)
    for entry in case["expected"]["e_field"]:
        found, expected = result.e_field(entry["point"], entry["harmonic"]), np.array(value_of(entry))
        assert np.abs(found - expected).max() <= 1e-10 * np.abs(expected).max()


def test_the_centre_of_a_large_sphere_has_its_known_field():
    result = sl.solve(sl.Sphere([sl.Layer(250, 1.1**2)]), F, tol=1e-11)
    assert error(result.e_field([0, 0, 0]), [1.090362665 + 0.133457668j, 0, 0]) < 1e-9
    assert error(result.e_field(cloud(5, 1e-300, 1e-10)), np.tile(result.e_field([0, 0, 0]), (5, 1))) < 1e-9


@pytest.mark.parametrize("size", [1e-6, 3, 250])
def test_an_invisible_sphere_leaves_the_bare_plane_wave(size):
    result = sl.solve(sl.Sphere([sl.Layer(size / 2), sl.Layer(size)]), F, tol=1e-11)
    points = cloud(60, 0, 2 * size)
    wave = np.exp(-1j * points[:, 2:])
    assert error(result.e_field(points), wave * [1, 0, 0]) < 1e-10
    assert error(result.h_field(points), wave * [0, 1 / sl.ETA0, 0]) < 1e-10
    assert np.abs(result.e_field(points, scattered=True)).max() < 1e-10


def test_fields_match_scattnlay_in_every_layer_and_hundreds_of_radii_away():
    scattnlay = pytest.importorskip("scattnlay")
    sizes, indices = np.array([2.0, 3.5, 5.0]), np.array([2 + 0.1j, 1.2, 1.5 + 0.01j])
    points = np.vstack([cloud(40, 0.3, 8), cloud(6, 1000, 4000)])
    _, e, h = scattnlay.fieldnlay(sizes, indices, *points.T.copy())
    result = sl.solve(sl.Sphere(map(sl.Layer, sizes, indices.conj() ** 2)), F)
    assert error(result.e_field(points), e.conj()) < 1e-8
    assert error(result.h_field(points), h.conj()) < 1e-8


def test_the_field_is_smooth_across_the_equator_and_the_axis():
    result = sl.solve(two_sheets(), F, 0.3 * F)
    equator = cloud(12, 0.1, 3) * [1, 1, 0]
    axis = np.linspace(-2.05, 2.05, 12)[:, None] * [0, 0, 1]
    for points, aside in ((equator, [0, 0, 1e-12]), (axis, [1e-12, -1e-12, 0])):
        for shifted in (points + aside, points - aside):
            assert error(result.e_field(shifted, 1), result.e_field(points, 1)) < 1e-10


@pytest.mark.parametrize("harmonic", [0, 1, -2, -3])
@pytest.mark.parametrize("name", STACKS)
def test_tangential_e_is_continuous_and_h_jumps_by_the_sheet_current(name, harmonic):
    """Harmonic −2 is at 0 Hz, and −3 below it."""
    sphere, units = STACKS[name], directions(6)
    result = sl.solve(sphere, F, F / 2, source=OBLIQUE, tol=1e-11)
    sides = np.multiply.outer(np.outer(radii_of(sphere), [1 - 1e-13, 1]), units)
    e, h = result.e_field(sides, harmonic), result.h_field(sides, harmonic)
    assert np.abs(np.cross(units, e[:, 1] - e[:, 0])).max() < 1e-10 * np.abs(e).max()
    currents, sheet = np.zeros((len(sides), 6, 3), complex), 0
    for i, (body, element) in enumerate(sphere._shells()):
        if element is not None or isinstance(body, sl.PEC):
            currents[i], sheet = result.sheet_current(units, harmonic, sheet=sheet), sheet + 1
    assert np.abs(np.cross(units, h[:, 1] - h[:, 0]) - currents).max() < 1e-10 * np.abs(h).max()


def test_the_sheet_current_obeys_ohms_law_in_time():
    result, units = sl.solve(two_sheets(), F, 0.3 * F, source=OBLIQUE, tol=1e-11), directions(5)
    times, harmonics = np.array([0.2, 1.1, 2.7]) / F, range(-24, 25)
    phasors = np.array([result.sheet_current(units, p) for p in harmonics])
    turns = np.exp(2j * np.pi * F * np.outer(times, 1 + 0.3 * np.array(harmonics)))
    resistance = 400 * (1 + 0.6 * np.cos(2 * np.pi * 0.3 * F * times + 1.7))
    tangential = -np.cross(units, np.cross(units, result.e_field_at(1.4 * units, times)))
    assert error(resistance[:, None, None] * np.tensordot(turns, phasors, 1).real, tangential) < 1e-9


@pytest.mark.parametrize("harmonic", [0, 2, -3])
@pytest.mark.parametrize(
    "source",
    [
        OBLIQUE,
        sl.MagneticDipole([2, 2, 1], [1, 1j, 0]),
        sl.SphericalWaves({(sl.TE(3), -2): 1, (sl.TM(2), 1): 1j}),
    ],
    ids=["plane", "dipole", "waves"],
)
def test_fields_obey_maxwells_equations_in_every_layer(source, harmonic):
    result = sl.solve(two_sheets(), F, 0.45 * F, source=source, tol=1e-12)
    points, k = directions(5) * [[0], [0.4], [0.8], [1.2], [2]], 1 + 0.45 * harmonic
    core = 3 - 0.2j * np.sign(k)
    eps = np.array([[core], [core], [2], [1.5 - 1e-3j * sl.ETA0 / k], [1.3]])
    mu = np.array([[1], [1], [1.5], [1], [1]])
    e, h = result.e_field(points, harmonic), sl.ETA0 * result.h_field(points, harmonic)
    assert error(curl(lambda x: result.e_field(x, harmonic), points), -1j * k * mu * h) < 1e-8
    assert error(sl.ETA0 * curl(lambda x: result.h_field(x, harmonic), points), 1j * k * eps * e) < 1e-8


@pytest.mark.parametrize("name", AT_0_HZ)
def test_the_static_field_at_0_hz_is_the_limit_of_slow_ones(name):
    points, rates = cloud(12, 0.05, 2.5), F / 2 * np.array([1 - 1e-10, 1])
    result = sl.solve(AT_0_HZ[name], F, rates, source=OBLIQUE, max_harmonic=5)
    slow, static = np.hstack([result.e_field(points, -2), sl.ETA0 * result.h_field(points, -2)])
    assert error(static, slow) < 1e-8


def test_the_power_that_flows_into_the_sphere_is_the_absorption():
    result, (units, weights) = sl.solve(two_sheets(), F, 0.37 * F, tol=1e-11), quadrature(14)
    points, flux = 1.6 * units, 0
    for p in range(-12, 13):
        poynting = np.cross(result.e_field(points, p), result.h_field(points, p).conj()).real / 2
        flux -= 1.6**2 * weights @ (poynting * units).sum(-1)
    assert flux * 2 * sl.ETA0 / 1.3**0.5 / (np.pi * 1.4**2) == pytest.approx(result.q_abs(), rel=1e-9)


def test_a_point_on_an_interface_is_outside_it():
    result, units = sl.solve(GLASS, F), np.vstack([directions(200), [[1, 0, 0]]])
    assert error(result.e_field(units), result.e_field(units * (1 + 1e-12))) < 1e-9
    on, under = result.e_field([[1, 0, 0], [np.nextafter(1, 0), 0, 0]])
    assert on[0] / under[0] == pytest.approx(2.25, rel=1e-9)


def test_metal_has_no_field_and_so_scatters_the_opposite_of_the_incident_one():
    result, points = sl.solve(sl.Sphere([sl.PEC(2)]), F), cloud(5, 0, 1.9)
    assert not result.e_field(points).any()
    assert error(result.e_field(points, scattered=True), -np.exp(-1j * points[:, 2:]) * [1, 0, 0]) < 1e-14


def test_the_field_decays_by_the_skin_depth_through_a_thick_film():
    result = sl.solve(sl.Sphere([sl.Layer(0.9), sl.Layer(1, -2e6j)]), F)
    radii = np.array([0.99, 0.95])
    outer, inner = result.e_field(radii[:, None] * [0, 0, -1])[:, 0] * radii
    assert abs(inner / outer) == pytest.approx(np.exp(-40), rel=1e-3, abs=0)


def test_a_tiny_sphere_has_the_electrostatic_field():
    result = sl.solve(sl.Sphere([sl.Layer(1e-12, 4)]), F)
    found = result.e_field(1e-12 * np.array([[0.2, 0.3, -0.4], [2, 0, 0], [0, 2, 0]]))
    assert error(found, np.array([[0.5], [1 + 1 / 8], [1 - 1 / 16]]) * [1, 0, 0]) < 1e-10


@given(st.floats(0.3, 12), st.floats(1.1, 6), st.integers(2, 40))
def test_splitting_a_layer_changes_no_field(size, eps_r, pieces):
    whole = sl.Sphere([sl.Layer(size, eps_r), VARYING])
    split = sl.Sphere([*(sl.Layer(size * (i / pieces), eps_r) for i in range(1, pieces + 1)), VARYING])
    points = cloud(20, 0, 1.3 * size)
    expected, found = (sl.solve(x, F, 0.7 * F, max_harmonic=3).e_field(points, -2) for x in (whole, split))
    assert error(found, expected) < 1e-8


@pytest.mark.parametrize("source", [OBLIQUE, sl.Dipole([0, 0.5, 1.6], [1, 0, 1j])], ids=["plane", "dipole"])
def test_fields_choose_the_orders_and_harmonics_that_meet_tol(source):
    units = np.vstack([directions(4), [[0, 0.3, 0.96]]])
    points = np.multiply.outer([0.7, 1.39, 1.4, 3], units)

    def fields(**truncation):
        result = sl.solve(two_sheets(), F, 0.37 * F, source=source, **truncation)
        return *result.e_field(points, 3), result.h_field_at(points[2], 1e-9)

    ample = fields(max_harmonic=30, max_order=220)
    for tol in (1e-3, 1e-6, 1e-10):
        assert max(map(error, fields(tol=tol), ample)) < tol


def test_a_fixed_order_is_kept():
    """Order 1 alone scatters as an electric and a magnetic dipole, with no cos 2θ in its far field."""
    result = sl.solve(sl.Sphere([sl.Layer(3, 2)]), F, max_order=1)
    forward, side, back = result.e_field(1e9 * np.array([[0, 0, 1], [0, 1, 0], [0, 0, -1]]), scattered=True)
    assert error(forward + back, 2 * side) < 1e-7


def test_a_series_that_cannot_converge_warns(monkeypatch):
    monkeypatch.setattr(series, "MAX_ORDER", 100)
    result = sl.solve(GLASS, F, source=sl.Dipole([0, 0, 1.05], [0, 0, 1]))
    with pytest.warns(sl.ConvergenceWarning, match="limit of 100 orders"):
        result.e_field([1, 0, 0])


def test_the_field_in_time_is_the_incident_wave_where_nothing_scatters():
    result = sl.solve(sl.Sphere([sl.Layer(1)]), F, 3 * F, source=sl.PlaneWave(amplitude=2j, harmonic=-1))
    points, times = cloud(7, 0, 2), np.array([[0.1, 0.2, 0.3]]) / F
    wave = -2 * np.sin(-4 * np.pi * F * times[..., None, None] + 2 * points[:, 2:])
    assert error(result.e_field_at(points, times), wave * [1, 0, 0]) < 1e-9
    assert error(result.h_field_at(points, times), wave * [0, 1 / sl.ETA0, 0]) < 1e-9


@pytest.mark.parametrize("chunk", [1, 2**26])
def test_a_batch_gives_what_its_points_give_alone(chunk, monkeypatch):
    monkeypatch.setattr(series, "_CHUNK_BYTES", chunk)

    def solved(radius, height, rate):
        sphere = sl.Sphere([sl.Layer(0.3, 2), sl.Layer(radius, 3), VARYING])
        position = np.stack(np.broadcast_arrays(0.2, 0, height), axis=-1)
        source = sl.Dipole(position, [EPS0, 0, EPS0]) + sl.MagneticDipole(
            2 * position, [0, 0.01, 0], harmonic=1
        )
        return sl.solve(sphere, F, rate * F, source=source, max_harmonic=3)

    points = cloud(6, 0.1, 2).reshape(2, 3, 3)
    questions = [
        lambda r: r.e_field(points, 1),
        lambda r: r.h_field(points, scattered=True),
        lambda r: r.e_field_at(points, [0, 1e-9]),
        lambda r: r.sheet_current(points, -1),
        lambda r: r.far_field(points, scattered=False),
        lambda r: r.rcs(points),
        lambda r: r.rcs(harmonic=1),
        lambda r: r.radiated_power(1),
        lambda r: r.purcell_factor(),
    ]
    radii, heights, rates = np.array([0.5, 1.0, 1.5]), np.array([2.0, 4.0]), np.array([0.5, 0.7])
    batch = solved(radii, heights[:, None], rates[:, None])
    answers = [ask(batch) for ask in questions]
    for i, j in ((0, 2), (1, 0), (1, 1)):
        alone = solved(radii[j], heights[i], rates[i])
        for ask, answer in zip(questions, answers, strict=True):
            assert error(answer[i, j], ask(alone)) < 1e-8


@pytest.mark.parametrize(
    "swept", ["radius", "eps_r", "resistance", "host", "frequency", "modulation", "source"]
)
def test_any_one_parameter_may_be_an_array(swept):
    def answers(value):
        x = dict.fromkeys(["radius", "eps_r", "resistance", "host", "frequency", "modulation", "source"], 1.0)
        x[swept] = value
        sheet = sl.Sheet(sl.Resistor(sl.Cosine(300 * x["resistance"], 0.6)))
        sphere = sl.Sphere([sl.Layer(0.5 * x["radius"], 2 * x["eps_r"]), sl.Layer(1), sheet], x["host"])
        source = sl.Dipole(np.multiply.outer(x["source"], [1, 0, 2]), [1, 1, 0])
        r = sl.solve(sphere, F * x["frequency"], F * x["modulation"] / 2, source=source, max_harmonic=4)
        points = cloud(5, 0.1, 1.5)
        near = (
            r.e_field(points, 1),
            r.h_field_at(points, 1e-9),
            r.e_field(points[-1]),
            r.sheet_current(points),
        )
        return *near, r.far_field(points, scattered=False), r.rcs(), r.dipole_power(), r.spectrum()[1].sum(-1)

    for together, alone in zip(answers(np.array([1.0, 1.5])), answers(1.5), strict=True):
        assert error(together[1], alone) < 1e-8


@pytest.mark.parametrize("method", ["mie", "tmatrix"])
def test_the_other_formulations_give_the_same_field(method):
    sphere, points = sl.Sphere([sl.Layer(1.5, 2), VARYING]), cloud(8, 0, 3)
    line, other = (sl.solve(sphere, F, 0.37 * F, method=name) for name in ("line", method))
    assert error(other.e_field(points, 1), line.e_field(points, 1)) < 1e-8


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: r.e_field([1, 2]), "x, y and z along its last axis"),
        (lambda r: r.e_field([1, 2, np.nan]), "points must be finite"),
        (lambda r: r.e_field([1, 2, 3j]), "points must be real"),
        (lambda r: r.e_field([1e200, 0, 0]), "use far_field"),
        (lambda r: r.e_field([1, 2, 3], 1), "outside the harmonics"),
        (lambda r: r.h_field([1, 2, 3], 0.5), "harmonic must be one integer"),
        (lambda r: r.e_field_at([1, 2, 3], np.inf), "time must be finite"),
        (lambda r: r.e_field_at(np.ones((10**5, 3)), np.ones(10**5)), "GiB"),
        (lambda r: r.sheet_current([0, 0, 1]), "no Sheet"),
        (lambda r: r.far_field([0, 0, 0]), "length of directions must not be zero"),
    ],
)
def test_bad_questions_name_their_fault(ask, message):
    with pytest.raises(sl.InputError, match=message):
        ask(sl.solve(COATED, F))


def test_a_sheet_that_is_not_there_is_refused():
    with pytest.raises(sl.InputError, match="count from 0 to 1"):
        sl.solve(two_sheets(), F, F).sheet_current([0, 0, 1], sheet=2)
