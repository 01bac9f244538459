"""Exact handling of shorts and opens, such as inductors and capacitors at 0 Hz.

They enter the equations as admittances some 30 to 60 orders of magnitude from the rest. The current round a
loop of shorts, and the voltage of an island behind opens, are then set by terms that elimination would lose
to rounding. So the equations are first eliminated on paper, in symbols for each element's voltage and
current. Where all the large symbols cancel, what remains replaces one of the equations that were combined. It
is the conservation of flux or of charge, and may pass through transformers, gyrators and lines.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sphline.base.checks import Array
from sphline.network.parts.relation import Form, scaled, total

# Sizes are sorted into levels this factor apart: 0 is ordinary, and each level above it is that much smaller.
LEVEL = 1e15
_LEAST = 4  # the level of the current through an ideal open
_ABSENT = 100  # the level of a coefficient that is zero
_CANCELLED = 1e-13  # of its terms, below which a sum is zero
_ORDINARY = np.zeros(1, np.int8)

Column: TypeAlias = tuple[int, int]  # a level and a symbol
Row: TypeAlias = dict[Column, Any]  # numbers, or arrays over the points and harmonics in hand


def level_of(size: Array) -> Array:
    """The level of a size that is relative to an ordinary one."""
    if np.min(size) > LEVEL**-0.4:
        return _ORDINARY
    with np.errstate(divide="ignore"):
        return np.clip(np.rint(-np.log(size) / np.log(LEVEL)), 0, _ABSENT).astype(np.int8)


class Remedy(NamedTuple):
    """The equations to replace at the points and harmonics `where`, and the levels of the watched symbols."""

    where: Array
    rows: dict[int, Form]
    levels: list[int]


class _Mixed(Exception):
    """A sum cancels only at the entries `args[0]`, which must be taken apart from the rest."""


class Tableau:
    """A circuit's equations as sums of symbols, each of which stands for a form of a known level."""

    def __init__(self) -> None:
        self._symbols: list[tuple[Form, Any]] = []
        self._terms: list[tuple[int, int, Any]] = []
        self._levels: dict[int, Array] = {}  # by term, for those that are small anywhere
        self._drives: set[int] = set()

    def symbol(self, form: Form, unit: Array | float = 1.0) -> int:
        """A new symbol for form/unit. Among those of one level, the newest are eliminated first."""
        self._symbols.append((form, unit))
        return len(self._symbols) - 1

    def term(self, row: int, symbol: int, coefficient: Array | float, level: Array | None = None) -> None:
        """Add coefficient × symbol to an equation. `level`, shape (..., H), is that of the product."""
        if level is not None and level is not _ORDINARY and level.any():
            self._levels[len(self._terms)] = level
        self._terms.append((row, symbol, coefficient))

    def drive(self, row: int, form: Form, unit: Array) -> None:
        """Add the source form/unit to an equation. It is carried along, and never eliminated."""
        self._terms.append((row, symbol := self.symbol(form, unit), 1.0))
        self._drives.add(symbol)

    def remedies(self, watched: list[int]) -> Iterator[Remedy]:
        """Yield one remedy for each arrangement of shorts and opens that occurs.

        The `watched` symbols are as small as the equations make them, and are kept in what remains.
        """
        if not any(((level > 0) & (level < _ABSENT)).any() for level in self._levels.values()):
            return
        arrays = [*self._levels.values(), *(c for *_, c in self._terms if isinstance(c, np.ndarray))]
        shape = np.broadcast_shapes(*{array.shape for array in arrays})
        levels = np.stack([np.broadcast_to(level, shape) for level in self._levels.values()], axis=-1)
        keys = levels.view(np.dtype((np.void, len(self._levels))))[..., 0]
        for key in np.unique(keys[((levels > 0) & (levels < _ABSENT)).any(axis=-1)]):
            known = dict(zip(self._levels, key.tobytes(), strict=True))
            pending = [keys == key]
            for where in pending:
                try:
                    yield self._remedy(where, known, watched)
                except _Mixed as mixed:
                    some = _spread(mixed.args[0], where)
                    pending += [some, where & ~some]

    def _remedy(self, where: Array, levels: dict[int, int], watched: list[int]) -> Remedy:
        found = dict.fromkeys(watched, 0)
        if watched:
            probes = {-1 - symbol: {(0, symbol): 1.0} for symbol in watched}
            _eliminate(self._rows(where, levels, found) | probes)
            found = {-1 - k: min([_LEAST, *(level for level, _ in row)]) for k, row in probes.items()}
        remains = _eliminate(self._rows(where, levels, found))
        rows = {number: self._form(row, where) for number, row in remains.items()}
        return Remedy(where, rows, list(found.values()))

    def _rows(self, where: Array, levels: dict[int, int], found: dict[int, int]) -> dict[int, Row]:
        rows: dict[int, Row] = defaultdict(dict)
        found = found | dict.fromkeys(self._drives, _ABSENT)
        for term, (row, symbol, coefficient) in enumerate(self._terms):
            if (level := levels.get(term, 0)) < _ABSENT:
                if isinstance(coefficient, np.ndarray):
                    coefficient = np.broadcast_to(coefficient, where.shape)[where]
                    coefficient = (
                        coefficient[0].item() if np.all(coefficient == coefficient[0]) else coefficient
                    )
                _accumulate(rows[row], (level + found.get(symbol, 0), symbol), coefficient)
        return rows

    def _form(self, row: Row, where: Array) -> Form:
        terms = []
        for (_, symbol), coefficient in row.items():
            form, unit = self._symbols[symbol]
            factor = _spread(coefficient, where) if isinstance(coefficient, np.ndarray) else coefficient
            terms.append((1.0, scaled(form, factor / unit)))
        return total(terms)


def _eliminate(rows: dict[int, Row]) -> dict[int, Row]:
    """Eliminate symbols from the largest down, and return the changed rows in which no ordinary one is left.

    Rows with negative numbers are reduced, but are never used to reduce another.
    """
    holders: dict[Column, set[int]] = defaultdict(set)
    for number, row in rows.items():
        for column in row:
            holders[column].add(number)
    remains, changed, used = {}, set[int](), set[int]()
    for column in sorted(holders, key=lambda column: (column[0], -column[1])):
        others = {number for number in holders[column] - used if column in rows[number]}
        ranked = [(-_least(rows[n][column]), len(rows[n]), n) for n in others if n >= 0]
        if not ranked or column[0] >= _ABSENT:
            continue
        used.add(chosen := min(ranked)[-1])
        pivot = rows[chosen]
        if column[0] and chosen in changed:
            remains[chosen] = pivot
        for number in others - {chosen}:
            changed.add(number)
            factor = -rows[number].pop(column) / pivot[column]
            for other in pivot.keys() - {column}:
                _accumulate(rows[number], other, factor * pivot[other])
                holders[other].add(number)
    return remains | {number: {} for number in changed - used if number >= 0}


def _accumulate(row: Row, column: Column, term: Any) -> None:
    if column in row:
        term, size = row[column] + term, abs(row.pop(column))
        cancelled = abs(term) <= _CANCELLED * size
        if cancelled is True or np.all(cancelled):
            return
        if cancelled is not False and cancelled.any():
            raise _Mixed(cancelled)
    row[column] = term


def _least(coefficient: Any) -> float:
    return float(np.abs(coefficient).min() if isinstance(coefficient, np.ndarray) else abs(coefficient))


def _spread(values: Array, where: Array) -> Array:
    """Put values at the entries `where`, and zeros elsewhere."""
    full = np.zeros(where.shape, dtype=values.dtype)
    full[where] = values
    return full
