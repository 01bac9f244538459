"""Each kind of model records its own quantities, as `solve` gives them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphline as sl

pytest.importorskip("xarray")

DRIVE, R0 = (2e9, 0.7e9), np.array([100.0, 400])


def bead(r0, phase=0.0):
    return sl.Sphere([sl.Layer(0.02, 3 - 0.2j), sl.Sheet(sl.Resistor(sl.Cosine(r0, 0.3, phase)))])


def test_the_quantities_of_optics():
    names = ["q_back", "asymmetry", "sigma_sca", "amplitudes", "mueller", "q_sca_by_mode", "q_abs_by_part"]
    data = sl.sweep(bead, {"r0": R0}, *DRIVE, quantities=names, angles=[0.3, 2], modes=[sl.TE(1), sl.TM(2)])
    result, up = sl.solve(bead(R0), *DRIVE), data.sel(harmonic=1)
    for name in names[:3]:
        assert_allclose(up[name], getattr(result, name)(1), rtol=1e-7)
    assert_allclose(up.amplitudes.sel(amplitude="S2", angle=2), result.amplitudes(2, 1)[1], rtol=1e-7)
    assert_allclose(
        up.mueller.sel(out_stokes="U", in_stokes="V"), result.mueller([0.3, 2], 1)[..., 2, 3], rtol=1e-6
    )
    assert_allclose(up.q_sca_by_mode.sel(mode="TM(2)"), result.q_sca(1, mode=sl.TM(2)), rtol=1e-7)
    assert_allclose(data.q_abs_by_part.sum("part"), result.q_abs(), rtol=1e-7)


def test_a_cluster():
    def pair(r0, gap):
        return sl.Cluster([bead(r0), bead(r0, 1.0)], [[0, 0, 0], [gap, 0, 0]])

    names = ["sigma_ext", "sigma_sca", "sigma_abs_by_sphere"]
    data = sl.sweep(pair, {"r0": R0, "gap": [0.1, 0.15]}, *DRIVE, quantities=names, tol=1e-6).sel(gap=0.15)
    result = sl.solve(pair(R0, 0.15), *DRIVE, tol=1e-6)
    assert_allclose(data.sigma_ext, result.sigma_ext(), rtol=1e-5)
    assert_allclose(data.sigma_sca.sel(harmonic=-1), result.sigma_sca(-1), rtol=1e-4)
    assert_allclose(data.sigma_abs_by_sphere.sel(sphere=1), result.sigma_abs(1), rtol=1e-5)


def test_a_layer_that_varies():
    def ball(depth):
        return sl.Sphere([sl.Layer(0.02, sl.Cosine(3, depth) if np.all(depth >= 0) else 3)])

    data = sl.sweep(ball, {"depth": [0.01, 0.02]}, *DRIVE, quantities=["q_sca", "gamma"], modes=sl.TM(1))
    result = sl.solve(ball(np.array([0.01, 0.02])), *DRIVE)
    assert_allclose(data.q_sca.sel(harmonic=1), result.q_sca(1), rtol=1e-6)
    assert_allclose(
        data.gamma.sel(out_harmonic=1, in_harmonic=0)[:, 0], result.gamma(sl.TM(1)).at(1, 0), rtol=1e-6
    )


def test_a_circuit_with_sources_and_no_port_records_its_voltages():
    def step_down(ratio):
        circuit = sl.Circuit().add(sl.VoltageSource(6), "mains", "0").add(sl.Resistor(10), "out", "0")
        return circuit.connect(sl.Transformer(ratio), "mains", "out")

    data = sl.sweep(step_down, {"ratio": [2.0, 3.0]}, 50.0)
    assert_allclose(data.voltage.sel(node="out", harmonic=0), [3, 2])


def test_a_switched_circuit_stays_exact_and_has_its_noise():
    def chopper(duty):
        circuit = sl.Circuit().add(sl.Switch(duty=duty), "in", "out")
        circuit.add_port("in")
        circuit.add_port("out")
        return circuit

    duty = np.array([0.25, 0.5])
    data = sl.sweep(chopper, {"duty": duty}, *DRIVE, quantities=["s", "noise_figure"])
    through = np.sin(np.pi * duty) / np.pi
    assert_allclose(data.s.sel(out_port=1, in_port=0, out_harmonic=1, in_harmonic=0), through, atol=1e-12)
    assert_allclose(data.noise_figure.sel(harmonic=1), 10 * np.log10(duty / through**2), atol=1e-9)
