"""Immutable model values whose parameters may be arrays."""

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np

from sphline.base.checks import Array, Shape, common_shape

T = TypeVar("T")


@dataclass_transform(frozen_default=True, eq_default=False)
def frozen(cls: type[T]) -> type[T]:
    """Make a `Value` subclass a frozen dataclass that keeps the base's equality and repr."""
    return dataclasses.dataclass(frozen=True, eq=False, repr=False)(cls)


class Value:
    """A model part. Its array parameters broadcast to `shape`, and each entry of that is one *point*."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    __array_ufunc__ = None
    # Fields that hold a list for each point along their last axis, such as samples of a waveform.
    _lists: ClassVar[tuple[str, ...]] = ()
    shape: Shape = ()
    # The underscore names that other packages may use. Each class lists those that it brings.
    _hooks: ClassVar[tuple[str, ...]] = ("_cautions", "_lists", "_settle", "_take")

    def _settle(self, **checked: Any) -> None:
        """Store the checked fields and find their common shape. Ends every `__post_init__`."""
        self.__dict__.update(checked)
        shapes: dict[str, Shape] = {}
        for name, item in checked.items():
            if type(item) is float:
                continue
            if isinstance(item, tuple):
                for i, part in enumerate(item):
                    if isinstance(part, Value) and part.shape:
                        shapes[f"{name}[{i}]"] = part.shape
            elif isinstance(item, (np.ndarray, Value)) and (shape := item.shape):
                shapes[name] = shape[:-1] if name in self._lists else shape
        if shapes:
            self.__dict__["shape"] = common_shape(shapes)

    def _take(self, shape: Shape, index: tuple[Array, ...]) -> Self:
        """Return the points `index` of a batch of the given shape, along one axis."""
        if not self.shape:
            return self
        part = object.__new__(type(self))
        part.__dict__.update(self.__dict__, shape=index[0].shape)
        for name in self.__dataclass_fields__:
            part.__dict__[name] = take(getattr(self, name), shape, index, name in self._lists)
        return part

    def _cautions(self) -> list[str]:
        """Return what `solve` should warn about, here and in the parts within."""
        found = []
        for item in self.__dict__.values():
            for part in item if isinstance(item, tuple) else (item,):
                if isinstance(part, Value):
                    found += part._cautions()
        return found

    def _key(self) -> tuple[Any, ...]:
        items = (getattr(self, name) for name in self.__dataclass_fields__)
        return tuple((x.shape, (x + 0).tobytes()) if isinstance(x, np.ndarray) else x for x in items)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        shown = []
        for field in dataclasses.fields(self):
            item = getattr(self, field.name)
            if field.repr and (isinstance(item, np.ndarray) or item != field.default):
                shown.append(f"{field.name}={brief(item)}")
        return f"{type(self).__name__}({', '.join(shown)})"


def take(item: Any, shape: Shape, index: tuple[Array, ...], listed: bool = False) -> Any:
    """Return the points `index` of any parameter. What is the same at every point is left as it is."""
    if type(item) is float:
        return item
    if isinstance(item, Value):
        return item._take(shape, index)
    if isinstance(item, tuple):
        return tuple(take(part, shape, index) for part in item)
    if isinstance(item, np.ndarray) and item.ndim > listed:
        full = shape + item.shape[-1:] if listed else shape
        return (item if item.shape == full else np.broadcast_to(item, full))[index]
    return item


def trailing(parameter: Any) -> Any:
    """Give a parameter a last axis of length one, so that it broadcasts against harmonics or angles."""
    return parameter[..., None] if isinstance(parameter, np.ndarray) else parameter


def evaluate(function: Callable[..., Any], arguments: Array) -> Any:
    """Call a user's function on an array, one number at a time if it takes only scalars."""
    try:
        return function(arguments)
    except (TypeError, ValueError):
        return np.array([function(float(x)) for x in arguments.flat]).reshape(arguments.shape)


def brief(item: Any) -> str:
    """The repr of a parameter, with a long array left out."""
    if isinstance(item, np.ndarray):
        return repr(item.tolist()) if item.size <= 6 else f"<array of shape {item.shape}>"
    return repr(item)
