"""The named axes of a sweep, and their division into chunks."""

import math
import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence, Set
from numbers import Number
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sphline.base.checks import Array, Shape
from sphline.base.errors import InputError

Box: TypeAlias = tuple[Array, ...]  # the positions taken along each axis; its points are all combinations


class Axis(NamedTuple):
    name: str
    values: Array  # numbers, or else objects
    labels: Array  # the coordinate: the same numbers, or text

    @property
    def numeric(self) -> bool:
        return self.values.dtype.kind in "iufc"

    def one(self, position: int) -> Any:
        """One value. Whole numbers are Python's, which neither overflow nor refuse a negative power."""
        value = self.values[position]
        return value.item() if self.values.dtype.kind in "biu" else value


def checked_name(what: str, name: Any) -> str:
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(f"the name of {what} must be a Python name, such as 'eps_r', but is {name!r}")
    return name


def checked_axes(axes: Any) -> tuple[Axis, ...]:
    if not isinstance(axes, Mapping) or not axes:
        raise InputError(
            f"axes must be a dict of lists, such as {{'eps_r': [2, 3]}}, but is {reprlib.repr(axes)}"
        )
    return tuple(_axis(checked_name("an axis", name), values) for name, values in axes.items())


def _axis(name: str, given: Any) -> Axis:
    if isinstance(given, Mapping):
        values = _values(name, list(given.values()))
        return Axis(name, values, _labels(_values(name, list(given))))
    values = _values(name, given)
    return Axis(name, values, _labels(values))


def _values(name: str, given: Any) -> Array:
    if (
        isinstance(given, str | bytes | Set)
        or not isinstance(given, Iterable)
        or not getattr(given, "ndim", 1)
    ):
        raise InputError(f"the axis {name!r} must be a list of values, but is {reprlib.repr(given)}")
    items = np.asarray(given) if hasattr(given, "__array__") else list(given)
    if not len(items):
        raise InputError(f"the axis {name!r} is empty; give at least one value")
    if isinstance(items, np.ndarray) and items.ndim == 1 and items.dtype.kind in "biufc":
        return items.astype({"f": float, "c": complex, "b": bool}.get(items.dtype.kind, np.int64))
    if all(isinstance(item, Number | np.bool_) for item in items):
        return np.array(list(items))
    return np.fromiter((str(x) if isinstance(x, np.str_) else x for x in items), object, len(items))


def _labels(values: Array) -> Array:
    if values.dtype != object:
        return values
    texts = [_text(value) for value in values]
    if len(set(texts)) < len(texts):
        texts = [f"{i}: {text}" for i, text in enumerate(texts)]
    return np.array(texts, object)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    shown = getattr(value, "__name__", None) or repr(
        value.tolist() if isinstance(value, np.ndarray) else value
    )
    return re.sub(r" at 0x[0-9a-fA-F]+", "", shown).partition("\n")[0]


def shape_of(box: Box) -> Shape:
    return tuple(len(positions) for positions in box)


def slices_of(box: Box) -> tuple[slice, ...]:
    """Where a box of consecutive positions lies in the whole sweep."""
    return tuple(slice(int(positions[0]), int(positions[-1]) + 1) for positions in box)


def point_in(box: Box, index: Iterable[Any]) -> Box:
    """The box of one point of another."""
    return tuple(positions[i : i + 1] for positions, i in zip(box, index, strict=True))


def described(axes: Sequence[Axis], box: Box) -> str:
    """The parameters of a point, or their ranges over a box."""
    parts = []
    for axis, positions in zip(axes, box, strict=True):
        ends = axis.labels[positions[[0, -1]] if len(positions) > 1 else positions].tolist()
        parts.append(f"{axis.name}={' to '.join(map(repr, ends))}")
    return ", ".join(parts)


class Tiling(NamedTuple):
    """A shape cut into numbered chunks."""

    shape: Shape
    chunk: Shape

    @classmethod
    def of(cls, shape: Shape, size: int, vector: Set[int]) -> "Tiling":
        """Chunks of at most `size` points.

        The `vector` axes fill a chunk first, and evenly, as the solver shares work along each of them.
        """
        chunk = [1] * len(shape)
        for group in (sorted(vector), [i for i in range(len(shape)) if i not in vector]):
            for done, i in enumerate(sorted(group, key=shape.__getitem__)):
                room = size // math.prod(chunk)
                most = max(1, int(room ** (1 / (len(group) - done)) + 1e-9))
                chunk[i] = math.ceil(shape[i] / math.ceil(shape[i] / most))
        return cls(shape, tuple(chunk))

    @property
    def counts(self) -> Shape:
        return tuple(math.ceil(length / step) for length, step in zip(self.shape, self.chunk, strict=True))

    @property
    def total(self) -> int:
        return math.prod(self.counts)

    def box(self, number: int) -> Box:
        return self.around(np.multiply(np.unravel_index(number, self.counts), self.chunk))

    def around(self, point: Iterable[Any]) -> Box:
        """The chunk that holds a point."""
        return tuple(
            np.arange(i - i % step, min(i - i % step + step, length))
            for i, step, length in zip(point, self.chunk, self.shape, strict=True)
        )
