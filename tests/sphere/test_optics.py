"""Amplitudes, the Mueller matrix, shares of modes and parts, and sources of no field."""

import numpy as np
import pytest
from scenes import COATED, EPS0, GLASS, F, cloud, error, quadrature, two_sheets

import sphline as sl

THETA = np.linspace(0, np.pi, 19)


@pytest.mark.parametrize("sizes", [[0.01, 0.02], [0.7, 1.9], [20.0, 31.0]])
def test_a_coated_sphere_has_the_amplitudes_of_scattnlay(sizes):
    scattnlay = pytest.importorskip("scattnlay").scattnlay
    indices = np.array([2 + 0.1j, 1.33 + 0j])
    _, ext, sca, absorbed, back, _, g, _, s1, s2 = scattnlay(np.array(sizes), indices, THETA)
    layers = [sl.Layer(size, np.conj(index) ** 2) for size, index in zip(sizes, indices, strict=True)]
    result = sl.solve(sl.Sphere(layers), F, tol=1e-12, source=sl.PlaneWave([1, 2, 3], amplitude=2j))
    assert error(np.conj(result.amplitudes(THETA)), [s1, s2]) < 1e-9
    assert result.q_back() == pytest.approx(back, rel=1e-9)
    assert result.asymmetry() == pytest.approx(g, rel=1e-7)
    sections = result.sigma_ext(), result.sigma_sca(), result.sigma_abs()
    assert sections == pytest.approx(np.pi * sizes[1] ** 2 * np.array([ext, sca, absorbed]), rel=1e-9)
    within, across, cross = abs(s2) ** 2, abs(s1) ** 2, s2 * s1.conj()  # Bohren and Huffman's (4.77)
    s11, s12, s33, s34, nil = (within + across) / 2, (within - across) / 2, cross.real, cross.imag, 0 * THETA
    matrix = [[s11, s12, nil, nil], [s12, s11, nil, nil], [nil, nil, s33, s34], [nil, nil, -s34, s33]]
    assert error(result.mueller(THETA), np.moveaxis(matrix, -1, 0)) < 1e-9


def test_a_batch_of_plain_spheres_agrees_with_miepython():
    miepython = pytest.importorskip("miepython")
    sizes, index = np.array([0.3, 3.0, 40.0]), 1.5 - 0.02j
    result = sl.solve(sl.Sphere([sl.Layer(sizes, index**2)]), F)
    _, _, back, g = miepython.efficiencies_mx(index, sizes)
    assert result.q_back() == pytest.approx(back, rel=1e-7)
    assert result.asymmetry() == pytest.approx(g, rel=1e-7)
    for i, size in enumerate(sizes):
        amplitudes = miepython.S1_S2(index, size, np.cos(THETA), norm="wiscombe")
        assert error(np.array(result.amplitudes(THETA))[:, i], amplitudes) < 1e-7
    a, b = miepython.coefficients(index, 3.0)
    for mode, value in (sl.TM(2), a[1]), (sl.TE(2), b[1]):
        assert result.q_sca(mode=mode)[1] == pytest.approx(10 / 9 * abs(value) ** 2, rel=1e-9)


@pytest.mark.parametrize("harmonic", [0, 1, -3])
def test_a_harmonics_amplitudes_hold_its_power_and_its_mean_cosine(harmonic):
    result, (cos, weights) = sl.solve(two_sheets(), F, 0.4 * F), np.polynomial.legendre.leggauss(30)
    size = (1 + 0.4 * harmonic) * 1.3**0.5 * 1.4
    intensity = result.mueller(np.arccos(cos), harmonic)[:, 0, 0] * 2 / size**2
    assert weights @ intensity == pytest.approx(result.q_sca(harmonic), rel=1e-7)
    assert weights @ (cos * intensity) / (weights @ intensity) == pytest.approx(result.asymmetry(harmonic))
    back = result.amplitudes(np.pi, harmonic)[0]
    assert 4 * abs(back / size) ** 2 == pytest.approx(result.q_back(harmonic), rel=1e-9)
    modes = [(n, kind(n)) for n in range(1, 14) for kind in (sl.TE, sl.TM)]
    forward = -sum((n + 0.5) * result.t_matrix(mode).at(harmonic, 0) for n, mode in modes)
    assert result.amplitudes(0, harmonic)[0] == pytest.approx(forward, rel=1e-6)


@pytest.mark.parametrize("harmonic", [1, -3])
def test_the_mueller_matrix_takes_the_stokes_vector_of_the_real_wave(harmonic):
    def stokes(within, across):
        """Bohren and Huffman's, whose phasors are the conjugates of ours."""
        cross = np.conj(within) * across
        powers = abs(within) ** 2, abs(across) ** 2
        return np.array([powers[0] + powers[1], powers[0] - powers[1], 2 * cross.real, -2 * cross.imag])

    (x, y), theta, k = (0.6, 0.48 + 0.64j), 1.1, (1 + 0.4 * harmonic) * 1.3**0.5
    result = sl.solve(two_sheets(), F, 0.4 * F, source=sl.PlaneWave(polarization=[x, y, 0]))
    far = result.far_field([np.sin(theta), 0, np.cos(theta)], harmonic)
    far = far if k > 0 else far.conj()
    scattered = stokes(far @ [np.cos(theta), 0, -np.sin(theta)], -far[1])
    assert error(result.mueller(theta, harmonic) @ stokes(x, -y) / k**2, scattered) < 1e-12


def test_a_harmonic_at_0_hz_has_no_amplitudes():
    result = sl.solve(two_sheets(), F, np.array([F / 2, F / 3]))
    assert result.mueller(THETA, -2).shape == (2, 19, 4, 4)
    assert not result.mueller(THETA, -2)[0].any()
    assert result.asymmetry(-2)[0] == result.q_sca(-2, sl.TM(1))[0] == 0
    assert result.asymmetry(-2)[1] != 0


