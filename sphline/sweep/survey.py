"""Trials before a sweep starts: what it records, which axes take arrays, and how large a chunk should be."""

import dataclasses
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from sphline.base.checks import Array, Shape
from sphline.base.errors import InputError
from sphline.base.limits import MAX_HARMONIC
from sphline.sweep.axes import Box, Tiling, described
from sphline.sweep.notices import listening
from sphline.sweep.plan import FAILURE, SOLVED, Plan, Variable, cause, check_shape
from sphline.sweep.quantities import Quantity, Reading
from sphline.sweep.recipe import DRIVE, Case, Formula, Recipe
from sphline.sweep.request import Measurement, Request

# A sweep is given up if no point works out of the most tries, or out of the least once patience has run out.
_MOST_TRIES, _LEAST_TRIES, _PATIENCE = 2000, 16, 10.0
_CHUNK_SECONDS = 0.5
_TRIAL_SECONDS = 0.02  # enough to be timed
_CHUNK_POINTS, _CHUNK_BYTES = 2**16, 2**26


def box_at(point: Shape) -> Box:
    return tuple(np.array([position]) for position in point)


def survey(recipe: Recipe, request: Request, strict: bool, first: Shape | None) -> tuple[Plan, Shape]:
    """Plan a sweep from one point that can be solved, trying `first` first. Return that point too."""
    failures: list[tuple[Shape, Exception]] = []
    deadline = time.monotonic() + _PATIENCE
    for point in _candidates(recipe.shape, first):
        with listening():
            found = _pilot(recipe, request, point)
            if not isinstance(found, Exception):
                plan = Plan(recipe, *found, frozenset(), strict)
                vector = frozenset(i for i in range(len(point)) if _takes_arrays(plan, point, i))
                return dataclasses.replace(plan, vector=vector), point
        failures.append((point, found))
        if len(failures) >= _LEAST_TRIES and time.monotonic() > deadline:
            break
    point, error = failures[0]
    raise InputError(
        f"every point that was tried failed ({len(failures)} of {math.prod(recipe.shape)}). "
        f"At {described(recipe.axes, box_at(point))}: {cause(error)}"
    ) from error


def _candidates(shape: Shape, first: Shape | None) -> Iterator[Shape]:
    """The middle, whose cost is the most typical, then the ends and points scattered between them."""
    points = [tuple(n // 2 for n in shape), (0,) * len(shape), tuple(n - 1 for n in shape)]
    if first is not None and len(first) == len(shape) and np.all(np.less(first, shape)):
        points = list(dict.fromkeys([first, *points]))
    yield from dict.fromkeys(points)
    total = math.prod(shape)
    for number in np.random.default_rng(0).choice(total, min(total, _MOST_TRIES), replace=False):
        if (point := tuple(map(int, np.unravel_index(number, shape)))) not in points:
            yield point


def _pilot(
    recipe: Recipe, request: Request, point: Shape
) -> tuple[Measurement, dict[str, Variable]] | Exception:
    """Solve one point. A failure of the point is returned, and a fault in the request is raised."""
    try:
        case = recipe.case(box_at(point))
    except Exception as error:
        return error
    measurement = request.settled(case, _truncations(recipe, case))
    try:
        reading = Reading(case, measurement.at)
        check_shape(reading.result.shape, ())
        values = measurement.read(reading)
    except Exception as error:
        return error
    variables = {
        name: Variable(
            _blank(measurement.quantity(name), value),
            measurement.dims(name, value.shape),
            value.shape,
        )
        for name, value in values.items()
    }
    variables |= {
        name: Variable(math.nan) for name in DRIVE if isinstance(recipe.settings.get(name), Formula)
    }
    return measurement, variables | {FAILURE: Variable(""), SOLVED: Variable(False)}


def _blank(quantity: Quantity | None, value: Array) -> Any:
    if quantity is not None and quantity.blank is not None:
        return quantity.blank
    return complex(math.nan, math.nan) if value.dtype.kind == "c" else math.nan


def _truncations(recipe: Recipe, case: Case) -> list[int]:
    if "modulation" not in case.arguments:
        return [0]
    here = [case.arguments.get("max_harmonic")]
    given = next((axis.values.tolist() for axis in recipe.axes if axis.name == "max_harmonic"), here)
    return [int(k) if isinstance(k, int | np.integer) and k >= 0 else MAX_HARMONIC for k in given]


def _takes_arrays(plan: Plan, point: Shape, axis: int) -> bool:
    """Try the pilot twice over along one axis. Its value is good, so only the array can be at fault."""
    if not plan.recipe.axes[axis].numeric or plan.recipe.shape[axis] == 1:
        return False
    box = tuple(np.full(1 + (i == axis), position) for i, position in enumerate(point))
    try:
        if any(isinstance(what, Formula) for what in plan.measurement.asked.values()):
            plan.attempt(box)
        else:
            plan.recipe.verify(box, plan.recipe.case(box))
    except Exception:
        return False
    return True


def point_bytes(plan: Plan) -> int:
    return sum(math.prod(v.shape) * np.dtype(v.dtype).itemsize for v in plan.variables.values())


def chunk_points(plan: Plan, pilot: Shape, least_chunks: int) -> int:
    """The points that take about `_CHUNK_SECONDS`, from timing ever larger boxes around the pilot."""
    shape, lenient = plan.recipe.shape, dataclasses.replace(plan, strict=False)
    most = max(1, min(_CHUNK_POINTS, _CHUNK_BYTES // point_bytes(plan), math.prod(shape) // least_chunks))
    size = 1
    while True:
        box, start = Tiling.of(shape, size, plan.vector).around(pilot), time.perf_counter()
        points = lenient.solve(box).arrays[SOLVED].size
        seconds = max(time.perf_counter() - start, 1e-6)
        fitting = int(points * _CHUNK_SECONDS / seconds)
        # A short trial is mostly fixed cost, and promises too few points.
        if fitting >= most or size >= most or seconds > (_TRIAL_SECONDS if size > 1 else _CHUNK_SECONDS / 4):
            return max(1, min(fitting, most))
        size *= 8
