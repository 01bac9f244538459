"""Measured materials, from tables of refractive index or permittivity."""

import re
from collections.abc import Sequence
from itertools import dropwhile, takewhile
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError, ModelWarning, warn
from sphline.base.files import PathLike
from sphline.io.parsing.headings import Unit, axis_named, roles_named, unit_named
from sphline.io.parsing.layout import SPLIT_NUMBER, Layout, Section
from sphline.io.parsing.text import Text, in_order
from sphline.materials.tables import Tabulated

# Each real part, in order of preference, with the columns that can give its loss.
_FORMS: dict[str, dict[str, tuple[str, ...]]] = {
    "eps_r": {"n": ("k",), "eps'": ("eps''", "eps tangent")},
    "mu_r": {"mu'": ("mu''", "mu tangent")},
}
_EXPECTED = {"eps_r": "n and k, eps' and eps'', or eps' and loss tangent", "mu_r": "mu' and mu''"}
_UNITS = "Hz, kHz, MHz, GHz, THz, rad/s, m, cm, mm, um, nm, angstrom, eV or 1/cm"


class Header(NamedTuple):
    """A section's header as it was understood. Columns are given by their positions."""

    section: Section
    line: int
    names: dict[int, str]
    axis: int | None
    unit: Unit | None
    roles: dict[int, str]
    axes: dict[int, Unit | None]  # every column that is one

    def axis_of(self, column: int) -> int:
        """Tables set side by side each have their own axis, which all keep on the same side."""
        assert self.axis is not None
        step = -1 if min(self.axes) < min(self.roles) else 1
        beyond = sorted((c for c in {*self.axes, *self.roles} if (c - column) * step > 0), reverse=step < 0)
        own = list(takewhile(self.axes.__contains__, dropwhile(self.roles.__contains__, beyond)))
        if not own or self.axis in own:
            return self.axis
        return min(own, key=lambda c: self.axes[c] is None)

    @property
    def unknown(self) -> list[str]:
        return [name for c, name in self.names.items() if c not in self.roles and not axis_named(name)]


class Column(NamedTuple):
    """One quantity against the sorted axis, in the file's unit, with the line of each row."""

    axis: Array
    values: Array
    lines: Array


def read_material(
    path: PathLike,
    *,
    unit: str | None = None,
    quantity: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: str | Sequence[str | None] | None = None,
) -> Tabulated:
    """Read a table of n and k, of ε′ and ε″, or of ε′ and loss tangent, in which loss is positive.

    The result is eps_r in our convention: (n − jk)², ε′ − jε″ or ε′(1 − j tan δ).

    Parameters
    ----------
    path
        A text file of up to 64 MiB and 2 million lines. Its header names the columns, one of which is a
        frequency or a vacuum wavelength with its unit, as in "Wavelength (nm), n, k".
    unit
        The unit of that column, such as "um" or "GHz", if the header gives none.
    quantity
        "eps_r" or "mu_r", for a table that also has the columns μ′ and μ″.
    decimal, encoding
        The decimal mark and the text encoding, for the rare file that does not show them.
    columns
        What each column holds, in place of the file's header: ["wavelength (nm)", "n", "k"], or the same as
        one text with commas. None or "-" stands for a column to leave out.
    """
    if quantity not in (None, "eps_r", "mu_r"):
        raise InputError(f"quantity must be 'eps_r' or 'mu_r', but is {quantity!r}")
    given = unit_named(unit) if isinstance(unit, str) else None
    if unit is not None and given is None:
        raise InputError(f"unit must be one of {_UNITS}, but is {unit!r}")
    text = Text(path, encoding)
    layout = Layout(text, decimal)
    headers = _headers(layout, _EXPECTED[quantity or "eps_r"]) if columns is None else _told(layout, columns)
    axis_unit = _axis_unit(text, headers, given)
    real, loss = _form(text, headers, quantity)
    first, *rest = _columns(layout, headers, [real] if loss is None else [real, loss], axis_unit)
    second = rest[0] if rest else first._replace(values=np.zeros_like(first.values))
    if real == "n" and np.any(first.values < 0):
        raise text.error(
            first.lines[np.argmax(first.values < 0)], "n is negative; give eps_r and mu_r instead"
        )
    # Tables of n and of k may come one after the other, each on its own axis.
    axis = np.union1d(first.axis, second.axis)
    axis = axis[(axis >= max(first.axis[0], second.axis[0])) & (axis <= min(first.axis[-1], second.axis[-1]))]
    if not axis.size:
        raise text.error(headers[-1].line, f"the tables of {real} and {loss} have no range in common")
    a, b = (np.interp(axis, column.axis, column.values) for column in (first, second))
    if loss is not None and loss.endswith("tangent"):
        b = np.where(a < 0, np.abs(a * b), a * b)  # a metal's loss tangent is printed with either sign
    _check_loss(text, second.lines[np.searchsorted(second.axis, axis)], b)
    return Tabulated(
        axis_unit.hertz(axis),
        (a - 1j * b) ** 2 if real == "n" else a - 1j * b,
        linear_in="wavelength" if axis_unit.kind == "wavelength" else "frequency",
        interpolate="index" if real == "n" else "value",
    )


