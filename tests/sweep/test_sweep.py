import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphline as sl

xr = pytest.importorskip("xarray")

F, M = 1e9, 0.37e9
AXES = {"eps_r": [1.5, 2.5, 4.0], "r0": [100.0, 300.0, 500.0, 900.0]}
EPS_R, R0 = np.ix_(*AXES.values())


def shell(eps_r=2.5, r0=300.0):
    return sl.Sphere([sl.Layer(0.1, eps_r), sl.Sheet(sl.Resistor(sl.Cosine(r0, 0.5)))])


def divider(r):
    circuit = sl.Circuit().add(sl.Resistor(r), "in", "out", "series").add(sl.Resistor(100), "out", "0")
    circuit.add_port("in")
    circuit.add_port("out", 100)
    return circuit


def heard(*args, **kwargs):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return sl.sweep(*args, **kwargs), caught


@pytest.mark.parametrize("chunk_size", [None, 1, 5])
def test_a_sweep_is_the_batch_solve_with_labels(chunk_size):
    data = sl.sweep(shell, AXES, F, M, units={"r0": "ohm"}, chunk_size=chunk_size)
    result = sl.solve(shell(EPS_R, R0), F, M)
    assert list(data) == ["q_ext", "q_abs", "q_sca"]
    assert data.q_sca.dims == ("eps_r", "r0", "harmonic")
    assert_allclose(data.q_ext, result.q_ext(), rtol=1e-12)
    assert_allclose(data.q_sca.sel(harmonic=-1), result.q_sca(-1), rtol=1e-12)
    assert [data[name].units for name in ("eps_r", "r0", "frequency", "q_ext")] == ["1", "ohm", "Hz", "1"]
    assert data.solved.all()


def test_build_gets_each_axis_along_its_own_dimension():
    shapes = []

    def build(eps_r, r0):
        shapes.append((np.shape(eps_r), np.shape(r0)))
        return shell(eps_r, r0)

    sl.sweep(build, {"eps_r": np.linspace(1, 4, 20), "r0": np.linspace(50, 900, 30)}, F, M, chunk_size=150)
    assert shapes.count(((10, 1), (1, 15))) == 4
    assert len(shapes) < 40


def test_the_drive_and_the_source_may_follow_the_axes():
    data = sl.sweep(
        shell(),
        {"ka": [0.5, 1, 2], "ratio": [0.3, 1.5], "x": [0.15, 0.3]},
        frequency=lambda ka: ka * sl.C0 / (2 * np.pi * 0.1),
        modulation=lambda frequency, ratio: ratio * frequency,
        source=lambda x: sl.Dipole([x, 0, 0], [0, 0, 1e-12]),
        quantities="purcell_factor",
    ).sel(ka=2, ratio=1.5, x=0.15)
    frequency = sl.C0 / (np.pi * 0.1)
    result = sl.solve(shell(), frequency, 1.5 * frequency, source=sl.Dipole([0.15, 0, 0], [0, 0, 1e-12]))
    assert_allclose(data.purcell_factor, result.purcell_factor(), rtol=1e-9)
    assert_allclose(data.modulation, 1.5 * frequency)
    assert data.modulation.units == "Hz"


def test_options_of_solve_may_be_axes():
    axes = {"max_harmonic": [1, 6], "method": ["line", "mie"], "frequency": [F, 2 * F]}
    data = sl.sweep(shell, axes, modulation=M, max_order=3, modes=sl.TM(2))
    assert data.harmonic.values.tolist() == [-1, 0, 1]
    for k in (1, 6):
        result = sl.solve(shell(), [F, 2 * F], M, max_harmonic=k, max_order=3)
        assert_allclose(data.q_ext.sel(max_harmonic=k), [result.q_ext()] * 2, rtol=1e-10)


def test_fields_and_matrices_are_those_of_the_result():
    probes, directions = [[0, 0, 0.05], [0.2, 0, 0.1]], [[1, 0, 0], [0, 1, 1], [0, 0, -1]]
    data = sl.sweep(
        shell,
        AXES,
        F,
        M,
        quantities=["scattered_h_field", "e_field", "rcs", "t_matrix", "monostatic_rcs"],
        harmonics=[0, 3],
        probes=probes,
        directions=directions,
        modes=[sl.TE(2), sl.TM(1)],
        chunk_size=4,
    )
    result = sl.solve(shell(EPS_R, R0), F, M, max_harmonic=24)
    third = data.sel(harmonic=3)
    assert_allclose(third.e_field, result.e_field(probes, 3), rtol=0, atol=1e-9)
    assert_allclose(third.scattered_h_field, result.h_field(probes, 3, scattered=True), rtol=0, atol=1e-11)
    assert_allclose(third.rcs, result.rcs(directions, 3), rtol=1e-7)
    assert_allclose(data.monostatic_rcs, data.rcs.sel(direction=2), rtol=1e-9)
    for p, q in [(3, 0), (3, 3)]:
        entry = data.t_matrix.sel(mode="TM(1)", out_harmonic=p, in_harmonic=q)
        assert_allclose(entry, result.t_matrix(sl.TM(1)).at(p, q), rtol=1e-7)
    assert (data.e_field.units, data.rcs.units, data.probe_x.units) == ("V/m", "m^2", "m")


