"""Dispersive materials and measured sheets in spheres."""

import numpy as np
import pytest
from scattnlay import scattnlay

import sphline as sl

METHODS = ["line", "mie", "tmatrix"]
TABLE = sl.Tabulated([0, 2e9, 5e9, 40e9], [4, 3.5 - 0.4j, 3 - 0.6j, 2 - 0.1j])
MATERIALS = {
    "Drude": sl.Drude(4e9, 0.5e9, 2),
    "lossless Drude": sl.Drude(2.2e9),
    "Lorentz": sl.Lorentz(1.5, 4e9, 0.3e9),
    "Debye": sl.Debye(6, 40e-12, 2),
    "sum": sl.Drude(2e9, 1e9) + sl.Lorentz(1, 5e9, 1e9) + sl.Debye(2, 1e-10),
    "table": TABLE,
    "function": lambda f: 2 + 1 / (1 + 1j * f / 2e9),
}
SHEET = sl.Sheet(sl.Resistor(sl.Cosine(300, 0.7, 0.4)))


def answers(result):
    matrices = [np.asarray(result.s_matrix(mode)).ravel() for mode in (sl.TE(1), sl.TM(2))]
    return np.concatenate(
        [[result.q_ext(), result.q_abs()], [*map(result.q_sca, result.harmonics)], *matrices]
    )


def solved(modulation, method="line", **medium):
    sphere = sl.Sphere([sl.Layer(0.03, **medium), SHEET])
    return sl.solve(sphere, 3e9, modulation, max_harmonic=4, max_order=5, method=method)


@pytest.mark.parametrize("quantity", ["eps_r", "mu_r"])
@pytest.mark.parametrize("modulation", [1.3e9, 1.5e9], ids=["negative", "zero"])
@pytest.mark.parametrize("name", MATERIALS)
def test_the_formulations_agree_on_a_dispersive_core(name, modulation, quantity):
    line, *others = (answers(solved(modulation, method, **{quantity: MATERIALS[name]})) for method in METHODS)
    for other in others:
        np.testing.assert_allclose(other, line, atol=1e-9)


@pytest.mark.parametrize("quantity", ["eps_r", "mu_r"])
@pytest.mark.parametrize("name", MATERIALS)
def test_a_harmonic_at_0_hz_is_the_limit_of_its_neighbours(name, quantity):
    at, *beside = (solved(1.5e9 * (1 + step), **{quantity: MATERIALS[name]}) for step in (0, 1e-11, -1e-11))
    for near in beside:
        np.testing.assert_allclose(answers(near)[:11], answers(at)[:11], atol=1e-8)
    assert at.q_sca(-2) < 1e-100


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", MATERIALS)
def test_each_harmonic_meets_the_material_at_its_own_frequency(name, method):
    material = MATERIALS[name]
    result = sl.solve(sl.Sphere([sl.Layer(0.03, material)]), 3e9, 2e9, max_harmonic=2, method=method)
    for p, frequency in zip(result.harmonics, result.frequencies, strict=True):
        fixed = sl.Sphere([sl.Layer(0.03, complex(material(abs(frequency))))])
        expected = sl.solve(fixed, abs(frequency)).t_matrix(sl.TM(1)).at(0, 0)
        assert result.t_matrix(sl.TM(1)).at(p, p) == pytest.approx(
            expected if frequency > 0 else expected.conjugate(), rel=1e-10
        )


@pytest.mark.parametrize("method", ["line", "tmatrix"])
def test_gold_coated_silica_agrees_with_scattnlay(method):
    from refractiveindex import RefractiveIndexMaterial

    nanometres, radii = np.linspace(400, 1400, 21), np.array([60.0, 72.0])
    silica, gold = sl.OpticalMaterial("main/SiO2/Malitson"), sl.OpticalMaterial("main/Au/Johnson")
    sphere = sl.Sphere([sl.Layer(60e-9, silica), sl.Layer(72e-9, gold)], host_eps_r=1.33**2)
    result = sl.solve(sphere, sl.C0 / (nanometres * 1e-9), tol=1e-11, method=method)

    core, shell = (
        RefractiveIndexMaterial("main", *entry) for entry in (("SiO2", "Malitson"), ("Au", "Johnson"))
    )
    metal = shell.get_refractive_index(nanometres) + 1j * shell.get_extinction_coefficient(nanometres)
    indices = np.column_stack([core.get_refractive_index(nanometres), metal]) / 1.33
    _, *expected = scattnlay(2 * np.pi * 1.33 * radii / nanometres[:, None], indices)
    np.testing.assert_allclose([result.q_ext(), result.q_sca(), result.q_abs()], expected[:3], rtol=1e-9)


