"""Tables for terminals and notebooks. All text is escaped on its way into HTML."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Table:
    """A title, a header, rows of cells, and lines of notes below them."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def text(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        body = ["  ".join(map(str.rjust, line, widths)).rstrip() for line in lines]
        return "\n".join([self.title, *body, *self.notes])

    def html(self) -> str:
        def line(cells: Sequence[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(line(row, "td") for row in self.rows)
        notes = "<br>".join(map(escape, self.notes))
        return (
            f'<div><b>{escape(self.title)}</b><table style="text-align:right;white-space:nowrap">'
            f"<thead>{line(self.header, 'th')}</thead><tbody>{body}</tbody></table>{notes}</div>"
        )


class Tabular:
    """Prints as the table that `_table` returns."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()


def span(values: ArrayLike, spec: str = ".6g") -> str:
    """Format a real number, or the range of an array."""
    low, high = format(np.min(values), spec), format(np.max(values), spec)
    return low if low == high else f"{low} … {high}"


def signed(harmonic: int) -> str:
    """Format a harmonic number with its sign."""
    return f"{harmonic:+d}" if harmonic else "0"
