"""Gaussian elimination of many sparse systems at once, in NumPy and with nothing to compile.

The systems, or *lanes*, share a pattern and are given the same pivots, so that each step is one operation on
a row of numbers. An entry is an array over the lanes, or a plain number if they all agree. Pivots that suit
one lane may not suit another, so the caller must check each solution by its residual.
"""

import heapq
from typing import Any, TypeAlias

import numpy as np

Row: TypeAlias = dict[int, Any]

_THRESHOLD = 0.01  # of the best pivot in its column, each against its own row


class Unsuited(Exception):
    """The systems are singular, or fill in too much."""


class Lockstep:
    """The factors of the matrices `rows`, with pivots that suit the lane `guide`.

    `scales` holds the size of each unknown in that lane. It gives up after `most` operations.

    Attributes
    ----------
    combined : set
        The rows to which others were added. The rest are met by plain substitution, and leave no residual.
    """

    def __init__(self, rows: list[Row], scales: list[float], guide: int, most: float) -> None:
        def size(column: int, entry: Any) -> float:
            return abs(entry.item(guide) if isinstance(entry, np.ndarray) else entry) * scales[column]

        largest = [max((size(*item) for item in row.items()), default=0) or 1 for row in rows]
        rows, holders = [dict(row) for row in rows], [set[int]() for _ in rows]
        for number, row in enumerate(rows):
            for column in row:
                holders[column].add(number)
        # Each pivot's row, column and reciprocal, the rest of its row, and its multiples in other rows.
        self._steps: list[tuple[int, int, Any, Row, Row]] = []
        self.fill, self.combined = 0, set[int]()
        waiting, done = sorted((len(others), column) for column, others in enumerate(holders)), set()
        while waiting:
            count, column = heapq.heappop(waiting)
            if column in done or count != len(others := holders[column]):
                continue
            sizes = {number: size(column, rows[number][column]) / largest[number] for number in others}
            if not (least := _THRESHOLD * max(sizes.values(), default=0)) > 0:
                raise Unsuited
            fit = (number for number in others if sizes[number] >= least)
            chosen = min(fit, key=lambda n: (isinstance(rows[n][column], np.ndarray), len(rows[n]), n))
            pivot = rows[chosen]
            inverse, multiples = 1 / pivot.pop(column), {}
            for number in others - {chosen}:
                row = rows[number]
                multiples[number] = factor = _times(row.pop(column), inverse)
                for other, entry in pivot.items():
                    row[other] = _less(row.get(other), factor, entry)
                    holders[other].add(number)
            for other in pivot:
                holders[other].remove(chosen)
                heapq.heappush(waiting, (len(holders[other]), other))
            done.add(column)
            self.combined.update(multiples)
            self._steps.append((chosen, column, inverse, pivot, multiples))
            self.fill += count + len(pivot)
            if (most := most - count * len(pivot)) < 0:
                raise Unsuited

    def solve(self, right: list[Any], wanted: set[int] | None = None) -> list[Any]:
        """The unknowns, or at least those `wanted`. A right-hand side is (drives, lanes), or None for 0."""
        right, unknowns, steps = list(right), [None] * len(right), self._steps
        if wanted is not None:
            steps, wanted = [], set(wanted)
            for step in self._steps:
                if step[1] in wanted:
                    wanted.update(step[3])
                    steps.append(step)
        for row, _, _, _, multiples in self._steps:
            if (value := right[row]) is not None:
                for other, factor in multiples.items():
                    right[other] = _less(right[other], factor, value)
        for row, column, inverse, rest, _ in reversed(steps):
            value, right[row] = right[row], None
            if value is None and type(inverse) is float:
                unknowns[column] = less_product(
                    None, {k: _times(inverse, x) for k, x in rest.items()}, unknowns
                )
            elif (value := less_product(value, rest, unknowns)) is not None:
                unknowns[column] = _times(inverse, value)
        return unknowns


def less_product(value: Any, row: Row, unknowns: list[Any]) -> Any:
    """value − row·unknowns, where None is zero."""
    for column, entry in row.items():
        if unknowns[column] is not None:
            value = _less(value, entry, unknowns[column])
    return value


def _times(first: Any, second: Any) -> Any:
    if type(first) is float and first == 1:
        return second
    return first if type(second) is float and second == 1 else first * second


def _less(value: Any, first: Any, second: Any) -> Any:
    """value − first·second. Kirchhoff's laws are full of ±1, which need no multiplication."""
    if type(second) is float:
        first, second = second, first
    if type(first) is float:
        if value is None:
            return _times(-first, second)
        if abs(first) == 1:
            return value - second if first > 0 else value + second
    product = first * second
    if not isinstance(product, np.ndarray):
        return -product if value is None else value - product
    return np.negative(product, product) if value is None else np.subtract(value, product, product)