def _headers(layout: Layout, expected: str) -> list[Header]:
    """The header of each section of data. Bare numbers above the first header are a preamble."""
    found: list[Header] = []
    for section in layout.sections:
        readings = [_understood(layout, section, line, names) for line, names in _headings(layout, section)]
        best = max(
            readings, key=lambda h: (len(h.roles), h.unit is not None, h.axis is not None), default=None
        )
        if best is not None and (best.roles or best.axis is not None):
            found = [*found, best] if any(header.roles for header in found) else [best]
        elif found:
            raise layout.stray_text(section)
    if not found:
        section = max(layout.sections, key=lambda section: len(section.rows))
        line = (section.header or section.rows[:1])[-1]
        raise layout.text.error(
            line,
            f"{layout.text.quote(line)} is not a header that names the columns; above the numbers, name "
            f"frequency or wavelength with its unit, and {expected}, as in 'Wavelength (nm), n, k'; or give "
            "columns",
        )
    return found


def _headings(layout: Layout, section: Section) -> list[tuple[int, dict[int, str]]]:
    """An ellipsometer's file gives the unit on one line and "nk" or "e1e2" on the next."""
    words = ["".join(layout.cells(line)) for line in section.header[-2:]]
    form = re.fullmatch(r"(n)\W?(k)|(e1)\W?(e2)", words[-1], re.IGNORECASE) if len(words) == 2 else None
    if form and len(layout.columns) == 3 and unit_named(words[0]):
        names = [words[0], *filter(None, form.groups())]
        return [(section.header[-2], dict(zip(layout.columns, names, strict=True)))]
    return list(layout.headings(section))


def _told(layout: Layout, columns: str | Sequence[str | None]) -> list[Header]:
    """The header that the user gave."""
    given = (
        re.split(r"[,;]" if re.search(r"[,;]", columns) else r"\s+(?![(\[])", columns.strip())
        if isinstance(columns, str)
        else columns
    )
    if not isinstance(given, list | tuple) or not all(isinstance(name, str | None) for name in given):
        raise InputError(
            f"columns must be headings, such as ['wavelength (nm)', 'n', 'k'], but is {columns!r}"
        )
    *before, section = layout.sections
    if sum(len(earlier.rows) for earlier in before) > min(5, len(section.rows) - 1):
        raise layout.stray_text(layout.sections[1])
    row = section.rows[0]
    places = layout.columns if len(given) == len(layout.columns) else range(len(layout.cells(row)))
    if len(given) != len(places):
        raise layout.text.error(
            row, f"columns names {len(given)}, but {layout.text.quote(row)} has {len(layout.columns)}"
        )
    names = {c: name.strip() for c, name in zip(places, given, strict=True) if name and name.strip(" -_")}
    header = _understood(layout, section, row, dict.fromkeys(layout.columns, "-") | names)
    header = header._replace(names={c: name for c, name in header.names.items() if c in names})
    if header.unknown or header.axis is None or not header.roles:
        raise InputError(
            f"columns is {columns!r}, but must name a frequency or wavelength and {_EXPECTED['eps_r']} or "
            f"{_EXPECTED['mu_r']}, with None for any other column"
        )
    return [header]


def _understood(layout: Layout, section: Section, line: int, names: dict[int, str]) -> Header:
    # A loss that is named counts even with no numbers under it, so that it is missed and not taken for zero.
    bare = {c: re.sub(r"\.\d+$", "", name) for c, name in names.items()}  # as data frames number repeats
    names = {c: bare[c] if bare[c] in names.values() else name for c, name in names.items()}
    roles = roles_named(names)
    axes = {c: found[1] for c, name in names.items() if c not in roles and (found := axis_named(name))}
    names = {c: name for c, name in names.items() if c in layout.columns or c in axes}
    axis = min((c for c in axes if c in layout.columns), key=lambda c: axes[c] is None, default=None)
    return Header(section, line, names, axis, None if axis is None else axes[axis], roles, axes)


