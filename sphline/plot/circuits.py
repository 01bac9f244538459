"""What an RF engineer plots of a circuit: S against frequency, and signals in time."""

import reprlib
from collections.abc import Iterable
from itertools import count, product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.units import si
from sphline.network.results.circuit_result import CircuitResult
from sphline.plot import style
from sphline.plot.style import Index

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLOOR = 1e-10  # of the largest wave: anything weaker is rounding, and has no place on a scale of dB
_GRID = (0.2, 0.5, 1, 2, 5)  # resistances and reactances of a Smith chart
_MOST_SAMPLES = 20_000


def s_parameters(
    result: CircuitResult,
    ports: tuple[int, int] | Iterable[tuple[int, int]] | None = None,
    harmonic: int | Iterable[int] = 0,
    *,
    part: str = "db",
    label: str | None = None,
    index: Index = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a circuit's S against the drive frequency.

    Parameters
    ----------
    ports
        A pair (out, in), or several. The default is every port's output for a drive at port 0, and every
        port's reflection on a Smith chart.
    harmonic
        The harmonic of the output, or several. The input is in harmonic 0.
    part
        "db", "magnitude", "phase" in degrees, or "smith" for a Smith chart.
    label
        The name of this circuit in a legend.
    index
        Which point of the batch's other axes, if it has more than that of frequency.
    """
    style.choice("part", part, ("db", "magnitude", "phase", "smith"))
    frequencies, at = _sweep(_checked(result), index)
    harmonics = style.integers("harmonic", harmonic)
    curves = {}
    for (out, into), p in product(_pairs(result, ports, part == "smith"), harmonics):
        name = f"S({out}, {into})" + f", harmonic {style.harmonic_name(p)}" * (harmonics != [0])
        curves[name] = np.atleast_1d(np.asarray(result.s(out, into).at(p, 0))[at])
    floor = _FLOOR * max(1.0, *(np.abs(values).max() for values in curves.values()))

    ax = style.axes(ax, (5.6, 4.6) if part == "smith" else (6.0, 3.8))
    for name, values in curves.items():
        look = style.series(len(ax.lines)) | {"label": style.named(label, name)}
        if part == "smith":
            ax.plot(values.real, values.imag, markevery=[0], markersize=5, **look)
            continue
        sizes = np.maximum(np.abs(values), floor)
        phases = np.where(sizes > floor, np.angle(values, deg=True), np.nan)
        shown = {"db": 20 * np.log10(sizes), "magnitude": np.abs(values), "phase": phases}[part]
        ax.plot(frequencies, shown, **look | ({"marker": None} if len(frequencies) > 30 else {}))
    if part == "smith":
        return _smith_chart(ax, frequencies)
    ax.margins(x=0 if len(frequencies) > 30 else 0.05)
    style.si_axis(ax.xaxis, "Frequency", "Hz")
    ax.set_ylabel({"db": "|S| (dB)", "magnitude": "|S|", "phase": "Phase of S (°)"}[part])
    if part == "phase":
        ax.set_yticks(np.arange(-180, 181, 90))
    return style.finish(ax)


def signals(
    result: CircuitResult,
    nodes: Any = (),
    time: ArrayLike | None = None,
    *,
    elements: Any = (),
    port: int | None = None,
    index: Index = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the voltages of nodes and the currents of elements against time.

    Parameters
    ----------
    nodes, elements
        One, or a list. The default is the node of each port. Currents beside voltages get the right axis.
    time
        The instants, in s. The default is two periods of the drive or of the modulation, whichever is slower.
    port
        The port that is driven, as for `result.voltage`.
    index
        Which point of a batch.
    """
    at = style.point("result", _checked(result).shape, index)
    nodes, elements = ([*x] if isinstance(x, list | range) or x == () else [x] for x in (nodes, elements))
    if not nodes and not elements:
        nodes = list(dict.fromkeys(each.node for each in result.circuit.ports))
    if not nodes and not elements:
        raise InputError("the circuit has no port whose voltage could be shown; give nodes or elements")
    times = _two_periods(result, at) if time is None else np.ravel(checks.real("time", time))
    drive: dict[str, Any] = {} if port is None else {"port": port}
    groups = [
        (quantity, unit, {f"{letter}({style.literal(x)})": read(x, times, **drive)[at] for x in items})
        for quantity, unit, letter, read, items in (
            ("Voltage", "V", "v", result.voltage_at, nodes),
            ("Current", "A", "i", result.current_at, elements),
        )
        if items
    ]

    ax = style.axes(ax)
    number, handles = count(len(ax.lines)), list(ax.lines)
    for i, (quantity, unit, curves) in enumerate(groups):
        side = ax.twinx() if i else ax
        for name, values in curves.items():
            handles += side.plot(times, values, label=name, **style.series(next(number)) | {"marker": None})
        side.margins(x=0)
        style.si_axis(side.yaxis, quantity, unit)
    style.si_axis(ax.xaxis, "Time", "s")
    return style.finish(ax, handles=handles, **style.ABOVE)


def _checked(result: Any) -> CircuitResult:
    if not isinstance(result, CircuitResult):
        raise InputError(f"result must be what solve returns for a Circuit, but is {reprlib.repr(result)}")
    return result


def _sweep(result: CircuitResult, index: Index) -> tuple[Array, tuple[Any, ...]]:
    """The ascending frequencies along the axis on which they vary, and where they lie in the batch."""
    frequencies = np.broadcast_to(result.frequency, result.shape)
    varying = [axis for axis in range(frequencies.ndim) if np.ptp(frequencies, axis=axis).any()]
    if not varying:
        at: list[Any] = list(style.point("result", result.shape, index))
        return np.atleast_1d(frequencies[tuple(at)]), tuple(at)
    axis = varying[-1]
    at = list(style.point("the rest of result", result.shape[:axis] + result.shape[axis + 1 :], index))
    at.insert(axis, slice(None))
    at[axis] = np.argsort(frequencies[tuple(at)], kind="stable")
    return frequencies[tuple(at)], tuple(at)


def _pairs(result: CircuitResult, ports: Any, reflections: bool) -> list[Any]:
    if ports is None:
        return [(out, out if reflections else 0) for out in range(max(1, len(result.circuit.ports)))]
    pairs = list(ports) if isinstance(ports, Iterable) else [ports]
    pairs = pairs if pairs and isinstance(pairs[0], Iterable) else [pairs]
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise InputError(f"ports must be a pair (out, in), or a list of pairs, but is {reprlib.repr(ports)}")
    return pairs


def _two_periods(result: CircuitResult, at: tuple[int, ...]) -> Array:
    rates = [
        np.broadcast_to(f, result.shape)[at] for f in (result.frequency, result.modulation) if f is not None
    ]
    samples = min(int(max(2000, 80 * max(rates) / min(rates))), _MOST_SAMPLES)
    return np.arange(samples + 1) / max(samples * min(rates) / 2, 40 * max(rates))


def _smith_chart(ax: "Axes", frequencies: Array) -> "Axes":
    """Draw the circles of constant resistance and reactance under the curves, once for each axes."""
    from matplotlib.collections import LineCollection

    def chart(z: Any) -> Any:
        gamma = (z - 1) / (z + 1)
        return np.stack([np.real(gamma), np.imag(gamma)], axis=-1)

    if not any(child.get_gid() == "smith" for child in ax.collections):
        along = np.tan(np.linspace(-np.pi / 2, np.pi / 2, 721))
        lines = [chart(r + 1j * (1 + r) * along) for r in (0, *_GRID)]
        lines += [chart(along[360:] * (1 + abs(x)) + 1j * x) for x in (0, *_GRID, *np.negative(_GRID))]
        widths = [1.2] + [0.5] * (len(lines) - 1)
        ax.add_collection(LineCollection(lines, colors=style.GREY, linewidths=widths, zorder=0, gid="smith"))
        text: dict[str, Any] = {"color": style.GREY, "fontsize": "x-small"}
        for value in _GRID:
            ax.text(chart(value)[0] + 0.01, 0.01, f"{value:g}", ha="left", va="bottom", **text)
            for sign, x in (("+", value), ("−", -value)):
                across, up = chart(1j * x)
                ax.text(1.13 * across, 1.07 * up, f"{sign}j{value:g}", ha="center", va="center", **text)
    reach = max(1.22, 1.05 * float(np.abs(ax.dataLim.extents).max()))
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set_axis_off()
    start = ", from the marker" if len(frequencies) > 1 else ""
    ax.set_title(f"{si(frequencies, 'Hz')}{start}", fontsize="medium")
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(0.92, 1), frameon=False)
    return ax
