"""Tables held as a named tuple of columns, each an array with one entry for each row."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from sphline.base.checks import Array

Columns = TypeVar("Columns", bound=tuple[Any, ...])


def rows_of(table: Columns, index: Array | slice) -> Columns:
    return type(table)(*(column[index] for column in table))


def joined(tables: Sequence[Columns]) -> Columns:
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


def numbered(counts: Array) -> tuple[Array, Array]:
    """For rows that are each repeated so many times: the row of each copy, and its number among them."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
