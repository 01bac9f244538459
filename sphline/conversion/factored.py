"""Bands too wide to store, kept as sums of diagonal · Toeplitz · diagonal, which FFTs can apply.

A waveform with jumps or corners fills its matrix. Once its rows are scaled, as by d/dt, that is K² numbers.
Code that builds equations with the functions here, and with `*` by a number per row, works for both kinds of
band. Only a `FactoringGrid` gives the factored kind.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sphline.base.checks import Array, Shape
from sphline.conversion import bands
from sphline.conversion.grid import HarmonicGrid

WIDEST_BAND = 64  # diagonals either side of the main one, beyond which a matrix counts as full
_TELLING = 8  # diagonals that show how large a band's entries are


class FactoringGrid(HarmonicGrid):
    """A grid on which the band of a waveform is `Factored` if it is full."""


class Product(NamedTuple):
    """The matrix rows[p] · series[p − q] · columns[q]. A last axis of length 1 is the same throughout."""

    rows: Array
    series: Array
    columns: Array

    def near(self, half_width: int) -> Array:
        """The central part of the series, with Lanczos's σ factors to keep its waveform from ringing."""
        if self.series.shape[-1] // 2 <= half_width:
            return self.series
        offsets = np.arange(-half_width, half_width + 1)
        return bands.resize(self.series, half_width) * np.sinc(offsets / (half_width + 1))


class Factored:
    """The sum of some products and of an ordinary band, `rest`."""

    __array_ufunc__ = None

    def __init__(self, products: list[Product], rest: Array) -> None:
        self.products, self.rest = products, rest

    @property
    def shape(self) -> Shape:
        """That of the band which it stands for."""
        rows = [x.shape for p in self.products for x in (p.rows, p.series[..., :1], p.columns)]
        width = max(self.rest.shape[-1], *(p.series.shape[-1] for p in self.products))
        return (*np.broadcast_shapes(self.rest.shape[:-1], *rows), width)

    def __mul__(self, factor: Any) -> "Factored":
        """Scale by a number, or each row by its own, shape (..., H, 1)."""
        rows = factor[..., 0] if np.ndim(factor) else factor
        return Factored([p._replace(rows=p.rows * rows) for p in self.products], self.rest * factor)

    __rmul__ = __mul__

    def near(self, half_width: int) -> Array:
        """The ordinary band of its waveforms smoothed to `half_width` harmonics. If they fit, it is exact."""
        band = self.rest
        for p in self.products:
            band = bands.add(
                band, times_columns(p.rows[..., None] * p.near(half_width)[..., None, :], p.columns)
            )
        return band


def toeplitz(series: Array, grid: HarmonicGrid) -> Any:
    """The band that multiplies a signal by the waveform with these Fourier coefficients."""
    if isinstance(grid, FactoringGrid) and series.shape[-1] // 2 > WIDEST_BAND:
        return Factored([Product(np.ones(1), series, np.ones(1))], np.zeros((1, 1)))
    return series[..., None, :]


def add(first: Any, second: Any) -> Any:
    if not (isinstance(first, Factored) or isinstance(second, Factored)):
        return bands.add(first, second)
    first, second = (x if isinstance(x, Factored) else Factored([], x) for x in (first, second))
    return Factored(first.products + second.products, bands.add(first.rest, second.rest))


def times_columns(band: Any, factors: Array) -> Any:
    """Multiply each column of a band by a number per harmonic, shape (..., H)."""
    if factors.shape[-1] == 1:
        return band * factors[..., None]
    if isinstance(band, Factored):
        products = [p._replace(columns=p.columns * factors) for p in band.products]
        return Factored(products, times_columns(band.rest, factors))
    half = band.shape[-1] // 2
    padded = np.pad(factors, [(0, 0)] * (factors.ndim - 1) + [(half, half)])
    return band * sliding_window_view(padded, 2 * half + 1, axis=-1)[..., ::-1]


def largest(band: Any) -> Array:
    """The size of the largest entry in each row, shape (..., H). For a factored band it is a guide."""
    return np.abs(band.near(_TELLING) if isinstance(band, Factored) else band).max(axis=-1)
