"""Files in the shapes that other programs save."""

import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphline as sl

LEVELS = np.array([3.0, 2, 1, 2])


@pytest.fixture
def saved(tmp_path):
    def save(text, name="file.txt"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


def headed(heading):
    return f"time\t{heading}\n0\t3\n0.25\t2\n0.5\t1\n0.75\t2\n"


@pytest.mark.parametrize(
    ("heading", "scale"),
    {
        "C(t)/pF": 1e-12,
        "R(t) in kOhm": 1e3,
        "L(t)_nH": 1e-9,
        "Capacitance (pF), Point: (0, 0)": 1e-12,
        "C [fF] (measured)": 1e-15,
        "C (pF) at 5 mV": 1e-12,
        "C_pF_measured": 1e-12,
        "R at 5 mV": 1,
        "R (Vg = 5 mV)": 1,
        "R_500mV": 1,
        "V(d,s)/Id(Ms)": 1,
        "Id(MH)": 1,
        "I(Ma)": 1,
        "-V(pa)": 1,
        "V(a)*1e3/Ix(u1:ms)": 1,
        "V(out) [mV]": 1e-3,
        "I(mA)": 1e-3,
        "sigma (S/m)": 1,
    }.items(),
)
def test_the_unit_is_found_wherever_it_stands_and_a_name_is_no_unit(saved, heading, scale):
    assert_allclose(sl.read_waveform(saved(headed(heading))).values, scale * LEVELS)


@pytest.mark.parametrize(
    "heading",
    ["C (pF) vs V (mV)", "C (pF/m)", "G (S/cm)", "C (1e-12 F)", "C (×10⁻¹² F)", "V(mv)", "V_pa", "G (MS)"],
)
def test_a_unit_in_doubt_is_refused(saved, heading):
    with pytest.raises(sl.InputError, match=r"line 1.*give scale"):
        sl.read_waveform(saved(headed(heading)))
    assert_allclose(sl.read_waveform(saved(headed(heading)), scale=2).values, 2 * LEVELS)


def test_repeated_times_are_not_values(saved):
    path = saved(" 0 5 0 3\n 2.5e-7 6 2.5e-7 2\n 5e-7 5 5e-7 1\n 7.5e-7 4 7.5e-7 2\n")
    with pytest.raises(sl.InputError, match="column=3"):
        sl.read_waveform(path, column=2)
    assert_allclose(sl.read_waveform(path, column=3).values, LEVELS)


def test_a_channel_has_the_times_beside_it(saved):
    path = saved("Time (s),A,Time (s).1,B\n0,5,3,2\n1,6,0,3\n2,5,1,2\n3,4,2,1\n")
    assert_allclose(sl.read_waveform(path, column="B").values, LEVELS)


def test_a_page_break_does_not_end_a_table(saved):
    top = "Index   time            v(out)\n----------\n"
    path = saved(f"{top}0\t0.0e+00\t3\t\n1\t2.5e-07\t2\t\n\f\n{top}2\t5.0e-07\t1\t\n3\t7.5e-07\t2\t\n")
    assert_allclose(sl.read_waveform(path).values, LEVELS)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_what_ngspice_prints_over_many_pages_is_read(saved):
    deck = saved("sine\nV1 a 0 SIN(2 1 1meg)\nR1 a 0 1\n.tran 5n 2u\n.print tran v(a)\n.end\n", "sine.cir")
    printed = subprocess.run(["ngspice", "-b", deck], capture_output=True, text=True, check=True).stdout
    assert "\f" in printed
    assert_allclose(sl.read_waveform(saved(printed), 1e-6).spectrum(1), [0.5j, 2, -0.5j], atol=1e-3)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Wavelength (nm),n,Wavelength (nm).1,k\n400,2.4,400,0.5\n600,2.2,700,0.2\n800,2.0,800,0.1\n", None),
        ("wl (nm),n,lambda (um),k\n400,2.4,0.4,0.5\n600,2.2,0.7,0.2\n800,2.0,0.8,0.1\n", None),
        ("wl (nm),n,wl,k\n400,2.4,400,0.5\n600,2.2,800,0.1\n800,2.0,,\n", None),
        ("n,wl (nm),k,wl (nm)\n2.4,400,0.5,400\n2.2,600,0.2,700\n2.0,800,0.1,800\n", None),
        ("wl (nm),E (eV),n,k\n400,3.1,2.4,0.5\n800,1.55,2.0,0.1\n", None),
        ("My film\nnm\nnk\n400 2.4 0.5\n600 2.2 0.3\n800 2.0 0.1\n", None),
        ("My film\nAngstroms\nE1E2\n4000 5.51 2.4\n6000 4.75 1.32\n", None),
        ("400 2.4 0.5\n800 2.0 0.1\n", "nm n k"),
        ("400 2.4 0.5\n800 2.0 0.1\n", "wavelength (nm), n, k"),
        ("a,b,c,d\n0.5,0.4,9,2.4\n0.1,0.8,9,2.0\n", ["k", "wavelength (um)", None, "n"]),
        ("n,k,wl,x\n400,2.4,0.5,1\n800,2.0,0.1,1\n", ["nm", "n", "k", "-"]),
    ],
)
def test_each_column_of_a_material_has_its_own_meaning_and_axis(saved, text, columns):
    assert sl.read_material(saved(text), columns=columns)(sl.C0 / 600e-9) == pytest.approx((2.2 - 0.3j) ** 2)


@pytest.mark.parametrize(
    ("columns", "says"),
    [(None, "give columns"), (["nm", "n"], "names 2"), (["nm", "n", "loss"], "must name"), (3, "headings")],
)
def test_columns_that_are_missing_or_do_not_fit_are_refused(saved, columns, says):
    with pytest.raises(sl.InputError, match=says):
        sl.read_material(saved("400 2.4 0.5\n800 2.0 0.1\n"), columns=columns)


@pytest.mark.parametrize(
    ("top", "impedance", "siemens"),
    [
        ("# GHz S RI R", "75 0", 0.008736 - 0.001839j),
        ("! S-parameter uses the power\xa0definition\n# GHz S RI R 50", "30 -10", 0.01913 - 0.00839j),
        ("! S-parameter uses the pseudo definition\n# GHz S RI R 50", "30 -10", 0.02103 + 0.00241j),
    ],
)
def test_references_and_waves_are_those_that_the_comments_name(saved, top, impedance, siemens):
    rows = "".join(f"{row}\n! Port Impedance {impedance}\n" for row in ("1 0.2 0.1", "2 0 0.3"))
    assert sl.read_admittance(saved(f"{top}\n{rows}", "one.s1p")).value(1e9) == pytest.approx(
        siemens, abs=1e-5
    )
