"""Netlists, and ngspice's transients against the solver and against closed forms."""

import os
import shutil
import subprocess

import numpy as np
import pytest
from scenes import one_port

import sphline as sl
from sphline.spice.witness import INSTALL

F = 1e9
A = sl.C0 / (2 * np.pi * F)  # the radius with ka = 1
SHEET = sl.Sheet(sl.Resistor(sl.Cosine(750, 0.9, phase=0.5)))
ONE_SHEET = sl.Sphere([sl.Layer(2 * A, 2.45), SHEET])


@pytest.fixture
def ngspice():
    if shutil.which("ngspice") is None:
        stop = pytest.fail if os.environ.get("SPHLINE_REQUIRE_NGSPICE") == "1" else pytest.skip
        stop(f"ngspice is missing: {INSTALL}")


def distance(measured, gamma):
    return max(abs(value - gamma.at(p, 0)) for p, value in measured.items())


PUMPED = sl.Sheet(sl.Capacitor(sl.Cosine(0.3e-12, 0.3)) + sl.Resistor(50))
STUB = one_port((sl.Conductor(sl.Cosine(0.003, 0.8)), "a", "b"), (sl.TransmissionLine(200, 0.04), "b", "0"))
DISPERSIVE = [
    sl.Layer(A, sl.Drude(2e9, 3e8, density=0.8) + sl.Lorentz(1, 2e9, 5e8, density=1.3)),
    sl.Layer(1.5 * A, sl.Debye(2, 1e-10, 2) + 1, sl.Lorentz(0.5, 1e9, 5e8)),
]
SPHERES = {
    "one sheet, with negative frequencies": (ONE_SHEET, sl.TM(1), 1.5),
    "a higher order": (ONE_SHEET, sl.TE(3), 0.3),
    "two sheets": (sl.Sphere([sl.Layer(A, 4), SHEET, sl.Layer(2 * A, 2), SHEET]), sl.TM(2), 0.37),
    "a metal core": (sl.Sphere([sl.PEC(A), sl.Layer(2 * A, 2.2), SHEET]), sl.TE(1), 0.4),
    "0 Hz, in a host": (sl.Sphere([sl.Layer(A, 3), SHEET], host_eps_r=2, host_mu_r=1.2), sl.TM(1), 0.5),
    "a pumped sheet": (sl.Sphere([sl.Layer(A, 3), PUMPED, sl.Layer(1.5 * A, 2, 1.3, 0.02)]), sl.TM(1), 0.7),
    "dispersion": (sl.Sphere([*DISPERSIVE, SHEET]), sl.TM(1), 0.7),
    "a film": (sl.Sphere([sl.Layer(A, 1, 1, 1e4), sl.Layer(1.01 * A, 1, 1, 5), SHEET]), sl.TE(1), 0.7),
    "a circuit as the sheet": (sl.Sphere([sl.Layer(A, 3), sl.Sheet(STUB)]), sl.TE(1), 0.3),
}


@pytest.mark.parametrize("name", SPHERES)
def test_ngspice_finds_the_same_gamma_as_the_solver(name, ngspice):
    sphere, mode, ratio = SPHERES[name]
    measured = sl.spice_gamma(sphere, mode, F, ratio * F, max_harmonic=3)
    assert list(measured) == [-3, -2, -1, 0, 1, 2, 3]
    assert distance(measured, sl.solve(sphere, F, ratio * F).gamma(mode)) < 1e-4


@pytest.mark.parametrize(
    ("parts", "mode"),
    [
        ([sl.Layer(A, 2), sl.Sheet(sl.Switch(100, 1000))], sl.TM(1)),
        ([sl.PEC(A / 2), sl.Layer(1.5 * A, 2), sl.Sheet(sl.Switch(150, duty=0.3, phase=1))], sl.TE(1)),
    ],
)
def test_ngspice_agrees_on_a_switched_sheet(parts, mode, ngspice):
    solved = sl.solve(sl.equivalent_circuit(sl.Sphere(parts), mode), F, 0.3 * F, max_harmonic=128)
    assert distance(sl.spice_gamma(sl.Sphere(parts), mode, F, 0.3 * F), solved.gamma()) < 1e-3


