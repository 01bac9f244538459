"""Power-wave matrices, and the Touchstone files that hold them."""

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st

import sphline as sl
from sphline.io import touchstone

GHZ = np.array([3e9, 1e9, 2e9])
MODES = st.builds(lambda kind, order: kind(order), st.sampled_from([sl.TE, sl.TM]), st.integers(1, 4))
# Rates at which harmonics go negative, meet one another, and fall on 0 Hz.
RATES = st.sampled_from([0.5, 1.0, 2.0]) | st.floats(0.11, 2.7)
PHASES = st.floats(-3, 3)


def shell(element, **host):
    return sl.Sphere([sl.Layer(0.04, 2.45), sl.Sheet(element)], **host)


RESISTIVE = shell(sl.Resistor(sl.Cosine(300, 0.8, phase=0.7)))


def loaded(path):
    network = skrf.Network()
    network.read_touchstone(str(path))
    return network


def mixer(z0=50.0):
    circuit = sl.Circuit()
    circuit.add(sl.Resistor(sl.Cosine(80, 0.7, phase=0.4)), "in", "out")
    circuit.add(sl.Capacitor(1e-12), "out", "0")
    circuit.add_port("in", z0=75)
    circuit.add_port("out", z0=z0)
    return circuit


@given(MODES, RATES, PHASES)
def test_a_resistive_sheet_gives_a_passive_matrix(mode, rate, phase):
    sphere = shell(sl.Resistor(sl.Cosine(200, 0.9, phase)), host_eps_r=1.7)
    s = sl.solve(sphere, 3e9, 3e9 * rate, max_harmonic=5).s_matrix(mode)
    gains = np.linalg.svd(s, compute_uv=False)
    assert gains.max() <= 1 + 1e-12
    assert gains.min() < 0.99


@given(MODES, RATES, PHASES, st.sampled_from([(sl.Capacitor, 1e-13), (sl.Inductor, 2e-8)]))
def test_a_lossless_pumped_sheet_obeys_manley_rowe(mode, rate, phase, reactance):
    kind, mean = reactance
    sphere = shell(kind(sl.Cosine(mean, 0.4, phase)))  # which oscillates at some rates
    result = sl.solve(sphere, 3e9, 3e9 * rate, max_harmonic=4, check_stability=False)
    moving = result.frequencies != 0
    s, f = np.asarray(result.s_matrix(mode))[np.ix_(moving, moving)], result.frequencies[moving]
    photons = s * np.sqrt(np.abs(f / f[:, None]))
    np.testing.assert_allclose(photons.conj().T * np.sign(f) @ photons, np.diag(np.sign(f)), atol=1e-10)
    assert np.abs(s - np.diag(np.diag(s))).max() > 1e-5


@pytest.mark.parametrize("mode", [sl.TE(2), sl.TM(1)])
def test_a_mode_and_its_equivalent_circuit_convert_the_same_power(mode):
    direct = sl.solve(RESISTIVE, 3e9, 2e9, max_harmonic=4).s_matrix(mode)
    circuit = sl.solve(sl.equivalent_circuit(RESISTIVE, mode), 3e9, 2e9, max_harmonic=4).s(0, 0)
    np.testing.assert_allclose(np.abs(direct), np.abs(circuit), atol=1e-10)


@pytest.mark.parametrize("name", ["shell.s7p", "SHELL.S7P", "shell.ts"])
def test_scikit_rf_reads_a_mode_back_in_ascending_order(tmp_path, name):
    result = sl.solve(RESISTIVE, GHZ, 1e9, max_harmonic=3)
    sl.write_touchstone(tmp_path / name, result, sl.TM(1))
    network, expected = loaded(tmp_path / name), np.asarray(result.s_matrix(sl.TM(1)))[[1, 2, 0]]
    assert np.abs(expected - expected.swapaxes(1, 2)).max() > 0.01
    np.testing.assert_array_equal(network.s, expected)
    np.testing.assert_array_equal(network.f, [1e9, 2e9, 3e9])
    assert network.port_names == [f"TM1 harmonic {p}" for p in ("-3", "-2", "-1", "0", "+1", "+2", "+3")]
    assert "The modulation is 1000000000.0 Hz" in network.comments
    np.testing.assert_array_equal(network.s[0, 2], np.eye(7)[2])  # harmonic −1 is at 0 Hz


def test_a_circuit_lists_the_harmonics_of_each_port_in_turn(tmp_path):
    result = sl.solve(mixer(75), np.sort(GHZ), 0.7e9)
    network = loaded(sl.write_touchstone(tmp_path / "mixer", result, max_harmonic=1))
    assert network.port_names[2:4] == ["port 0 harmonic +1", "port 1 harmonic -1"]
    np.testing.assert_array_equal(network.s[:, 5, 1], result.s(1, 0).at(1, 0))
    np.testing.assert_array_equal(network.s[:, 0, 4], result.s(0, 1).at(-1, 0))
    assert np.all(network.z0 == 75)


