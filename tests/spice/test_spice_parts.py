"""Two-ports, subcircuits and sources in ngspice, against the solver."""

import subprocess

import numpy as np
import pytest
from test_spice import distance, ngspice  # noqa: F401

import sphline as sl

pytestmark = pytest.mark.usefixtures("ngspice")

F = 1e9


def low_pass():
    circuit = sl.Circuit().add(sl.Inductor(6e-9), "a", "b").add(sl.Capacitor(sl.Cosine(2e-12, 0.2)), "b", "0")
    circuit.add_port("a")
    circuit.add_port("b")
    return circuit


BLOCKS = [
    sl.Transformer(-1.7),
    sl.CoupledInductors(8e-9, 20e-9, -0.8),
    sl.CoupledInductors(8e-9, 20e-9, 1),
    sl.Gyrator(70),
    sl.TransmissionLine(70, 0.1, attenuation=1.5),
    sl.TransmissionLine(70, 1e-4),
    low_pass(),
    *(
        kind(gain)
        for kind, size in ((sl.VCVS, 0.8), (sl.VCCS, 0.01), (sl.CCVS, 30), (sl.CCCS, 0.6))
        for gain in (-size, sl.Cosine(size, 0.7, phase=1))
    ),
    sl.VCVS(sl.Square(0.7, -0.7, duty=0.4)),
]


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: type(block).__name__)
def test_ngspice_agrees_on_a_balanced_two_port_with_feedback(block):
    circuit = sl.Circuit().connect(block, ("a", "b"), ("c", "d"))
    circuit.add(sl.Resistor(sl.Cosine(40, 0.5)), "b", "0").add(sl.Resistor(90), "c", "a")
    circuit.add(sl.Resistor(20) | sl.Capacitor(2e-12), "d", "0").add_port("a")
    solved = sl.solve(circuit, F, F / 2, max_harmonic=60)  # harmonic −2 is at 0 Hz
    assert distance(sl.spice_gamma(circuit, 0, F, F / 2, max_harmonic=3), solved.gamma()) < 1e-3


def test_ngspice_solves_a_circuit_with_no_ground_and_an_isolated_secondary():
    circuit = sl.Circuit().connect(sl.Transformer(2), ("p", "n"), ("x", "y"))
    circuit.add(sl.Resistor(sl.Square(50, 12.5)), "x", "y").add_port("p", reference="n")
    measured = sl.spice_gamma(circuit, 0, F, 0.3 * F, max_harmonic=1)
    assert measured == pytest.approx({-1: 0.6 / np.pi, 0: 0.3, 1: 0.6 / np.pi}, abs=1e-3)


def printed(path):
    """The times, and the voltage of each node that ngspice prints."""
    text = subprocess.run(["ngspice", "-b", path], capture_output=True, text=True, check=True).stdout
    columns, names = {}, []
    for words in map(str.split, text.splitlines()):
        if words[:1] == ["Index"]:
            names = words[1:]
        elif words and words[0].isdigit():
            for name, word in zip(names, words[1:], strict=False):
                columns.setdefault(name, {})[words[0]] = float(word)
    return {name: np.array(list(values.values())) for name, values in columns.items()}


def driven():
    circuit = sl.Circuit().add(sl.VoltageSource(1 + 0.5j) + sl.Resistor(30), "a", "0")
    circuit.add(sl.CurrentSource(0.02j, harmonic=-3), "0", "b").add(sl.Resistor(sl.Cosine(60, 0.5)), "a", "b")
    return circuit.add(sl.Capacitor(2e-12), "b", "0")


@pytest.mark.parametrize(("ports", "options"), [(0, {}), (1, {}), (1, {"port": 0})])
def test_the_sources_drive_a_netlist_unless_a_port_is_given(ports, options, tmp_path):
    circuit = driven()
    if ports:
        circuit.add_port("b")
    sl.write_spice(tmp_path / "a.cir", circuit, F, 0.4 * F, **options)
    columns, result = printed(tmp_path / "a.cir"), sl.solve(circuit, F, 0.4 * F)
    turns = np.exp(2j * np.pi * columns.pop("time")[:, None] * result.frequencies)
    assert list(columns) == (["v(n_b)"] if options else ["v(n_a)", "v(n_b)"])
    for name, volts in columns.items():
        assert np.abs(volts - (turns @ result.voltage(name[4], **options)).real).max() < 1e-3


def test_what_has_no_form_in_time_is_refused(tmp_path):
    measured = sl.Circuit().connect(sl.SParameters([F / 2, 2 * F], [0.1, 0.2j]), "a")
    measured.add_port("a")
    with pytest.raises(sl.InputError, match=r"SParameters.* has no time-domain form"):
        sl.write_spice(tmp_path / "a.cir", measured, F)
    reactive = sl.Circuit().add(sl.Resistor(5), "a", "0")
    reactive.add_port("a", 50 + 5j)
    with pytest.raises(sl.InputError, match=r"z0 = \(50\+5j\) has no time-domain form"):
        sl.write_spice(tmp_path / "a.cir", reactive, F)
    with pytest.raises(sl.InputError, match="only sources"):
        sl.spice_gamma(driven(), 0, F, 0.4 * F)
