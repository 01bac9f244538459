"""How models show themselves in a notebook."""

from xml.etree import ElementTree

import numpy as np
import pytest

import sphline as sl

SVG = "{http://www.w3.org/2000/svg}"


def parsed(model):
    return ElementTree.fromstring(model._repr_html_().replace("<br>", "<br/>"))


def curves(model):
    lines = parsed(model).iter(f"{SVG}polyline")
    return [np.array([p.split(",") for p in line.get("points").split()], float) for line in lines]


def texts(model):
    return [text.text for text in parsed(model).iter(f"{SVG}text")]


def test_a_sparkline_traces_one_period_of_the_waveform():
    (curve,) = curves(sl.Cosine(2, 0.5, phase=1))
    theta = 2 * np.pi * (curve[:, 0] - curve[0, 0]) / np.ptp(curve[:, 0])
    upward = 2 * (curve[:, 1].max() - curve[:, 1]) / np.ptp(curve[:, 1]) - 1
    assert upward == pytest.approx(np.cos(theta + 1), abs=0.01)


@pytest.mark.parametrize(
    ("waveform", "count"),
    [
        (sl.Cosine(3, 0), 1),
        (sl.Square(1, 0, duty=[0.1, 0.5]), 2),
        (sl.Cosine(np.arange(1, 1001)[:, None], [0.1, 0.2]), 5),
        (sl.Fourier([0.25, 1, 0.25]), 1),
        (sl.Samples([[1, 2, 4], [0, 1, 0]], "linear"), 2),
        (sl.Periodic(lambda theta: np.exp(np.cos(theta))), 1),
        (sl.Periodic(lambda theta: np.array([[1], [2]]) * np.cos(theta)), 2),
    ],
)
def test_every_waveform_shows_its_repr_and_a_few_of_its_points(waveform, count):
    assert parsed(waveform).find("code").text == repr(waveform)
    assert len(curves(waveform)) == count
    assert np.isfinite(curves(waveform)).all()


def test_an_element_shows_each_part_that_varies_with_its_extremes():
    element = sl.Inductor(1e-9) + (sl.Resistor(sl.Cosine(750, 0.6)) | sl.Switch())
    for model in (element, sl.Sheet(element)):
        assert len(curves(model)) == 2
        assert {"300 Ω", "1.2 kΩ", "on", "off"} <= set(texts(model))


def test_a_sphere_is_a_table_of_its_parts():
    sphere = sl.Sphere([sl.PEC(0.05), sl.Layer(0.1, lambda f: 2, mu_r=3), sl.Sheet(sl.Resistor(377))], 2.25)
    assert [[cell.text or "" for cell in row] for row in parsed(sphere).find("table/tbody")] == [
        ["0", "PEC", "50 mm", ""],
        ["1", "Layer", "100 mm", "eps_r=<lambda>, mu_r=3.0"],
        ["2", "Sheet", "", "Resistor(377.0)"],
    ]
    assert "Host: eps_r=2.25" in sphere._repr_html_()


def test_a_deep_stack_shows_only_its_ends():
    rows = parsed(sl.Sphere([sl.Layer(i + 1.0) for i in range(1000)])).find("table/tbody")
    assert len(rows) < 50
    assert [rows[0][2].text, rows[-1][2].text] == ["1 m", "1 km"]


def test_a_label_in_the_table_of_a_circuit_stays_text():
    table = parsed(sl.Circuit().add(sl.Resistor(1), "a", 0, "<b>R&D</b> $5"))
    assert "<b>R&D</b> $5" in [cell.text for cell in table.iter("td")]
