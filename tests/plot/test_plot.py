"""Plots, read back from their axes and checked against values found another way."""

import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image

import sphline as sl

SHELL = sl.Sphere([sl.Layer(0.1, 2.45), sl.Sheet(sl.Resistor(sl.Cosine(750, 0.9)))])
INVISIBLE = sl.Sphere([sl.Layer(0.1)])
DRIVE = 1e9
K = 2 * np.pi * DRIVE / sl.C0


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def result():
    return sl.solve(SHELL, DRIVE, 1.5 * DRIVE, tol=1e-5)


def pixels(ax):
    """The values of an image, with the coordinates across and up at which each is shown."""
    (image,) = ax.images
    values, (left, right, bottom, top) = np.asarray(image.get_array()), image.get_extent()
    share = (np.arange(len(values)) + 0.5) / len(values)
    up = bottom + (top - bottom) * (share if image.origin == "lower" else 1 - share)
    return values, *np.meshgrid(left + (right - left) * share, up)


def shown_in(axis, value):
    return axis.get_major_formatter()(value), axis.get_label_text()


def test_a_spectrum_puts_each_efficiency_at_its_signed_frequency(result):
    ax = sl.plot.spectrum(result, decades=3)
    strong = [p for p in result.harmonics if result.q_sca(p) >= 1e-3 * result.q_sca(0)]
    expected = [[DRIVE * (1 + 1.5 * p), result.q_sca(p)] for p in strong]
    assert 3 < len(strong) < len(result.harmonics)
    assert ax.lines[0].get_xydata() == pytest.approx(np.array(expected))
    assert shown_in(ax.xaxis, -0.5e9) == ("−0.5", "Frequency (GHz)")
    ax.figure.draw_without_rendering()
    (top,) = ax.child_axes
    assert top.transData.transform((-1, 0))[0] == pytest.approx(ax.transData.transform((-0.5e9, 1))[0])


def test_a_physical_spectrum_has_one_line_where_harmonics_meet():
    meeting = sl.solve(SHELL, DRIVE, 2 * DRIVE, tol=1e-5)
    x, y = sl.plot.spectrum(meeting, physical=True, decades=3).lines[0].get_data()
    assert x == pytest.approx(DRIVE * (1 + 2 * np.arange(len(x))))
    assert y == pytest.approx(meeting.spectrum()[1][: len(x)])


def test_a_chopper_passes_a_quarter_of_the_power_at_the_drive():
    chopper = sl.Circuit().add(sl.Switch(), "a", "b")
    chopper.add_port("a")
    chopper.add_port("b")
    ax = sl.plot.spectrum(sl.solve(chopper, DRIVE, 0.125 * DRIVE, max_harmonic=3))
    assert [line.get_label() for line in ax.lines] == ["Port 0", "Port 1"]
    expected = [(np.sinc(p / 2) / 2) ** 2 for p in (-3, -1, 0, 1, 3)]
    assert ax.lines[1].get_ydata() == pytest.approx(expected)


def test_harmonic_numbers_go_when_spectra_disagree_on_them(result):
    ax = sl.plot.spectrum(result, label="$5 and $6")
    assert sl.plot.spectrum(result, ax=ax).child_axes[0].get_visible()
    assert not sl.plot.spectrum(sl.solve(SHELL, DRIVE, 1e8, tol=1e-4), ax=ax).child_axes[0].get_visible()
    assert len({line.get_color() for line in ax.lines}) == 3
    assert ax.get_legend().texts[0].get_text() == r"\$5 and \$6"


@pytest.mark.parametrize(
    ("part", "take"),
    [("magnitude", abs), ("real", np.real), ("imag", np.imag), ("phase", lambda z: np.angle(z, deg=True))],
)
def test_a_heat_map_has_outputs_down_and_inputs_across(result, part, take):
    gamma = result.gamma(sl.TM(1)).centre(2)
    ax = sl.plot.matrix(gamma, part=part)
    values, q, p = pixels(ax)
    expected = np.vectorize(lambda p, q: take(gamma.at(round(p), round(q))))
    assert values == pytest.approx(expected(p, q))
    assert ax.yaxis_inverted()
    assert len(ax.texts) == 25
    for text in ax.texts:
        written = float(text.get_text().replace("−", "-"))
        assert written == pytest.approx(expected(*text.get_position()[::-1]), rel=0.05)


