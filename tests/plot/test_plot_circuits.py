import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphline as sl

F = np.array([3e9, 1e9, 2e9])


@pytest.fixture(autouse=True)
def closing():
    yield
    plt.close("all")


def shunt(capacitance, frequency=F):
    circuit = sl.Circuit().add(sl.Capacitor(capacitance), "a", "0", "C$1$")
    circuit.add_port("a")
    circuit.add_port("a")
    return sl.solve(circuit, frequency)


def through(capacitance, frequency):
    return 1 / (1 + 2j * np.pi * frequency * capacitance * 25)


@pytest.mark.parametrize(
    ("part", "of"),
    [("db", lambda s: 20 * np.log10(abs(s))), ("magnitude", abs), ("phase", lambda s: np.angle(s, deg=True))],
)
def test_s_is_plotted_against_ascending_frequency(part, of):
    (line,) = sl.plot.s_parameters(shunt([1e-12, 2e-12], F[:, None]), (1, 0), part=part, index=1).lines
    assert_allclose(line.get_xydata().T, [np.sort(F), of(through(2e-12, np.sort(F)))])


def test_a_smith_chart_shows_each_reflection():
    ax = sl.plot.s_parameters(shunt(1e-12), part="smith")
    assert [line.get_label() for line in ax.lines] == ["S(0, 0)", "S(1, 1)"]
    assert_allclose(ax.lines[1].get_xydata() @ [1, 1j], through(1e-12, np.sort(F)) - 1)


def test_signals_are_the_real_voltage_and_current():
    ax = sl.plot.signals(shunt(1e-12), elements="C$1$", nodes="a", index=1)
    (voltage,), (current,) = (side.lines for side in ax.figure.axes)
    wave = through(1e-12, 1e9) * np.exp(2j * np.pi * 1e9 * voltage.get_xdata())
    assert voltage.get_xdata()[-1] == pytest.approx(2e-9)
    assert_allclose(voltage.get_ydata(), wave.real, atol=1e-12)
    assert_allclose(current.get_ydata(), (2e-3j * np.pi * wave).real, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "says"), [({"ports": 1}, "pair"), ({"part": "dB"}, "part"), ({"ports": (2, 0)}, "port")]
)
def test_bad_options_are_named(options, says):
    with pytest.raises(sl.InputError, match=says):
        sl.plot.s_parameters(shunt(1e-12), **options)


def test_every_part_of_a_sheet_or_layer_that_varies_is_shown():
    graphene = sl.Resistor(sl.Cosine(100, 0.3)) + sl.Inductor(sl.Cosine(1e-9, 0.5))
    left, right = sl.plot.waveform(sl.Sheet(graphene)).figure.axes
    assert (left.get_ylabel(), right.get_ylabel()) == ("Resistance (Ω)", "Inductance (nH)")
    assert_allclose([left.lines[0].get_ydata()[0], right.lines[0].get_ydata()[0]], [130, 1.5e-9])
    three = sl.plot.waveform(graphene | sl.Switch()).lines
    assert [line.get_label() for line in three][:2] == ["Resistance over 130 Ω", "Inductance over 1.5 nH"]
    assert_allclose([line.get_ydata().max() for line in three], 1)
    layer = sl.Layer(1, sl.Drude(1e9, density=sl.Cosine(1, 0.2)), mu_r=sl.Cosine(2, 0.5))
    assert_allclose([side.lines[0].get_ydata()[0] for side in sl.plot.waveform(layer).figure.axes], [3, 1.2])
