"""Layers that vary in time obey Maxwell's equations and the laws of power."""

from functools import partial

import numpy as np
import pytest
from scenes import EPS0, F, cloud, directions, error, quadrature

import sphline as sl
from sphline import PEC, Cosine, Layer, Sheet, Sphere

G = 1 / sl.ETA0
solve = partial(sl.solve, check_stability=False)
MU0 = sl.ETA0 / sl.C0
SOURCE = sl.PlaneWave((1, 1, 1)) + sl.MagneticDipole([0, 3, 0], [1, 0, 1j], harmonic=1)


def test_a_thin_conducting_layer_tends_to_the_sheet():
    def q_sca(*shell):
        result = solve(Sphere([Layer(1, 2.45), *shell]), F, 0.3 * F, tol=1e-7)
        return np.array([result.q_abs(), *map(result.q_sca, (-1, 0, 1))])

    sheet = q_sca(Sheet(sl.Conductor(Cosine(2 * G, 0.8))))
    errors = [error(q_sca(Layer(1 + d, 1, 1, Cosine(2 * G / d, 0.8))), sheet) for d in (1e-3, 1e-4, 1e-5)]
    assert errors[2] < 1e-4
    assert np.divide(errors[:2], errors[1:]) == pytest.approx([10, 10], rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_a_lossless_layer_obeys_manley_rowe(seed):
    rng = np.random.default_rng(seed)
    eps_r, mu_r = (Cosine(rng.uniform(1.5, 5), 0.2 * rng.random(), rng.uniform(0, 6)) for _ in range(2))
    sphere = Sphere([Layer(0.4, 3), Layer(rng.uniform(0.5, 1.5), sl.Drude(0.5 * F) + eps_r, mu_r)])
    result = solve(sphere, F, rng.uniform(0.2, 1.9) * F)
    per_photon = np.diag(F / result.frequencies)
    for mode in (sl.TE(1), sl.TM(2)):
        s = np.asarray(result.s_matrix(mode))
        assert error(s.conj().T @ per_photon @ s, per_photon) < 1e-11
    scattered = np.array([result.q_sca(p) for p in result.harmonics])
    check = solve(sphere, F, result.modulation, method="tmatrix")
    assert check.q_ext() == pytest.approx(scattered @ np.diag(per_photon), rel=1e-10)
    assert result.q_abs() == 0 and result.q_pump() == pytest.approx(check.q_pump(), rel=1e-8)


@pytest.mark.parametrize("ratio", [0.3, 2])  # at twice the drive, the heat takes a quadrature
def test_the_heat_is_the_integral_of_the_field_in_time(ratio):
    eps_r, conductivity = Cosine(3, 0.15, 1), Cosine(0.7 * G, 0.6)
    sphere = Sphere([Layer(0.4, 2), Layer(0.9, eps_r, 1.5 - 0.2j, conductivity)])
    result = solve(sphere, F, ratio * F, max_harmonic=4, max_order=4)
    (x, radial), (units, angular) = np.polynomial.legendre.leggauss(24), quadrature(6)
    r = 0.65 + 0.25 * x
    points, weights = r[:, None, None] * units, (0.25 * radial * r**2)[:, None] * angular
    e, h = (
        np.array([field(points, p) for p in result.harmonics]) for field in (result.e_field, result.h_field)
    )
    heat = np.einsum("pabi,pq,qabi,ab->", e.conj(), np.asarray(conductivity.matrix(4)), e, weights).real
    heat += np.einsum("p,pabi,ab->", 2 * np.pi * abs(result.frequencies) * MU0 * 0.2, abs(h) ** 2, weights)
    assert result.q_abs() == pytest.approx(heat * sl.ETA0 / (np.pi * 0.9**2), rel=1e-11)
    assert result.q_abs(part=1) == pytest.approx(result.q_abs(), rel=1e-11)
    assert abs(result.q_pump()) > 1e-4


def test_the_heat_of_oscillators_is_their_friction():
    plasma, damping, density = 1.4 * F, 0.3 * F, Cosine(1, 0.6, 0.4)
    sphere = Sphere([Layer(0.7, sl.Drude(plasma, damping, 2, density))])
    result = solve(sphere, F, 0.37 * F, max_harmonic=6, max_order=3)
    (x, radial), (units, angular) = np.polynomial.legendre.leggauss(16), quadrature(5)
    r, theta = 0.35 * (1 + x), np.linspace(0, 2 * np.pi, 64, endpoint=False)
    e = np.array([result.e_field(r[:, None, None] * units, p) for p in result.harmonics])
    # J′ + γJ = ε0 ωp² N E, and the heat is γJ²/(ε0 ωp² N).
    mobility = EPS0 * (2 * np.pi * plasma) ** 2 / (2 * np.pi * (damping + 1j * result.frequencies))
    turns = np.exp(1j * theta[:, None] * result.harmonics)
    current = np.tensordot(turns * mobility @ np.asarray(density.matrix(6)), e, 1)
    friction = 2 * np.pi * damping / (EPS0 * (2 * np.pi * plasma) ** 2 * density(theta))
    heat = np.einsum("t,tabi,a,b->", friction / 64, abs(current) ** 2, 0.35 * radial * r**2, angular)
    assert result.q_abs() == pytest.approx(heat * sl.ETA0 / (np.pi * 0.7**2), rel=1e-10)


def test_a_conductivity_supplies_no_power_and_the_parts_share_the_heat():
    metal = solve(Sphere([Layer(1, 2, 1, Cosine(1e6 * G, 0.9))]), F, 0.3 * F)
    assert metal.q_pump() == 0 and metal.q_abs() > 0
    sheet = Sheet(sl.Resistor(700) | sl.Capacitor(Cosine(1e-11, 0.2)))
    sphere = Sphere(
        [Layer(0.5, Cosine(4, 0.2), 1, G), sheet, Layer(0.8, 2, Cosine(2, 0.1)), Layer(1, 2 - 0.1j)]
    )
    line, check = (solve(sphere, F, 0.4 * F, source=SOURCE, method=m) for m in ("line", "tmatrix"))
    heats = [line.q_abs(part=i) for i in range(4)]
    assert sum(heats) == pytest.approx(line.q_abs(), rel=1e-9) and abs(heats[2]) < 1e-12
    assert error([check.q_abs(part=i) for i in range(4)], heats) < 1e-9
    assert line.q_pump() == pytest.approx(check.q_pump(), rel=1e-8)


@pytest.mark.parametrize("ratio", [0.3, 0.5])
def test_the_fields_within_obey_maxwell_s_equations(ratio):
    eps_r, mu_r, conductivity = Cosine(3, 0.2, 1), Cosine(1.5, 0.2), Cosine(0.5 * G, 0.7, 2)
    sphere = Sphere([Layer(0.5, eps_r, mu_r, conductivity), Layer(1, eps_r, mu_r, conductivity)])
    result = solve(sphere, F, ratio * F, source=SOURCE, max_harmonic=3)
    step, points = 1e-3, np.vstack([np.zeros(3), cloud(4, 0.2, 0.95)])
    offsets = step * np.multiply.outer([0, 1, -1, 2, -2], np.eye(3))[:, :, None]
    e, h = (
        np.array([f(points + offsets, p) for p in result.harmonics]) for f in (result.e_field, result.h_field)
    )

    def curl(field):
        slopes = np.tensordot([0, 8, -8, -1, 1], field, (0, 1)) / (12 * step)
        return np.cross(np.eye(3)[:, None], slopes).sum(axis=1)

    def times(waveform, field):
        return np.tensordot(np.asarray(waveform.matrix(3)), field[:, 0, 0], 1)

    rate = 2j * np.pi * result.frequencies[:, None, None]
    assert error(curl(e), -rate * MU0 * times(mu_r, h)) < 1e-7
    assert error(curl(h), rate * EPS0 * times(eps_r, e) + times(conductivity, e)) < 1e-7


@pytest.mark.parametrize("ratio", [0.3, 0.5])
def test_tangential_fields_and_normal_d_are_continuous(ratio):
    eps_r = Cosine(3, 0.3, 1)
    result = solve(Sphere([PEC(0.3), Layer(0.8, eps_r), Layer(1, 2)]), F, ratio * F, max_harmonic=3)
    units = directions(5)

    def sides(field):
        return [np.array([field(r * units, p) for p in result.harmonics]) for r in (0.8 - 1e-13, 0.8)]

    (inside, outside), magnetic = sides(result.e_field), sides(result.h_field)
    assert error(np.cross(units, inside), np.cross(units, outside)) < 1e-9
    assert error(np.asarray(eps_r.matrix(3)) @ (units * inside).sum(-1), 2 * (units * outside).sum(-1)) < 1e-9
    assert error(*magnetic) < 1e-9
    assert abs(np.cross(units, result.e_field(0.3 * units, 1))).max() < 1e-9


def test_fields_of_a_batch_and_in_time_are_those_of_each_point_and_harmonic():
    radii, points = np.array([0.5, 0.9]), cloud(6, 0.1, 1.2)
    batch = solve(Sphere([Layer(radii, Cosine(3, [0.1, 0.2]))]), F, 0.3 * F, max_harmonic=5)
    alone = solve(Sphere([Layer(0.9, Cosine(3, 0.2))]), F, 0.3 * F, max_harmonic=5)
    assert error(batch.h_field(points, 1)[1], alone.h_field(points, 1)) < 1e-9
    turns = np.exp(2j * np.pi * alone.frequencies * 0.7 / F)
    total = sum(turn * alone.e_field(points, p) for turn, p in zip(turns, alone.harmonics, strict=True))
    assert error(batch.e_field_at(points, 0.7 / F)[1], total.real) < 1e-9


def test_the_far_field_carries_the_scattered_power():
    result = solve(Sphere([Layer(1, Cosine(4, 0.2))]), F, 0.4 * F, source=sl.Dipole([0, 0, 1.5], [1, 0, 1]))
    units, weights = quadrature(20)
    power = weights @ (abs(result.far_field(units, 1)) ** 2).sum(-1) / (2 * sl.ETA0)
    assert power == pytest.approx(result.scattered_power(1), rel=1e-9)