def test_a_pole_at_zero_frequency_does_not_set_the_colour_scale():
    ax = sl.plot.matrix(sl.Inductor(1e-9).admittance(sl.HarmonicGrid(DRIVE, DRIVE, 2)))
    assert ax.images[0].get_clim() == pytest.approx((0, 1 / (2 * np.pi)))
    assert ax.images[0].colorbar.extend == "max"


def test_a_waveform_is_drawn_against_time_in_its_unit():
    ax = sl.plot.waveform(sl.Sheet(sl.Resistor(5) + sl.Capacitor(sl.Cosine(2e-12, 0.5, 1))), modulation=1e8)
    t, values = ax.lines[0].get_data()
    assert values * 1e12 == pytest.approx(2 + np.cos(2 * np.pi * 1e8 * t + 1))
    assert shown_in(ax.xaxis, t[-1]) == ("10", "Time (ns)")
    assert shown_in(ax.yaxis, 2.5e-12) == ("2.5", "Capacitance (pF)")


def test_the_cut_series_of_a_switch_shows_gibbs_overshoot():
    exact, series = sl.plot.waveform(sl.Switch(), max_harmonic=41).lines
    assert set(exact.get_ydata()) == {0, 1}
    assert series.get_ydata().max() == pytest.approx(1.0895, abs=1e-3)


def test_a_square_wave_has_only_odd_coefficients():
    q, sizes = sl.plot.coefficients(sl.Square(1, -1), 6).lines[0].get_data()
    assert list(q) == [-5, -3, -1, 1, 3, 5]
    assert sizes == pytest.approx(2 / np.pi / abs(q))


def test_a_small_batch_of_waveforms_is_drawn_whole():
    batch = sl.Periodic(lambda theta: np.array([[1], [2], [3]]) * np.cos(theta))
    assert [line.get_ydata()[0] for line in sl.plot.waveform(batch).lines] == pytest.approx([1, 2, 3])
    assert [line.get_ydata()[0] for line in sl.plot.waveform(batch, index=-1).lines] == pytest.approx([3])


@pytest.mark.parametrize("plane", ["xz", "zx", "yz", "xy"])
@pytest.mark.parametrize("component", ["Ex", "Hy", "Er", "Etheta", "Ephi"])
def test_an_invisible_sphere_shows_the_plane_wave(plane, component):
    options = {"plane": plane, "offset": 0.03, "part": "real", "resolution": 6, "colorbar": False}
    values, across, up = pixels(sl.plot.field(sl.solve(INVISIBLE, DRIVE), component=component, **options))
    x, y, z = ({plane[0]: across, plane[1]: up}.get(name, 0.03) for name in "xyz")
    r, rho = np.sqrt(x**2 + y**2 + z**2), np.hypot(x, y)
    share = {"Ex": 1, "Hy": 1 / sl.ETA0, "Er": x / r, "Etheta": x * z / (r * rho), "Ephi": -y / rho}
    assert values == pytest.approx(share[component] * np.cos(K * z) * np.ones((6, 6)), abs=1e-8)


def test_the_mixed_field_is_total_inside_and_scattered_outside():
    solved = sl.solve(INVISIBLE, DRIVE)
    values, x, z = pixels(sl.plot.field(solved, kind="mixed", resolution=12))
    assert values == pytest.approx(1.0 * (np.hypot(x, z) < 0.1), abs=1e-8)
    assert pixels(sl.plot.field(solved, kind="scattered", resolution=12))[0].max() < 1e-8


def test_interfaces_are_drawn_where_the_plane_cuts_them():
    sphere = sl.Sphere([sl.PEC(0.02), sl.Layer(0.05, 2), sl.Sheet(sl.Resistor(50)), sl.Layer(0.1, 3)])
    outer, sheet = sl.plot.field(sl.solve(sphere, DRIVE), offset=-0.03, resolution=4).patches
    assert (outer.radius, sheet.radius) == pytest.approx((0.0091**0.5, 0.04))
    assert sheet.get_linestyle() == "-" != outer.get_linestyle()


def test_the_peak_at_a_dipole_does_not_set_the_colour_scale():
    solved = sl.solve(INVISIBLE, DRIVE, source=sl.Dipole([0, 0, 0.15], [1e-12, 0, 0]))
    (image,) = sl.plot.field(solved, resolution=50).images
    assert image.get_clim()[1] < image.get_array().max() / 100
    assert image.colorbar.extend == "max"