@pytest.mark.parametrize("source", [None, sl.Dipole([0, 3, 1], [EPS0, 0, EPS0]) + sl.PlaneWave(harmonic=1)])
def test_the_shares_of_the_modes_add_up(source):
    result = sl.solve(two_sheets(), F, np.array([0.4, 0.7]) * F, source=source)
    for harmonic in 0, -3:
        total = sum(result.q_sca(harmonic, kind(n)) for n in range(1, 16) for kind in (sl.TE, sl.TM))
        assert error(total, result.q_sca(harmonic)) < 1e-7


def test_the_heat_in_a_layer_is_the_integral_of_its_loss():
    result, (units, weights) = sl.solve(COATED, F), quadrature(10)
    nodes, spans = np.polynomial.legendre.leggauss(12)
    for part, (low, high, eps, mu) in enumerate([(0, 0.8, 0.5, 0), (0.8, 1.5, 0, 0.1)]):
        r = (low + high + (high - low) * nodes) / 2
        e, h = (field(r[:, None, None] * units) for field in (result.e_field, result.h_field))
        density = (eps * abs(e) ** 2 + mu * abs(sl.ETA0 * h) ** 2).sum(-1) @ weights
        heat = (high - low) / 2 * (spans * r**2) @ density * (1.1 / 1.2) ** 0.5
        assert result.sigma_abs(part) == pytest.approx(heat, rel=1e-8)


def test_layers_that_vary_have_their_own_heat():
    layers = sl.Layer(0.5, sl.Cosine(3, 0.2)), sl.Layer(0.8, sl.Cosine(2, 0.2, 1), conductivity=1e-3)
    result = sl.solve(sl.Sphere([*layers, sl.Sheet(sl.Resistor(900))]), F, 0.3 * F, max_harmonic=4)
    (units, weights), (nodes, spans) = quadrature(6), np.polynomial.legendre.leggauss(6)
    r = 0.65 + 0.15 * nodes
    density = sum(abs(result.e_field(r[:, None, None] * units, p)) ** 2 for p in result.harmonics).sum(-1)
    heat = 1e-3 * sl.ETA0 * 0.15 * (spans * r**2) @ density @ weights
    assert result.q_abs(0) == 0
    assert result.sigma_abs(1) == pytest.approx(heat, rel=1e-7)


PUMPED = sl.Capacitor(sl.Cosine(6e-12, 0.3)) | sl.Resistor(2000)
COIL = sl.Inductor(sl.Cosine(2e-6, 0.2, phase=1)) + sl.Resistor(300)
LEAK = sl.Conductor(sl.Cosine(1e-3, 0.5, phase=2))


@pytest.mark.parametrize("ratio", [0.4, 0.5])
@pytest.mark.parametrize("others", [[], [COIL], [LEAK, sl.Resistor(900)], [sl.Switch(100, 900)]])
def test_the_heat_in_a_sheet_is_that_of_its_resistor(others, ratio):
    inner = [sl.PEC(0.3), sl.Layer(0.6, 2), sl.Sheet(LEAK), sl.Layer(1.0, 2 - 0.1j)]
    sphere = sl.Sphere([*inner, sl.Sheet(PUMPED), *map(sl.Sheet, others)])
    result, (units, weights) = sl.solve(sphere, F, ratio * F, max_harmonic=6, max_order=6), quadrature(8)
    e = np.array([result.e_field(units, p) for p in result.harmonics])
    tangential = (abs(np.cross(units, e)) ** 2).sum((0, 2)) @ weights
    assert result.sigma_abs(4) == pytest.approx(sl.ETA0 / 2000 * tangential, rel=1e-8)
    heats = [result.q_abs(part=i) for i in range(len(sphere.parts))]
    assert heats[:2] == [0, 0]
    assert min(heats[2:]) > 0
    assert sum(heats) == pytest.approx(result.q_abs(), rel=1e-12)
    assert result.q_abs(-1) == heats[-1]


@pytest.mark.parametrize(
    "source",
    [
        sl.PlaneWave(amplitude=np.array([0, 2.0])),
        sl.Dipole([0, 0, 3], np.array([[0, 0, 0], [EPS0, 0, 0]])),
        sl.SphericalWaves({(sl.TM(2), 1): np.array([0, 1])}),
    ],
)
def test_a_source_of_no_field_has_fields_but_no_efficiencies(source):
    result, points = sl.solve(two_sheets(), F, 0.4 * F, source=source), cloud(6, 0.2, 2.5)
    fields = result.e_field(points, 1), result.h_field_at(points, 0.0), result.far_field(points)
    for values in (*fields, result.scattered_power(1)):
        assert not values[0].any()
        assert np.all(values[1] != 0)
    assert "nan" not in repr(result)
    for ask in result.q_ext, result.q_sca, result.q_abs, result.sigma_pump, result.rcs, result.spectrum:
        with pytest.raises(sl.InputError, match=r"must not be zero for efficiencies.* at index 0"):
            ask()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: r.q_abs(part=1), "count from 0 to 0"),
        (lambda r: r.q_abs(part=0.5), "part must be one integer"),
        (lambda r: r.q_sca(mode=1), "mode must be TE"),
        (lambda r: r.q_sca(1, sl.TE(1)), "outside the harmonics"),
        (lambda r: r.amplitudes(1j), "theta must be real"),
        (lambda r: r.asymmetry(), "defined for a plane wave"),
    ],
)
def test_bad_questions_name_their_fault(ask, message):
    with pytest.raises(sl.InputError, match=message):
        ask(sl.solve(GLASS, F, source=sl.Dipole([0, 0, 2], [EPS0, 0, 0])))
