"""Checks on numeric parameters.

Each returns a Python number for a scalar and a read-only copy for an array, so that a model cannot be
changed through the array it was built from.
"""

import math
import operator
import reprlib
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sphline.base.errors import InputError

Array: TypeAlias = NDArray[Any]
Real: TypeAlias = float | Array
Complex: TypeAlias = complex | Array
Shape: TypeAlias = tuple[int, ...]


def check(name: str, value: Any, holds: Any, rule: str) -> None:
    """Raise unless `holds` is true everywhere, quoting the first value that breaks the rule."""
    if holds is True or np.asarray(holds).all():
        return
    value, holds = np.broadcast_arrays(value, holds)
    index = tuple(int(i) for i in np.unravel_index(np.argmin(holds), holds.shape))
    where = f" at index {index[0] if len(index) == 1 else index}" if index else ""
    raise InputError(f"{name} {rule}, but is {value[index].item()!r}{where}")


def number(name: str, value: Any, *, infinite: bool = False) -> Any:
    """Accept real or complex numbers, finite unless `infinite` is set, and never NaN."""
    if isinstance(value, (float, int)) and abs(value) < 1e300:  # twenty times quicker than through NumPy
        return float(value)
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufcO" or value is None:
            raise TypeError
        array = array.astype(float if array.dtype.kind in "biuf" else complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be a number or an array of numbers, but is {reprlib.repr(value)}"
        ) from None
    if array.size == 0:
        raise InputError(f"{name} is an empty array; give at least one value")
    if infinite:
        check(name, array, ~np.isnan(array), "must not be NaN")
    else:
        check(name, array, np.isfinite(array), "must be finite, not NaN or infinite")
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real.copy()
    array.flags.writeable = False
    return array if array.ndim else array.item()


def real(name: str, value: Any, *, infinite: bool = False, rule: str = "must be real") -> Any:
    """Accept real numbers."""
    value = number(name, value, infinite=infinite)
    if not isinstance(value, float) and np.iscomplexobj(value):
        check(name, value, np.isreal(value), rule)
    return value


def positive(name: str, value: Any) -> Any:
    """Accept finite real numbers above zero."""
    if isinstance(value, (float, int)) and 0 < value < 1e300:  # the commonest check of all
        return float(value)
    value = real(name, value)
    check(name, value, value > 0, "must be positive")
    return value


def fraction(name: str, value: Any) -> Any:
    """Accept real numbers from 0 to 1."""
    value = real(name, value)
    check(name, value, (value >= 0) & (value <= 1), "must be between 0 and 1")
    return value


def integer(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> int:
    """Accept one whole number within bounds."""
    try:
        whole = operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be one integer, but is {reprlib.repr(value)}") from None
    if whole < least:
        raise InputError(f"{name} must be at least {least}, but is {whole}")
    if whole > most:
        raise InputError(f"{name} is {whole}, over the limit of {most}")
    return whole


def common_shape(shapes: dict[str, Shape]) -> Shape:
    """Broadcast named shapes, naming those that clash."""
    arrays = {name: shape for name, shape in shapes.items() if shape}
    if len(distinct := set(arrays.values())) < 2:
        return distinct.pop() if distinct else ()
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        named = {shape: name for name, shape in reversed(arrays.items())}
        listed = ", ".join(f"{name} has shape {shape}" for shape, name in reversed(named.items()))
        raise InputError(
            f"array parameters do not broadcast together: {listed}; give each its own axis, as in x[:, None]"
        ) from None