def test_one_point_of_a_batch_is_plotted_as_if_solved_alone():
    def solved(eps_r, depth, angle):
        wave = sl.Periodic(lambda theta: 500 * (1 + np.asarray(depth)[..., None] * np.cos(theta)))
        source = sl.PlaneWave(np.stack([np.sin(angle), 0 * angle, np.cos(angle)], axis=-1))
        sphere = sl.Sphere([sl.Layer(0.1, eps_r), sl.Sheet(sl.Resistor(wave))])
        return sl.solve(sphere, DRIVE, 0.3 * DRIVE, source=source)

    batch, alone = solved([[2], [4 - 1j]], [0.1, 0.3, 0.5], np.arange(3.0)), solved(4 - 1j, 0.5, 2.0)
    for plot, read in [
        (lambda r, **k: sl.plot.field(r, 1, resolution=4, **k), lambda ax: pixels(ax)[0]),
        (lambda r, **k: sl.plot.pattern(r, 1, **k), lambda ax: ax.lines[0].get_ydata()),
        (lambda r, **k: sl.plot.spectrum(r, decades=4, **k), lambda ax: ax.lines[0].get_xydata()),
        (lambda r, **k: sl.plot.matrix(r.gamma(sl.TE(1)).centre(1), **k), lambda ax: pixels(ax)[0]),
    ]:
        assert read(plot(batch, index=(1, 2))) == pytest.approx(read(plot(alone)), rel=1e-6)


def test_a_small_sphere_has_the_pattern_of_a_dipole():
    solved = sl.solve(sl.Sphere([sl.Layer(1e-4, 4)]), DRIVE)
    peak = 4 * np.pi * K**4 * 1e-24 * (3 / 6) ** 2
    ax = sl.plot.pattern(solved)
    angle, level = ax.lines[0].get_data()
    assert 10 ** (level / 10) / peak == pytest.approx(np.cos(angle) ** 2, abs=1e-3)
    centre, on_z, on_x = ax.transData.transform(
        [(0, level.min()), (0, level.max()), (np.pi / 2, level.max())]
    )
    assert np.sign(np.round([on_z - centre, on_x - centre])).tolist() == [[0, 1], [1, 0]]
    degrees, level = sl.plot.pattern(solved, plane="yz", ax=pyplot.subplots()[1]).lines[0].get_data()
    assert (degrees[0], degrees[-1]) == (-180, 180)
    assert 10 ** (level / 10) / peak == pytest.approx(1, abs=1e-3)


def test_an_animation_shows_the_wave_travelling_along_z(tmp_path):
    ax = pyplot.figure(figsize=(2, 2)).add_subplot()
    solved = sl.solve(INVISIBLE, DRIVE, source=sl.PlaneWave(polarization=[0, 1, 0]))
    film = sl.plot.animation(solved, resolution=8, frames=4, colorbar=False, ax=ax)
    film.save(tmp_path / "wave.gif", writer="pillow", dpi=30)
    with Image.open(tmp_path / "wave.gif") as gif:
        assert gif.n_frames == 4
    values, _, z = pixels(ax)
    assert values == pytest.approx(np.cos(2 * np.pi * 3 / 4 - K * z), abs=1e-6)
    assert film._repr_html_().count("data:image/") == 4


@pytest.mark.parametrize(("ratio", "cycles"), [(1.5, 2), (1 / 3, 3), (0.11, 10)])
def test_an_animation_lasts_one_period_of_the_whole_field(ratio, cycles):
    solved = sl.solve(SHELL, DRIVE, ratio * DRIVE, max_harmonic=1)
    film = sl.plot.animation(solved, resolution=2, colorbar=False)
    pyplot.gcf().canvas.draw()
    assert len(list(film.new_frame_seq())) == 24 * cycles


def test_convergence_shows_the_true_error_of_each_truncation():
    (line,) = sl.plot.convergence(SHELL, DRIVE, 1.5 * DRIVE, harmonic=1).lines
    exact = sl.solve(SHELL, DRIVE, 1.5 * DRIVE, max_harmonic=60, max_order=20).q_sca(1)
    cut = sl.solve(SHELL, DRIVE, 1.5 * DRIVE, max_harmonic=3, max_order=20).q_sca(1)
    assert dict(line.get_xydata())[3] == pytest.approx(abs(cut / exact - 1))
    assert line.get_xdata()[0] == 1
    assert line.get_ydata()[-1] < 1e-12


