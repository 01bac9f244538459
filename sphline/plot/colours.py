"""Complex values as a map of colours."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.plot.style import choice, one_number, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

# For each part of a complex number: how to take it, how to write it, and its colour map.
_PARTS: dict[str, tuple[Any, str, str]] = {
    "magnitude": (np.abs, "|{}|", "viridis"),
    "real": (np.real, "Re {}", "RdBu_r"),
    "imag": (np.imag, "Im {}", "RdBu_r"),
    "phase": (lambda z: np.ma.masked_where(z == 0, np.angle(z, deg=True)), "Phase of {}", "twilight"),
}
_BLANK = "#f4f4f4"  # where a value has no logarithm or no phase


class Colouring:
    """Which part of the values to show, and on what scale.

    `decades` makes the scale of a magnitude logarithmic. `limit` is the value at the top of the scale.
    """

    def __init__(self, part: str, decades: float | None, limit: float | None) -> None:
        self.part = choice("part", part, _PARTS)
        self.decades = None if decades is None else one_number("decades", decades)
        self.limit = None if limit is None else one_number("limit", limit)
        if self.decades is not None and part != "magnitude":
            raise InputError(f"decades is for part='magnitude', but part is {part!r}; leave decades out")

    def paint(self, ax: "Axes", values: Array, largest: float, **placement: Any) -> "AxesImage":
        """Show a table of values. The scale ends at `largest` unless there is a limit."""
        from matplotlib import colormaps
        from matplotlib.colors import LogNorm, Normalize

        take, _, colours = _PARTS[self.part]
        top = 180 if self.part == "phase" else self.limit or largest or 1.0
        if self.decades is None:
            norm = Normalize(0 if self.part == "magnitude" else -top, top)
        else:
            norm = LogNorm(max(top * 0.1**self.decades, np.finfo(float).tiny), top)
        palette = colormaps[colours].with_extremes(bad=_BLANK)
        return ax.imshow(take(values), cmap=palette, norm=norm, aspect="equal", **placement)

    def shown(self, values: Array) -> Array:
        return _PARTS[self.part][0](values)

    def explain(self, ax: "Axes", image: "AxesImage", symbol: str, unit: str, instant: bool = False) -> None:
        """Put a colour bar beside the image. It has a pointed end where values go beyond it.

        The values at an `instant` are real, so they are not called a real part.
        """
        values: Any = image.get_array()
        low, high = image.get_clim()
        below = np.any((values < low) & (values != 0))
        extend = ["neither", "min", "max", "both"][bool(below) + 2 * bool(np.any(values > high))]
        unit = "°" if self.part == "phase" else unit
        form = "{}" if instant and self.part == "real" else _PARTS[self.part][1]
        label = with_unit(form.format(symbol), unit)
        bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.05, 1)), extend=extend, label=label)
        if self.part == "phase":
            bar.set_ticks([-180, -90, 0, 90, 180])
        elif self.decades is None:
            bar.ax.ticklabel_format(scilimits=(-3, 4))
            bar.ax.yaxis.set_offset_position("left")
