import pytest

import sphline as sl


def test_a_formula_with_an_unused_term_holds_at_exactly_one_micron():
    garnet = sl.OpticalMaterial("main/Y3Al5O12/Hrabovsky")
    assert garnet(sl.C0 / 1e-6) == pytest.approx(3.298, abs=5e-4)
    assert garnet(sl.C0 * 1e6) == pytest.approx(garnet(sl.C0 / 1.000001e-6), rel=1e-6)
