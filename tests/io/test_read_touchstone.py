import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphline as sl

skrf = pytest.importorskip("skrf")


def network(ports, z0=50, s_def="power"):
    s = np.random.default_rng(ports).normal(size=(3, ports, ports, 2)) @ [0.1, 0.1j]
    return skrf.Network(f=[1e9, 2e9, 3e9], f_unit="Hz", s=s, z0=z0, s_def=s_def)


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
@pytest.mark.parametrize("form", ["ri", "ma", "db"])
def test_what_scikit_rf_writes_reads_back(ports, form, tmp_path):
    network(ports, 75).write_touchstone(tmp_path / "n", form=form)
    path = tmp_path / f"n.s{ports}p"
    for found in (sl.read_touchstone(path), sl.read_touchstone(path.rename(tmp_path / "n.txt"))):
        assert_allclose(found.s, network(ports).s, atol=1e-13)
        assert (found.z0 == 75).all() and found.frequency_range == (1e9, 3e9)


@pytest.mark.parametrize("s_def", ["power", "pseudo", "traveling"])
def test_each_kind_of_wave_gives_the_same_impedance_as_in_scikit_rf(s_def, tmp_path):
    given = network(3, np.tile([30 - 10j, 50, 80 + 40j], (3, 1)), s_def)
    given.write_touchstone(tmp_path / "n", write_z0=True)
    found = sl.read_touchstone(tmp_path / "n.s3p")
    assert_allclose(skrf.network.s2z(found.s, found.z0, "power"), given.z, rtol=1e-10)


TWO = "[Version] 2.0\n# GHz {} RI\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n{}[Network Data]\n{}"


@pytest.mark.parametrize(
    "text",
    [
        "# GHz Z RI R 50\n1 3 0 1 0 1 0 2 0\n",
        "# GHz Y RI R 50\n1 .4 0 -.2 0 -.2 0 .6 0\n",
        "# GHz H RI R 50\n1 2.5 0 -.5 0 .5 0 .5 0\n! noise\n1 2 .5 90 .3\n",
        TWO.format("H", "", "1 125 0 .5 0 -.5 0 .01 0"),
        TWO.format("Z", "[Reference] 20\n90\n[Matrix Format] Lower\n", "1 150 0\n50 0 100 0"),
    ],
)
def test_other_parameters_and_layouts_describe_the_same_tee(text, tmp_path):
    (tmp_path / "t.s2p").write_text(text)
    found = sl.read_touchstone(tmp_path / "t.s2p")
    assert_allclose(skrf.network.s2z(found.s, found.z0), [[[150, 50], [50, 100]]], atol=1e-9)


@pytest.mark.parametrize(
    ("name", "rows", "says"),
    [
        ("a.s2p", "1 0 0 1 0 1 0 0 0\n2 0 0 1 0\n", "line 3.*cut short"),
        ("a.s2p", "1 0 0 1 0 1 0\n2 0 0 1 0 1 0 0 0\n", "line 2.*8 numbers"),
        ("a.s3p", "1 0 0 1 0 1 0 0 0\n", "line 2.*18 numbers"),
    ],
)
def test_a_row_of_the_wrong_length_is_refused(name, rows, says, tmp_path):
    (tmp_path / name).write_text("# GHz S RI R 50\n" + rows)
    with pytest.raises(sl.InputError, match=says):
        sl.read_touchstone(tmp_path / name)


def test_complex_references_survive_a_touchstone_file(tmp_path):
    circuit = sl.Circuit().add(sl.Resistor(20), "a", "b").add(sl.Capacitor(1e-12), "b", "0")
    circuit.add_port("a", 30 - 10j)
    circuit.add_port("b", 75)
    result = sl.solve(circuit, [1e9, 2e9, 3e9])
    found = sl.read_touchstone(sl.write_touchstone(tmp_path / "rc", result))
    assert_allclose(found.z0, [[30 - 10j, 75]] * 3)
    assert_allclose(found.s[:, 1, 0], result.s(1, 0).at(0, 0))