def test_convergence_leaves_out_a_harmonic_at_zero_frequency():
    names = [line.get_label() for line in sl.plot.convergence(SHELL, DRIVE, DRIVE, up_to=4).lines]
    assert "Harmonic 0" in names
    assert "Harmonic −1" not in names


def test_a_static_sphere_converges_over_orders():
    ax = sl.plot.convergence(sl.Sphere([sl.PEC(5 / K)]), DRIVE)
    errors = dict(ax.lines[0].get_xydata())
    assert "order" in ax.get_xlabel()
    assert errors[3] > 0.1 > 1e-5 > errors[9]


def test_a_comparison_has_a_curve_for_each_method_and_kind_of_mode():
    compared = sl.compare(SHELL, DRIVE, 1.5 * DRIVE, max_harmonic=2, max_order=4)
    compared.gamma_errors["mie"][compared.modes.index(sl.TM(3))] = 1e-3
    ax = sl.plot.comparison(compared)
    assert len(ax.lines) == 6
    large = [(line.get_label(), *xy) for line in ax.lines for xy in line.get_xydata() if xy[1] > 1e-10]
    assert large == [("mie: Γ of TM", 3, 1e-3)]
    assert ax.get_ylim()[1] > 1e-3


@pytest.mark.filterwarnings("error")
def test_values_that_all_vanish_can_be_drawn():
    nothing = sl.solve(sl.Sphere([sl.Layer(0.1), sl.Sheet(sl.Conductor(sl.Cosine(0, 1)))]), DRIVE, DRIVE)
    for ax in (
        sl.plot.spectrum(nothing),
        sl.plot.pattern(nothing, -1),
        sl.plot.field(nothing, -1, decades=3, resolution=4),
        sl.plot.matrix(np.zeros((3, 3)), decades=3),
        sl.plot.matrix(np.zeros((1, 1)), part="phase"),
        sl.plot.coefficients(sl.Cosine(0, 1)),
    ):
        ax.figure.draw_without_rendering()
        assert np.isfinite(ax.axis()).all()


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda r: sl.plot.spectrum(SHELL), "result must be what solve returns"),
        (lambda r: sl.plot.spectrum(r, ax=[1, 2]), "ax must be one Matplotlib Axes"),
        (lambda r: sl.plot.spectrum(r, index=1), "index is 1, which is not one point"),
        (lambda r: sl.plot.spectrum(sl.solve(INVISIBLE, [1e9, 2e9])), "choose one point, as in index=0"),
        (lambda r: sl.plot.matrix(np.eye(2)), "must have shape"),
        (lambda r: sl.plot.matrix(np.eye(3), part="abs"), "part must be one of 'magnitude'"),
        (lambda r: sl.plot.matrix(np.eye(3), part="real", decades=2), "leave decades out"),
        (lambda r: sl.plot.waveform(sl.Resistor(5)), "0 parts that vary"),
        (lambda r: sl.plot.coefficients(sl.Cosine(1, 1), -1), "max_harmonic must be at least 0"),
        (lambda r: sl.plot.field(r, part="real"), "needs one direction"),
        (lambda r: sl.plot.field(r, component="Bz"), "component must be"),
        (lambda r: sl.plot.field(r, plane="xx"), "plane must be one of"),
        (lambda r: sl.plot.field(r, extent=-1), "extent must be positive"),
        (lambda r: sl.plot.field(r, resolution=10**6), "over the limit"),
        (lambda r: sl.plot.pattern(r, []), "harmonic is empty"),
        (lambda r: sl.plot.animation(r, duration=1e-6), "lower frames or resolution"),
        (lambda r: sl.plot.animation(r, duration=1), "lower duration"),
        (lambda r: sl.plot.convergence(SHELL, [1e9, 2e9], 1e9), "give scalars"),
        (lambda r: sl.plot.convergence(SHELL, 1e9, 1e9, harmonic=-1), "scatters no power"),
        (lambda r: sl.plot.comparison(r), "what compare returns"),
    ],
)
def test_bad_input_is_named_and_leaves_no_figure(result, action, message):
    with pytest.raises(sl.InputError, match=message):
        action(result)
    assert not pyplot.get_fignums()
