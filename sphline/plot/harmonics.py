"""Plots against harmonic number: spectra and conversion matrices."""

import reprlib
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.cluster.result import ClusterResult
from sphline.conversion.matrix import ConversionMatrix
from sphline.network.results.circuit_result import CircuitResult
from sphline.plot import style
from sphline.plot.colours import Colouring
from sphline.plot.style import Index
from sphline.sphere.results.sphere_result import SphereResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

_MOST_WRITTEN = 7  # rows of a matrix whose entries still fit in their cells


def spectrum(
    result: SphereResult | CircuitResult | ClusterResult,
    *,
    physical: bool = False,
    port: int = 0,
    decades: float = 8,
    label: str | None = None,
    index: Index = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the power in each harmonic against its signed frequency, on a logarithmic scale.

    For a sphere that is the scattering efficiency, and for a cluster the cross section. For a circuit it is
    the share of the power sent into `port` that leaves each port.

    Spectra drawn on the same axes get different colours and markers.

    Parameters
    ----------
    physical
        Plot a sphere's `result.spectrum()`: positive frequencies, with harmonics that meet added as waves.
    decades
        Lines weaker than the strongest by more than this many powers of ten are left out.
    label
        The name of this spectrum in a legend.
    index
        Which point of a batch.
    """
    if not isinstance(result, SphereResult | CircuitResult | ClusterResult):
        raise InputError(f"result must be what solve returns, but is {reprlib.repr(result)}")
    at, decades = style.point("result", result.shape, index), style.one_number("decades", decades)
    frequencies, powers, quantity = _lines(result, at, physical, port)
    least = max(max(power.max() for power in powers.values()) * 0.1**decades, 1e-250)

    ax = style.axes(ax)
    first = not ax.lines
    for name, power in powers.items():
        style.stems(ax, frequencies[power >= least], power[power >= least], style.named(label, name))
    ax.update_datalim([(np.broadcast_to(result.frequency, result.shape)[at], 1)], updatey=False)
    ax.locator_params(axis="x", nbins=np.clip(ax.xaxis.get_tick_space(), 2, 6))  # labels may be long
    style.si_axis(ax.xaxis, "Frequency", "Hz")
    ax.set_ylabel(quantity)
    _number_harmonics(ax, frequencies[:0] if physical else frequencies, first)
    return style.finish(ax)


def _number_harmonics(ax: "Axes", frequencies: Array, first: bool) -> None:
    """Number the harmonics along the top, for as long as all spectra on the axes agree on them."""
    tuning = frequencies[len(frequencies) // 2 :][:2].tolist()
    if first and len(tuning) == 2:
        drive, step = tuning[0], tuning[1] - tuning[0]
        top = ax.secondary_xaxis("top", functions=(lambda f: (f - drive) / step, lambda p: drive + p * step))
        top.set(xlabel="Harmonic", label=repr(tuning))
        style.whole_ticks(top.xaxis, "auto")
    for child in ax.child_axes:
        if child.get_xlabel() == "Harmonic" and child.get_label() != repr(tuning):
            child.set_visible(False)


def _lines(
    result: SphereResult | CircuitResult | ClusterResult, at: tuple[int, ...], physical: bool, port: int
) -> tuple[Array, dict[str, Array], str]:
    """The frequencies, each named series of powers, and what those are."""
    if isinstance(result, CircuitResult):
        if physical:
            raise InputError("physical is for the result of a sphere; leave it out for a circuit")
        if not result.circuit.ports:
            raise InputError(
                "the circuit has no port for power to leave; plot result.spectrum(node) or signals"
            )
        port, count = result._port("port", port), len(result.circuit.ports)
        powers = {
            f"Port {out}" * (count > 1): np.abs(result._leaving(out, port)[at]) ** 2 for out in range(count)
        }
        return result.frequencies[at], powers, f"Power out, per power into port {port}"
    if isinstance(result, ClusterResult):
        read, quantity = result.sigma_sca, "Scattering cross section (m²)"
    else:
        read, quantity = result.q_sca, "Scattering efficiency"
    if physical:
        frequencies, efficiencies = (values[at] for values in result.spectrum())
    else:
        frequencies = result.frequencies[at]
        efficiencies = np.array([np.asarray(read(p))[at] for p in result.harmonics])
    return frequencies, {"": efficiencies}, quantity


def matrix(
    conversion_matrix: ConversionMatrix | ArrayLike,
    *,
    part: str = "magnitude",
    decades: float | None = None,
    limit: float | None = None,
    colorbar: bool = True,
    index: Index = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a conversion matrix as a heat map. Rows are output harmonics, and columns input ones.

    A matrix of up to 7 harmonics, such as `conversion_matrix.centre(3)`, has its entries written in.

    Parameters
    ----------
    part
        "magnitude", "real", "imag" or "phase".
    decades
        Colour the magnitude on a logarithmic scale over this many powers of ten.
    limit
        The value at the top of the colour scale. The default is the largest, but for a pole.
    index
        Which point of a batch.
    """
    colouring = Colouring(part, decades, limit)
    if not isinstance(conversion_matrix, ConversionMatrix):
        conversion_matrix = ConversionMatrix(checks.number("conversion_matrix", conversion_matrix))
    values = np.asarray(conversion_matrix)[style.point("the matrix", conversion_matrix.shape[:-2], index)]
    shown = colouring.shown(values)
    largest = _largest(shown)
    edge = conversion_matrix.max_harmonic + 0.5

    ax = style.axes(ax, (5.2, 4.3))
    placement = {"extent": (-edge, edge, edge, -edge), "origin": "upper", "interpolation": "nearest"}
    image = colouring.paint(ax, values, largest, **placement)
    ax.set(xlabel="Input harmonic q", ylabel="Output harmonic p")
    ax.set_title(style.literal(conversion_matrix.name))
    ax.grid(False)
    for axis in (ax.xaxis, ax.yaxis):
        style.whole_ticks(axis, 8)
    if len(values) <= _MOST_WRITTEN:
        rounding = largest * 0.1 ** max(15, colouring.decades or 0)
        _write_entries(ax, image, np.ma.where(abs(shown) < rounding, 0, shown))
    if colorbar:
        colouring.explain(ax, image, "entry", "")
    return ax


def _largest(values: Array) -> float:
    """The size of the largest entry, unless that is a pole, such as an inductor's admittance at 0 Hz."""
    sizes = np.ma.masked_invalid(abs(values)).compressed()
    *_, second, first = np.sort(np.append(sizes, [0, 0]))
    return float(second if first > 1e18 * second > 0 else first)


def _write_entries(ax: "Axes", image: "AxesImage", values: Array) -> None:
    """Write each value in its cell, in black or white, and small enough to fit axes of this size."""
    inches = min(np.multiply(ax.get_position(original=True).size, ax.figure.bbox.size)) / ax.figure.dpi
    texts = {place: _brief(value) for place, value in np.ma.ndenumerate(values)}
    ems = 0.6 * max(map(len, texts.values()), default=0) + 1.3
    size, half = min(10, 72 * inches / len(values) / ems), len(values) // 2
    shades = image.to_rgba(values)[..., :3] @ [0.3, 0.59, 0.11]
    for (row, column), text in texts.items():
        color = "black" if shades[row, column] > 0.5 else "white"
        ax.text(column - half, row - half, text, ha="center", va="center", size=size, color=color)


def _brief(value: float) -> str:
    """Two or three digits, with no more of an exponent than it needs."""
    text = f"{value + 0:.3g}" if abs(value) >= 1 else f"{value + 0:.2g}"
    if value and not 0.001 <= abs(value) < 999:
        text = np.format_float_scientific(value, 1, trim="-", exp_digits=1)
    return text.replace("-", "−").replace("+", "").replace(".e", "e")