@pytest.mark.parametrize("frequency", [0.5, 5e14])
def test_ngspice_gives_the_same_gamma_at_any_scale(frequency, ngspice):
    def gamma(f):
        sphere = sl.Sphere([sl.Layer(A * F / f, 3), sl.Sheet(sl.Switch(100, 1000)), SHEET])
        return sl.spice_gamma(sphere, sl.TE(1), f, 0.3 * f, tol=0.05)

    assert gamma(frequency) == pytest.approx(gamma(F), abs=1e-8)


@pytest.mark.parametrize(
    "waveform",
    [
        sl.Cosine(80, 1.0, harmonic=2),
        sl.Square(0, 200, duty=0.3, phase=2),
        sl.Fourier({0: 80, 1: 20j, 3: 10}),
        sl.Samples([20, 90, 0, 300], "nearest"),
        sl.Samples([20, 90, 40, 300], "linear"),
        sl.Periodic(lambda theta: 10 + 40 * theta),
    ],
    ids=lambda waveform: type(waveform).__name__,
)
def test_every_waveform_reflects_instant_by_instant(waveform, ngspice):
    measured = sl.spice_gamma(one_port((sl.Resistor(waveform), "a", "0")), 0, F, 0.4 * F, max_harmonic=3)
    theta = 2 * np.pi * (np.arange(8000) + 0.5) / 8000
    reflection = (waveform(theta) - 50) / (waveform(theta) + 50)
    assert max(abs(g - np.mean(reflection * np.exp(-1j * p * theta))) for p, g in measured.items()) < 1e-3


@pytest.mark.filterwarnings("ignore:.gnd. is named like ground")
def test_a_circuit_with_lines_and_a_floating_port_agrees_with_the_solver(ngspice):
    circuit = one_port(
        (sl.Inductor(sl.Cosine(8e-9, 0.3, 1.0)), "a", "A"),
        (sl.TransmissionLine(70, 0.1, eps_r=2, attenuation=1.5), "A", "gnd"),
        (sl.TransmissionLine(30, 1e-4), "gnd", "time"),
        (sl.Capacitor(sl.Square(1e-12, 2e-12)) | sl.Admittance(0.01), "time", "b"),
        (sl.Resistor(0) + (sl.Resistor(40) | sl.Resistor(np.inf)), "b", "0"),
    )
    port = circuit.add_port("A", 75, reference="b")
    solved = sl.solve(circuit, F, 0.4 * F, max_harmonic=100)
    assert distance(sl.spice_gamma(circuit, port, F, 0.4 * F), solved.gamma(port)) < 1e-3


def test_switches_that_change_over_keep_an_inductors_current(ngspice):
    chopper = one_port(
        (sl.Switch(), "a", "b"),
        (sl.Switch(phase=np.pi), "b", "0"),
        (sl.Inductor(2e-8) + (sl.Resistor(20) | sl.Capacitor(5e-12)), "b", "0"),
    )
    solved = sl.solve(chopper, 0.3 * F, F, max_harmonic=64)
    assert distance(sl.spice_gamma(chopper, 0, 0.3 * F, F, max_harmonic=2), solved.gamma()) < 1e-3


def test_a_sharp_resonance_is_given_time_to_settle(ngspice):
    tank = sl.Resistor(1) + sl.Inductor(2e-7) + sl.Capacitor(1 / (2e-7 * (2 * np.pi * F) ** 2))
    assert sl.spice_gamma(one_port((tank, "a", "0")), 0, F) == {0: pytest.approx(-49 / 51, abs=1e-3)}


def test_a_circuit_that_oscillates_by_itself_has_no_gamma(ngspice):
    tank = sl.Capacitor(sl.Cosine(3e-11, 0.5)) | sl.Inductor(1 / (3e-11 * (2 * np.pi * F) ** 2))
    with pytest.raises(sl.InputError, match="oscillates by itself"):
        sl.spice_gamma(one_port((tank, "a", "0")), 0, 0.9 * F, 2 * F, max_harmonic=2)