def test_a_static_sphere_has_its_matrix_at_every_harmonic_asked_for():
    sphere, source = sl.Sphere([sl.Layer(0.1, 4)]), sl.SphericalWaves({(sl.TM(3), 0): 1})
    data = sl.sweep(sphere, {"frequency": [F]}, modulation=M, source=source, modes=sl.TM(1))
    expected = sl.solve(sphere, F + 2 * M).gamma(sl.TM(1)).at(0, 0)
    assert_allclose(data.gamma.sel(out_harmonic=2, in_harmonic=2).item(), expected, rtol=1e-12)


def test_a_divider_follows_ohms_law():
    r = np.array([10.0, 50, 200])
    data = sl.sweep(divider, {"r": r}, F, quantities=["s", "gamma", "power"], nodes="out", elements="series")
    data, current = data.sel(harmonic=0, out_harmonic=0, in_harmonic=0), 2 / (100 + r)
    assert_allclose(data.gamma.sel(port=0), r / (100 + r))
    assert_allclose(data.voltage.sel(node="out"), 50 * current)
    assert_allclose(data.power.sel(element="series"), r * current**2 / 2)
    assert_allclose(data.s.sel(out_port=1, in_port=0), 50 * current * np.sqrt(50 / 100))


def test_functions_of_the_result_are_taken_point_by_point_where_they_must_be():
    quantities = {
        "sigma": lambda result, r0: result.q_ext() * r0,
        "largest": lambda result: np.max([result.q_sca(1), result.q_sca(-1)]),
        "ex": lambda result: result.e_field([0, 0, 0.2])[0],
        "e": lambda result: result.e_field([0, 0, 0.2]),
    }
    data = sl.sweep(shell, AXES, F, M, quantities=quantities, units={"sigma": "ohm"})
    result = sl.solve(shell(EPS_R, R0), F, M)
    assert_allclose(data.sigma, result.q_ext() * R0)
    assert_allclose(data.largest, np.maximum(result.q_sca(1), result.q_sca(-1)))
    assert_allclose(data.ex, result.e_field([0, 0, 0.2])[..., 0])
    assert data.e.dims == ("eps_r", "r0", "e_dim_0")
    assert data.sigma.units == "ohm"


@pytest.mark.parametrize(
    "build",
    [
        lambda x: shell(float(x)),
        lambda x: shell(x if x > 2 else 1),
        lambda x: shell(np.max([x, 2 + 0 * x])),
        lambda x: shell(x if np.all(x > 1) else 7),
        lambda x: sl.Sphere([sl.Layer(0.1, lambda f: x + f / F)]),
        lambda x: sl.Sphere([sl.Layer(0.1), sl.Sheet(sl.Resistor(sl.Samples([90 * x, 99 * x, 80 * x])))]),
        lambda x: sl.Sphere([sl.Layer(0.1 * (i + 1) / x, 2 + i) for i in range(x)]),
    ],
)
def test_a_build_written_for_numbers_gives_what_a_loop_gives(build):
    data = sl.sweep(build, {"x": [1, 2, 3], "frequency": [F, 2 * F]}, modulation=M, max_harmonic=3)
    expected = [sl.solve(build(x), [F, 2 * F], M, max_harmonic=3).q_ext() for x in (1, 2, 3)]
    assert_allclose(data.q_ext, expected, rtol=1e-9)


def test_axes_of_names_and_objects_leave_the_others_as_arrays():
    shapes = set()

    def build(core, sheet, radius):
        shapes.add(np.shape(radius))
        return sl.Sphere([sl.PEC(radius) if core == "metal" else sl.Layer(radius, 4), sl.Sheet(sheet)])

    sheets = {"lossy": sl.Resistor(377), "reactive": sl.Capacitor(1e-12)}
    data = sl.sweep(build, {"core": ["metal", "glass"], "sheet": sheets, "radius": [0.1, 0.2, 0.3]}, F)
    expected = sl.solve(build("glass", sheets["lossy"], 0.2), F).q_abs()
    assert_allclose(data.q_abs.sel(core="glass", sheet="lossy", radius=0.2), expected)
    assert (1, 1, 3) in shapes


