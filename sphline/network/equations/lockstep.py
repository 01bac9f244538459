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
    """

    def __init__(self, rows: list[Row], scales: list[float], guide: int, most: float) -> None:
        def size(column: int, entry: Any) -> float:
            return abs(entry.item(guide) if isinstance(entry, np.ndarray) else entry) * scales[column]

        largest = [max((size(*item) for item in row.items()), default=0) or 1 for row in rows]
        rows, holders = [dict(row) for row in rows], [set[int]() for _ in rows]
        for number, row in enumerate(rows):
            for column in row:
                holders[column].add(number)
        # For each pivot: its row and column, its reciprocal, the rest of its row, and its multiples in others.
        self._steps: list[tuple[int, int, Any, Row, Row]] = []
        self.fill = 0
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
            self._steps.append((chosen, column, inverse, pivot, multiples))
            self.fill += count + len(pivot)
            if (most := most - count * len(pivot)) < 0:
                raise Unsuited

    def solve(self, right: list[Any]) -> list[Any]:
        """The unknowns for right-hand sides, each of shape (drives, lanes) or None for zero."""
        right, unknowns = list(right), [None] * len(right)
        for row, _, _, _, multiples in self._steps:
            if right[row] is not None:
                for other, factor in multiples.items():
                    right[other] = _less(right[other], factor, right[row])
        for row, column, inverse, rest, _ in reversed(self._steps):
            value = less_product(right[row], rest, unknowns)
            unknowns[column] = None if value is None else _times(inverse, value)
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
    return -first * second if value is None else value - first * second
