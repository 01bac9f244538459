"""Γ and T of a sphere with one cosine in a sheet on its surface, by the continued fractions of `chain`.

The ratios r do not depend on which harmonic is driven, so every entry is one product from its neighbour.
"""

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.banded import STEEP
from sphline.compiled.compiling import kernel, step
from sphline.sphere.solver.kernels.chain import ABOVE, BELOW, Chain


@step
def _over(a: complex, b: complex) -> complex:
    """a/b without the branches of Python's division, which also refuses a zero."""
    return a * b.conjugate() * (1 / (b.real**2 + b.imag**2))


@step
def _find_ratios(band: Array, is_impedance: bool, z: Array, ratios: Array) -> bool:
    """Fill ratios[side, p + 1] with r_p for a harmonic on that side of the drive, unless one is large."""
    for i in range(len(z)):
        for side, p, outward in ((BELOW, i, -1), (ABOVE, len(z) - 1 - i, 1)):
            row = band[min(p, len(band) - 1)]
            line = z[p] if is_impedance else _over(1 + 0j, z[p])
            pivot = row[1] + line - row[1 - outward] * ratios[side, p + 1 + outward]
            ratios[side, p + 1] = ratio = _over(row[1 + outward], pivot)
            if i < len(z) - 1 and not ratio.real**2 + ratio.imag**2 <= STEEP:
                return False
    return True


@step
def _driven(band: Array, is_impedance: bool, z: complex, q: int, ratios: Array) -> tuple[complex, complex]:
    """The unknown and the sheet's current in harmonic q, for a unit current there."""
    row = band[min(q, len(band) - 1)]
    sheet = row[1] - row[0] * ratios[ABOVE, q + 2] - row[2] * ratios[BELOW, q]
    x = _over(z, sheet + z if is_impedance else 1 + z * sheet)
    return x, x if is_impedance else sheet * x


@step
def _next_row(x: Array, ratio: complex, scale: complex, row: Array) -> None:
    for q in range(len(x)):
        x[q] *= -ratio
        row[q] = scale * x[q]


@kernel
def scatter_by_chain(
    chain: Chain, z: Array, reflected: Array, factors: tuple[Array, Array], out: Array
) -> bool:
    """Fill out[point, p, q] with one mode's scattered voltage in p per current in q, if it can.

    The line's impedance `z` and its `reflected` voltage are by point and harmonic, as are the `factors` of
    the rows and of the columns.
    """
    (points, size), (left, right), is_impedance = z.shape, factors, chain.is_impedance
    ratios, x = np.zeros((2, size + 2), np.complex128), np.empty((2, size), np.complex128)
    for point in range(points):
        band = chain.band[min(point, len(chain.band) - 1)]
        if not _find_ratios(band, is_impedance, z[point], ratios):
            return False
        for q in range(size):  # the diagonal
            unknown, current = _driven(band, is_impedance, z[point, q], q, ratios)
            voltage = reflected[point, q] - z[point, q] * current
            if not abs(voltage.real) + abs(voltage.imag) < np.inf:
                return False
            x[BELOW, q] = x[ABOVE, q] = unknown * right[point, q]
            out[point, q, q] = left[point, q] * voltage * right[point, q]
        for i in range(1, size):  # and a row further from it, for the columns on each side
            for side, p, start, stop in ((ABOVE, i, 0, i), (BELOW, size - 1 - i, size - i, size)):
                scale = left[point, p] * (-z[point, p] if is_impedance else 1)
                _next_row(x[side, start:stop], ratios[side, p + 1], scale, out[point, p, start:stop])
    return True
