"""How right an answer is: against its truncation, and against other formulations."""

import reprlib
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import ConvergenceWarning, InputError
from sphline.base.limits import MAX_HARMONIC, MAX_ORDER
from sphline.crosscheck.comparison import Comparison
from sphline.plot import style
from sphline.sphere.model.parts import Sphere
from sphline.sphere.model.sources import Source
from sphline.sphere.results.sphere_result import SphereResult
from sphline.sphere.solve import solve_sphere
from sphline.sphere.solver.task import Task, checked_task

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLOOR = 1e-16  # a smaller error, or none, is drawn here
_TOL = 1e-13
_MOST_STEPS = 40


def convergence(
    sphere: Sphere,
    frequency: float,
    modulation: float | None = None,
    *,
    harmonic: int | Iterable[int] | None = None,
    over: str | None = None,
    up_to: int | None = None,
    source: Source | None = None,
    label: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the relative error of scattering efficiencies against the truncation.

    The error is the distance from a solution with at least twice the truncation.

    Parameters
    ----------
    harmonic
        The harmonics whose `q_sca` is followed. The default is those within 2 of the drive that carry power.
    over
        "max_harmonic" or "max_order". The default is the first, unless nothing varies in time.
    up_to
        The last truncation. The default reaches rounding error if that can be afforded.
    label
        The name of this sphere in the legend.
    """
    task = checked_task(sphere, frequency, modulation, tol=_TOL, source=source)
    if task.shape:
        raise InputError(
            f"the parameters have shape {task.shape}, but convergence is of one point; give scalars"
        )
    varying = any(sheet is not None and sheet._waveforms() for _, sheet in sphere._shells())
    varying = varying and modulation is not None
    over = ("max_harmonic" if varying else "max_order") if over is None else over
    in_time = style.choice("over", over, ("max_harmonic", "max_order")) == "max_harmonic"
    if in_time and not varying:
        raise InputError("over is 'max_harmonic', but nothing varies in time; use over='max_order'")
    first = max(map(abs, task.driven)) if in_time else 1
    if up_to is not None:
        up_to = checks.integer("up_to", up_to, first + 1, (MAX_HARMONIC if in_time else MAX_ORDER) // 2)
    chosen = None if harmonic is None else style.integers("harmonic", harmonic)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the plot itself shows how far it gets
        best = solve_sphere(task)
    kept = getattr(best, over)
    if up_to is None:
        up_to = max(first + 1, kept if best.error_estimate < 1e-10 or not in_time else kept // 4)
    # The other truncation stays fixed, so that its error cancels and it need not be large.
    widest = best.max_harmonic if in_time else min(best.max_harmonic, max(map(abs, task.driven)) + 32)
    fixed = {"max_harmonic": widest, "max_order": best.max_order}
    exact = _solved(task, **fixed | {over: max(kept, 2 * up_to)})
    harmonics = _followed(exact, chosen, task.driven)
    steps = np.unique(np.linspace(first, up_to, _MOST_STEPS).round().astype(int))
    results = [_solved(task, **fixed | {over: int(step)}) for step in steps]

    ax = style.axes(ax)
    for p in harmonics:
        held = [
            (step, r.q_sca(p)) for step, r in zip(steps, results, strict=True) if abs(p) <= r.max_harmonic
        ]
        x, values = np.reshape(held, (-1, 2)).T
        name = f"Harmonic {style.harmonic_name(p)}" * bool(exact.max_harmonic)
        _errors(ax, x, np.abs(values / exact.q_sca(p) - 1), style.named(label, name))
    style.whole_ticks(ax.xaxis, harmonics=False)
    ax.set_xlabel("Highest harmonic kept, K" if in_time else "Highest order kept, N")
    ax.set_ylabel("Relative error of scattering efficiency")
    return style.finish(ax)


def _solved(task: Task, max_harmonic: int, max_order: int) -> SphereResult:
    grid = task.grid._resized(max_harmonic)
    return solve_sphere(task._replace(grid=grid, max_harmonic=max_harmonic, max_order=max_order))


def _followed(exact: SphereResult, chosen: list[int] | None, driven: tuple[int, ...]) -> list[int]:
    """The harmonics to follow. One with no power, such as one at 0 Hz, has no relative error."""
    powers = {int(p): exact.q_sca(p) for p in exact.harmonics}
    live = [p for p, power in powers.items() if power > 1e-24 * max(powers.values())]
    found = chosen or sorted(live, key=lambda p: min(abs(p - d) for d in driven))[:5]
    if not found:
        raise InputError("the sphere scatters nothing, so there is no relative error to plot")
    for p in set(found) - set(live):
        raise InputError(f"harmonic {p} scatters no power, so it has no relative error; leave it out")
    return chosen or sorted(found)


def comparison(compare_result: Comparison, *, ax: "Axes | None" = None) -> "Axes":
    """Plot what `compare` found: how far each formulation's Γ is from the line solver's, order by order.

    A level line marks each formulation's largest difference in any efficiency.
    """
    if not isinstance(compare_result, Comparison):
        raise InputError(
            f"compare_result must be what compare returns, but is {reprlib.repr(compare_result)}"
        )
    orders = np.array([mode.order for mode in compare_result.modes])
    kinds = np.array([type(mode).__name__ for mode in compare_result.modes])
    ax = style.axes(ax, (7.0, 3.8))
    for method, errors in compare_result.gamma_errors.items():
        for kind in ("TE", "TM"):
            _errors(ax, orders[kinds == kind], errors[kinds == kind], f"{method}: Γ of {kind}")
    for (method, found), dashes in zip(compare_result.efficiency_errors.items(), ("-", "--"), strict=False):
        look = {"color": style.GREY, "linestyle": dashes, "linewidth": 1, "zorder": 1}
        ax.axhline(max(_FLOOR, *found.values()), label=f"{method}: efficiencies", **look)
    ax.set_ylim(_FLOOR / 3, max(1e-12, 10 * compare_result.max_error))
    style.whole_ticks(ax.xaxis, harmonics=False)
    ax.set(xlabel="Order n", ylabel="Relative difference from the line solver")
    return style.finish(ax, loc="upper left", bbox_to_anchor=(1.01, 1))


def _errors(ax: "Axes", x: Array, errors: Array, label: str | None) -> None:
    look = style.series(len(ax.lines)) | {"markersize": 4, "markerfacecolor": "none", "linewidth": 1.2}
    ax.semilogy(x, np.maximum(errors, _FLOOR), label=label, markevery=1 + len(x) // 50, **look)