def test_a_failed_point_is_named_and_the_rest_are_kept():
    def build(inner, outer):
        return sl.Sphere([sl.Layer(inner, 4), sl.Layer(outer, 2)])

    axes = {"inner": [0.05, 0.25, 0.1], "outer": [0.3, 0.2, 0.4]}
    data, (warning,) = heard(build, axes, F)
    assert warning.category is sl.SweepWarning
    assert warning.filename == __file__
    assert "1 of 9 points" in str(warning.message)
    assert "inner=0.25, outer=0.2: InputError" in str(warning.message)
    assert np.argwhere(~data.solved.values).tolist() == [[1, 1]]
    assert (np.isnan(data.q_ext) == (data.failure != "")).all()
    assert_allclose(data.q_ext[1, 2], sl.solve(build(0.25, 0.4), F).q_ext())
    with pytest.raises(sl.InputError, match=r"inner=0\.25, outer=0\.2"):
        sl.sweep(build, axes, F, errors="raise")


def test_the_one_good_point_of_many_is_found():
    data, _ = heard(lambda n: {17: shell()}[n], {"n": range(100)}, F, M)
    assert data.n[data.solved].values.tolist() == [17]
    assert data.failure[3] == "KeyError: 3"


def test_a_quantity_is_not_cut_to_its_real_part():
    root = {"root": lambda result, eps_r: np.emath.sqrt(eps_r - 2)}
    data, _ = heard(shell, {"eps_r": [1.0, 3.0, 6.0]}, F, M, quantities=root)
    assert_allclose(data.root, [np.nan, 1, 2])
    assert "complex" in data.failure[0].item()


def test_each_kind_of_warning_is_given_once():
    axes = {"eps_r": [2, 2 + 0.01j, 3 + 0.02j], "r0": [200, 400]}
    data, caught = heard(shell, axes, F, M, tol=1e-30, quantities="error_estimate", chunk_size=2)
    messages = {warning.category: str(warning.message) for warning in caught}
    assert len(caught) == 2
    assert "gain" in messages[sl.ModelWarning]
    assert "at 6 of 6 points" in messages[sl.ConvergenceWarning]
    assert f"{data.error_estimate.max().item():.1e}" in messages[sl.ConvergenceWarning]


def test_the_bar_counts_points_and_quick_work_has_none(capsys):
    sl.sweep(shell, AXES, F, M)
    assert capsys.readouterr().err == ""
    sl.sweep(shell, AXES, F, M, chunk_size=4, progress=True)
    assert "12/12" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"build": 3}, "build must be a function"),
        ({"build": lambda eps_r, r0: None}, "must return a Sphere"),
        ({"build": lambda eps_r, r0, depth: None}, "needs 'depth'"),
        ({"build": lambda eps_r, r0: shell([1, 2])}, "make each of them an axis"),
        ({"axes": {}}, "axes must be a dict"),
        ({"axes": {"eps": [1, 2]}}, "nothing takes the axis 'eps'"),
        ({"axes": {"eps_r": []}}, "empty"),
        ({"axes": {"eps_r": 2}}, "list of values"),
        ({"axes": {"../x": [2]}}, "Python name"),
        ({"axes": {"frequency": [F]}}, "both as an axis and"),
        ({"axes": dict.fromkeys(AXES, np.arange(1, 1e5))}, "give a store"),
        ({"frequency": None}, "frequency is missing"),
        ({"frequency": [F, 2 * F]}, "make it an axis"),
        ({"modulation": None}, "modulation"),
        ({"quantities": ["qext"]}, "not a quantity"),
        ({"quantities": ["voltage"]}, "a sphere has no"),
        ({"quantities": ["e_field"]}, "needs probes"),
        ({"quantities": [lambda result: 1]}, "needs a name"),
        ({"quantities": {"r0": "q_ext"}}, "two things named 'r0'"),
        ({"nodes": ["a"]}, "does not apply"),
        ({"harmonics": [3], "max_harmonic": 2}, "raise max_harmonic"),
        ({"probes": [1, 2]}, "x, y and z"),
        ({"units": {"q_ext": "m"}}, "units names"),
        ({"chunk_size": 0}, "chunk_size"),
        ({"errors": "ignore"}, "errors must be"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, message):
    with pytest.raises(sl.InputError, match=message):
        sl.sweep(**{"build": shell, "axes": AXES, "frequency": F, "modulation": M, "chunk_size": 9} | change)


@pytest.mark.parametrize(
    ("module", "extra", "options"),
    [("xarray", "sweep", {}), ("zarr", "zarr", {"store": "x"}), ("distributed", "dask", {"client": 1})],
)
def test_a_missing_extra_is_named(module, extra, options, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"\[{extra}\]"):
        sl.sweep(shell, AXES, F, M, **options)
