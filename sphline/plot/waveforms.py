"""Plots of a waveform in time and of its Fourier coefficients."""

import reprlib
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sphline.base import checks
from sphline.base.errors import InputError
from sphline.base.limits import MAX_HARMONIC
from sphline.base.units import si
from sphline.conversion.ranges import values_within
from sphline.conversion.waveforms import Square, Waveform, sum_series
from sphline.network.parts.elements import Element
from sphline.network.parts.lumped import Lumped, Switch
from sphline.plot import style
from sphline.plot.style import Index
from sphline.sphere.model.parts import Layer, Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARE, _RELATIVE = "Value", "Relative value"
_ROUNDING = 1e-14  # a coefficient this much smaller than the largest is zero
_OF_A_LAYER = {
    "eps_r": ("Relative permittivity", ""),
    "mu_r": ("Relative permeability", ""),
    "conductivity": ("Conductivity", "S/m"),
    "density": ("Density", ""),
}


class Curve(NamedTuple):
    waveform: Waveform
    quantity: str
    unit: str
    name: str | None = None  # in the legend


def waveform(
    w: Waveform | Element | Sheet | Layer,
    *,
    modulation: float | None = None,
    max_harmonic: int | None = None,
    unit: str | None = None,
    index: Index = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot one period of a waveform, or of each part of an element, sheet or layer that varies.

    A second quantity gets an axis on the right. With more, each is drawn relative to its peak.

    Parameters
    ----------
    modulation
        The rate in Hz, to plot against time and not against θ.
    max_harmonic
        Also draw the Fourier series that stops at this harmonic.
    unit
        The unit of a bare waveform's values. An element knows its own.
    index
        Which point of a batch. Without it, a batch of up to 7 is drawn whole.
    """
    curves = _curves(w, unit, index)
    period = None if modulation is None else 1 / style.one_number("modulation", modulation)
    cut = None if max_harmonic is None else checks.integer("max_harmonic", max_harmonic, 0, MAX_HARMONIC)
    finest = max(cut or 0, *(curve.waveform._reach() for curve in curves))
    theta = np.linspace(0, 2 * np.pi, min(max(2000, 32 * finest), 50_000) + 1)

    ax = style.axes(ax)
    x = theta if period is None else theta / (2 * np.pi) * period
    measures, number = _measures(curves), count(len(ax.lines))
    sides = dict(zip(measures, (ax, ax.twinx()), strict=True)) if len(measures) == 2 else {}
    for curve in curves:
        side = sides.get((curve.quantity, curve.unit), ax)
        peak, name = _relative(curve) if len(measures) > 2 else (1.0, curve.name)
        look = style.series(next(number)) | {"marker": None, "linewidth": 2}
        side.plot(x, curve.waveform(theta).ravel() / peak, label=name, **look)
        if cut is not None:
            look = {"color": style.series(next(number))["color"], "linewidth": 1}
            series = sum_series(curve.waveform.spectrum(cut).ravel(), theta)
            side.plot(x, series / peak, label=f"{name or 'Series'} up to harmonic {cut}", **look)
    ax.margins(x=0)
    if period is None:
        ax.set_xticks(np.pi / 2 * np.arange(5), ["0", "π/2", "π", "3π/2", "2π"])
        ax.set_xlabel("Modulation phase θ (rad)")
    else:
        style.si_axis(ax.xaxis, "Time", "s")
    for measure, side in (sides or {measures[0] if len(measures) == 1 else (_RELATIVE, ""): ax}).items():
        side.margins(x=0)
        style.si_axis(side.yaxis, *measure)
    handles = [line for side in sides.values() for line in side.lines]
    return style.finish(ax, **({"handles": handles, **style.ABOVE} if sides else {}))


def coefficients(
    w: Waveform | Element | Sheet | Layer,
    max_harmonic: int | None = None,
    *,
    unit: str | None = None,
    label: str | None = None,
    index: Index = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the sizes of the Fourier coefficients w_q, on a logarithmic scale. Those that vanish are left out.

    The default `max_harmonic` is 10, or more if the waveform needs it. `label` names it in a legend, and the
    other options are those of `waveform`.
    """
    curves = _curves(w, unit, index)
    (quantity, unit), *others = _measures(curves)
    if max_harmonic is None:
        max_harmonic = min(max(10, *(2 * curve.waveform._reach() for curve in curves)), MAX_HARMONIC)
    spectra = {}
    for curve in curves:
        peak, name = _relative(curve) if others else (1.0, curve.name)
        spectra[name] = np.abs(curve.waveform.spectrum(max_harmonic)).ravel() / peak
    if others:
        quantity, unit = _BARE, ""
    harmonics = np.arange(-max_harmonic, max_harmonic + 1)

    ax = style.axes(ax)
    for name, sizes in spectra.items():
        present = sizes > _ROUNDING * sizes.max()
        style.stems(ax, harmonics[present], sizes[present], style.named(label, name))
    ax.update_datalim([(-max_harmonic, 1), (max_harmonic, 1)], updatey=False)
    style.whole_ticks(ax.xaxis)
    of = "" if quantity == _BARE else f" of {quantity[0].lower()}{quantity[1:]}"
    ax.set(xlabel="Harmonic q", ylabel=style.with_unit(f"$|w_q|${of}", unit))
    return style.finish(ax)


def _curves(w: Any, unit: str | None, index: Index) -> list[Curve]:
    """Each part that varies, at each point to show."""
    parts = _varying(w)
    shape = checks.common_shape({f"part {i}": part.waveform.shape for i, part in enumerate(parts)})
    if index is None and 1 < np.prod(shape) <= max(1, len(style.PALETTE) // len(parts)):
        places = list(np.ndindex(shape))
    else:
        places = [style.point("w", shape, index)]
    curves, quantities = [], [part.quantity for part in parts]
    for i, (whole, quantity, own_unit, _) in enumerate(parts):
        number = f" {quantities[: i + 1].count(quantity)}" * (quantities.count(quantity) > 1)
        for place in places:
            point = f"Point {', '.join(map(str, place))}" * (len(places) > 1)
            name = ", ".join(filter(None, [(quantity.partition(",")[0] + number) * (len(parts) > 1), point]))
            one = whole._take(shape, tuple(np.array([i]) for i in place))
            curves.append(
                Curve(one, quantity, own_unit if unit is None else style.literal(unit), name or None)
            )
    return curves


def _varying(w: Any) -> list[Curve]:
    if isinstance(w, Waveform):
        return [Curve(w, _BARE, "")]
    if isinstance(w, Layer):
        found = [
            Curve(x, *measure)
            for part in values_within([w])
            for name, measure in _OF_A_LAYER.items()
            if isinstance(x := getattr(part, name, None), Waveform)
        ]
    elif isinstance(element := w.element if isinstance(w, Sheet) else w, Element):
        found = [_of_element(leaf, x) for leaf in element._leaves() if (x := leaf._waveform()) is not None]
    else:
        raise InputError(f"w must be a waveform, an element, a Sheet or a Layer, but is {reprlib.repr(w)}")
    if not found:
        raise InputError("w has 0 parts that vary in time; give one that holds a waveform")
    return found


def _of_element(leaf: Any, found: Waveform) -> Curve:
    if isinstance(leaf, Switch):
        return Curve(Square(1, 0, leaf.duty, leaf.phase), "Switch state, 1 for on", "")
    return Curve(found, leaf._quantity.capitalize() if isinstance(leaf, Lumped) else "Gain", leaf._unit)


def _measures(curves: list[Curve]) -> list[tuple[str, str]]:
    return list(dict.fromkeys((curve.quantity, curve.unit) for curve in curves))


def _relative(curve: Curve) -> tuple[float, str]:
    """For curves that share an axis but no unit: the peak to divide by, and a name that states it."""
    peak = max(float(np.max(np.abs(bound))) for bound in curve.waveform._bounds()) or 1.0
    if peak == 1 and not curve.unit:
        return peak, str(curve.name)
    return peak, f"{curve.name} over {si(peak, curve.unit) if curve.unit else f'{peak:.3g}'}"
