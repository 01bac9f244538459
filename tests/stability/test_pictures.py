"""The plots of poles and of stability."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from swings import POLES, tank

import sphline as sl

DEPTH, PUMP = np.linspace(0, 0.3, 31)[:, None], np.linspace(1.8e9, 2.2e9, 5)


@pytest.fixture(autouse=True)
def closing():
    yield
    plt.close("all")


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_each_pole_is_in_view_at_its_place_with_its_kind_and_order(scale):
    found = sl.poles(sl.Sphere([sl.Layer(0.05, 16)]), (0.5e9, 1.8e9), min_q=5)
    ax = sl.plot.poles(found, scale=scale)
    ax.figure.canvas.draw()
    for line in ax.lines:
        own = [type(mode).__name__ == line.get_label() for mode in found.modes]
        assert np.array_equal(line.get_xydata() @ [1, 1j], found.frequencies[own])
    assert len(ax.lines) == 2 and ax.get_ylim()[0] < 0 < found.frequencies.imag.max() < ax.get_ylim()[1]
    assert [text.get_text() for text in ax.texts] == [*(str(mode.order) for mode in found.modes), "grows"]


def test_a_batch_traces_paths_unless_a_point_is_chosen_and_no_pole_is_no_fault():
    found = sl.poles(tank(DEPTH), (0.9e9, 1.2e9), 2.1e9)
    ax = sl.plot.poles(found)
    assert len(ax.lines[0].get_xdata()) == 62
    sl.plot.poles(found, index=(-1, 0), label="deepest", ax=ax)
    assert np.array_equal(ax.lines[1].get_ydata(), found.frequencies[-2:].imag)
    assert ax.get_ylim()[0] < found.frequencies.imag.min() < 0 and ax.get_legend() is not None
    for scale in ("linear", "log"):
        sl.plot.poles(sl.poles(tank(0.1), (1e8, 2e8), 2.1e9), scale=scale).figure.canvas.draw()


@pytest.mark.parametrize("turned", [False, True])
def test_the_line_of_a_chart_passes_through_the_threshold(turned):
    found = sl.stability(tank(DEPTH), PUMP)
    ax = sl.plot.stability_chart(found, *((DEPTH, PUMP) if turned else (PUMP, DEPTH.ravel())), xlabel="x")
    pumps, depths = ax.collections[-1].get_paths()[0].vertices.T[:: -1 if turned else 1]
    assert depths[pumps == 2e9] == pytest.approx(POLES["mathieu"]["threshold_depth"], abs=1e-4)
    assert ax.get_xlabel() == "x" and len(ax.figure.axes) == 2


def test_a_chart_says_so_if_nothing_oscillates():
    ax = sl.plot.stability_chart(sl.stability(tank(DEPTH / 10), PUMP), PUMP, DEPTH / 10)
    assert [text.get_text() for text in ax.texts] == ["Stable everywhere"] and not ax.collections


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: sl.plot.poles(tank(0.1)), "what sphline.poles returns"),
        (lambda: sl.plot.poles(sl.poles(tank(0.1), (0, 1e9), 2e9), scale="db"), "scale must be"),
        (lambda: sl.plot.stability_chart(tank(0.1), PUMP, DEPTH), "what sphline.stability returns"),
        (lambda: sl.plot.stability_chart(sl.stability(tank(0.1), PUMP), PUMP, 0.1), "grid of two"),
        (lambda: sl.plot.stability_chart(sl.stability(tank(DEPTH), PUMP), PUMP, PUMP), "do not span"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(sl.InputError, match=message):
        call()