def _axis_unit(text: Text, headers: list[Header], given: Unit | None) -> Unit:
    for header in headers:
        if header.axis is None:
            raise text.error(
                header.line,
                f"no column of {text.quote(header.line)} names frequency or wavelength; head one as in "
                "'Frequency (GHz)' or 'Wavelength (nm)', or give columns",
            )
        name = header.names[header.axis]
        kinds, own = axis_named(name) or ((), None)
        given = given or own
        if given is None:
            page = ", or give encoding" if text.unknown_code_page else ""
            raise text.error(
                header.line,
                f"the heading {name!r} has no unit that suits it; add one to it, or give unit{page}. "
                f"The units are {_UNITS}",
            )
        if own not in (None, given) or given.kind not in kinds:
            raise text.error(header.line, f"the heading {name!r} disagrees with the unit already given")
    assert given is not None
    return given


def _form(text: Text, headers: list[Header], quantity: str | None) -> tuple[str, str | None]:
    """The roles of the two columns to read. The second is None for a table with no loss."""
    present = {role for header in headers for role in header.roles.values()}
    forms = _FORMS[quantity or "eps_r"]
    if quantity is None and "mu'" in present:
        message = "the table also gives a permeability; read it with quantity='mu_r', and this with 'eps_r'"
        warn(text.about(headers[0].line, message), ModelWarning)
    for real, losses in forms.items():
        for loss in losses:
            if {real, loss} <= present:
                return real, loss
    # Lossless only if nothing else is there: an unknown column may be the loss.
    unknown = [name for header in headers for name in header.unknown]
    if len(present) == 1 and present <= set(forms) and not unknown:
        return present.pop(), None
    strange = f"; not understood: {', '.join(map(repr, unknown))}" if unknown else ""
    raise text.error(
        headers[0].line,
        f"the header {text.quote(headers[0].line)} must name {_EXPECTED[quantity or 'eps_r']}{strange}; "
        "or give columns",
    )


def _columns(layout: Layout, headers: list[Header], wanted: list[str], unit: Unit) -> list[Column]:
    """The column of each wanted role, gathered from all the sections that have it."""
    text = layout.text
    found: dict[str, list[Array]] = {role: [] for role in wanted}
    for header in headers:
        assert header.axis is not None
        rows = header.section.rows
        if layout.delimiter == "," and header.names.get(layout.columns[-1]) == "":
            raise text.error(rows[0], f"{text.quote(rows[0])} has more numbers than headings; {SPLIT_NUMBER}")
        pairs = {}
        for c, role in header.roles.items():
            if role in pairs:
                raise text.error(header.line, f"two columns give {role}; keep one material in the file")
            if role in wanted:
                pairs[role] = [header.axis_of(c), c]
        # Read together, since any column may show which decimal mark the others use.
        places = sorted({c for pair in pairs.values() for c in pair})
        apart = len({axis for axis, _ in pairs.values()}) > 1
        filled = {role: _filled(layout, rows, pair) if apart else rows for role, pair in pairs.items()}
        together = all(own == rows for own in filled.values())
        for role, (axis, c) in pairs.items():
            read = places if together else [axis, c]
            numbers = dict(zip(read, layout.numbers(filled[role], read), strict=True))
            along = _converted(text, header, axis, numbers[axis], unit)
            found[role].append(np.array([filled[role], along, numbers[c]]))
    columns = []
    for table in map(np.hstack, found.values()):
        lines, (axis, values) = in_order(text, table[0].astype(int).tolist(), table[1:], unit.kind)
        if axis[0] < 0 or (axis[0] == 0 and unit.kind == "wavelength"):
            raise text.error(lines[0], f"the {unit.kind} must be positive, but is {axis[0]:g}")
        columns.append(Column(axis, values, lines))
    return columns


def _filled(layout: Layout, rows: list[int], columns: list[int]) -> list[int]:
    """The rows of a table that may end before the one beside it does."""
    return [row for row in rows if any(any(layout.cells(row)[c : c + 1]) for c in columns)] or rows


def _converted(text: Text, header: Header, column: int, values: Array, unit: Unit) -> Array:
    """The values of an axis, in the unit of the first."""
    own, name = header.axes[column], header.names[column]
    if own is None and unit.kind not in (axis_named(name) or ((),))[0]:
        raise text.error(header.line, f"the heading {name!r} has no unit; add one to it")
    if own is None or own == unit:
        return values
    with np.errstate(divide="ignore"):
        return unit.from_hertz(own.hertz(values))


def _check_loss(text: Text, lines: Array, loss: Array) -> None:
    """Refuse a table in the other sign convention, and point out noise that dips below zero."""
    negative = loss < 0
    if not negative.any():
        return
    line = int(lines[negative].min())
    if negative.sum() > np.sum(loss > 0):
        raise text.error(
            line, "the loss is negative, here and in most rows, but must be positive; change its sign"
        )
    message = f"the loss is negative here ({negative.sum()} of {loss.size} rows); that is gain, and was kept"
    warn(text.about(line, message), ModelWarning)