@pytest.mark.parametrize("name", ["isolator.s2p", "isolator.ts"])
def test_a_two_port_that_is_not_reciprocal_is_not_transposed(tmp_path, name):
    circuit = sl.Circuit()
    circuit.add(sl.Conductor(sl.Cosine(0.02, 0.9)), "a", "0")
    circuit.add(sl.Inductor(8e-9), "a", "b")
    circuit.add(sl.Conductor(sl.Cosine(0.02, 0.9, phase=1.5)), "b", "0")
    circuit.add_port("a")
    circuit.add_port("b")
    result = sl.solve(circuit, 1e9, 0.6e9)
    s = loaded(sl.write_touchstone(tmp_path / name, result, max_harmonic=0)).s[0]
    assert (s[1, 0], s[0, 1]) == (result.s(1, 0).at(0, 0), result.s(0, 1).at(0, 0))
    assert abs(s[1, 0] - s[0, 1]) > 1e-3


def test_unequal_references_are_stated(tmp_path):
    result = sl.solve(mixer(20), 1e9, 0.7e9, max_harmonic=1)
    assert loaded(sl.write_touchstone(tmp_path / "a.ts", result)).z0.tolist() == [[75] * 3 + [20] * 3]
    assert "port 1 are normalised to 20.0 ohms" in sl.write_touchstone(tmp_path / "a", result).read_text()


def test_a_modulation_that_follows_the_drive_is_listed(tmp_path):
    result = sl.solve(RESISTIVE, GHZ, 1.5 * GHZ, max_harmonic=2)
    lines = sl.write_touchstone(tmp_path / "a", result, sl.TE(1)).read_text("ascii").splitlines()
    assert "! sphline: At 2000000000.0 Hz the modulation is 3000000000.0 Hz." in lines
    assert max(len(line.split()) for line in lines if line[0] not in "!#") == 9


def test_a_written_one_port_is_read_as_the_same_admittance(tmp_path):
    circuit = sl.Circuit()
    circuit.add(sl.Resistor(30) + sl.Inductor(2e-9), "a", "0")
    circuit.add_port("a", z0=75)
    for name in ("load", "load.ts"):
        element = sl.read_admittance(sl.write_touchstone(tmp_path / name, sl.solve(circuit, GHZ)))
        found = element.admittance(sl.HarmonicGrid(GHZ)).at(0, 0)
        np.testing.assert_allclose(found, 1 / (30 + 2j * np.pi * GHZ * 2e-9), rtol=1e-12)


@pytest.mark.parametrize(("given", "made"), [("a", "a.s5p"), ("a.sNp", "a.s5p"), ("r0.04", "r0.04.s5p")])
def test_the_ending_is_supplied(tmp_path, given, made):
    result = sl.solve(RESISTIVE, 3e9, 1e9, max_harmonic=2)
    assert sl.write_touchstone(tmp_path / given, result, sl.TE(1)) == tmp_path / made
    assert [path.name for path in tmp_path.iterdir()] == [made]


@pytest.mark.parametrize(
    ("name", "model", "drive", "options", "message"),
    [
        ("a.s3p", RESISTIVE, (GHZ, 1e9), {"mode": sl.TE(1)}, "'.s5p'.*max_harmonic=1"),
        ("a", RESISTIVE, (GHZ, 1e9), {}, "mode must be"),
        ("a", mixer(), (GHZ, 1e9), {"mode": sl.TE(1)}, "only to a Sphere"),
        ("a", mixer(), (GHZ, 1e9), {"max_harmonic": 3}, "result has only 2"),
        ("a", mixer(), (1e9, GHZ), {}, "one sweep over frequency"),
        ("a", mixer(), (GHZ[:, None], GHZ), {}, "one sweep over frequency"),
        ("a", mixer(), ([1e9, 1e9], 3e9), {}, "must not repeat"),
        ("absent/a", mixer(), (GHZ, 1e9), {}, "does not exist"),
        ("", mixer(), (GHZ, 1e9), {}, "is a folder"),
    ],
)
def test_what_cannot_be_written_is_refused(tmp_path, name, model, drive, options, message):
    result = sl.solve(model, *drive, max_harmonic=2)
    with pytest.raises(sl.InputError, match=message):
        sl.write_touchstone(tmp_path / name, result, **options)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    path = tmp_path / "a.s3p"
    path.write_text("old")
    monkeypatch.setattr(touchstone, "_record", full)
    with pytest.raises(OSError, match="No space"):
        sl.write_touchstone(path, sl.solve(RESISTIVE, GHZ, 1e9, max_harmonic=1), sl.TM(1))
    assert [(found, found.read_text()) for found in tmp_path.iterdir()] == [(path, "old")]
