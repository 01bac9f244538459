"""The line solver against reference values, mpmath and other codes."""

import json
from pathlib import Path

import numpy as np
import pytest
from exact import Exact
from reference import CASES, build, mode_of, value_of
from scenes import F, efficiencies, error, random_sphere

import sphline as sl

SHELL = sl.Sheet(sl.Resistor(sl.Cosine(300, 0.6, phase=0.4)))
VARACTOR = sl.Sheet(sl.Capacitor(sl.Cosine(1e-11, 0.2, phase=1.1)))
PUMPED = sl.Capacitor(sl.Cosine(4e-11, 0.1))
LOSSY = sl.Conductor(sl.Cosine(1 / 300, 0.5, phase=1))
J1_ZERO, CAVITY_TM1 = 4.493409457909064, 2.7437072699922694


@pytest.mark.parametrize("name", CASES)
def test_reference_spheres(name):
    case = CASES[name]
    expected = case["expected"]
    result = sl.solve(build(case), case["frequency"], case.get("modulation"), tol=1e-11)
    assert result.error_estimate <= 1e-11
    assert result.q_ext() == pytest.approx(expected["q_ext"], rel=1e-11, abs=0)
    assert result.q_sca() == pytest.approx(expected["q_sca"]["0"], rel=1e-11, abs=0)
    assert error([result.q_sca(int(p)) for p in expected["q_sca"]], list(expected["q_sca"].values())) < 1e-11
    for kind in {"gamma", "t_matrix"} & expected.keys():
        if entries := expected[kind]:
            found = [getattr(result, kind)(mode_of(e)).at(e["out"], e["in"]) for e in entries]
            assert error(found, [value_of(e) for e in entries]) < 1e-10


def agrees_with_mpmath(sphere, modulation, max_harmonic=3, max_order=2, digits=40, within=1e-10):
    truncation = {"max_harmonic": max_harmonic if modulation else 0, "max_order": max_order}
    result, exact = (
        sl.solve(sphere, F, modulation, **truncation),
        Exact(sphere, F, modulation, digits=digits, **truncation),
    )
    harmonics = result.harmonics.tolist()
    assert error([result.q_sca(p) for p in harmonics], [exact.q_sca(p) for p in harmonics]) < within
    net = result.q_abs() - result.q_pump()
    assert error([result.q_ext(), net], [exact.q_ext(), exact.q_abs()]) < within
    for mode in (sl.TE(1), sl.TM(max_order)):
        for name in ("gamma", "t_matrix"):
            assert error(np.asarray(getattr(result, name)(mode)), getattr(exact, name)(mode)) < within, (
                name,
                mode,
            )
        found, right = np.asarray(result.input_admittance(mode)), exact.input_admittance(mode)
        if mode == sl.TE(1) and sphere.radius == J1_ZERO:  # Y_in has a true pole
            continue
        # At 0 Hz a column may be all but infinite, so each is judged by its own size.
        assert (np.abs(found - right) / (np.abs(right).max(axis=0) + 1 / sl.ETA0)).max() < within, mode


@pytest.mark.parametrize("seed", [*range(24), 117, 153, 201, 367])
def test_random_spheres_agree_with_mpmath(seed):
    agrees_with_mpmath(*random_sphere(seed))


