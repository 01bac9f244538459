"""Waveform files, as instruments and people write them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sphline as sl
from sphline.io.parsing import text

THETA = np.linspace(0, 2 * np.pi, 97)


def shape(theta):
    return 500 + 200 * np.cos(theta + 0.3) + 60 * np.sin(3 * theta)


def pulse(theta):
    return np.where(np.cos(theta) > 0.3, 1000.0, 5.0)


def rows(form="{:.12g},{:.12g}", times=None, wave=shape, period=1e-9, unit=1.0):
    times = np.arange(32) * period / 32 if times is None else np.asarray(times)
    values = wave(2 * np.pi * times / period)
    return "".join(form.format(t / unit, v) + "\n" for t, v in zip(times, values, strict=True))


@pytest.fixture
def read(tmp_path):
    def reading(content, *arguments, **options):
        path = tmp_path / "wave.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return sl.read_waveform(path, *arguments, **options)

    return reading


LINES = rows().splitlines(keepends=True)
SEMICOLONS = rows("{:.12g};{:.12g}").replace(".", ",")
MICRO = "Zeit (µs);Widerstand (Ohm)\n" + rows("{:.12g};{:.12g}", unit=1e-6).replace(".", ",")
TEK = ["Record Length,3.200000e+01", "Sample Interval,3.125e-11", "Source,CH1", "Yzero,0.0", *[","] * 28]
FILES = {
    "bare": rows(),
    "closing sample": rows(times=np.linspace(0, 1e-9, 33)),
    "centred on the trigger": rows(times=np.linspace(-0.5e-9, 0.5e-9, 41)),
    "starting between samples": rows(times=(np.arange(30) + 7.3) * 1e-9 / 30),
    "midpoints": rows(times=(np.arange(25) + 0.5) * 1e-9 / 25),
    "title and empty rows": "Run 7, 2024-03-01\n\n,\nTIME,R\n\n" + "\n,\n".join(LINES) + "\n\n",
    "count of rows": "32\n" + rows(),
    "numbers above the header": "32,2\n1,0.5\nTime,Value\n" + rows(),
    "footer": "t,R\n" + rows() + "\nMean,500\nEnd of data\n",
    "comments": "# t R\n" + "".join(LINES[:5]) + "# pause\n" + "".join(LINES[5:]).replace("\n", " # ok\n", 1),
    "unsorted and repeated": "".join(LINES[::-1] + LINES[3:9]),
    "joined files": "t,R\n" + "".join(LINES[:20]) + "t,R\n" + "".join(LINES[20:]),
    "tabs": "time\tV(out)\n" + rows("{:.12g}\t{:.12g}"),
    "tabs and decimal commas": rows("{:.12g}\t{:.12g}").replace(".", ","),
    "spaces": "  Time (ns)   R (ohm)\n" + rows("  {:16.12f}  {:20.10f} ", unit=1e-9),
    "spaces and decimal commas": rows("{:.12e} {:.12g}").replace(".", ","),
    "padded commas": "Time (s) , R\n" + rows("{:.12g} , {:.12g}"),
    "semicolons": "sep=;\nZeit;Wert\n" + SEMICOLONS,
    "quoted decimal commas": '"t","R"\n' + rows('"{:.12g}";"{:.12g}"').replace(".", ",").replace(";", ","),
    "rows as single cells": '"t,R"\n' + rows('"{:.12g},{:.12g}"'),
    "thousands": "t\tR (mOhm)\n" + rows("{:.12g}\t{:,.7f}", wave=lambda x: 1e3 * shape(x)),
    "kilohms": "t [ns],R [kΩ]\n" + rows(wave=lambda x: shape(x) / 1e3, unit=1e-9),
    **{
        heading: f"t,{heading}\n" + rows(wave=lambda x: shape(x) / 1e3)
        for heading in ("Rs (kOhm/sq)", "R [kΩ/□]", "R (k ohm per square)", "r_kohm_sq", "R (kilohms)")
    },
    "subscript like a unit": "t,V_gs\n" + rows(),
    "upper case": "TIME (NS),R (KOHM)\n" + rows(wave=lambda x: shape(x) / 1e3, unit=1e-9).upper(),
    "unit after an underscore": "time_ps,r_ohm\n" + rows(unit=1e-12),
    "Fortran": rows("{:.12E} {:.12E}").replace("E", "D"),
    "typeset minus": rows().replace("-", "−"),
    "value first": "R,Time\n" + rows("{1:.12g},{0:.12g}"),
    "blank first column": ",,\n,Time,R,\n" + rows(",{:.12g},{:.12g},"),
    "broken heading": '"Time\n(ns)","R\n(ohm)"\n' + rows(unit=1e-9),
    "pandas": ",time,value\n" + "".join(f"{i},{line}" for i, line in enumerate(LINES)),
    "ngspice": "Index   time    v(1)\n-----\n"
    + "".join(f"{i}\t{x}" for i, x in enumerate(LINES)).replace(",", "\t"),
    "Keysight": "x-axis,1\nsecond,Volt\n" + rows("{:+.11E},{:+.11E}"),
    "LeCroy": "LECROYWR,4711,Waveform\nSegments,1,SegmentSize,32\nSegment,TrigTime,TimeSinceSegment1\n"
    "#1,01-Mar-2024 10:00:00,0\nTime,Ampl\n" + rows(),
    "Tektronix": "Model,MSO54\nSample Interval,3.125e-11\nRecord Length,32\n,\nLabel,\nTIME,CH1\n" + rows(),
    "Tektronix, side by side": "".join(f"{a},,{b[:-1]},\n" for a, b in zip(TEK, LINES, strict=True)),
    "Rigol": "X,CH1,Start,Increment,\nSequence,Volt,-2.5e-10,3.125e-11,\n"
    + "".join(f"{i},{shape(2 * np.pi * (i - 8) / 32):.12g},\n" for i in range(32)),
    "Siglent": "Record Length,Analog:32\nVertical Scale,CH1:1.0\nSource,CH1\nSecond,Value\n" + rows(),
    "PicoScope": "Time,Channel A\n(us),(mV)\n\n" + rows(wave=lambda x: 1e3 * shape(x), unit=1e-6),
    "units without brackets": "Time,R\nns,ohm\n" + rows(unit=1e-9),
    "Origin": "Time\tR\nns\tohm\n\tsample 3\n" + rows("{:.12g}\t{:.12g}", unit=1e-9),
    "LabVIEW": "LabVIEW Measurement\t\nDelta_X\t0,1\n***End_of_Header***\t\nX_Value\tVoltage\tComment\n"
    + rows("{:.12g}\t{:.12g}").replace(".", ","),
    "Windows line ends": rows().replace("\n", "\r\n") + "\x1a",
    "old Mac line ends": rows().replace("\n", "\r"),
    **{
        name: MICRO.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
    "Chinese code page": ("时间(μs),电阻\n" + rows(unit=1e-6)).encode("gbk"),
}


@pytest.mark.parametrize("period", [None, 1e-9])
@pytest.mark.parametrize("name", FILES)
def test_every_way_of_saving_gives_the_same_waveform(read, name, period):
    np.testing.assert_allclose(read(FILES[name], period)(THETA), shape(THETA), rtol=1e-8)


@pytest.mark.parametrize("closing", [0, 1])
@pytest.mark.parametrize("count", [8, 20, 37, 64, 1000])
@pytest.mark.parametrize("period", [1.0, 1 / 110e6, 2 * np.pi, 360.0])
@pytest.mark.parametrize(
    "wave", [np.cos, np.sin, pulse, lambda x: np.abs(np.sin(x / 2)), lambda x: np.round(np.cos(x), 3)]
)
def test_the_closing_sample_is_recognised(read, wave, period, count, closing):
    times = np.arange(count + closing) * period / count
    found = read(rows("{:.7g},{:.7g}", times, wave, period))
    np.testing.assert_allclose(found.values, wave(2 * np.pi * times[:count] / period), atol=1e-6)


@pytest.mark.parametrize("closing", [0, 1])
@pytest.mark.parametrize("wave", [np.cos, np.sin])
def test_noise_does_not_hide_the_closing_sample(read, wave, closing):
    noise = np.random.default_rng(1).normal(0, 0.01, 200 + closing)
    found = read(rows(times=np.arange(200 + closing) * 5e-12, wave=lambda x: wave(x) + noise))
    assert found.values.size == 200


@pytest.mark.parametrize("closing", [0, 1])
@pytest.mark.parametrize("count", range(3, 8))
@pytest.mark.parametrize("wave", [np.cos, np.sin])
def test_a_very_short_table_of_a_sinusoid_is_read_exactly(read, wave, count, closing):
    found = read(rows(times=np.arange(count + closing) / count, wave=wave, period=1))
    np.testing.assert_allclose(found(THETA), wave(THETA), atol=1e-9)


def test_symmetric_ends_are_not_taken_for_a_closing_sample(read):
    found = read(rows(times=(np.arange(13) + 0.5) * 0.0937, wave=np.cos, period=13 * 0.0937))
    np.testing.assert_allclose(found(THETA), np.cos(THETA), atol=1e-9)


def test_ends_that_cannot_be_told_apart_are_pointed_out(read):
    with pytest.warns(sl.ModelWarning, match="line 23.*Give period"):
        read(rows(times=np.arange(23) * 0.123457, wave=pulse, period=23 * 0.123457))


@given(st.integers(0, 1000), st.floats(2, 9), st.booleans())
def test_a_capture_of_several_periods_folds_to_one(tmp_path_factory, seed, periods, even):
    random = np.random.default_rng(seed)
    times = np.linspace(0, periods, 400) if even else random.uniform(0, periods, 400)
    path = tmp_path_factory.mktemp("fold") / "capture.csv"
    path.write_text(rows("{:.17g},{:.17g}", (times - 3.3) * 1e-9))
    np.testing.assert_allclose(sl.read_waveform(path, 1e-9)(THETA), shape(THETA), rtol=1e-8)


@pytest.mark.parametrize("step", [1 / 50, 1 / 50.37, 1 / 12.5, 1 / 50.001])
def test_folding_averages_noise_away(read, step):
    noise = np.random.default_rng(2).normal(0, 10, 5000)
    found = read(rows(times=np.arange(5000) * step * 1e-9, wave=lambda x: shape(x) + noise), 1e-9)
    assert np.std(found(THETA) - shape(THETA)) < 1.5


@pytest.mark.parametrize("step", [1 / 200, 1 / 200.37])
def test_edges_do_not_ring_into_a_negative_resistance(read, step):
    found = read(rows(times=np.arange(2000) * step * 1e-9, wave=pulse), 1e-9)
    assert found(np.linspace(0, 7, 5000)).min() == pytest.approx(5)
    expected = sl.Square(1000, 5, duty=np.arccos(0.3) / np.pi)
    np.testing.assert_allclose(found.spectrum(5), expected.spectrum(5), atol=5)


def test_a_table_of_corners_is_joined_by_straight_lines(read):
    found = read("0,1\n0.125,5\n0.5,5\n0.625,1\n1,1\n")
    np.testing.assert_allclose(found(2 * np.pi * np.array([0.0625, 0.3, 0.5625, 0.8])), [3, 5, 3, 1])


def test_an_uneven_period_without_its_closing_sample_says_what_was_assumed(read):
    with pytest.warns(sl.ModelWarning, match="line 31.*taken as 1e-09"):
        found = read("".join(LINES[:9] + LINES[10:]))
    np.testing.assert_allclose(found(THETA), shape(THETA), rtol=1e-8)


def test_a_wrong_period_is_pointed_out(read):
    with pytest.warns(sl.ModelWarning, match="do not repeat"):
        read(rows(times=np.arange(1000) * 2e-11), 1.03e-9)


def test_samples_whole_periods_apart_are_pointed_out(read):
    with pytest.warns(sl.ModelWarning, match="31.2 periods apart"):
        read(rows(), 1e-12)


def test_a_channel_is_chosen_by_name_or_number(read):
    content = "Time,CH1 (V),CH10 (V)\n" + rows("{:.12g},7,{:.12g}")
    assert read(content, column="ch1")(0.4) == pytest.approx(7)
    assert read(content, column=2, scale=2)(0.4) == pytest.approx(2 * shape(0.4))


def test_a_capture_may_begin_before_its_channel(read):
    found = read("x-axis,1\nsecond,Volt\n-3.125e-11,\n" + rows() + "1e-9,\n", 1e-9)
    np.testing.assert_allclose(found(THETA), shape(THETA), rtol=1e-8)


def test_the_decimal_mark_settles_what_a_comma_means(read):
    content = "0\t1,100\n1\t1,200\n2\t1,400\n"
    assert read(content, decimal=",").values == pytest.approx([1.1, 1.2, 1.4])
    assert read(content, decimal=".").values == pytest.approx([1100, 1200, 1400])


@pytest.mark.parametrize(
    ("content", "period", "message"),
    [
        ("", None, "empty"),
        ("t,R\n", None, "line 1.*no table"),
        ("1.5\n2.5\n3.5\n", None, "line 1.*two or more"),
        ("t,R\n0,1\n", None, "line 2.*only sample"),
        ("t,R\n0,1\n1,abc\n2,3\n3,4\n", None, "line 3.*'abc'"),
        ("t,R\n0,nan\n1,2\n2,3\n3,4\n", None, "line 2.*'nan'"),
        ("t,R\n(1),1\n1,2\n2,3\n3,4\n", None, r"line 2.*'\(1\)'"),
        ("t,R\n0.O,1\n1,2\n2,3\n3,4\n", None, "line 2.*'0.O'"),
        ("t,R\n0,1\n1,2\n#REF!,3\n3,4\n", None, "line 4.*#REF"),
        ("t,R\n0,1\n1,2\n2,3\n3,\n", None, "line 5.*missing"),
        ("t,R\n0,1\n1,2\n2,3\n3\n", None, "line 5.*missing"),
        ("t,R\n0,1\n1,2\nOVERLOAD\n3,4\n4,5\n5,1\n", None, "line 4.*within the data"),
        ("t,R\n0,1\n1,9.9E+37\n2,3\n", None, "line 3.*off the scale"),
        ("t,R\n0,1\n1,1e999\n2,3\n", None, "line 3.*too large"),
        ("t,R\n0,1\n1,2\n2,3\n1,5\n", None, "line 5.*also on line 3"),
        ("t,R\n0,1\n1,2,5\n2,3\n3,4\n", None, "line 3.*too many"),
        ("t,CH1,CH2\n0,1,2\n1,2,3\n", None, "line 1.*1 'CH1', 2 'CH2'"),
        ("0\t1,100\n1\t1,200\n", None, "line 1.*decimal="),
        ("t (s),r (mohm)\n0,1\n1,2\n", None, "line 1.*megohms"),
        ("t (?s),R\n0,1\n1,2\n", 2.0, "line 1.*unit of time"),
        ("t (ns),R\n0,1\n1,2\n2,3\n", 3.0, "line 4.*of a period"),
        ("t,R\n0,1\n1,2\n2,3\n", 3e-9, "unit of period"),
        ("0,1\n1,2\n", -1.0, "period must be positive"),
        ("0,1\n1,2\n", [1, 2], "period must be one number"),
        (b"PK\x03\x04abc", None, "workbook"),
        (bytes(range(256)), None, "not a text file"),
        (b"\xff\xfe0\x00,", None, "encoding"),
    ],
)
def test_a_faulty_file_gets_its_cause_and_its_line(read, content, period, message):
    with pytest.raises(sl.InputError, match=message):
        read(content, period)


def test_a_file_over_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(sl.InputError, match="limit of 64 MiB"):
        sl.read_waveform(tmp_path / "huge.csv")


def test_a_missing_file_is_both_kinds_of_error(tmp_path):
    with pytest.raises(FileNotFoundError, match="no such file") as caught:
        sl.read_waveform(tmp_path / "absent.csv")
    assert isinstance(caught.value, sl.InputError)
