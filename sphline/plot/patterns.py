"""Scattering against direction."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from sphline.plot import style
from sphline.plot.planes import Solved, arrangement, plane_vectors, single, wavenumber
from sphline.plot.style import Index

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def pattern(
    result: Solved,
    harmonic: int | Iterable[int] = 0,
    *,
    plane: str = "xz",
    decades: float = 4,
    label: str | None = None,
    index: Index = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the bistatic radar cross section of one harmonic or several around a plane, in dB over 1 m².

    The page is that of `field`: in the plane "xz", x points to the right and z up, and the angle runs from z
    toward x. The default axes are polar. On ordinary ones the angle, in degrees, is the abscissa.

    Parameters
    ----------
    decades
        How many powers of ten the scale covers.
    label
        The name of this result in the legend.
    index
        Which point of a batch.
    """
    from matplotlib.ticker import MaxNLocator

    result, harmonics = single(result, index), style.integers("harmonic", harmonic)
    across, up, _ = plane_vectors(plane)
    depth = 10 * style.one_number("decades", decades)
    # Order n has 2n lobes in a turn, and spheres a distance d apart add up to kd orders.
    cluster, fastest = arrangement(result), abs(result._grid._at(np.array(harmonics), 0.0)).max()
    orders = result.max_order + int(wavenumber(cluster, fastest) * np.ptp(cluster.positions, axis=0).max())
    angles = np.linspace(-np.pi, np.pi, 360 * min(max(2, orders // 20), 50) + 1)
    directions = np.sin(angles)[:, None] * across + np.cos(angles)[:, None] * up
    levels = [10 * np.log10(np.maximum(result.rcs(directions, p), 1e-300)) for p in harmonics]

    ax = style.axes(ax, (5.6, 4.6), polar=True)
    polar = ax.name == "polar"
    top = 5 * np.ceil(np.max(levels) / 5) if np.max(levels) > -2999 else 0.0
    top = max(top, ax.get_ylim()[1]) if ax.lines else top
    for p, level in zip(harmonics, levels, strict=True):
        name = f"Harmonic {style.harmonic_name(p)}" * bool(result.max_harmonic)
        look = style.series(len(ax.lines)) | {"marker": None, "label": style.named(label, name)}
        if polar:
            ax.plot(angles, np.maximum(level, top - depth), **look)
        else:
            ax.plot(np.degrees(angles), level, **look)
    ax.set_ylim(top - depth, top)
    if not polar:
        ax.set(xlim=(-180, 180), xticks=range(-180, 181, 45), ylabel="Bistatic RCS (dBsm)")
        ax.set_xlabel(f"Angle from $+{plane[1]}$ toward $+{plane[0]}$ (°)")
        return style.finish(ax)
    ax.set(theta_zero_location="N", theta_direction=-1, rlabel_position=285)
    named = {0: f"$+{plane[1]}$", 90: f"$+{plane[0]}$", 180: f"$-{plane[1]}$", 270: f"$-{plane[0]}$"}
    turns = range(0, 360, 30)
    ax.set_thetagrids(turns, [named.get(turn, f"{min(turn, 360 - turn)}°") for turn in turns])
    ax.set_thetalim(0, 2 * np.pi)
    rings = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(top - depth, top)
    ax.set_yticks([ring for ring in rings if top - 0.8 * depth < ring <= top])
    ax.tick_params(axis="y", labelsize="small")
    ax.set_title("Bistatic RCS (dBsm)", size="medium")
    return style.finish(ax, loc="upper left", bbox_to_anchor=(1.02, 1.08))