HARD = {
    "tiny and lossless": ([sl.Layer(1e-6, 2.25)], None),
    "tiny, with a shell": ([sl.Layer(1e-6, 3), SHELL], 0.3),
    "tiny, lossless and pumped": ([sl.Layer(1e-6, 3), VARACTOR], 0.3),
    "tiny metal, coated": ([sl.PEC(5e-7), sl.Layer(1e-6, 2)], None),
    "faint loss behind a lossless coat": ([sl.Layer(0.01, 2 - 1e-9j), sl.Layer(0.02, 4)], None),
    "faint contrast": ([sl.Layer(1, 1 + 1e-5)], None),
    "radius on a Bessel zero": ([sl.Layer(J1_ZERO / 2, 4), sl.Layer(np.pi, 1), SHELL], 0.5),
    "hollow shell on a Bessel zero": ([sl.Layer(J1_ZERO), SHELL], 0.3),
    "the same, split in two": ([sl.Layer(2), sl.Layer(J1_ZERO), SHELL], 0.3),
    "core at a cavity resonance": ([sl.Layer(CAVITY_TM1 / 2, 4), SHELL, sl.Layer(2, 2), SHELL], 0.7),
    "negative eps and mu": ([sl.Layer(1, -2, -1.5), SHELL, sl.Layer(1.5, -3 - 0.1j, -1 - 0.2j)], 1.5),
    "lossless plasma": ([sl.Layer(1, 2), SHELL, sl.Layer(1.3, -4)], 0.4),
    "metal film forty skin depths thick": (
        [sl.Layer(1, 2), SHELL, sl.Layer(1.01, conductivity=8e4), SHELL],
        0.4,
    ),
    "0 Hz under two sheets": (
        [sl.Layer(0.4, 2.5, 2), SHELL, sl.Layer(0.8, 3 - 1j), sl.Layer(1, 2), SHELL],
        0.5,
    ),
    "0 Hz behind a capacitor": ([sl.Layer(0.5, 2.8), sl.Sheet(SHELL.element + PUMPED)], 1.0),
    "0 Hz behind a fixed capacitor": ([sl.Layer(0.5), sl.Sheet((LOSSY + sl.Capacitor(5e-12)) | PUMPED)], 0.5),
    "0 Hz across an inductor": ([sl.Layer(1, 2), sl.Sheet(SHELL.element | sl.Inductor(1e-6))], 0.5),
    "0 Hz on a conductor and a capacitor": ([sl.Layer(0.5), sl.Sheet(LOSSY), sl.Layer(1, 2), VARACTOR], 0.5),
    "0 Hz in a conducting layer": (
        [sl.PEC(0.3), sl.Layer(0.5), VARACTOR, sl.Layer(1, 2, 1, 0.01), SHELL],
        1.0,
    ),
    "nearly 0 Hz": ([sl.Layer(0.5), sl.Sheet(LOSSY), sl.Layer(1, 2), VARACTOR], 0.5 + 2.0**-36),
    "sheet on metal": ([sl.PEC(0.5), SHELL, sl.Layer(1, 2), SHELL], 0.3),
    "nearly a short": ([sl.Layer(1, 2), sl.Sheet(sl.Resistor(sl.Cosine(1e-7, 0.5)))], 0.3),
    "nearly an open": ([sl.Layer(1), sl.Sheet(sl.Resistor(sl.Cosine(1e12, 0.5)))], 0.3),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_spheres_agree_with_mpmath(name):
    parts, ratio = HARD[name]
    agrees_with_mpmath(sl.Sphere(parts), ratio and ratio * F, max_harmonic=2, digits=80)


def test_a_vanishing_permittivity_gives_its_limit():
    found = sl.solve(sl.Sphere([sl.Layer(0.5, 2), sl.Layer(1, np.array([0, 1e-12])), SHELL]), F, 0.3 * F)
    assert error(*efficiencies(found).T) < 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_static_spheres_agree_with_scattnlay(seed):
    from scattnlay import scattnlay

    rng = np.random.default_rng(seed)
    sizes = np.sort(rng.uniform(0.1, 1, rng.integers(1, 9))) * 10 ** rng.uniform(-0.5, 2.5)
    indices = rng.uniform(1.1, 3, len(sizes)) + 1j * 10 ** rng.uniform(-3, 0, len(sizes))
    result = sl.solve(
        sl.Sphere([sl.Layer(x, m.conjugate() ** 2) for x, m in zip(sizes, indices, strict=True)]), F
    )
    found = result.q_ext(), result.q_sca(), result.q_abs()
    assert error(found, scattnlay(sizes, indices)[1:4]) < 1e-9


@pytest.mark.parametrize("size", [2e3, 2e4])
def test_a_huge_sphere_agrees_with_scattnlay(size):
    from scattnlay import scattnlay

    result = sl.solve(sl.Sphere([sl.Layer(size, (1.33 - 1e-4j) ** 2)]), F, tol=1e-11)
    assert (
        error((result.q_ext(), result.q_sca()), scattnlay(np.array([size]), np.array([1.33 + 1e-4j]))[1:3])
        < 1e-9
    )


def test_a_thousand_graded_layers_agree_with_scattnlay():
    from scattnlay import scattnlay

    sizes = np.linspace(0.01, 10, 1000)
    eps = 2 - (sizes / 10) ** 2 - 0.01j
    result = sl.solve(sl.Sphere(map(sl.Layer, sizes, eps)), F, tol=1e-11)
    assert error((result.q_ext(), result.q_sca()), scattnlay(sizes, np.sqrt(eps.conj()))[1:3]) < 1e-9


SWITCHES = json.loads((Path(__file__).parents[1] / "data" / "switches.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", SWITCHES)
@pytest.mark.parametrize("max_harmonic", [16, 64])
def test_switches_converge_as_the_wave_rule_does_and_say_how_far(case, max_harmonic):
    switch = sl.Switch(case["r_on"], case["r_off"], case["duty"])
    sphere = sl.Sphere([sl.Layer(case["ka"], case["eps_r"]), sl.Sheet(switch)])
    result = sl.solve(sphere, F, case["modulation_ratio"] * F, max_harmonic=max_harmonic)
    off = error([result.q_sca(int(p)) for p in case["q_sca"]], list(case["q_sca"].values()))
    assert off < result.error_estimate < 300 * off
    assert max_harmonic < 64 or off < 1.1 * case["error_at_64_harmonics"]["wave"]


def test_a_slow_ideal_switch_scatters_the_mean_of_its_two_states():
    def scattered(*parts, **options):
        return sl.solve(sl.Sphere(parts), F, **options).t_matrix(sl.TM(1)).at(0, 0)

    mean = 0.3 * scattered(sl.PEC(1)) + 0.7 * scattered(sl.Layer(1, 2))
    found = scattered(sl.Layer(1, 2), sl.Sheet(sl.Switch(duty=0.3)), modulation=1e-6 * F, max_harmonic=64)
    assert found == pytest.approx(mean, abs=3e-3)
