"""Touchstone files of version 1 or 2, with any number of ports."""

import math
import re
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from sphline.base.checks import Array
from sphline.io.parsing.text import Text, in_order, parse_numbers

_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_IMPEDANCES = re.compile(r"\s*!\s*port\s+impedance\s*([-+\d.][-+\d.,e\s]*)", re.IGNORECASE)
_MORE_NUMBERS = re.compile(r"\s*!\s*([-+\d.][-+\d.,e\s]*)", re.IGNORECASE)
_DEFINITION = re.compile(r"!.*\b(power|pseudo|traveling)\s+definition", re.IGNORECASE)
_NOISE_ROW = 5  # numbers

Keywords: TypeAlias = dict[str, tuple[int, list[str]]]  # of version 2: the line of each, and its words
Rows: TypeAlias = dict[int, list[str]]  # the cells of each line


class Options(NamedTuple):
    """The option line, with the defaults that the format gives it."""

    hertz: float = 1e9
    parameter: str = "s"
    form: str = "ma"
    reference: float | None = 50.0  # None after a bare R, which leaves it to the comments


class Measured(NamedTuple):
    """An N-port at F ascending frequencies. Each column of `voltages` and `currents` is one state."""

    lines: Array  # (F,)
    frequencies: Array  # (F,), in Hz
    voltages: Array  # (F, N, N), over `unit`
    currents: Array  # (F, N, N), flowing in
    references: Array  # (F, N), in ohms
    unit: float


def parse(text: Text, ports: int | None = None) -> Measured:
    """Read a file, which must have the given number of ports, if any is given."""
    options, keywords, rows = _sections(text, hybrid=ports != 1)
    ports = _ports(text, keywords, rows, ports)
    if not rows:
        raise text.error(None, "the file holds no data")
    lines, frequencies, entries = _entries(text, options, keywords, rows, ports)
    impedances = _references(text, options, keywords, len(lines), ports)
    flat = entries.reshape(len(lines), -1).T
    table = np.vstack([frequencies * options.hertz, flat.real, flat.imag])
    kept, (frequencies, *_) = in_order(text, lines, table, "frequency")
    if frequencies[0] < 0:
        raise text.error(kept[0], f"the frequency must not be negative, but is {frequencies[0]:g} Hz")
    order = np.searchsorted(lines, kept)
    entries, impedances = entries[order], impedances[order]
    if options.parameter == "s":
        return Measured(kept, frequencies, *_of_waves(text, entries, impedances[..., None]), impedances, 1.0)
    unit = 1.0 if keywords else options.reference or 50.0  # version 1 normalises them, and version 2 does not
    return Measured(kept, frequencies, *_of_immittances(options.parameter, entries), impedances, unit)


def _sections(text: Text, hybrid: bool) -> tuple[Options, Keywords, Rows]:
    options, rows, keyword = None, {}, ""
    keywords: Keywords = {}
    for i, line in enumerate(text.lines):
        content = line.partition("!")[0].strip().lower()
        if content.startswith("["):
            keyword, _, content = (part.strip() for part in content[1:].partition("]"))
            keywords[keyword] = i, []
            if keyword == "end":
                break
        if content.startswith("#"):
            options = options or _options(text, i, content[1:].split(), hybrid)
        elif cells := content.replace(";", " ").replace(", ", " ").split():
            if keyword in ("", "network data"):
                rows[i] = cells
            else:
                keywords[keyword][1].extend(cells)
    if options is None:
        raise text.error(
            min(rows, default=None),
            "no option line gives the unit and the form of the data; add one such as '# GHz S RI R 50'",
        )
    if "mixed-mode order" in keywords:
        raise text.error(keywords["mixed-mode order"][0], "the data are mixed-mode; save them single-ended")
    return options, keywords, rows


