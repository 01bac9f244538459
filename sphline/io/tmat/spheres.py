"""The file of one sphere, whose matrix is diagonal in the modes and the same for every m."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real
from sphline.base.errors import InputError
from sphline.base.limits import MAX_ORDER, check_memory
from sphline.conversion.matrix import ConversionMatrix
from sphline.io.exporting import kept_harmonics
from sphline.io.tmat.standard import Stored, read_own, write_frame, write_own, write_scatterer
from sphline.sphere.results.sphere_result import SphereResult
from sphline.waves.modes import TE, TM, Mode, checked_mode

_KINDS = (TM, TE)  # "electric" comes before "magnetic"
_TILE = 64  # rows and columns of /tmatrix that are stored together; tiles off the diagonal take no space
_LAYOUT = (
    "tmatrix[..., l - 1, s, K + p, K + q] is the outgoing wave in harmonic p per regular wave in "
    "harmonic q, for every m. s is 0 for electric and 1 for magnetic."
)


@dataclass(frozen=True, eq=False)
class StoredTMatrices(Stored):
    """What `read_tmat` returns for a sphere, in sphline's conventions. In a sweep, each number is an array.

    Attributes
    ----------
    frequency, modulation
        In Hz. The modulation is None if there was none.
    radius, host_eps_r, host_mu_r
        The sphere's outer radius in m, and the medium around it.
    max_harmonic, max_order : int
        The file holds the harmonics −K…K of the orders 1…N.
    """

    frequency: Real
    modulation: Real | None
    radius: Real
    host_eps_r: Real
    host_mu_r: Real
    max_harmonic: int
    max_order: int
    _matrices: Array = field(repr=False)  # (..., order, kind, p, q)

    def t_matrix(self, mode: Mode) -> ConversionMatrix:
        """T of a mode, as the result gave it."""
        if checked_mode(mode).order > self.max_order:
            raise InputError(
                f"mode is {mode}, but the file stops at order {self.max_order}; write a higher max_order"
            )
        kind = 0 if isinstance(mode, _KINDS[0]) else 1
        return ConversionMatrix(self._matrices[..., mode.order - 1, kind, :, :], f"T of {mode}")


def write(file: Any, result: SphereResult, max_harmonic: int | None, max_order: int | None) -> None:
    points, kept = math.prod(result.shape), kept_harmonics(result, max_harmonic)
    orders = result.max_order if max_order is None else checks.integer("max_order", max_order, 1, MAX_ORDER)
    waves, size = 2 * orders * (orders + 2), 2 * kept + 1
    check_memory(
        16.0 * points * max(waves**2, 2 * orders * size**2),
        f"reading a file of {orders} orders and {size} harmonics at {points} frequencies",
        "give a lower max_order or max_harmonic, or write fewer frequencies to a file",
    )
    matrices = np.empty((points, orders, 2, size, size), complex)
    for n, kind in np.ndindex(orders, 2):
        matrix = result.t_matrix(_KINDS[kind](n + 1)).centre(kept)
        matrices[:, n, kind] = np.conj(matrix).reshape(-1, size, size)
    matrices, sphere = matrices if result.shape else matrices[0], result.sphere
    write_frame(file, result, sphere, orders, "Sphere")
    file.attrs["keywords"] = "czinfinity, mirrorxyz"
    _write_diagonal(file, matrices[..., kept, kept])
    write_scatterer(file.create_group("scatterer"), sphere, result)
    group = write_own(file, result, sphere, sphere.radius, _LAYOUT)
    group.create_dataset("tmatrix", data=matrices, compression="gzip", fletcher32=True)


def read(group: Any) -> StoredTMatrices:
    *_, orders, kinds, size, columns = group["tmatrix"].shape
    given, matrices = read_own(group, group["tmatrix"], size, (kinds, columns) == (2, size))
    return StoredTMatrices(**given, max_order=orders, _matrices=np.conj(matrices))


def _write_diagonal(file: Any, entries: Array) -> None:
    """The matrix that other programs read, from its distinct entries, shape (..., order, kind)."""
    order = file["modes/l"][()]
    kind = np.arange(len(order)) % 2
    lead, count, tile = entries.shape[:-2], len(order), min(_TILE, len(order))
    chunks = (*(min(length, 16) for length in lead), tile, tile)
    dense = file.create_dataset("tmatrix", (*lead, count, count), complex, chunks=chunks, compression="gzip")
    for start in range(0, count, tile):
        part = slice(start, start + tile)
        diagonal = entries[..., order[part] - 1, kind[part]]
        dense[..., part, part] = diagonal[..., None] * np.eye(diagonal.shape[-1])
