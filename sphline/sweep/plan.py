"""Solving the chunks of a sweep, here or on a worker."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array, Shape
from sphline.base.errors import ConvergenceWarning, InputError
from sphline.sweep.axes import Box, described, point_in, shape_of
from sphline.sweep.notices import Notice, listening, merged
from sphline.sweep.quantities import Reading
from sphline.sweep.recipe import DRIVE, Recipe
from sphline.sweep.request import Measurement

SOLVED, FAILURE = "solved", "failure"


class Variable(NamedTuple):
    """Something recorded at every point. `dims` and `shape` are those that follow the axes."""

    blank: Any  # its value where nothing is known, which also gives its type
    dims: tuple[str, ...] = ()
    shape: Shape = ()

    @property
    def dtype(self) -> Any:
        return object if isinstance(self.blank, str) else type(self.blank)


@dataclass
class Chunk:
    """Each variable over a box of points, and the warnings that they gave."""

    arrays: dict[str, Array]
    notices: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class Plan:
    """All that a worker needs to solve any chunk."""

    recipe: Recipe
    measurement: Measurement
    variables: dict[str, Variable]
    vector: frozenset[int]  # the axes that may be given as arrays
    strict: bool  # whether a failure stops the sweep

    def blank(self, shape: Shape) -> Chunk:
        return Chunk({name: np.full(shape + v.shape, v.blank, v.dtype) for name, v in self.variables.items()})

    def solve(self, box: Box, earlier: Chunk | None = None) -> Chunk:
        """Solve a box, or just the points that failed in an `earlier` attempt."""
        chunk = self.blank(shape_of(box)) if earlier is None else earlier
        start = [int(positions[0]) for positions in box]
        if earlier is None:
            pieces = (
                [along] if i in self.vector else np.split(along, len(along)) for i, along in enumerate(box)
            )
            blocks: Iterator[Box] = itertools.product(*pieces)
        else:
            blocks = (point_in(box, index) for index in np.argwhere(~chunk.arrays[SOLVED]))
        for block in blocks:
            self._fill(chunk, start, block)
        chunk.notices = merged(chunk.notices)
        return chunk

    def _fill(self, chunk: Chunk, start: list[int], block: Box) -> None:
        """Solve a block in one call. If that fails, halve it until the points at fault stand alone."""
        shape = shape_of(block)
        place = tuple(
            slice(at[0] - first, at[-1] + 1 - first) for at, first in zip(block, start, strict=True)
        )
        try:
            values, notices = self.attempt(block)
        except Exception as error:
            if math.prod(shape) == 1:
                if self.strict:
                    raise InputError(f"at {described(self.recipe.axes, block)}: {cause(error)}") from error
                chunk.arrays[FAILURE][place] = cause(error)
                return
        else:
            for name, value in (values | {SOLVED: True, FAILURE: ""}).items():
                chunk.arrays[name][place] = value
            chunk.notices += notices
            return
        longest = shape.index(max(shape))
        for half in np.array_split(block[longest], 2):
            self._fill(chunk, start, (*block[:longest], half, *block[longest + 1 :]))

    def attempt(self, block: Box) -> tuple[dict[str, Any], list[Notice]]:
        """The variables over a block, each in a shape that broadcasts to it, and the warnings."""
        shape = shape_of(block)
        with listening() as heard:
            case = self.recipe.case(block)
            if math.prod(shape) > 1:
                with listening():
                    self.recipe.verify(block, case)
            reading = Reading(case, self.measurement.at)
            check_shape(reading.result.shape, shape)
            values = self.measurement.read(reading)
        for name, value in values.items():
            self._check(name, value, shape, bool(reading.result.shape))
        values |= {name: case.arguments[name] for name in DRIVE if name in self.variables}
        return values, [self._notice(*warning, block, reading) for warning in dict.fromkeys(heard)]

    def _check(self, name: str, value: Array, block: Shape, batched: bool) -> None:
        variable = self.variables[name]
        if value.shape != variable.shape or batched:
            leading, own = value.shape[: len(block)], value.shape[len(block) :]
            if (
                own != variable.shape
                or len(leading) < len(block)
                or np.broadcast_shapes(leading, block) != block
            ):
                raise InputError(f"{name} has shape {value.shape} here, but {variable.shape} at other points")
        if variable.dtype is float and value.dtype.kind == "c":
            raise InputError(f"{name} is complex here, but real at other points; make it complex everywhere")

    def _notice(self, category: type[Warning], message: str, block: Box, reading: Reading) -> Notice:
        axes = self.recipe.axes
        if category is ConvergenceWarning and message.startswith("tol="):
            error = np.broadcast_to(reading.result.error_estimate, shape_of(block))
            short = int(np.count_nonzero(error > reading.case.arguments["tol"]))
            worst = point_in(block, np.unravel_index(error.argmax(), error.shape))
            return Notice(category, message, described(axes, worst), short, float(error.max()))
        return Notice(category, message, described(axes, block))


def check_shape(solved: Shape, block: Shape) -> None:
    if solved and (math.prod(block) == 1 or np.broadcast_shapes(solved, block) != block):
        raise InputError(
            f"the model or source for one point holds arrays of shape {solved}; make each of them an axis"
        )


def cause(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