def _options(text: Text, line: int, words: list[str], hybrid: bool) -> Options:
    options, remaining = Options(), iter(words)
    for word in remaining:
        if word in _HERTZ:
            options = options._replace(hertz=_HERTZ[word])
        elif word in ("s", "y", "z") or (hybrid and word in ("g", "h")):
            options = options._replace(parameter=word)
        elif word in ("ri", "ma", "db"):
            options = options._replace(form=word)
        elif word == "r":
            cell = next(remaining, "")
            options = options._replace(reference=_resistances(text, line, [cell])[0] if cell else None)
        else:
            raise text.error(line, f"{word!r} is not an option; write them as in '# GHz S RI R 50'")
    return options


def _resistances(text: Text, line: int, cells: list[str]) -> Array:
    values = parse_numbers(text, [line] * len(cells), [cells], None, True)[0]
    if not np.all(values > 0):
        raise text.error(line, f"the reference must be a positive resistance, but is {' '.join(cells)!r}")
    return values


def _ports(text: Text, keywords: Keywords, rows: Rows, wanted: int | None) -> int:
    line, words = keywords.get("number of ports", (None, []))
    if line is not None and not (len(words) == 1 and words[0].isdecimal() and int(words[0])):
        raise text.error(line, f"{text.quote(line)} must give a whole number of ports")
    suffix = re.fullmatch(r"\.[syzgh]([1-9]\d*)p", Path(text.name).suffix.lower())
    ports = int(words[0]) if words else int(suffix[1]) if suffix else None
    if wanted and ports not in (None, wanted):
        raise text.error(
            line,
            f"{'the file' if words else 'its name says that it'} has {ports} ports; give a one-port file",
        )
    if ports or wanted or not rows:
        return ports or wanted or 1
    # Only the first line of each frequency has an odd count of numbers.
    first, *rest = map(len, rows.values())
    count = first + sum(rest[: next((i for i, size in enumerate(rest) if size % 2), len(rest))])
    return max(1, math.isqrt(count // 2))


def _entries(
    text: Text, options: Options, keywords: Keywords, rows: Rows, ports: int
) -> tuple[list[int], Array, Array]:
    """The first line of each frequency, that frequency in the file's unit, and its matrix."""
    if options.parameter in "gh" and ports != 2:
        raise text.error(None, f"{options.parameter.upper()} parameters need two ports, but it has {ports}")
    layout = "".join(keywords.get("matrix format", (0, []))[1])
    count = ports * (ports + 1) // 2 if layout in ("lower", "upper") else ports**2
    lines, cells = _records(text, rows, 1 + 2 * count, ports, noise=ports == 2 and not keywords)
    numbers = parse_numbers(text, [line for line, _ in cells], [[cell for _, cell in cells]], None, True)
    numbers = numbers.reshape(len(lines), -1)
    line, stated = keywords.get("number of frequencies", (0, [str(len(lines))]))
    if stated != [str(len(lines))] and ports > 1:
        raise text.error(
            line, f"{text.quote(line)}, but the data have {len(lines)}; the file may be cut short"
        )
    first, second = numbers[:, 1::2], numbers[:, 2::2]
    if options.form == "db":
        first = 10 ** (np.minimum(first, 1000) / 20)
    values = first + 1j * second if options.form == "ri" else first * np.exp(1j * np.radians(second))
    if count < ports**2:
        i, j = np.tril_indices(ports) if layout == "lower" else np.triu_indices(ports)
        entries = np.empty((len(lines), ports, ports), complex)
        entries[:, i, j] = entries[:, j, i] = values
        return lines, numbers[:, 0], entries
    by_column = ports == 2 and keywords.get("two-port data order", (0, []))[1] != ["12_21"]
    entries = values.reshape(-1, ports, ports)
    return lines, numbers[:, 0], entries.swapaxes(1, 2) if by_column else entries


def _records(
    text: Text, rows: Rows, size: int, ports: int, noise: bool
) -> tuple[list[int], list[tuple[int, str]]]:
    """The line on which each frequency starts, and every cell with its line. Noise data are left out."""
    lines: list[int] = []
    cells: list[tuple[int, str]] = []
    listed = list(rows.items())
    while noise and len(listed) > 1 and len(listed[-1][1]) == _NOISE_ROW:
        listed.pop()
    for line, row in listed:
        if not (held := len(cells) % size):
            lines.append(line)
        if held + len(row) > size or (ports == 1 and len(row) < size):
            break
        cells += [(line, cell) for cell in row]
    else:
        if not len(cells) % size:
            if len(listed) < len(rows):  # noise data start again from a low frequency
                start = list(rows)[len(listed)]
                last, next_ = parse_numbers(
                    text, [lines[-1], start], [[cells[-size][1], rows[start][0]]], None, True
                )[0]
                if next_ > last:
                    raise text.error(
                        start, f"{text.quote(start)} is cut short; a two-port's row has 9 numbers"
                    )
            return lines, cells
    what = (
        "a one-port's row: a frequency and two" if ports == 1 else f"the start of a frequency and {size - 1}"
    )
    raise text.error(lines[-1], f"{text.quote(lines[-1])} is not {what} numbers")


def _references(text: Text, options: Options, keywords: Keywords, count: int, ports: int) -> Array:
    """The reference at each frequency and port. A field solver lists them in comments if they vary."""
    listed: Rows = {}
    cells = None
    for i, line in enumerate(text.lines):
        if found := _IMPEDANCES.fullmatch(line):
            cells = listed[i] = found[1].split()
        elif cells is not None and ports > 1 and (found := _MORE_NUMBERS.fullmatch(line)):
            cells += found[1].split()
        else:
            cells = None
    if not listed:
        line_number, words = keywords.get("reference", (0, []))
        if words and len(words) != ports:
            raise text.error(line_number, f"there are {len(words)} references for {ports} ports")
        if not words and options.reference is None:
            raise text.error(None, "the option line ends in R, but no reference follows; write 'R 50'")
        given = _resistances(text, line_number, words) if words else options.reference
        return np.full((count, ports), given, complex)
    if len(listed) != count:
        raise text.error(min(listed), f"there are {len(listed)} port impedances for {count} frequencies")
    size = len(listed[min(listed)])
    for i, row in listed.items():
        if len(row) != size or size not in (2 * ports, 2 * ports**2):
            raise text.error(i, f"{text.quote(i)} must give a real and an imaginary part for each port")
    numbers = parse_numbers(text, list(listed), list(zip(*listed.values(), strict=True)), None, True)
    values = (numbers[::2] + 1j * numbers[1::2]).T[:, :: 1 if size == 2 * ports else ports + 1]
    if not (allowed := (values.real >= 0) & (values != 0)).all():
        raise text.error(list(listed)[np.argmin(allowed.all(axis=1))], "a port impedance must be passive")
    return values


def _of_waves(text: Text, s: Array, z: Array) -> tuple[Array, Array]:
    """A state for each incident wave. The three kinds of wave differ only if z is complex."""
    kind = next((found[1].lower() for line in text.lines if (found := _DEFINITION.search(line))), "traveling")
    one = np.eye(s.shape[-1])
    if kind == "traveling":
        s = np.where(one, s, s * np.sqrt(z).swapaxes(1, 2) / np.sqrt(z))  # between waves of current
        return (one + s) * z, one - s
    if not np.all(z.real > 0):
        raise text.error(None, f"{kind} waves need port impedances with a positive real part")
    if kind == "power":
        return (z.conj() * one + z * s) / np.sqrt(z.real), (one - s) / np.sqrt(z.real)
    scale = abs(z) / np.sqrt(z.real)
    return scale * (one + s), scale * (one - s) / z


def _of_immittances(parameter: str, entries: Array) -> tuple[Array, Array]:
    one = np.eye(entries.shape[-1])
    gives_voltage = np.array({"z": [True], "y": [False], "h": [True, False], "g": [False, True]}[parameter])
    voltages, currents = (np.where(rows[:, None], entries, one) for rows in (gives_voltage, ~gives_voltage))
    return voltages, currents
