"""Measured admittances, from one-port Touchstone files of version 1 or 2."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import ModelWarning, warn
from sphline.base.files import PathLike
from sphline.io.parsing.text import Text, in_order, parse_numbers
from sphline.materials.tables import Tabulated
from sphline.network.parts.elements import reciprocal
from sphline.network.parts.lumped import Admittance

_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_PORT_IMPEDANCE = re.compile(r"\s*!\s*port impedance\s*([-+\d.]\S*)\s+(\S+)\s*", re.IGNORECASE)


class Options(NamedTuple):
    """The option line, with the defaults that the format gives it."""

    hertz: float = 1e9
    parameter: str = "s"
    form: str = "ma"
    reference: float = 50.0


def read_admittance(path: PathLike, *, encoding: str | None = None) -> Admittance:
    """Read a one-port Touchstone file of S, Y or Z as an element, for a `Sheet` or a `Circuit`.

    The element is the admittance seen at the port, in siemens, joined by straight lines between the file's
    frequencies. A sheet takes it per square, so remove any fixture from the data first.
    """
    text = Text(path, encoding)
    if (suffix := re.fullmatch(r"\.[syzgh](\d+)p", Path(text.name).suffix.lower())) and suffix[1] != "1":
        raise text.error(None, f"its name says that it has {suffix[1]} ports; give a one-port file, .s1p")
    options, version, rows = _parsed(text)
    numbers = _numbers(text, rows)
    first, second = numbers[1:]
    if options.form == "db":
        first = 10 ** (np.minimum(first, 1000) / 20)
    value = first + 1j * second if options.form == "ri" else first * np.exp(1j * np.radians(second))
    if options.parameter == "s":
        admittance = (1 - value) * reciprocal((1 + value) * _references(text, options, len(rows)))
    else:  # version 1 normalises Y and Z to the reference, and version 2 does not
        admittance = value if options.parameter == "y" else reciprocal(value)
        admittance = admittance / (options.reference if version == 1 else 1)
    table = np.array([numbers[0] * options.hertz, admittance.real, admittance.imag])
    lines, (frequencies, conductance, susceptance) = in_order(text, list(rows), table, "frequency")
    if frequencies[0] < 0:
        raise text.error(lines[0], f"the frequency must not be negative, but is {frequencies[0]:g} Hz")
    if np.any(gain := conductance < -1e-6 * np.abs(susceptance)):
        message = f"the conductance is negative here ({gain.sum()} of {gain.size} rows): that is gain"
        warn(text.about(lines[np.argmax(gain)], message), ModelWarning)
    return Admittance(Tabulated(frequencies, conductance + 1j * susceptance))


def _parsed(text: Text) -> tuple[Options, int, dict[int, list[str]]]:
    """The options, the format's version, and the cells of each line of data."""
    options, version, rows = None, 1, {}
    reference: float | None = None
    keyword = ""
    for i, line in enumerate(text.lines):
        content = line.partition("!")[0].strip().lower()
        if content.startswith("["):
            keyword, _, content = (part.strip() for part in content[1:].partition("]"))
            version = 2
            if keyword == "number of ports" and content != "1":
                raise text.error(i, f"the file has {content} ports; give a one-port file")
            if keyword == "end":
                break
        if content.startswith("#"):
            options = options or _options(text, i, content[1:].split())
        elif content and keyword == "reference" and reference is None:
            reference = _resistance(text, i, content)
        elif content and (version == 1 or keyword == "network data"):
            rows[i] = content.replace(";", " ").replace(", ", " ").split()
    if options is None:
        raise text.error(
            min(rows, default=None),
            "no option line gives the unit and the form of the data; add one such as '# GHz S RI R 50'",
        )
    if not rows:
        raise text.error(None, "the file holds no data")
    return options._replace(reference=reference or options.reference), version, rows


def _options(text: Text, line: int, words: list[str]) -> Options:
    options, remaining = Options(), iter(words)
    for word in remaining:
        if word in _HERTZ:
            options = options._replace(hertz=_HERTZ[word])
        elif word in ("s", "y", "z"):
            options = options._replace(parameter=word)
        elif word in ("ri", "ma", "db"):
            options = options._replace(form=word)
        elif word == "r":
            options = options._replace(reference=_resistance(text, line, next(remaining, "")))
        else:
            raise text.error(line, f"{word!r} is not an option; write them as in '# GHz S RI R 50'")
    return options


def _resistance(text: Text, line: int, cell: str) -> float:
    value = float(parse_numbers(text, [line], [[cell]], None, True)[0, 0])
    if not value > 0:
        raise text.error(line, f"the reference must be a positive resistance, but is {cell!r}")
    return value


def _numbers(text: Text, rows: dict[int, list[str]]) -> Array:
    for line, cells in rows.items():
        if len(cells) != 3:
            raise text.error(line, f"{text.quote(line)} is not a one-port's row: a frequency and two numbers")
    return parse_numbers(text, list(rows), list(zip(*rows.values(), strict=True)), None, True)


def _references(text: Text, options: Options, count: int) -> Array:
    """The reference at each frequency. A field solver lists it in comments if it did not renormalise."""
    listed = {i: found for i, line in enumerate(text.lines) if (found := _PORT_IMPEDANCE.fullmatch(line))}
    if not listed:
        return np.full(count, options.reference)
    if len(listed) != count:
        raise text.error(min(listed), f"there are {len(listed)} port impedances for {count} frequencies")
    real, imaginary = parse_numbers(
        text, list(listed), [[m[i] for m in listed.values()] for i in (1, 2)], None, True
    )
    return real + 1j * imaginary
