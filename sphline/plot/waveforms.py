"""Plots of a waveform in time and of its Fourier coefficients."""

import reprlib
from typing import TYPE_CHECKING, Any

import numpy as np

from sphline.base import checks
from sphline.base.errors import InputError
from sphline.base.limits import MAX_HARMONIC
from sphline.conversion.waveforms import Square, Waveform, sum_series
from sphline.network.parts.elements import Element
from sphline.network.parts.lumped import Lumped, Switch
from sphline.plot import style
from sphline.plot.style import Index
from sphline.sphere.model.parts import Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARE = "Value"
_ROUNDING = 1e-14  # a coefficient this much smaller than the largest is zero


def waveform(
    w: Waveform | Element | Sheet,
    *,
    modulation: float | None = None,
    max_harmonic: int | None = None,
    unit: str | None = None,
    index: Index = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot one period of a waveform, or of the one part of an element or sheet that varies.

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
    curves, quantity, unit = _curves(w, unit, index)
    period = None if modulation is None else 1 / style.one_number("modulation", modulation)
    cut = None if max_harmonic is None else checks.integer("max_harmonic", max_harmonic, 0, MAX_HARMONIC)
    finest = max(cut or 0, *(curve._reach() for curve in curves.values()))
    theta = np.linspace(0, 2 * np.pi, min(max(2000, 32 * finest), 50_000) + 1)

    ax = style.axes(ax)
    x = theta if period is None else theta / (2 * np.pi) * period
    for name, curve in curves.items():
        look = style.series(len(ax.lines)) | {"marker": None, "linewidth": 2}
        ax.plot(x, curve(theta).ravel(), label=name, **look)
        if cut is not None:
            look = {"color": style.series(len(ax.lines))["color"], "linewidth": 1}
            label = f"{name or 'Series'} up to harmonic {cut}"
            ax.plot(x, sum_series(curve.spectrum(cut).ravel(), theta), label=label, **look)
    ax.margins(x=0)
    if period is None:
        ax.set_xticks(np.pi / 2 * np.arange(5), ["0", "π/2", "π", "3π/2", "2π"])
        ax.set_xlabel("Modulation phase θ (rad)")
    else:
        style.si_axis(ax.xaxis, "Time", "s")
    style.si_axis(ax.yaxis, quantity, unit)
    return style.finish(ax)


def coefficients(
    w: Waveform | Element | Sheet,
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
    curves, quantity, unit = _curves(w, unit, index)
    if max_harmonic is None:
        max_harmonic = min(max(10, *(2 * curve._reach() for curve in curves.values())), MAX_HARMONIC)
    spectra = {name: np.abs(curve.spectrum(max_harmonic)).ravel() for name, curve in curves.items()}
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


def _curves(w: Any, unit: str | None, index: Index) -> tuple[dict[str | None, Waveform], str, str]:
    """The waveform at each point to show, by its name in the legend; what it measures; and its unit."""
    whole, quantity, own_unit = _waveform_of(w)
    count = int(np.prod(whole.shape))
    if index is None and 1 < count <= len(style.PALETTE):
        places = list(np.ndindex(whole.shape))
    else:
        places = [style.point("w", whole.shape, index)]
    curves: dict[str | None, Waveform] = {}
    for place in places:
        name = f"Point {', '.join(map(str, place))}" if len(places) > 1 else None
        curves[name] = whole._take(whole.shape, tuple(np.array([i]) for i in place))
    return curves, quantity, own_unit if unit is None else style.literal(unit)


def _waveform_of(w: Any) -> tuple[Waveform, str, str]:
    if isinstance(w, Waveform):
        return w, _BARE, ""
    element = w.element if isinstance(w, Sheet) else w
    if not isinstance(element, Element):
        raise InputError(f"w must be a waveform, an element or a Sheet, but is {reprlib.repr(w)}")
    varying = [(leaf, found) for leaf in element._leaves() if (found := leaf._waveform()) is not None]
    if len(varying) != 1:
        raise InputError(f"w has {len(varying)} parts that vary in time; give an element with just one")
    leaf, found = varying[0]
    if isinstance(leaf, Switch):
        return Square(1, 0, leaf.duty, leaf.phase), "Switch state, 1 for on", ""
    assert isinstance(leaf, Lumped)
    return found, leaf._quantity.capitalize(), leaf._unit
