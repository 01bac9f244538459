"""Solving a model over named axes, in chunks, into a labelled Dataset."""

import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

from numpy.typing import ArrayLike

from sphline.base import checks
from sphline.base.errors import InputError, require
from sphline.base.files import PathLike
from sphline.base.limits import DEFAULT_TOL
from sphline.solve import Method, Model
from sphline.sphere.model.sources import Source
from sphline.sweep.axes import Tiling, checked_axes
from sphline.sweep.dataset import Memory, checked_units, labels_of
from sphline.sweep.notices import SweepWarning
from sphline.sweep.recipe import DRIVE, Recipe
from sphline.sweep.remote import checked_client, threads_of
from sphline.sweep.request import Request
from sphline.sweep.run import run
from sphline.sweep.storage.identity import Identity, code_of
from sphline.sweep.storage.store import Store
from sphline.sweep.survey import chunk_points, survey
from sphline.waves.modes import Mode

if TYPE_CHECKING:
    import xarray

__all__ = ["SweepWarning", "sweep"]

T = TypeVar("T")
Setting: TypeAlias = T | Callable[..., T] | None
Named: TypeAlias = Mapping[str, str | Callable[..., Any]]

_METHOD = "line"  # as in `solve`
_CHUNKS_PER_THREAD = 4  # on a cluster, so that uneven chunks even out


def sweep(
    build: Callable[..., Model] | Model,
    axes: Mapping[str, Iterable[Any]],
    frequency: Setting[float] = None,
    modulation: Setting[float] = None,
    *,
    quantities: str | Named | Iterable[str | Named | Callable[..., Any]] | None = None,
    harmonics: int | Iterable[int] | None = None,
    modes: Mode | Iterable[Mode] | None = None,
    probes: ArrayLike | None = None,
    directions: ArrayLike | None = None,
    nodes: Iterable[str | int] | None = None,
    elements: Iterable[str | int] | None = None,
    units: Mapping[str, str] | None = None,
    source: Setting[Source] = None,
    max_harmonic: Setting[int] = None,
    max_order: Setting[int] = None,
    tol: Setting[float] = None,
    method: Setting[Method] = None,
    workers: int | None = None,
    errors: Literal["warn", "raise"] = "warn",
    store: PathLike | None = None,
    check_code: bool = True,
    client: Any = None,
    chunk_size: int | None = None,
    progress: bool | None = None,
    angles: float | Iterable[float] | None = None,
    check_stability: bool = True,
) -> "xarray.Dataset":
    """Solve a model at every combination of values on named axes. Needs the "sweep" extra.

    Parameters
    ----------
    build : function, Sphere, Circuit or Cluster
        Returns the model, given the axes that its parameters name. It gets arrays that broadcast wherever it
        can take them, and single values elsewhere. It may be called more than once for a point.
    axes : dict
        The values along each axis: a list of numbers or of anything else, or a dict of labels and values.
    frequency, modulation, source, max_harmonic, max_order, tol, method
        As for `solve`, with its defaults. Each may instead be a function of the axes, or be an axis itself.
    quantities : list or dict, optional
        Names of a result's methods, such as "q_ext", "gamma" or "e_field", and dicts of a name and a function
        of the result. The default is "q_ext", "q_abs" and "q_sca" for a sphere, their cross sections for a
        cluster, and "s" for a circuit.
    harmonics : list of int, optional
        The harmonics to record. The default is −2…2, or as many of those as there are.
    modes, probes, directions, nodes, elements : list, optional
        Where to read a sphere's matrices, near fields (points in m) and far fields, and a circuit's voltages
        and its currents or powers.
    units : dict, optional
        The unit of an axis or of a function among the quantities. It is a label, and converts nothing.
    workers : int, optional
        The most threads for one chunk. The default is every core, or one on a cluster.
    errors : {"warn", "raise"}
        A point that fails holds NaN and is named in a `SweepWarning`, or else stops the sweep.
    store : path, optional
        A folder that takes each finished chunk as Zarr. The same sweep resumes from it, and any other is
        refused. Needs the "zarr" extra.
    check_code : bool
        False accepts a store although the functions, or constants that they read, have been edited.
    client : dask.distributed.Client, optional
        Where to solve the chunks. Needs the "dask" extra.
    chunk_size : int, optional
        The most points in a chunk. The default is about half a second's work. A store keeps its first size.
    progress : bool, optional
        Whether to show a bar. By default long work shows one in a terminal or a notebook.
    angles : list of float, optional
        The scattering angles, in radians, at which "amplitudes" and "mueller" are read.
    check_stability : bool
        As for `solve`. The quantity "stable" answers for every point.

    Returns
    -------
    xarray.Dataset
        A variable for each quantity, with the axes as its first dimensions. The coordinates `solved` and
        `failure` say how each point fared.
    """
    require("xarray", "sweep")
    if errors not in ("warn", "raise"):
        raise InputError(f"errors must be 'warn' or 'raise', but is {reprlib.repr(errors)}")
    chunk_size = None if chunk_size is None else checks.integer("chunk_size", chunk_size, 1)
    workers = None if workers is None else checks.integer("workers", workers, 1)
    if client is not None:
        client, workers = checked_client(client), workers or 1
    units, grid = checked_units(units), checked_axes(axes)
    names = [axis.name for axis in grid]
    settings = {
        "frequency": frequency,
        "modulation": modulation,
        "source": source,
        "max_harmonic": max_harmonic,
        "max_order": max_order,
        "tol": DEFAULT_TOL if tol is None and "tol" not in names else tol,
        "method": _METHOD if method is None and "method" not in names else method,
        "workers": workers,
        "check_stability": check_stability,
    }
    recipe = Recipe(grid, build, settings)
    request = Request(
        quantities,
        names,
        [name for name in DRIVE if name in recipe.settings],
        harmonics=harmonics,
        modes=modes,
        probes=probes,
        directions=directions,
        angles=angles,
        nodes=nodes,
        elements=elements,
    )
    used = recipe.used().union(*(formula.names for formula in request.formulas().values()))
    for name in names:
        if name not in used:
            raise InputError(f"nothing takes the axis {name!r}; give build a parameter of that name")

    folder = None if store is None else Store(store)
    code = {} if folder is None else code_of(recipe, request)
    stored = None if folder is None else folder.identity
    plan, pilot = survey(recipe, request, errors == "raise", None if stored is None else tuple(stored.pilot))
    labels = labels_of(plan, units)
    if folder is not None and folder.chunk is not None:
        tiling = Tiling(recipe.shape, folder.chunk)
    else:
        least_chunks = 1 if client is None else _CHUNKS_PER_THREAD * threads_of(client)
        tiling = Tiling.of(recipe.shape, chunk_size or chunk_points(plan, pilot, least_chunks), plan.vector)
    if folder is not None:
        folder.open(plan, tiling, labels, Identity.of(plan, request, pilot, code), check_code)
    return run(plan, tiling, folder or Memory(plan, tiling, labels), client, progress)
