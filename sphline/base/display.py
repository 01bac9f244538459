"""Tables and sparklines for terminals and notebooks. All text is escaped on its way into HTML."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import ArrayLike, NDArray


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
            f"<div><b>{escape(self.title)}</b>"
            '<table cellpadding="4" style="text-align:right;white-space:nowrap">'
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
    array = np.asarray(values)
    low, high = format(array.min(), spec), format(array.max(), spec)
    return low if low == high else f"{low} … {high}"


def signed(harmonic: int) -> str:
    """Format a harmonic number with its sign."""
    return f"{harmonic:+d}" if harmonic else "0"


def sparkline(curves: NDArray[np.float64], low: str, high: str) -> str:
    """A small inline SVG of one period of each row of `curves`, with texts for the least and greatest values.

    It takes the colour of the text around it, so it suits dark notebooks too.
    """
    swing = np.ptp(curves)
    heights = 42 - 36 * (curves - curves.min()) / swing if swing else np.full(curves.shape, 24.0)
    across = np.linspace(2, 162, curves.shape[-1])
    rows = (" ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across, row, strict=True)) for row in heights)
    lines = "".join(f'<polyline points="{row}"/>' for row in rows)
    levels = {10: high, 46: low} if swing else {28: low}
    texts = "".join(f'<text x="168" y="{y}">{escape(text)}</text>' for y, text in levels.items())
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" width="250" height="62" font-size="11" fill="currentColor" '
        f'font-family="sans-serif"><g fill="none" stroke="currentColor" stroke-width="1.3">{lines}</g>{texts}'
        '<g opacity="0.6"><text x="0" y="59">θ = 0</text><text x="162" y="59" text-anchor="end">2π</text></g>'
        "</svg>"
    )


def captioned(text: str, pictures: Sequence[str]) -> str:
    """HTML of a line of code, with sparklines below it."""
    return f"<div><code>{escape(text)}</code><div>{' '.join(pictures)}</div></div>"