def test_a_tolerance_out_of_reach_is_reported(ngspice, monkeypatch):
    monkeypatch.setattr("sphline.spice.witness._BUDGET", 5e5)
    with pytest.warns(sl.ConvergenceWarning, match="tol=1e-09 was not met: ngspice's Γ is uncertain by"):
        sl.spice_gamma(ONE_SHEET, sl.TM(1), F, 0.3 * F, tol=1e-9)


def test_a_written_netlist_runs_as_it_is_and_prints_the_steady_state(ngspice, tmp_path):
    sl.write_spice(tmp_path / "tm1.cir", ONE_SHEET, F, 0.3 * F, mode=sl.TM(1))
    run = subprocess.run(
        ["ngspice", "-b", "tm1.cir"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    _, time, volts = np.loadtxt([line for line in run.stdout.splitlines() if line[:1].isdigit()]).T
    result = sl.solve(sl.equivalent_circuit(ONE_SHEET, sl.TM(1)), F, 0.3 * F)
    expected = (np.exp(2j * np.pi * time[:, None] * result.frequencies) @ result.voltage("r1")).real
    assert np.ptp(time) == pytest.approx(1 / (0.3 * F), rel=0.01)
    assert np.abs(volts - expected).max() < 2e-3


def test_labels_and_node_names_stay_text(tmp_path):
    text = "R&D Ω\n.end\r\nR9 a 0 1 \\\\"
    circuit = one_port((sl.Resistor(5), "a", text, text), (sl.Resistor(7), text, "0"))
    sl.write_spice(tmp_path / "a.cir", circuit, F)
    lines = (tmp_path / "a.cir").read_text(encoding="ascii").splitlines()
    assert [line.split()[3:] for line in lines if line.startswith("R")] == [["5"], ["7"], ["50"]]
    assert lines.count(".end") == 1


def layered(*medium):
    return sl.Sphere([sl.Layer(A, *medium), SHEET])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (layered(2 - 0.1j), "no time-domain form.*constant complex value is not causal.*conductivity"),
        (layered(2, 1 - 0.1j), "mu_r = .*not causal"),
        (layered(sl.Cosine(2, 0.1)), "only a constant layer has a netlist"),
        (layered(-3), "must tend to a positive value.*Drude"),
        (layered(lambda f: 2 + f / F), "known only by its value at each frequency"),
        (layered(sl.Tabulated([0.1 * F, 9 * F], [2, 3])), "fit it with Drude"),
        (layered([2, 3]), r"shape \(2,\), but SPICE takes one point"),
        (one_port((sl.Admittance(0.01j), "a", "0")), "only a real admittance"),
        (one_port((sl.TransmissionLine(50, 1, attenuation=np.sqrt), "a", "0")), "attenuation as a function"),
        (sl.Resistor(50), "must be a Sphere or a Circuit"),
    ],
)
def test_what_has_no_netlist_is_refused_and_the_old_file_kept(model, message, tmp_path):
    path = tmp_path / "old.cir"
    path.write_text("old")
    with pytest.raises(sl.InputError, match=message):
        sl.write_spice(path, model, F, 0.3 * F, mode=sl.TM(1) if isinstance(model, sl.Sphere) else None)
    assert path.read_text() == "old"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((ONE_SHEET, sl.TM(1), F), "modulation is None"),
        ((ONE_SHEET, 1, F, F), "mode must be TE"),
        ((STUB, sl.TM(1), F, F), "Circuit has ports and no modes"),
        ((STUB, 1, F, F), "port is 1"),
        ((ONE_SHEET, sl.TM(1), [F, F], F), "one point"),
        ((ONE_SHEET, sl.TM(400), F, F), "below cut-off"),
        ((ONE_SHEET, sl.TM(1), F, 1.0), "time steps"),
    ],
)
def test_a_fault_is_named(arguments, message):
    with pytest.raises(sl.InputError, match=message):
        sl.spice_gamma(*arguments)


def test_a_missing_ngspice_comes_with_advice(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(FileNotFoundError, match="apt install ngspice"):
        sl.spice_gamma(ONE_SHEET, sl.TM(1), F, F)
