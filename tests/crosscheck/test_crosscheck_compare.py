"""`compare` finds agreement where the line solver is right, and exposes it where it is made wrong."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import CASES, build

import sphline as sl
from sphline.sphere.results.sphere_result import SphereResult
from sphline.sphere.solve import solve_sphere
from sphline.sphere.solver import packing

F = sl.C0 / (2 * np.pi)  # a radius in metres is then also ka
SHEET = sl.Sheet(sl.Resistor(sl.Cosine(300, 0.6, phase=0.4)))
COATED = sl.Sphere([sl.Layer(1, 2.5), SHEET])


def cosines(mean):
    return st.builds(sl.Cosine, st.floats(mean / 10, mean * 10), st.floats(0.1, 0.6), st.floats(0, 6))


RESISTORS, CAPACITORS = st.builds(sl.Resistor, cosines(300)), st.builds(sl.Capacitor, cosines(1e-11))
ELEMENTS = st.one_of(
    RESISTORS,
    CAPACITORS,
    st.builds(sl.Inductor, cosines(1e-6)),
    st.builds(lambda r, c: r + c, RESISTORS, CAPACITORS),
    st.builds(sl.Switch, st.floats(0, 100), st.floats(1e3, 1e6)),
)
MEDIA = st.tuples(
    st.sampled_from([1, 2.5, 7 - 0.5j, -2 - 0.1j]), st.sampled_from([1, 2]), st.sampled_from([0, 0.01])
)


@given(
    st.lists(st.tuples(MEDIA, ELEMENTS), min_size=1, max_size=3),
    st.floats(0.05, 2),
    st.sampled_from([0.27, 0.5, 1, 1.5]),
)
def test_the_formulations_agree_on_random_spheres(shells, thickness, ratio):
    parts = []
    for i, (medium, element) in enumerate(shells, 1):
        parts += [sl.Layer(i * thickness, *medium), sl.Sheet(element)]
    assert sl.compare(sl.Sphere(parts), F, ratio * F, max_harmonic=6, max_order=3).max_error < 1e-10


@pytest.mark.parametrize(
    "name", ["paper-table-1", "parametric", "salisbury", "bessel-zero", "tiny", "bubble"]
)
def test_ordinary_cases_agree_to_rounding(name):
    case = CASES[name]
    assert sl.compare(build(case), case["frequency"], case.get("modulation")).max_error < 2e-12


@pytest.mark.parametrize(
    "parts",
    [
        [sl.Layer(2.7, 0.5, 2, 0.01), sl.Sheet(sl.Inductor(sl.Cosine(1.4e-7, 0.5)))],
        [sl.Layer(0.5, sl.Debye(5, 2, 1e-9)), sl.Sheet(sl.Capacitor(sl.Cosine(1e-11, 0.3))), sl.Layer(1, 2)],
    ],
    ids=["inductor", "buried capacitor"],
)
def test_far_harmonics_couple_rightly_to_one_at_0_hz(parts):
    assert sl.compare(sl.Sphere(parts), F, F / 10, max_harmonic=24, max_order=2).max_error < 1e-11


def test_a_pole_of_gamma_is_no_disagreement():
    comparison = sl.compare(sl.Sphere([sl.Layer(4.493409457909064, 2), SHEET]), F, 0.3 * F, max_harmonic=4)
    assert abs(comparison.results["line"].gamma(sl.TE(1)).at(0, 0)) > 1e12
    assert comparison.max_error < 1e-12


def test_a_column_that_is_large_for_being_at_zero_hertz_is_no_disagreement():
    pumped = sl.Layer(0.6, sl.Cosine(4, 0.1), sl.Cosine(1.5, 0.1, 1))
    comparison = sl.compare(sl.Sphere([pumped]), F, F / 2, max_harmonic=12, max_order=8)
    assert abs(comparison.results["line"].gamma(sl.TE(8)).at(-1, -2)) > 1e12
    assert comparison.max_error < 1e-11


def test_a_slightly_wrong_constant_in_the_line_solver_is_exposed(monkeypatch):
    monkeypatch.setattr(packing, "ETA0", 120 * np.pi)
    comparison = sl.compare(COATED, F, 0.3 * F)
    for method in ("mie", "tmatrix"):
        assert 1e-5 < comparison.efficiency_errors[method]["q_ext"] <= comparison.max_error < 1e-2
        assert comparison.gamma_errors[method].max() > 1e-5


def test_a_wrong_gamma_is_traced_to_its_mode(monkeypatch):
    right = SphereResult._matrix

    def transposed_in_one_mode(self, quantity, sphere, grid, mode):
        matrix = right(self, quantity, sphere, grid, mode)
        return matrix.swapaxes(1, 2) if mode == sl.TM(3) else matrix

    monkeypatch.setattr(SphereResult, "_matrix", transposed_in_one_mode)
    comparison = sl.compare(COATED, F, 0.3 * F)
    errors = dict(zip(comparison.modes, comparison.gamma_errors["mie"], strict=True))
    assert comparison.max_error >= errors.pop(sl.TM(3)) > 0.01
    assert max(errors.values()) < 1e-12


def test_one_wrong_point_of_a_batch_is_exposed(monkeypatch):
    sphere = sl.Sphere([sl.Layer(np.array([[0.5], [1]]), [2, 3, 4]), SHEET])
    assert sl.compare(sphere, F, 0.3 * F, max_harmonic=3).max_error < 1e-12
    wrong = sl.Sphere([sl.Layer(np.array([[0.5], [1]]), [[2, 3, 4], [2, 3.001, 4]]), SHEET])
    monkeypatch.setattr(
        "sphline.crosscheck.comparison.solve_sphere", lambda task: solve_sphere(task._replace(sphere=wrong))
    )
    comparison = sl.compare(sphere, F, 0.3 * F, max_harmonic=3)
    assert comparison.gamma_errors["tmatrix"].max() > 1e-5
    assert comparison.efficiency_errors["tmatrix"]["q_sca"] > 1e-5


def test_a_stack_is_compared_with_the_t_matrix_alone_at_one_truncation():
    comparison = sl.compare(sl.Sphere([sl.PEC(0.5), sl.Layer(1, 2), sl.Sheet(sl.Switch())]), F, 0.3 * F)
    assert list(comparison.results) == ["line", "tmatrix"]
    assert len({(r.max_harmonic, r.max_order) for r in comparison.results.values()}) == 1
    assert comparison.max_error < 1e-11


def test_the_table_lists_every_order_and_groups_many():
    comparison = sl.compare(COATED, F, 0.3 * F, max_order=3)
    assert comparison.modes == tuple(kind(n) for n in (1, 2, 3) for kind in (sl.TE, sl.TM))
    row = next(line for line in str(comparison).splitlines() if "order 2" in line)
    assert row.split()[-1] == f"{comparison.gamma_errors['mie'][3]:.1e}"
    assert f"max_error = {comparison.max_error:.1e}" in comparison._repr_html_()
    text = str(sl.compare(sl.Sphere([sl.PEC(30)]), F, max_order=60))
    assert "order 58…60" in text
    assert len(text.splitlines()) < 30


def test_only_spheres_are_compared():
    with pytest.raises(sl.InputError, match="Sphere"):
        sl.compare(sl.Circuit(), F)
