"""What the plots share: colours, axes, scaled units, and the checks on their options."""

import reprlib
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Shape
from sphline.base.display import signed
from sphline.base.errors import InputError
from sphline.base.units import si

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Index: TypeAlias = int | tuple[int, ...] | None

# Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#777777"
# Where a legend hides no curve, even one that belongs to a second axis.
ABOVE: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 4, "frameon": False}
_MARKERS = "osD^vP"
_DASHES = ("-", "--", "-.", ":")


def axes(ax: "Axes | None", size: tuple[float, float] = (6.0, 3.8), polar: bool = False) -> Any:
    """The user's axes, or those of a new figure of `size` inches."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained").add_subplot(polar=polar)
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, but is {reprlib.repr(ax)}")
    return ax


def series(number: int) -> dict[str, Any]:
    """The look of a curve, which tells it from the others in grey as well."""
    return {
        "color": PALETTE[number % len(PALETTE)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "linestyle": _DASHES[number % len(_DASHES)],
    }


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return str(text).replace("$", r"\$")


def named(label: str | None, name: str | None) -> str | None:
    """An entry of a legend: the user's label and our own name for the curve, if there are any."""
    return ", ".join(filter(None, [literal(label or ""), name])) or None


def with_unit(quantity: str, unit: str) -> str:
    return f"{quantity} ({unit})" if unit else quantity


def si_axis(axis: Any, quantity: str, unit: str) -> None:
    """Label an axis in the unit with the prefix that suits what it shows. The data stay in plain SI units."""
    largest = float(np.abs(axis.get_view_interval()).max())
    if unit and 1e-18 <= largest < 1e20:
        number, unit = si(largest, unit, 6).split(" ", 1)
        scale = 10.0 ** round(np.log10(largest / float(number)))
        axis.set_major_formatter(lambda value, _: f"{round(value / scale, 11) + 0:.14g}".replace("-", "−"))
    axis.set_label_text(with_unit(quantity, unit))


def harmonic_name(harmonic: int) -> str:
    return signed(int(harmonic)).replace("-", "−")


def whole_ticks(axis: Any, most: int | Literal["auto"] = 11, harmonics: bool = True) -> None:
    """Tick an axis at integers alone, with their signs if they are harmonics."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    if harmonics:
        axis.set_major_formatter(lambda value, _: harmonic_name(round(value)))


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(
            f"{name} must be one of {', '.join(map(repr, options))}, but is {reprlib.repr(value)}"
        )
    return value


def one_number(name: str, value: Any, positive: bool = True) -> float:
    value = checks.positive(name, value) if positive else checks.real(name, value)
    if np.ndim(value):
        raise InputError(f"{name} must be one number, but has shape {np.shape(value)}")
    return value


def integers(name: str, value: int | Iterable[int]) -> list[int]:
    """One integer or several, as a list."""
    found = [checks.integer(name, item) for item in (value if isinstance(value, Iterable) else [value])]
    if not found:
        raise InputError(f"{name} is empty; give at least one")
    return found


def point(name: str, shape: Shape, index: Index) -> tuple[int, ...]:
    """The place of the one point of a batch that a plot shows."""
    first = (0,) * len(shape)
    if index is None:
        if np.prod(shape) > 1:
            example = first if len(shape) > 1 else 0
            raise InputError(f"{name} is a batch of shape {shape}; choose one point, as in index={example}")
        return first
    place = [checks.integer("index", i) for i in (index if isinstance(index, tuple | list) else [index])]
    if len(place) != len(shape) or not all(-n <= i < n for i, n in zip(place, shape, strict=True)):
        raise InputError(f"index is {index!r}, which is not one point of {name}, whose shape is {shape}")
    return tuple(i % n for i, n in zip(place, shape, strict=True))


def stems(ax: "Axes", x: Array, heights: Array, label: str | None) -> None:
    """Markers on lines that rise from the foot of a logarithmic axis, in the next look that is free."""
    from matplotlib.collections import LineCollection

    number, crowded = len(ax.lines), len(x) > 60
    look: dict[str, Any] = series(number) | {"linestyle": "none", "markersize": 2.5 if crowded else 6}
    if number:
        look |= {"markerfacecolor": "none", "markeredgewidth": 1.3}  # so that it hides none before it
    ax.set_yscale("log")
    ax.plot(x, heights, label=label, **look)
    lines = [[(at, 1e-30 * height), (at, height)] for at, height in zip(x, heights, strict=True)]
    stalks = LineCollection(lines, colors=look["color"], linewidths=0.7 if crowded else 1.5, alpha=0.7)
    ax.add_collection(stalks, autolim=False)
    ax.margins(0.06, 0.1)
    if not number and len(x) and heights.max() < 100 * heights.min():
        ax.update_datalim([(x[0], heights.max() / 100)])


def finish(ax: "Axes", **placement: Any) -> "Axes":
    """Add a grid, and a legend if any curve has a name."""
    ax.grid(True, color=GREY, alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", **placement)
    return ax
