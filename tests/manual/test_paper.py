"""The claims in the paper's text, checked on the models that examples/paper draws."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import sphline as sl

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "paper"
sys.path.append(str(EXAMPLES))

import detuning  # noqa: E402
import fig03_efficiencies as sweep  # noqa: E402
import fig04_convergence as convergence  # noqa: E402
import fig05_material_maps as maps  # noqa: E402
import fig07_near_field_map as near  # noqa: E402
import fig09_detuning_weak as weak  # noqa: E402
import fig10_detuning_resonant as resonant  # noqa: E402
import paper_setting as paper  # noqa: E402

CORES = np.linspace(1, 10, 451)
DRIVES = detuning.DRIVES[7::20]


def changes(name, *steps):
    return convergence.changes(convergence.SHELLS[name], steps)


def test_the_drive_far_outweighs_the_harmonics_of_a_good_conductor():
    result = paper.solve(sweep.SHELL, np.geomspace(0.1, 10, 200), sweep.RATIO, tol=1e-12)
    for p in (-2, -1, 1, 2):
        assert np.all(result.q_sca(p) > 0)
        assert np.all(result.q_sca(p) < 1e-3 * result.q_sca(0))


def test_four_harmonics_are_enough_for_the_efficiency_sweep():
    assert 1e-5 < max(sweep.truncation_errors(np.geomspace(0.1, 10, 50)).values()) < 1e-3


def test_six_orders_are_enough_for_the_timing_case():
    six, many = (paper.solve(sweep.SHELL, 1, sweep.RATIO, max_harmonic=4, max_order=n) for n in (6, 20))
    for p in paper.HARMONICS:
        assert six.q_sca(p) == pytest.approx(many.q_sca(p), rel=1e-8, abs=0)


def test_a_conductance_settles_by_15_harmonics_at_half_depth_but_not_at_the_papers():
    assert changes("σ(t), γ = 0.5", 15).max() < convergence.SETTLED
    early, late = changes("σ(t), γ = 0.99", 15, 100).max(axis=1)
    assert np.all((early > 1e-4) & (early < 1e-2))
    assert np.all(late < convergence.SETTLED)


def test_a_resistance_settles_sooner_on_a_larger_sphere():
    unsettled = changes("r(t), γ = 0.99", 28, 45, 80).max(axis=1) > convergence.SETTLED
    assert unsettled.tolist() == [[True, True, False], [True, False, False], [False, False, False]]


def test_the_cut_series_needs_about_100_harmonics_at_every_size():
    early, late = changes("1/r(t) cut after K terms, γ = 0.99", 85, 125).max(axis=1)
    assert np.all(early > 1e-11)
    assert early.max() < 5 * early.min()
    assert np.all(late < convergence.SETTLED)


def test_the_series_settles_as_soon_as_the_resistance_once_it_fills_the_matrix():
    whole = convergence.changes(lambda k: convergence.cut_series(2 * k), [45]).max(axis=1)
    assert (whole > convergence.SETTLED).tolist() == [[True, False, False]]


def test_the_cut_series_and_the_resistance_have_one_limit():
    cut, whole = (
        paper.solve(shell, convergence.SIZES, 0.11, max_harmonic=125, max_order=12)
        for shell in (convergence.cut_series(125), convergence.SHELLS["r(t), γ = 0.99"](125))
    )
    for p in paper.HARMONICS:
        np.testing.assert_allclose(cut.q_sca(p), whole.q_sca(p), rtol=1e-11)


@pytest.mark.parametrize("name", convergence.SHELLS)
def test_the_drive_converges_ahead_of_most_harmonics(name):
    typical = np.median(changes(name, *range(5, 11)), axis=0)
    assert np.all(typical[paper.HARMONICS.index(0)] < np.median(typical, axis=0))


def test_conversion_peaks_near_the_impedance_of_free_space_and_the_peak_of_absorption():
    r0 = np.logspace(-3, 3, 121)
    result = maps.solved(CORES[::10], r0[:, None])
    absorbing = r0[result.q_abs().argmax(axis=0)]
    for p in (-2, -1, 1, 2):
        best = r0[result.q_sca(p).argmax(axis=0)]
        assert np.all((best > 0.5) & (best < 3.6))
        assert 1 <= np.median(best) <= 2.5
        assert 1 < best[0] / absorbing[0] < 3.6


def test_the_edges_of_the_map_are_a_metal_sphere_and_a_bare_core():
    metal = sl.solve(sl.Sphere([sl.PEC(1)]), sl.C0).q_sca()
    np.testing.assert_allclose(maps.solved(CORES[::50], 1e-6).q_sca(), metal, rtol=1e-4)
    bare = paper.bare_efficiency(2 * np.pi, CORES[::50])
    np.testing.assert_allclose(maps.solved(CORES[::50], 1e9).q_sca(), bare, atol=1e-5)


@pytest.mark.parametrize("point", maps.POINTS.values())
def test_the_plotted_field_jumps_at_the_shell_in_the_drive_alone(point):
    result, surface = maps.solved(*point), np.array([0, 0.6, 0.8])
    for p in paper.HARMONICS:
        jump = result.e_field((1 - 1e-12) * surface, p) - result.e_field(surface, p, scattered=True)
        assert np.linalg.norm(jump) == pytest.approx(float(p == 0), abs=1e-7)


def test_cavity_resonances_are_the_tabulated_ones():
    tabulated = [2.744, 3.870, 4.493, 4.973, 5.763, 6.062, 6.117]  # TM1, TM2, TE1, TM3, TE2, TM4, TM1
    np.testing.assert_allclose(paper.cavity_resonances(6.5, 4), tabulated, atol=5e-4)


def test_resonant_coupling_is_narrow_and_on_the_cavitys_resonances():
    field = paper.probed(near.solved(CORES, 0.01), 1)
    assert np.mean(field > 0.25) < 0.05
    tall = paper.peaks(CORES, np.maximum(field, 0.1))
    assert len(tall) >= 8
    assert paper.distances(tall, near.resonant_permittivities(3)).max() <= CORES[1] - CORES[0]


def test_strong_coupling_is_broad():
    field = paper.probed(near.solved(CORES[::5], 1), 1)
    assert np.mean(field > 0.25) > 0.5


def test_weak_coupling_falls_as_the_resistance_rises():
    faint, fainter = paper.probed(near.solved(CORES[::10], np.array([[1e3], [1e4]])), 1)
    assert faint.max() < 0.01
    np.testing.assert_allclose(faint, 10 * fainter, rtol=0.03)


def test_the_tallest_peak_of_weak_coupling_is_a_resonance_of_the_drive_and_not_of_the_harmonic():
    tallest = CORES[paper.probed(near.solved(CORES, 1e3), 1).argmax()]
    drive, harmonic = (
        paper.peaks(CORES, paper.bare_efficiency(near.KA * (1 + p * near.RATIO), CORES)) for p in (0, 1)
    )
    assert paper.distances(tallest, drive) < 0.03
    assert paper.distances(tallest, harmonic) > 0.3


@pytest.mark.parametrize("name", near.POINTS)
def test_only_strong_coupling_lets_the_drive_in_and_the_harmonic_out(name):
    result = near.solved(*near.POINTS[name])
    assert paper.probed(result, 1) > 0.4
    if name in "ACD":
        assert paper.probed(result, 0) < 0.1
        assert result.q_sca(1) < 1e-3
    else:
        assert paper.probed(result, 0) > 0.3
        assert result.q_sca(1) > 1e-2


@pytest.mark.parametrize(("harmonic", "least"), [(1, 0.5), (2, 0.25)])
def test_peaks_of_weak_conversion_favour_the_bare_cores_resonances(harmonic, least):
    values = detuning.solved(weak.R0, DRIVES, tol=1e-12).q_sca(harmonic)
    aligned, chance = detuning.alignment(values, harmonic, weak.external_resonances(), DRIVES)
    assert aligned > max(least, 4 * chance)


@pytest.mark.parametrize("harmonic", [1, 2])
def test_weak_conversion_is_largest_with_slow_modulation_on_a_resonance(harmonic):
    rates = detuning.RATES[::8]
    values = detuning.solved(weak.R0, rates=rates, tol=1e-12).q_sca(harmonic)
    rate, drive = np.unravel_index(values.argmax(), values.shape)
    assert rate == 0
    assert paper.distances(detuning.DRIVES[drive], weak.external_resonances()) < detuning.NEAR


@pytest.mark.parametrize("harmonic", [1, -1])
def test_ridges_of_the_inner_field_lie_on_the_cavitys_resonances(harmonic):
    values = paper.probed(detuning.solved(resonant.R0, DRIVES, **resonant.TRUNCATION), harmonic)
    aligned, chance = detuning.alignment(values, harmonic, resonant.internal_resonances(), DRIVES)
    assert aligned > 0.9
    assert chance < 0.1


def test_the_fixed_truncations_of_the_field_maps_are_converged():
    cores, r0 = CORES[::50], np.logspace(-3, 3, 7)[:, None]
    exact = paper.solve(paper.resistor(r0, 0.9), near.KA, near.RATIO, cores)
    np.testing.assert_allclose(paper.probed(near.solved(cores, r0), 1), paper.probed(exact, 1), rtol=1e-4)

    grid = (resonant.R0, DRIVES[::2], detuning.RATES[::20])
    fixed, exact = detuning.solved(*grid, **resonant.TRUNCATION), detuning.solved(*grid)
    for p in (1, -1):
        np.testing.assert_allclose(paper.probed(fixed, p), paper.probed(exact, p), rtol=1e-4)


def run(script, folder):
    command = [sys.executable, "-W", "error::UserWarning", "-W", "error::RuntimeWarning", EXAMPLES / script]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace")
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.slow
def test_one_command_makes_every_figure_of_the_page(tmp_path):
    assert "100%" in run("run_all.py", tmp_path).stderr
    made = tmp_path / "paper_figures"
    shown = re.findall(r"images/paper/(\w+\.png)", (ROOT / "docs" / "paper.md").read_text("utf-8"))
    assert len(shown) == 10
    assert sorted(shown) == sorted(path.name for path in made.glob("*.png"))
    for name in shown:
        assert imread(made / name)[..., :3].std() > 0.05
    table = (made / "table1_timing.md").read_text("utf-8")
    assert len(re.findall(r"\| [\d.]+ \|", table)) == 4
    assert table in (made / "measurements.txt").read_text("utf-8")


@pytest.mark.slow
def test_a_script_runs_alone(tmp_path):
    run("fig08_near_fields.py", tmp_path)
    assert [path.name for path in (tmp_path / "paper_figures").iterdir()] == ["fig08_near_fields.png"]


def test_the_stored_points_of_the_method_of_moments_lie_near_the_series():
    stored = json.loads((ROOT / "examples/paper/fig03_moments.json").read_text("utf-8"))["points"]
    frequency = np.array([point["ka"] for point in stored]) * sl.C0 / (2 * np.pi)
    sphere = sl.Sphere([sl.Layer(1), sl.Sheet(sl.Conductor(sl.Cosine(1, 0.5)))])
    result = sl.solve(sphere, frequency, 0.11 * frequency)
    for p in range(-2, 3):
        assert [point["q_sca"][str(p)] for point in stored] == pytest.approx(result.q_sca(p), rel=0.05)
