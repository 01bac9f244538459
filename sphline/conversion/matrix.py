"""Matrices whose rows and columns are harmonics."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from sphline.base.checks import Array, Shape
from sphline.base.display import Table, Tabular, signed
from sphline.base.errors import InputError
from sphline.base.limits import check_memory
from sphline.conversion.grid import harmonic_index

_SHOWN = 2  # harmonics displayed either side of 0


class ConversionMatrix(Tabular):
    """A read-only matrix over harmonics −K…K: entry (p, q) is the output in p for an input in q.

    `values` has shape (..., 2K+1, 2K+1), and `np.asarray(matrix)` returns it. `@` multiplies by a matrix or
    an array of phasors, `+` and `-` add matrices, and `*` and `/` scale by a number.
    """

    __array_priority__ = 100.0  # so that `array @ matrix` comes here
    _hooks = ("_adopting", "_matching")

    def __init__(self, values: ArrayLike, name: str = "Conversion matrix") -> None:
        array = np.array(values, dtype=complex)
        if array.ndim < 2 or array.shape[-1] != array.shape[-2] or array.shape[-1] % 2 == 0:
            raise InputError(f"values must have shape (..., 2K+1, 2K+1), but have shape {array.shape}")
        if np.isnan(array).any():
            raise InputError(f"{name} holds NaN; every entry must be a number")
        array.flags.writeable = False
        self._values = array
        self.name = name

    @classmethod
    def diagonal(cls, values: ArrayLike, name: str = "Conversion matrix") -> "ConversionMatrix":
        """The matrix of a time-invariant system, from its value at each harmonic, shape (..., 2K+1)."""
        array = np.atleast_1d(values)
        check_matrix_memory(array.shape[:-1], array.shape[-1])
        return cls(np.where(np.eye(array.shape[-1], dtype=bool), array[..., None], 0), name)

    @staticmethod
    def _adopting(values: Array, name: str) -> "ConversionMatrix":
        """Wrap complex values that a solver has just found and checked, without copying them."""
        matrix = object.__new__(ConversionMatrix)
        values.flags.writeable = False
        matrix._values, matrix.name = values, name
        return matrix

    @property
    def shape(self) -> Shape:
        return self._values.shape

    @property
    def max_harmonic(self) -> int:
        return self.shape[-1] // 2

    @property
    def harmonics(self) -> Array:
        return np.arange(-self.max_harmonic, self.max_harmonic + 1)

    def at(self, p: int, q: int) -> Any:
        """The output in harmonic p for a unit input in harmonic q."""
        row, column = harmonic_index("p", p, self.max_harmonic), harmonic_index("q", q, self.max_harmonic)
        return self._values[..., row, column][()]

    def centre(self, max_harmonic: int = 1) -> "ConversionMatrix":
        """The entries between harmonics −max_harmonic and +max_harmonic."""
        last = harmonic_index("max_harmonic", max_harmonic, self.max_harmonic)
        kept = slice(self.shape[-1] - 1 - last, last + 1)
        return ConversionMatrix(self._values[..., kept, kept], self.name)

    def solve(self, right: "ConversionMatrix | ArrayLike") -> Any:
        """Return self⁻¹ @ right, for a matrix or for phasors of shape (..., 2K+1)."""
        if isinstance(right, ConversionMatrix):
            return ConversionMatrix(solve_scaled(self._values, self._matching(right)))
        return solve_scaled(self._values, np.asarray(right)[..., None])[..., 0]

    def inverse(self) -> "ConversionMatrix":
        return self.solve(ConversionMatrix(np.eye(self._values.shape[-1])))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self._values, dtype=dtype, copy=copy)

    def __matmul__(self, other: "ConversionMatrix | ArrayLike") -> Any:
        if isinstance(other, ConversionMatrix):
            return ConversionMatrix(self._values @ self._matching(other))
        return self._values @ np.asarray(other)

    def __rmatmul__(self, other: ArrayLike) -> Array:
        return np.asarray(other) @ self._values

    def __add__(self, other: "ConversionMatrix | ArrayLike") -> "ConversionMatrix":
        return ConversionMatrix(self._values + self._matching(other))

    __radd__ = __add__

    def __sub__(self, other: "ConversionMatrix | ArrayLike") -> "ConversionMatrix":
        return ConversionMatrix(self._values - self._matching(other))

    def __rsub__(self, other: ArrayLike) -> "ConversionMatrix":
        return -self + other

    def __neg__(self) -> "ConversionMatrix":
        return ConversionMatrix(-self._values)

    def __mul__(self, factor: ArrayLike) -> "ConversionMatrix":
        if isinstance(factor, ConversionMatrix):
            raise InputError("* scales a conversion matrix by a number; use @ to multiply two matrices")
        return ConversionMatrix(self._values * np.asarray(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: ArrayLike) -> "ConversionMatrix":
        return ConversionMatrix(self._values / np.asarray(divisor))

    def _matching(self, other: "ConversionMatrix | ArrayLike") -> Array:
        values = np.asarray(other)
        if values.shape[-2:] != self.shape[-2:]:
            raise InputError(
                f"a conversion matrix of shape {self.shape} cannot be combined with shape {values.shape}; "
                "both must be matrices with the same max_harmonic"
            )
        return values

    def _table(self) -> Table:
        shown = range(-min(_SHOWN, self.max_harmonic), min(_SHOWN, self.max_harmonic) + 1)
        rows = [[signed(p), *(_entry(np.ravel(self.at(p, q))[0]) for q in shown)] for p in shown]
        notes = []
        if self.max_harmonic > _SHOWN:
            notes.append(f"The centre of harmonics -{self.max_harmonic}…{self.max_harmonic}.")
        if len(self.shape) > 2:
            notes.append(f"The first point of a batch of shape {self.shape[:-2]}.")
        return Table(self.name, ["out \\ in", *map(signed, shown)], rows, notes)


def _entry(value: complex) -> str:
    if value.imag == 0:
        return f"{value.real + 0:.4g}"
    return f"{value:.4f}" if 0.01 <= abs(value) < 100 else f"{value:.2e}"


def solve_scaled(matrix: Array, right: Array) -> Array:
    """Solve dense systems whose rows may differ hugely in scale, as those of a harmonic at 0 Hz do."""
    scale = np.abs(matrix).max(axis=-1, keepdims=True)
    scale[scale == 0] = 1
    try:
        return np.linalg.solve(matrix / scale, right / scale)
    except np.linalg.LinAlgError:
        raise InputError("the conversion matrix is singular, as that of an ideal short or open is") from None


def check_matrix_memory(shape: Shape, size: int) -> None:
    """Refuse a batch of dense matrices that is over the memory limit."""
    count = float(np.prod(shape, dtype=float))
    what = f"{count:.0f} conversion matrices of {size} harmonics"
    check_memory(16 * count * size**2, what, "solve fewer points at once, or lower max_harmonic")
