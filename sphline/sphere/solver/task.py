"""What a user asked to have solved, with every check that needs no solving."""

import math
import reprlib
from typing import Any, NamedTuple

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real, Shape
from sphline.base.errors import InputError, ModelWarning, warn
from sphline.base.limits import DEFAULT_TOL, MAX_ORDER, MAX_SIZE, MAX_VARYING_SHEETS, MIN_SIZE, check_memory
from sphline.base.units import C0
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.ranges import Range, table_range
from sphline.sphere.model.parts import Layer, Sheet, Sphere, checked_sphere
from sphline.sphere.model.sources import PlaneWave, Source

_DEFAULT_SOURCE = PlaneWave()
_MOST_CAUTIONS = 5
_SIZE_RULE = f"must be within the limits {MIN_SIZE:g} and {MAX_SIZE:g} (radius is in m and frequency in Hz)"
_BOOKKEEPING = 16  # numbers kept for each point, besides the efficiency of each harmonic


class Task(NamedTuple):
    """A sphere, its drive and the accuracy wanted. A truncation of None is to be chosen."""

    sphere: Sphere
    grid: HarmonicGrid  # with the harmonics that were asked for, or else just those that are driven
    source: Source
    shape: Shape
    driven: tuple[int, ...]
    size: Real  # ka in the host, at the fastest driven harmonic
    max_harmonic: int | None
    max_order: int | None
    tol: float
    workers: int | None
    known: Range | None  # the frequencies that every table covers

    def part(self, index: Array) -> tuple[Sphere, HarmonicGrid, Source]:
        """The points with the flat numbers `index`, along one axis. What does not vary stays scalar."""
        if not self.shape:
            return self.sphere, self.grid, self.source
        at = self.shape, (index,) if len(self.shape) == 1 else np.unravel_index(index, self.shape)
        return self.sphere._take(*at), self.grid._take(*at), self.source._take(*at)


def run_of(points: Array) -> Array | slice:
    """Flat numbers as a slice, which indexes many times faster, if they run on without a gap."""
    if not (count := len(points)) or points.item(-1) - (first := points.item(0)) != count - 1:
        return points
    return slice(first, first + count) if count < 3 or (points[1:] > points[:-1]).all() else points


def checked_task(
    sphere: Sphere,
    frequency: Real,
    modulation: Real | None = None,
    *,
    max_harmonic: int | None = None,
    max_order: int | None = None,
    tol: float = DEFAULT_TOL,
    source: Source | None = None,
    workers: int | None = None,
) -> Task:
    """Check the arguments of `solve`, and warn of gain."""
    checked_sphere(sphere)
    if source is not None and not isinstance(source, Source):
        raise InputError(f"source must be a source, such as PlaneWave(), but is {reprlib.repr(source)}")
    if not isinstance(tol := checks.positive("tol", tol), float):
        raise InputError(f"tol must be one number, but has shape {np.shape(tol)}")
    workers = None if workers is None else checks.integer("workers", workers, 1)
    max_order = None if max_order is None else checks.integer("max_order", max_order, 1, MAX_ORDER)
    grid = HarmonicGrid(frequency, modulation, 0 if max_harmonic is None else max_harmonic)
    max_harmonic = None if max_harmonic is None else grid.max_harmonic
    lighting = _DEFAULT_SOURCE if source is None else source
    shape = _checked_shape(sphere, grid, lighting) if sphere.shape or grid.shape or lighting.shape else ()

    driven: tuple[int, ...] = (0,)
    if source is not None:
        source._check(sphere, grid)
        driven = source._harmonics()
    farthest = max(-driven[0], driven[-1])
    if max_harmonic is None:
        grid = grid._resized(farthest)
    elif max_harmonic < farthest:
        raise InputError(f"max_harmonic is {max_harmonic}, but the source needs at least {farthest}")
    if grid.modulation is None or len(sphere.parts) > MAX_VARYING_SHEETS:
        _check_variation(sphere, grid)
    drives: Any = grid.frequency
    if farthest:
        drives = np.abs(grid._at(np.array(driven), 0.0))
    known = table_range([sphere], drives)
    size = _checked_size(sphere, drives.max(axis=-1) if farthest else drives)
    _warn_of_gain(sphere, grid)
    return Task(sphere, grid, lighting, shape, driven, size, max_harmonic, max_order, tol, workers, known)


def _checked_shape(sphere: Sphere, grid: HarmonicGrid, source: Source) -> Shape:
    shapes = {name: np.shape(getattr(grid, name)) for name in ("frequency", "modulation")}
    shape = checks.common_shape({"the sphere": sphere.shape, **shapes, "the source": source.shape})
    points = math.prod(shape)
    what = f"the result for {points} points and {grid.size} harmonics"
    check_memory(8.0 * points * (grid.size + _BOOKKEEPING), what, "solve fewer points at once, or use sweep")
    return shape


def _check_variation(sphere: Sphere, grid: HarmonicGrid) -> None:
    if sphere._varies:
        sphere._check_modulation(grid)
    sheets = [part.element for part in sphere.parts if isinstance(part, Sheet)]
    for element in sheets:
        element._check_modulation(grid)
    if len(sheets) > MAX_VARYING_SHEETS:
        count = sum(bool(element._waveforms()) for element in sheets)
        checks.integer("the number of time-varying sheets", count, most=MAX_VARYING_SHEETS)


def _checked_size(sphere: Sphere, frequency: Real) -> Real:
    size = 2 * math.pi / C0 * frequency * sphere.radius * (sphere.host_eps_r * sphere.host_mu_r) ** 0.5
    checks.check("the sphere's size ka", size, (size >= MIN_SIZE) & (size <= MAX_SIZE), _SIZE_RULE)
    return size


def _warn_of_gain(sphere: Sphere, grid: HarmonicGrid) -> None:
    """Warn once for each kind of gain, naming the first part that has it."""
    found: dict[str, str] = {}
    for i, part in enumerate(sphere.parts):
        for caution in part._cautions(grid.frequency) if isinstance(part, Layer) else part._cautions():
            found.setdefault(caution.partition(",")[0], f"in parts[{i}], {caution}")
    for caution in list(found.values())[:_MOST_CAUTIONS]:
        warn(caution, ModelWarning)
