"""The field on a plane through a sphere or a cluster: at one harmonic, and moving in time."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.limits import check_memory
from sphline.base.units import si
from sphline.plot import style
from sphline.plot.colours import Colouring
from sphline.plot.planes import Component, Slice, Solved, single
from sphline.plot.style import Index
from sphline.sphere.model.dipoles import PointDipole

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes

_SIZE = (5.4, 4.4)
_MOST_CYCLES = 10  # of the drive, in an animation of the default length
_MOST_FRAMES = 100_000
_FRAMES_PER_CYCLE = 24
_VISIBLE = 0.01  # the share of the strongest harmonic's power at which another needs frames of its own


def field(
    result: Solved,
    harmonic: int = 0,
    *,
    component: str = "E",
    part: str = "magnitude",
    kind: str = "total",
    plane: str = "xz",
    offset: float = 0.0,
    extent: float | None = None,
    resolution: int | None = None,
    decades: float | None = None,
    limit: float | None = None,
    colorbar: bool = True,
    index: Index = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot one harmonic of the field on a plane. Sheets are solid circles and other interfaces dashed ones.

    Parameters
    ----------
    component
        "E" or "H" for the length of the vector, or with x, y, z, r, theta or phi after it, as in "Ex".
    part
        "magnitude", "real", "imag" or "phase".
    kind
        "total", "scattered", or "mixed": scattered outside the spheres and total inside.
    plane, offset
        The coordinates across and up the page, such as "xz", and the value of the third in m.
    extent
        The distance from the middle of the spheres to each edge in m. The default leaves a radius spare.
    resolution
        Pixels along a side. The default follows the wavelength, from 200 to 500.
    decades
        Colour the magnitude on a logarithmic scale over this many powers of ten.
    limit
        The value at the top of the colour scale. The default is the largest, but for the peak at a dipole.
    index
        Which point of a batch.
    """
    colouring, what = Colouring(part, decades, limit), Component(component)
    if what.direction is None and part != "magnitude":
        raise InputError(
            f"part is {part!r}, which needs one direction; give component='{component}x' or such"
        )
    result = single(result, index)
    cut = Slice(result, kind, plane, offset, extent)
    frequency = result._grid._at(np.array([checks.integer("harmonic", harmonic)]), 0.0).item()
    points = cut.points(resolution, frequency, 200, 500)
    values = what.of(cut.field(result.h_field if what.magnetic else result.e_field, points, harmonic), points)

    ax = style.axes(ax, _SIZE)
    image = colouring.paint(ax, values, _largest(values, points, result), **cut.placement)
    cut.outline(ax)
    at = si(frequency, "Hz", 4)
    at = f"harmonic {style.harmonic_name(harmonic)}, {at}" if result.max_harmonic else at
    ax.set_title(f"{cut.title}\n{at}", size="medium", y=1)
    if colorbar:
        colouring.explain(ax, image, what.symbol, what.unit)
    return ax


def animation(
    result: Solved,
    *,
    component: str | None = None,
    kind: str = "total",
    plane: str = "xz",
    offset: float = 0.0,
    extent: float | None = None,
    resolution: int | None = None,
    duration: float | None = None,
    frames: int | None = None,
    limit: float | None = None,
    colorbar: bool = True,
    index: Index = None,
    ax: "Axes | None" = None,
) -> "FuncAnimation":
    """Animate the real field on a plane, with all harmonics added. The options not listed are `field`'s.

    Parameters
    ----------
    component
        The default is the strongest of "Ex", "Ey" and "Ez".
    duration
        The time shown, in s. The default is one period of the whole field, so that the loop has no seam, or
        10 periods of the drive if that is less.
    frames
        The default is 24 for each period of the drive, or more if strong harmonics are much faster.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        It plays inline in a notebook, and `save("field.gif", writer="pillow")` writes it.
    """
    from sphline.plot.player import Player

    what = Component("Ex" if component is None else component)
    colouring = Colouring("real" if what.direction else "magnitude", None, limit)
    result = single(result, index)
    cut, times = Slice(result, kind, plane, offset, extent), _times(result, duration, frames)
    points = cut.points(resolution, float(result.frequency), 120, 240)
    check_memory(24.0 * len(times) * points.size, "the animation", "lower frames or resolution")
    vectors = cut.field(result.h_field_at if what.magnetic else result.e_field_at, points, times)
    if component is None:
        what = Component("E" + "xyz"[np.einsum("tabi,tabi->i", vectors, vectors).argmax()])
    values = what.of(vectors, points).astype(np.float32)
    peaks = np.abs(values).max(axis=0)
    # A focus that flashes in a few pixels would leave all else pale.
    largest = min(_largest(peaks, points, result), float(np.percentile(peaks, 99.5)))

    own, ax = ax is None, style.axes(ax, _SIZE)
    image = colouring.paint(ax, peaks, largest, **cut.placement)
    cut.outline(ax)
    if colorbar:
        colouring.explain(ax, image, what.symbol, what.unit, instant=True)

    def show(frame: int) -> list[Any]:
        image.set_data(values[frame])
        return [image, ax.set_title(f"{cut.title}\nt = {si(times[frame], 's')}", size="medium", y=1)]

    show(0)
    if own:  # finding the layout again for every frame would take most of the time
        ax.figure.draw_without_rendering()
        ax.figure.set_layout_engine(None)
    return Player(ax, show, len(times))


def _times(result: Solved, duration: float | None, frames: int | None) -> Array:
    """Equal steps that stop one short of the duration."""
    drive = float(result.frequency)
    if duration is not None:
        cycles = style.one_number("duration", duration) * drive
    else:
        ratio = float(result.modulation or drive) / drive if result.max_harmonic else 1.0
        fraction = Fraction(ratio).limit_denominator(_MOST_CYCLES)
        cycles = fraction.denominator if math.isclose(fraction, ratio, rel_tol=1e-6) else _MOST_CYCLES
    if frames is None:
        powers = np.array([result.scattered_power(p) for p in result.harmonics])
        fastest = np.abs(result.frequencies[powers > _VISIBLE * powers.max()]).max(initial=drive) / drive
        rate = np.clip(6 * fastest, _FRAMES_PER_CYCLE, 10 * _FRAMES_PER_CYCLE)
        frames = max(_FRAMES_PER_CYCLE, round(rate * cycles))
        if frames > _MOST_FRAMES:
            raise InputError(f"duration is {cycles:.3g} periods of the drive; lower duration, or give frames")
    count = checks.integer("frames", frames, 1, _MOST_FRAMES)
    return np.arange(count) * cycles / count / drive


def _largest(values: Array, points: Array, result: Solved) -> float:
    """The largest value, leaving out what lies so near a dipole that it would outshine all else."""
    sizes, away = np.abs(values), np.ones(values.shape, bool)
    width = np.ptp(points.reshape(-1, 3), axis=0).max()
    for source in result.source._terms():
        if isinstance(source, PointDipole):
            away &= np.linalg.norm(points - source.position, axis=-1) > width / 10
    return float(sizes[away].max() if away.any() else sizes.max())