def test_a_sheet_of_r_and_l_is_a_thin_drude_film():
    resistance, inductance, thickness = 40.0, 8e-9, 1e-8
    plasma = np.sqrt(sl.ETA0 * sl.C0 / (inductance * thickness)) / (2 * np.pi)
    film = sl.Layer(0.03 + thickness, sl.Drude(plasma, resistance / inductance / (2 * np.pi)))
    sheet = sl.Sheet(sl.Resistor(resistance) + sl.Inductor(inductance))
    thin, flat = (sl.solve(sl.Sphere([sl.Layer(0.03, 2), part]), [1e9, 3e9]) for part in (film, sheet))
    np.testing.assert_allclose([thin.q_sca(), thin.q_abs()], [flat.q_sca(), flat.q_abs()], rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_measured_sheet_acts_as_the_elements_that_were_measured(tmp_path, method):
    hertz = np.arange(0, 201) * 1e8
    impedance = 200 + 2j * np.pi * hertz * 5e-9
    rows = (f"{f} {s.real} {s.imag}" for f, s in zip(hertz, (impedance - 50) / (impedance + 50), strict=True))
    (tmp_path / "sheet.s1p").write_text("\n".join(["# Hz S RI R 50", *rows]))

    def with_a_pump(element):
        sphere = sl.Sphere([sl.Layer(0.03, 2), sl.Sheet(element + sl.Resistor(sl.Cosine(100, 0.8)))])
        return answers(sl.solve(sphere, 3e9, 1.5e9, max_harmonic=4, method=method))

    expected = with_a_pump(sl.Resistor(200) + sl.Inductor(5e-9))
    np.testing.assert_allclose(with_a_pump(sl.read_admittance(tmp_path / "sheet.s1p")), expected, atol=1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "parts",
    [
        lambda x: [sl.Layer(0.03, sl.Drude(x * 1e9, 1e9) + sl.Debye(x, 1e-10)), SHEET],
        lambda x: [sl.Layer(0.03, sl.Tabulated([0, 1e11], np.multiply.outer(x, [1, 2 - 1j]))), SHEET],
        lambda x: [
            sl.Layer(0.03),
            SHEET,
            sl.Sheet(sl.Admittance(sl.Tabulated([0, 1e11], np.multiply.outer(x, [1e-3, 2e-3j])))),
        ],
    ],
    ids=["models", "table", "admittance"],
)
def test_the_parameters_of_a_material_can_be_swept(parts, method):
    def conversion(x, frequency):
        return sl.solve(sl.Sphere(parts(x)), frequency, 1.3e9, max_harmonic=2, method=method).q_sca(1)

    expected = [[conversion(x, frequency) for x in (2.0, 3.0, 4.0)] for frequency in (2e9, 3e9)]
    np.testing.assert_allclose(conversion(np.array([2.0, 3.0, 4.0]), [[2e9], [3e9]]), expected, rtol=1e-8)


NARROW = sl.Tabulated([2e9, 4e9], [3 - 0.1j, 2 - 0.2j])
TABULATED = {
    "eps_r": [sl.Layer(0.03, NARROW)],
    "in a sum": [sl.Layer(0.03, mu_r=sl.Debye(1, 1e-10) + NARROW)],
    "sheet": [
        sl.Layer(0.03),
        sl.Sheet(sl.Admittance(sl.Tabulated([2e9, 4e9], [1e-3, 2e-3])) + sl.Resistor(5)),
    ],
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", TABULATED)
def test_a_drive_outside_a_table_is_an_error(name, method):
    sphere = sl.Sphere(TABULATED[name])
    assert np.all(sl.solve(sphere, [2e9, 4e9], method=method).q_abs() > 0)
    with pytest.raises(sl.InputError, match=r"within the data.*2000000000 to 4000000000 Hz"):
        sl.solve(sphere, [3e9, 4.1e9], method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", TABULATED)
def test_harmonics_outside_a_table_get_one_warning_if_they_matter(name, method):
    sphere = sl.Sphere([*TABULATED[name], SHEET])
    with pytest.warns(sl.ModelWarning, match="outside the tabulated range") as caught:
        sl.solve(sphere, [2.9e9, 3e9], 0.4e9, method=method)
    assert len(caught) == 1
    sl.solve(sphere, 3e9, 0.4e9, tol=0.03, method=method)  # a warning here would be an error
    sl.solve(sphere, 3e9, 0.04e9, max_harmonic=30, method=method)


def test_harmonics_outside_a_table_take_its_end_values():
    extended = sl.Tabulated([0, 2e9, 4e9, 1e11], NARROW.values[[0, 0, 1, 1]])
    with pytest.warns(sl.ModelWarning):
        held = solved(1.5e9, eps_r=NARROW)
    np.testing.assert_allclose(answers(held), answers(solved(1.5e9, eps_r=extended)), atol=1e-13)


def test_a_circuit_checks_its_tables_as_a_sphere_does():
    circuit = sl.equivalent_circuit(sl.Sphere([sl.Layer(0.03, NARROW), SHEET]), sl.TM(1))
    with pytest.raises(sl.InputError, match="within the data"):
        sl.solve(circuit, 5e9, 1e9)
    with pytest.warns(sl.ModelWarning, match="outside the tabulated range"):
        sl.solve(circuit, 3e9, 1.3e9)


@pytest.mark.parametrize("material", [sl.Lorentz(-1, 4e9, 1e9), sl.Tabulated([1e9, 5e9], [2 + 1j, 2 + 1j])])
def test_a_material_with_gain_is_pointed_out(material):
    with pytest.warns(sl.ModelWarning, match="gain"):
        sl.solve(sl.Sphere([sl.Layer(0.01, material)]), 3e9)
