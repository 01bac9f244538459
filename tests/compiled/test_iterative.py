import numpy as np
from numpy.testing import assert_allclose

from sphline.compiled.iterative import gmres


def systems(count, size):
    random = np.random.default_rng(0)
    noise = random.normal(size=(count, size, size + 1, 2)) @ [1, 1j]
    strength = np.linspace(0, 0.6, count)[:, None, None] / size**0.5
    return np.eye(size) + strength * noise[..., 1:], noise[..., 0]


def test_easy_hard_and_undriven_systems_agree_with_elimination():
    matrices, right = systems(5, 80)
    right[2] = 0
    x, reached = gmres(lambda x: (matrices @ x[..., None])[..., 0], right, 1e-13)
    assert reached.max() <= 1e-13
    assert_allclose(x, np.linalg.solve(matrices, right[..., None])[..., 0], atol=1e-11)


def test_too_few_steps_show_in_the_residual():
    matrices, right = systems(2, 80)
    x, reached = gmres(lambda x: (matrices @ x[..., None])[..., 0], right, 1e-13, most_steps=5)
    true = np.linalg.norm(right[1] - matrices[1] @ x[1]) / np.linalg.norm(right[1])
    assert reached[0] < 1e-13 < 1e-3 < reached[1]
    assert_allclose(reached[1], true)
