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
def _next_row(x: Array, ratio: complex, scale: complex, row: Array) -> None:
    for q in range(len(x)):
        x[q] *= ratio
        row[q] = scale * x[q]


@kernel
def scatter_by_chain(
    chain: Chain, z: Array, reflected: Array, factors: tuple[Array, Array], out: Array
) -> bool:
    """Fill out[point, p, q] with one mode's scattered voltage in p per current in q, if it can.

    The line's impedance `z` and its `reflected` voltage are by point and harmonic, as are the `factors` of
    the rows and of the columns.
    """
    points, harmonics = z.shape
    ratios, x = np.zeros((2, harmonics + 2), np.complex128), np.empty(harmonics, np.complex128)
    driven = np.empty(harmonics, np.complex128)
    for point in range(points):
        band, last = chain.band[min(point, len(chain.band) - 1)], chain.band.shape[1] - 1
        for i in range(harmonics):  # ratios[side, p + 1] is r_p for a drive that lies to the other side
            for side, p, way in ((BELOW, i, -1), (ABOVE, harmonics - 1 - i, 1)):
                row, line = (
                    band[min(p, last)],
                    z[point, p] if chain.is_impedance else _over(1 + 0j, z[point, p]),
                )
                ratio = _over(row[1 + way], row[1] + line - row[1 - way] * ratios[side, p + 1 + way])
                ratios[side, p + 1] = ratio
                if i < harmonics - 1 and not ratio.real**2 + ratio.imag**2 <= STEEP:
                    return False
        for q in range(harmonics):
            row, own = band[min(q, last)], z[point, q]
            sheet = row[1] - row[0] * ratios[ABOVE, q + 2] - row[2] * ratios[BELOW, q]
            value = _over(own, sheet + own if chain.is_impedance else 1 + own * sheet)
            voltage = reflected[point, q] - own * (value if chain.is_impedance else sheet * value)
            driven[q], out[point, q, q] = (
                value * factors[1][point, q],
                voltage * factors[0][point, q] * factors[1][point, q],
            )
            if not abs(voltage.real) + abs(voltage.imag) < np.inf:
                return False
        for side in (BELOW, ABOVE):
            for q in range(harmonics):
                x[q] = driven[q]
            for i in range(1, harmonics):
                p, start, stop = (i, 0, i) if side == ABOVE else (harmonics - 1 - i, harmonics - i, harmonics)
                scale = factors[0][point, p] * (-z[point, p] if chain.is_impedance else 1)
                _next_row(x[start:stop], -ratios[side, p + 1], scale, out[point, p, start:stop])
    return True
