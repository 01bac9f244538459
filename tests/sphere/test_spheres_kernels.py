"""Each short way through the solver gives the answers of the general one, and of mpmath."""

import numpy as np
import pytest
from exact import Exact
from scenes import F, efficiencies, error

import sphline as sl
from sphline.sphere import solve as steps
from sphline.sphere.solver import batch

POINTS = 19  # more than a pack, and not a whole number of them


@pytest.fixture
def chained(monkeypatch):
    """Whether the continued fractions succeeded, each time that they were tried."""
    outcomes, kernel = [], steps.find_chain_powers

    def watched(*arguments):
        outcomes.append(kernel(*arguments))
        return outcomes[-1]

    monkeypatch.setattr(steps, "find_chain_powers", watched)
    return outcomes


def random_family(seed):
    """Spheres under one cosine sheet, from tiny to large, with 0 Hz and negative harmonics among them."""
    rng = np.random.default_rng(seed)
    size = 10 ** rng.uniform(*[(-6, -2), (-1, 1)][seed % 2], POINTS)
    wave = 10 ** rng.uniform(-2, 7, POINTS), rng.uniform(0, 0.95, POINTS), rng.uniform(0, 6, POINTS)
    element = [
        sl.Resistor(sl.Cosine(*wave)),
        sl.Conductor(sl.Cosine(1 / wave[0], *wave[1:])),
        sl.Resistor(sl.Cosine(*wave)) + sl.Resistor(10),
    ][seed % 3]
    within = [
        [sl.Layer(size, rng.uniform(1, 9, POINTS))],
        [sl.PEC(0.4 * size), sl.Layer(size, 3 - 0.2j, 1.5)],
        [sl.Layer(0.5 * size, 2, conductivity=1e-3), sl.Sheet(sl.Capacitor(1e-11)), sl.Layer(size, 4)],
        [sl.Layer(size)],
        [sl.Layer(0.7 * size, sl.Drude(2 * F, 0.1 * F)), sl.Layer(size, 2)],
    ][seed % 5]
    sphere = sl.Sphere([*within, sl.Sheet(element)], host_eps_r=rng.choice([1, 1.77]))
    return sphere, F, rng.choice([0.11, 0.5, 1.5], POINTS) * F


@pytest.mark.parametrize("seed", range(30))
def test_continued_fractions_agree_with_elimination(seed, chained, monkeypatch):
    options = {"max_harmonic": 1 + seed % 7, "max_order": 1 + seed % 11}
    options["source"] = sl.PlaneWave(harmonic=int(seed % 4 == 0))
    quick = sl.solve(*random_family(seed), **options)
    assert chained == [True]
    monkeypatch.setattr(batch, "_LARGEST_CHAIN", 0)
    general = sl.solve(*random_family(seed), **options)
    assert chained == [True]
    for found, right in zip(efficiencies(quick, 1).T, efficiencies(general, 1).T, strict=True):
        assert error(found, right) < 1e-12
    np.testing.assert_allclose(quick.error_estimate, general.error_estimate, rtol=1e-4)


@pytest.mark.parametrize("size", [1e-6, 1.0])
def test_continued_fractions_keep_the_digits_of_each_harmonic(size, chained):
    def sphere(conductance):
        return sl.Sphere([sl.Layer(size, 3), sl.Sheet(sl.Conductor(sl.Cosine(conductance, 0.6, 1)))])

    conductances, options = np.geomspace(1e-10, 1e4, 8), {"max_harmonic": 2, "max_order": 2}
    result = sl.solve(sphere(conductances), F, 0.7 * F, **options)
    assert chained == [True]
    for point in (0, 3, 7):
        exact = Exact(sphere(conductances[point]), F, 0.7 * F, digits=80, **options)
        for p in range(-2, 3):
            assert result.q_sca(p)[point] == pytest.approx(exact.q_sca(p), rel=1e-12, abs=0)


def test_a_sheet_that_needs_pivoting_is_left_to_elimination(chained):
    def sphere(depth):
        return sl.Sphere([sl.Layer(1, 2), sl.Sheet(sl.Resistor(sl.Cosine(1e4, depth)))])

    options = {"max_harmonic": 3, "max_order": 2}
    with pytest.warns(sl.ModelWarning):
        result = sl.solve(sphere(np.linspace(1, 2, POINTS)), F, 0.3 * F, check_stability=False, **options)
    assert chained == [False]
    exact = Exact(sphere(2.0), F, 0.3 * F, **options)
    assert result.q_sca(1)[-1] == pytest.approx(exact.q_sca(1), rel=1e-11)
    assert error(np.asarray(result.gamma(sl.TM(1)))[-1], exact.gamma(sl.TM(1))) < 1e-11


def test_a_matrix_of_more_columns_than_are_solved_together():
    sheet = sl.Sheet(sl.Resistor(sl.Cosine(300, 0.9, 1)))
    sphere, mode = sl.Sphere([sl.Layer(0.6, 2), sheet, sl.Layer(np.array([1, 1.2]), 3)]), sl.TM(1)
    line, dense = (
        sl.solve(sphere, F, 0.03 * F, max_harmonic=75, max_order=1, method=method)
        for method in ("line", "tmatrix")
    )
    assert error(np.asarray(line.t_matrix(mode)), np.asarray(dense.t_matrix(mode))) < 1e-10


@pytest.mark.parametrize(
    "parts",
    [
        [sl.Layer(1e-5, 3 - 1e-14j)],
        [sl.PEC(1e-5), sl.Layer(2e-5, 4 - 1e-11j)],
        [sl.Layer(1e-4, 7), sl.Layer(3e-4, 2 - 1e-12j), sl.Layer(4e-4, 3)],
        [sl.Layer(0.3, 1e6 - 1e-9j)],
        [sl.Layer(1e-3, 2 - 1e-12j), sl.Layer(2e-3, 5), sl.Layer(3e-3, 1.5)],
        [sl.Layer(1, 2), sl.Sheet(sl.Resistor(1e16))],
        [sl.Layer(1, 2), sl.Sheet(sl.Resistor(1e-12))],
    ],
)
def test_a_faint_absorption_keeps_its_own_digits(parts):
    exact = Exact(sl.Sphere(parts), F, max_order=3, digits=80).q_abs()
    assert sl.solve(sl.Sphere(parts), F, max_order=3).q_abs() == pytest.approx(exact, rel=1e-11, abs=0)


def test_layers_of_the_host_itself_scatter_nothing_at_all():
    assert sl.solve(sl.Sphere([sl.Layer(r, 2) for r in (1, 2.5, 4.5)], host_eps_r=2), F).q_ext() == 0


@pytest.mark.parametrize("sheets", [[], [sl.Sheet(sl.Resistor(sl.Cosine(300, 0.5)))]])
def test_the_point_that_overflows_is_named(sheets):
    eps_r = np.where(np.arange(POINTS) == 17, 1e200, 2.0)
    with pytest.raises(sl.InputError, match=r"no finite steady state at index \(17,\)"):
        sl.solve(sl.Sphere([sl.Layer(1, eps_r), *sheets]), F, 0.3 * F)
