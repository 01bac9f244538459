"""Fields and patterns of clusters."""

import numpy as np
import pytest
from matplotlib import pyplot
from scenes import F, error

import sphline as sl

SHELL = sl.Sphere([sl.Layer(1, 2), sl.Sheet(sl.Resistor(sl.Cosine(400, 0.3)))])


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def solved(height):
    return sl.solve(sl.Cluster(SHELL, [[10, 0, 0], [13, 0.6, height]]), F, 0.3 * F, tol=1e-5)


def test_a_slice_is_centred_on_the_spheres_and_outlines_each():
    result = solved(1.0)
    ax = sl.plot.field(result, component="Ex", part="real", kind="mixed", resolution=7)
    assert (ax.get_xlim(), ax.get_ylim()) == ((8, 15), (-3, 4))
    assert [(tuple(c.center), c.radius) for c in ax.patches] == [((10, 0), 1), ((13, 1), pytest.approx(0.8))]
    expected = result.e_field([9.5, 0, 0.5])[0], result.e_field([11.5, 0, 0.5], scattered=True)[0]
    assert error(ax.images[0].get_array()[3, [1, 3]], np.real(expected)) < 1e-3
    assert result.tol == 1e-5


def test_one_point_of_a_batch_has_its_own_pattern():
    angles, level = sl.plot.pattern(solved(np.array([1.0, 2.0])), 1, index=1, decades=9).lines[0].get_data()
    expected = solved(2.0).rcs(np.stack([np.sin(angles), 0 * angles, np.cos(angles)], axis=-1), 1)
    assert error(10 ** (level / 10), expected) < 1e-3


def test_a_cluster_is_animated():
    result = solved(1.0)
    movie = sl.plot.animation(result, component="Ex", resolution=7, frames=2)
    shown = movie._fig.axes[0].images[0].get_array()
    assert shown[3, 3] == pytest.approx(result.e_field_at([11.5, 0, 0.5], 0.0)[0], abs=1e-3)
    movie.to_jshtml()
