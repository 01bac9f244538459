"""Measured waveforms, from oscilloscopes, simulators and spreadsheets."""

import re

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError, ModelWarning, warn
from sphline.base.files import PathLike
from sphline.conversion.sampled import Samples
from sphline.io.parsing import folding
from sphline.io.parsing.layout import Layout, Section
from sphline.io.parsing.text import Text, in_order
from sphline.io.parsing.units import SECONDS, Doubt, has_unit, time_scale, value_scale

_TIME = re.compile(rf"(?:\w+ )?(?:time|zeit|temps|tiempo|tempo)|(?:t|x|x-axis|{SECONDS})(?![^\W_])")
_COUNTER = re.compile(r"|#|i|n|no\.?|nr\.?|index|row|samples?|points?")
_OVERLOAD = 9.9e37  # what instruments write for a sample that is off the scale


def read_waveform(
    path: PathLike,
    period: float | None = None,
    *,
    column: str | int | None = None,
    interpolation: str | None = None,
    scale: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Samples:
    """Read a table of time and value as a waveform, with θ = 0 at time 0.

    Parameters
    ----------
    path
        A text file of up to 64 MiB and 2 million lines.
    period
        Fold a capture of one period or more, evenly sampled or not, onto this period. It is in seconds, or in
        the file's own unit if the header names none. By default the table is one period, with or without the
        closing sample.
    column
        The heading of the values, or their number counted from 1, if there are several channels.
    interpolation
        As for `Samples`. By default "trigonometric" for smooth data, and one that does not ring for edges.
    scale
        What to multiply the values by. By default a unit in their heading, such as pF, converts them to SI.
    decimal, encoding
        The decimal mark and the text encoding, for the rare file that does not show them.
    """
    period = None if period is None else _one("period", checks.positive("period", period))
    scale = None if scale is None else _one("scale", checks.real("scale", scale))
    Samples([0.0], "linear" if interpolation is None else interpolation)  # checks the name before any work
    text = Text(path, encoding)
    layout = Layout(text, decimal)
    section, line, headings = _table(layout)
    time, value = _columns(layout, line, headings, column)
    # A capture may begin before a channel does. Only with a period given does it not matter where data end.
    rows = section.rows if period is None else _trimmed(layout, section.rows, value)
    lines, (times, values) = in_order(text, rows, layout.numbers(rows, [time, value]), "time")
    if times.size < 2:
        raise text.error(lines[0], "this is the only sample; a waveform needs at least two")
    if np.any(overloaded := np.isclose(np.abs(values), _OVERLOAD, rtol=2e-3)):
        raise text.error(
            lines[np.argmax(overloaded)], "9.9e37 marks a sample that was off the scale; measure again"
        )
    try:
        values = values * (
            value_scale(headings.get(value, ""), text.lines[line or 0]) if scale is None else scale
        )
    except Doubt as doubt:
        raise text.error(line, f"{doubt}; give scale, the unit's size in SI") from None
    if counted := _counted_time(layout, section):
        times = counted[0] + counted[1] * times
    elif period is not None:
        try:
            times = times * time_scale(headings.get(time, ""))
        except Doubt as doubt:
            raise text.error(line, str(doubt)) from None
    if period is None:
        return _one_period(text, lines[-1], times, values, interpolation)
    return _folded(text, lines[-1], times / period, values, interpolation)


def _one(name: str, value: float | Array) -> float:
    if not isinstance(value, float):
        raise InputError(f"{name} must be one number, but has shape {value.shape}")
    return value


def _table(layout: Layout) -> tuple[Section, int | None, dict[int, str]]:
    """The data, with the line and the headings of their header if they have one."""
    *before, last = layout.sections
    readings = [(line, {c: names[c] for c in layout.columns}) for line, names in layout.headings(last)]
    timed = [r for r in readings if any(_TIME.match(name.casefold()) for name in r[1].values())]
    # A preamble may hold a few lines of bare numbers, but only above a true header.
    if before and not (timed and sum(len(section.rows) for section in before) <= min(5, len(last.rows) - 1)):
        raise layout.stray_text(layout.sections[1])
    # A lone row of units, such as "(ms),(V)" or "s,V", belongs with the row of names above it.
    named = [r for r in timed if not any(re.fullmatch(SECONDS, name.casefold()) for name in r[1].values())]
    options = [r for r in named if r[0] == named[0][0] and r[0] >= timed[0][0] - 1] or timed
    options = [r for r in options or readings if r[0] == (options or readings)[0][0]]
    if not options:
        return last, None, {}
    line, headings = max(options, key=lambda r: sum(map(has_unit, r[1].values())))
    return last, line, headings


def _columns(
    layout: Layout, line: int | None, headings: dict[int, str], wanted: str | int | None
) -> tuple[int, int]:
    """The positions of the times and of the values."""
    names = {c: headings.get(c, "").casefold() for c in layout.columns}
    timed = [c for c, name in names.items() if _TIME.match(name)]
    time = min(timed, key=lambda c: names[c].startswith(("x", "s")), default=layout.columns[0])
    others = [c for c in layout.columns if c != time]
    if len(others) > 1:
        others = [c for c in others if c > time or not _COUNTER.fullmatch(names[c])] or others
    # Channels that are set side by side repeat the times, each for itself.
    clocks = [c for c in others if len(others) > 1 and c > time and _is_time(layout, names, time, c)]
    if wanted is None:
        found = [c for c in others if c not in clocks]
    elif isinstance(wanted, str):
        found = [c for c in others if names[c] == wanted.casefold()]
        found = found or [
            c for c in others if re.match(re.escape(wanted.casefold()) + r"(?![^\W_])", names[c])
        ]
    else:
        found = others[checks.integer("column", wanted, 1) - 1 :][:1]
    where = layout.sections[-1].rows[0] if line is None else line
    if len(found) == 1 and found[0] in clocks and found[0] != others[-1]:
        raise layout.text.error(
            where,
            f"column is {wanted!r}, which holds the times again; the values that go with them are "
            f"column={others.index(found[0]) + 2}",
        )
    if len(found) != 1:
        listed = ", ".join(
            f"{i} {headings.get(c, '')!r}".removesuffix(" ''")
            for i, c in enumerate(others, 1)
            if c not in clocks
        )
        problem = "there are several columns of values" if wanted is None else f"column is {wanted!r}"
        raise layout.text.error(where, f"{problem}; give column as the number or heading of one of: {listed}")
    return max([time, *(c for c in clocks if c < found[0])]), found[0]


def _is_time(layout: Layout, names: dict[int, str], time: int, column: int) -> bool:
    """Whether a column is headed as the times are, or repeats them."""
    name = re.sub(r"\.\d+$", "", names[column])  # as data frames number repeated headings
    if name and (name == names[time] or re.match(r"time(?![^\W\d_])", name)):
        return True
    rows = [layout.cells(row) for row in layout.sections[-1].rows[:1000]]
    return all(cells[column : column + 1] == cells[time : time + 1] for cells in rows)


def _trimmed(layout: Layout, rows: list[int], column: int) -> list[int]:
    """The rows, less any at either end that are empty in the given column."""
    start, spare = (
        next((i for i, row in enumerate(order) if any(layout.cells(row)[column : column + 1])), 0)
        for order in (rows, rows[::-1])
    )
    return rows[start : len(rows) - spare]


def _counted_time(layout: Layout, section: Section) -> tuple[float, float] | None:
    """The start and the step, in seconds, if the header gives them and the rows only count the samples."""
    for upper, lower in zip(section.header[-2:-1], section.header[-1:], strict=False):
        names = [cell.casefold() for cell in layout.cells(upper)]
        if "start" in names and "increment" in names:
            wanted = [names.index("start"), names.index("increment")]
            start, step = layout.numbers([lower], wanted)[:, 0]
            if step <= 0:
                raise layout.text.error(lower, f"the increment must be positive, but is {step:g}")
            return start, step
    return None


def _one_period(text: Text, last: int, times: Array, values: Array, interpolation: str | None) -> Samples:
    span, step = times[-1] - times[0], folding.even_step(times)
    if step is not None:
        count = times.size - _closes(text, last, times, values)
        return folding.from_even(values[:count], times[0] / (count * step), interpolation)
    if abs(values[-1] - values[0]) > _slack(times, values):
        span += float(np.median(np.diff(times)))
        message = (
            "the times are uneven and this last sample does not repeat the first, so the period is unknown; "
            f"it was taken as {span:.6g}, one typical step beyond it. Give period, or add the closing sample"
        )
        warn(text.about(last, message), ModelWarning)
    return folding.from_uneven(times / span, values, interpolation)


def _slack(times: Array, values: Array) -> float:
    """How far a closing sample may lie from the first one. A short table cannot show its noise."""
    noise = folding.noise((times - times[0]) / np.ptp(times), values, 4) if values.size > 16 else 0.0
    return max(1e-6 * np.ptp(values), min(5 * noise, 0.1 * np.ptp(values)))


def _closes(text: Text, last: int, times: Array, values: Array) -> bool:
    """Whether the last of some evenly spaced samples is the first one again, a period later."""
    count, swing, slack = values.size, np.ptp(values), _slack(times, values)
    if count < 3 or swing == 0:
        return False
    gap, leaving, arriving = values[0] - values[-1], values[1] - values[0], values[-1] - values[-2]
    # A sample too many or too few puts a kink in a smooth waveform.
    if count > 5:
        with_last, without = (folding.roughness(part) + 1e-13 * swing for part in (values, values[:-1]))
        if without > 10 * with_last and count > 7:
            return False
        if with_last > 10 * without and abs(gap) <= 0.01 * swing:
            return True
    if abs(gap) > slack:
        return False
    if leaving * arriving > 0 and min(abs(leaving), abs(arriving)) > 2 * slack:
        return True
    # The waveform is level here, so its values cannot tell. People choose round periods, rates and counts.
    span = times[-1] - times[0]
    closed, unclosed = (
        min(
            folding.digits(np.array([x]), min(1e-5, 0.01 / count))
            for x in (period, 1 / period, period / np.pi)
        )
        for period in (span, span * count / (count - 1))
    )
    if closed != unclosed and min(closed, unclosed) <= 3 and count > 5:
        return closed < unclosed
    if gap == 0 and leaving and arriving:
        return True
    closes = count % 2 == 1
    if (count - closes) % 8 and (count - closes) % 10:
        message = (
            "this last sample equals the first where the waveform is level, so it may or may not close the "
            f"period; the period was taken as {count - closes} steps. Give period to be sure"
        )
        warn(text.about(last, message), ModelWarning)
    return closes


def _folded(text: Text, last: int, cycles: Array, values: Array, interpolation: str | None) -> Samples:
    span = cycles[-1] - cycles[0]
    step = folding.even_step(cycles)
    if span + (1.5 * step if step else 3 * np.diff(cycles).max()) < 1:
        raise text.error(
            last,
            f"the data end here, after only {span:.3g} of a period; period is in seconds, or in the file's "
            "own unit if the header names none",
        )
    if span > 100 * values.size:
        raise text.error(last, f"the {values.size} samples span {span:.3g} periods; check the unit of period")
    if span > values.size:
        message = f"the samples are {span / (values.size - 1):.3g} periods apart; check the unit of period"
        warn(text.about(None, message), ModelWarning)
    _warn_unless_periodic(text, cycles, values)
    if step is not None and 2 <= (count := round(1 / step)) <= values.size:
        drift = abs(count * step - 1) * values.size  # in samples, by the end of the capture
        jitter = np.abs(np.diff(cycles) / step - 1).max()
        if drift <= max(1e-6, 2 * jitter):
            place = np.arange(values.size) % count
            return folding.from_even(
                np.bincount(place, values) / np.bincount(place), cycles[0], interpolation
            )
    return folding.from_uneven(cycles, values, interpolation)


def _warn_unless_periodic(text: Text, cycles: Array, values: Array) -> None:
    """Compare the capture with itself some whole periods later: a wrong period would fold to a blur."""
    span = cycles[-1] - cycles[0]
    lag = max(1, span // 2)
    early = cycles + lag <= cycles[-1]
    if values.size < 16 * span or early.sum() < 16 or np.ptp(values) == 0:
        return
    change = np.sqrt(np.mean((np.interp(cycles[early] + lag, cycles, values) - values[early]) ** 2))
    if change > max(0.7 * values.std(), 3 * folding.noise(cycles, values)):
        message = (
            f"the data do not repeat with this period: {lag:.0f} later they differ by "
            f"{change / np.ptp(values):.0%} of their swing. Check period and its unit"
        )
        warn(text.about(None, message), ModelWarning)
