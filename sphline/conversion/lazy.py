"""Conversion matrices that are too costly to form unless the whole is wanted."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from sphline.base.checks import Array, Shape
from sphline.conversion.grid import harmonic_index
from sphline.conversion.matrix import ConversionMatrix, check_matrix_memory


class LazyMatrix(ConversionMatrix):
    """A matrix of the given shape whose entries come from `find(outputs, inputs)` when they are asked for.

    `find` takes two arrays of harmonic numbers, and returns the shape (..., outputs, inputs). `at` and
    `centre` ask it only for what they return, and reach the harmonic `farthest`, which may lie beyond the
    shape.
    """

    def __init__(
        self, find: Callable[[Array, Array], Array], shape: Shape, name: str, farthest: int | None = None
    ) -> None:
        self._find, self._shape, self.name = find, shape, name
        self._farthest = self.max_harmonic if farthest is None else farthest

    @property
    def shape(self) -> Shape:
        return self._shape

    @cached_property
    def _values(self) -> Array:  # type: ignore[override]
        return self.centre(self.max_harmonic)._values

    def at(self, p: int, q: int) -> Any:
        p, q = self._checked("p", p), self._checked("q", q)
        if "_values" in self.__dict__ and max(abs(p), abs(q)) <= self.max_harmonic:
            return super().at(p, q)
        return self._find(np.array([p]), np.array([q]))[..., 0, 0][()]

    def centre(self, max_harmonic: int = 1) -> ConversionMatrix:
        last = self._checked("max_harmonic", max_harmonic)
        harmonics = np.arange(-last, last + 1)
        check_matrix_memory(self.shape[:-2], len(harmonics))
        return self._adopting(self._find(harmonics, harmonics), self.name)

    def __reduce__(self) -> tuple[Any, ...]:
        return ConversionMatrix, (self._values, self.name)

    def _checked(self, name: str, harmonic: int) -> int:
        return harmonic_index(name, harmonic, self._farthest) - self._farthest
