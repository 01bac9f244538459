"""Waves moved between centres, against the fields that they describe."""

import numpy as np
import pytest
from scenes import cloud, error

from sphline.waves.expansion import from_list, listed_waves
from sphline.waves.profile import Profiles, Samples, add_field, regular_field
from sphline.waves.radial import inverse_outgoing
from sphline.waves.translation.pairs import Translation, moved_from_origin


def random_waves(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("k", [1.3, -0.2])
@pytest.mark.parametrize("offset", [[0, 0, 0], [0, 0, -1], [0.4, -0.8, 0.5], [90, 20, -40]])
def test_regular_waves_keep_their_field(k, offset):
    waves, k, points = random_waves(1, 2, 24), np.array([k]), cloud(5, 0, 0.6)[None]
    moved = moved_from_origin(waves[..., None], np.array([offset], float), k[None], 16)[..., 0]
    expected = regular_field(from_list(waves), k, points + offset)
    assert error(regular_field(from_list(moved), k, points), expected) < 1e-12


@pytest.mark.parametrize(("k", "order"), [(1e-3, 20), (-2.0, 30), (40.0, 70)])
def test_outgoing_waves_keep_their_field_both_ways(k, order):
    centres, radii, k = np.array([[[0, 0, 0], [1.2, -1.0, 1.5]]]), np.array([[1.0, 0.7]]), np.array([k])
    n, points = listed_waves(order)[0], cloud(5, 0, 0.15)[None]
    waves = random_waves(1, 2, 2, len(n)) * 0.7 ** np.maximum(n - abs(k), 0)
    moved = Translation(centres, k[None], order, radii)(waves[..., None])[..., 0]
    for here, there in (0, 1), (1, 0):
        offsets, expected = points + centres[:, here] - centres[:, there], np.zeros(points.shape, complex)
        samples = Samples(offsets, np.linalg.norm(offsets, axis=-1), np.zeros((1, 5)))
        profiles = Profiles(k[:, None], radii[0, there], np.inf, 0, np.tile([1, 1 / k[0]], (1, 1, order, 1)))
        add_field(expected, samples, profiles, from_list(waves[:, there]), False)
        plain = moved[:, here] / inverse_outgoing(k * radii[0, here], order)[:, n - 1]
        assert error(regular_field(from_list(plain), k, points), expected) < 1e-10
