"""The frequencies over which tabulated parts are known, and what happens outside them.

A drive outside a table is an error. A harmonic outside one takes the table's end value, which deserves a
warning only if that harmonic carries power.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real
from sphline.base.errors import ModelWarning, warn
from sphline.base.units import si
from sphline.base.values import Value

Range: TypeAlias = tuple[float, float]

# A table's end, converted from a wavelength or another unit, may miss the user's number by this much.
_SLACK = 1e-12


class Ranged(Value):
    """A part that is known only between two frequencies."""

    @property
    def frequency_range(self) -> Range:
        """The lowest and highest frequencies of the data, in Hz."""
        raise NotImplementedError


def table_range(parts: Iterable[Value], frequency: Real) -> Range | None:
    """Return the range that every table within `parts` covers, or None if there is no table.

    Raises `InputError` if a drive `frequency` (Hz) lies outside one of them.
    """
    tables = [table for table in values_within(parts) if isinstance(table, Ranged)]
    if not tables:
        return None
    for table in tables:
        known = table.frequency_range
        if not np.all(inside := _inside(known, frequency)):
            rule = f"must lie within the data of {table!r}, from {known[0]:.12g} to {known[1]:.12g} Hz"
            checks.check("frequency", frequency, inside, rule)
    lows, highs = zip(*(table.frequency_range for table in tables), strict=True)
    return max(lows), min(highs)


def warn_outside(range: Range | None, frequencies: Array, share: Array, tol: float) -> None:
    """Warn once if the harmonics outside `range` together carry more than `tol` of the power at any point.

    `frequencies` are signed, in Hz, and `share` is each harmonic's fraction of the power. Both are (..., H).
    """
    if range is None:
        return
    sizes, share = np.broadcast_arrays(np.abs(frequencies), np.abs(share))
    outside = np.where(_inside(range, sizes), 0.0, share)
    total = outside.sum(axis=-1)
    if not np.any(total > tol):
        return
    worst = np.unravel_index(np.argmax(total), total.shape)
    strongest = sizes[worst][np.argmax(outside[worst])]
    warn(
        f"harmonics outside the tabulated range, {si(range[0], 'Hz', 4)} to {si(range[1], 'Hz', 4)}, carry "
        f"{'up to ' if total.size > 1 else ''}{total[worst]:.2g} of the power, over tol={tol:g}; the "
        f"strongest is at {si(strongest, 'Hz', 4)}. They take the table's end values: extend the table, or "
        "use a model",
        ModelWarning,
    )


def values_within(parts: Iterable[Any]) -> list[Value]:
    """The values among `parts`, and all that they hold at any depth."""
    found: list[Value] = []
    pending = list(parts)
    for item in pending:
        if type(item) is float:  # most are, and this test is the quickest
            continue
        if isinstance(item, Value):
            found.append(item)
            pending += item.__dict__.values()
        elif isinstance(item, tuple):
            pending += item
    return found


def _inside(known: Range, frequencies: Real) -> Any:
    return (frequencies >= known[0] * (1 - _SLACK)) & (frequencies <= known[1] * (1 + _SLACK))
