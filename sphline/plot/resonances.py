"""Poles in the complex plane, and where a model oscillates as two of its parameters vary."""

import reprlib
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sphline.base import checks
from sphline.base.checks import Array, Shape
from sphline.base.errors import InputError
from sphline.plot import style
from sphline.stability.growth import Stability
from sphline.stability.resonances import Poles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NUMBERED = 40  # the most poles that are marked with their order
_GROWING, _STABLE = "#fbe9dc", "#eef3f7"


def poles(
    poles: Poles,
    *,
    scale: str = "linear",
    index: style.Index = None,
    label: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot what `poles` found in the plane of complex frequency. Those below the real axis grow.

    Parameters
    ----------
    scale
        Of Im f: "linear", or "log" for poles whose Q differs widely.
    index
        The point to show from a batch. The default is all, which traces the paths of the poles.
    label
        The name of this model in the legend.
    """
    if not isinstance(poles, Poles):
        raise InputError(f"poles must be what sphline.poles returns, but is {reprlib.repr(poles)}")
    style.choice("scale", scale, ("linear", "log"))
    shown = np.ones(len(poles), bool)
    if index is not None:
        place = style.point("poles", poles.shape, index)
        shown = poles.points == (np.ravel_multi_index(place, poles.shape) if place else 0)
    kinds = np.array([type(mode).__name__ if mode else "" for mode in poles.modes], str)
    ax = style.axes(ax)
    fresh, many = not ax.lines, np.count_nonzero(shown) > _NUMBERED
    for kind in np.unique(kinds[shown]):
        own = poles.frequencies[shown & (kinds == kind)]
        look = style.series(len(ax.lines)) | {"linestyle": "none", "markersize": 3.5 if many else 6}
        ax.plot(own.real, own.imag, markerfacecolor="none", label=style.named(label, str(kind)), **look)
    if not many and len({mode.order for mode in poles.modes if mode}) > 1:
        for k in np.flatnonzero(shown):
            at, mode = poles.frequencies[k], poles.modes[k]
            offset: dict[str, Any] = {"xytext": (4, 3), "textcoords": "offset points", "fontsize": "x-small"}
            ax.annotate(str(mode and mode.order), (at.real, at.imag), color=style.GREY, **offset)

    heights = np.concatenate([np.zeros(0), *(np.asarray(line.get_ydata(), float) for line in ax.lines)])
    least = np.abs(heights[heights != 0]).min(initial=poles.band[1] - poles.band[0])
    margin = 0.02 * (poles.band[1] - poles.band[0])
    ends = np.array(poles.band) + np.array([-margin, margin])
    ax.set_xlim(ends if fresh else (min(ends[0], ax.get_xlim()[0]), max(ends[1], ax.get_xlim()[1])))
    if scale == "log":
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)))
        ax.set_ylim(min(3 * heights.min(initial=0), -least / 2), max(3 * heights.max(initial=0), least))
        ax.set_ylabel("Im f (Hz)")
    else:
        low, high = heights.min(initial=0), heights.max(initial=0)
        ax.set_ylim(low - 0.12 * (high - low or least), high + 0.08 * (high - low or least))
        style.si_axis(ax.yaxis, "Im f", "Hz")
    if fresh:
        bottom = -1e3 * max(np.abs([*poles.band, *heights]))
        ax.axhspan(bottom, 0, facecolor=_GROWING, edgecolor=style.GREY, linewidth=0.8, zorder=0)
        ax.text(0.01, 0.01, "grows", color=style.PALETTE[1], fontsize="small", transform=ax.transAxes)
    style.si_axis(ax.xaxis, "Re f", "Hz")
    return style.finish(ax)


def stability_chart(
    stability: Stability,
    x: ArrayLike,
    y: ArrayLike,
    *,
    xlabel: str = "",
    ylabel: str = "",
    limit: float | None = None,
    colorbar: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot what `stability` found on a grid of two parameters: the growth rate, within the line of onset.

    Parameters
    ----------
    x, y
        The two parameters, as the arrays that made the batch. Two plain lists stand for its columns and rows.
    xlabel, ylabel
        Their names.
    limit
        The growth rate at the top of the colour scale, in 1/s.
    """
    from matplotlib.ticker import MaxNLocator

    if not isinstance(stability, Stability):
        raise InputError(
            f"stability must be what sphline.stability returns, but is {reprlib.repr(stability)}"
        )
    across, up = _grid(stability.shape, x, y)
    fastest = np.max(stability.growth_rate, where=~stability.stable, initial=0)
    top = (fastest or 1.0) if limit is None else style.one_number("limit", limit)
    # A stable point may have no pole, or one that does not decay.
    rates = np.clip(np.nan_to_num(stability.growth_rate, nan=-top), -max(top, fastest), None)
    rates = np.where(stability.stable, np.minimum(rates, -1e-9 * top), rates)

    ax = style.axes(ax)
    ax.set_facecolor(_STABLE)
    if fastest:
        levels = MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(0, top)
        extend = "max" if fastest > levels[-1] else "neither"
        bands = ax.contourf(across, up, rates, levels, cmap="YlOrRd", extend=extend)
        if stability.stable.any():
            ax.contour(across, up, rates, [0], colors="black", linewidths=1)
        if colorbar:
            bar = ax.figure.colorbar(bands, ax=ax, label="Growth rate (1/s)")
            bar.ax.yaxis.set_offset_position("left")
    else:
        ax.text(0.5, 0.5, "Stable everywhere", ha="center", va="center", transform=ax.transAxes)
    ax.set(xlim=(across.min(), across.max()), ylim=(up.min(), up.max()), xlabel=xlabel, ylabel=ylabel)
    return ax


def _grid(shape: Shape, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    """The two coordinates of every point."""
    if len(shape) != 2 or min(shape) < 2:
        raise InputError(
            f"stability has shape {shape}, but a chart needs a grid of two parameters; give one of them as a "
            "column, as in depth[:, None]"
        )
    across, up = np.asarray(checks.real("x", x)), np.asarray(checks.real("y", y))
    given = f"x and y have the shapes {across.shape} and {up.shape}"
    if across.ndim == up.ndim == 1:
        up = up[:, None]
    if checks.common_shape({"x": across.shape, "y": up.shape}) != shape:
        raise InputError(f"{given}, which do not span the grid {shape} of stability")
    return np.broadcast_to(across, shape), np.broadcast_to(up, shape)
