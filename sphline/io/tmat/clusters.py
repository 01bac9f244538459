"""The file of a cluster, whose matrix about the origin is full."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sphline.base.checks import Array, Real
from sphline.cluster.result import ClusterResult
from sphline.conversion.grid import harmonic_index
from sphline.io.exporting import kept_harmonics
from sphline.io.tmat.standard import Stored, compact, read_own, write_frame, write_own, write_scatterer
from sphline.waves.expansion import listed_waves, order_of

MATRICES = "cluster_tmatrix"

_USUAL_BYTES = 2**25  # of one frequency's matrices, where the harmonics to write are not given
_LAYOUT = (
    f"{MATRICES}[..., K + p, K + q, i, j] is the outgoing wave i in harmonic p per regular wave j in "
    "harmonic q, with the waves of /modes."
)


@dataclass(frozen=True, eq=False)
class StoredClusterTMatrices(Stored):
    """What `read_tmat` returns for a cluster. Its attributes are those of `StoredTMatrices`.

    `radius` is that of the least sphere about the origin that holds the cluster.
    """

    frequency: Real
    modulation: Real | None
    radius: Real
    host_eps_r: Real
    host_mu_r: Real
    max_harmonic: int
    max_order: int
    _matrices: Array = field(repr=False)  # (..., p, q, wave out, wave in)

    def t_matrix(self, harmonic: int = 0, incident: int = 0) -> Array:
        """T from the harmonic `incident` to `harmonic`, as the result gave it."""
        p = harmonic_index("harmonic", harmonic, self.max_harmonic)
        return self._matrices[..., p, harmonic_index("incident", incident, self.max_harmonic), :, :]


def write(file: Any, result: ClusterResult, max_harmonic: int | None, max_order: int | None) -> None:
    def orders(kept: int) -> int:
        return result._outer_order([-kept, kept]) if max_order is None else max_order

    def size(kept: int) -> int:
        return 16 * ((2 * kept + 1) * 2 * orders(kept) * (orders(kept) + 2)) ** 2

    kept = kept_harmonics(result, max_harmonic)
    if max_harmonic is None:
        most, kept = kept, min(kept, 1)
        while kept < most and size(kept) <= _USUAL_BYTES and size(kept + 1) <= _USUAL_BYTES:
            kept += 1
    harmonics, cluster = range(-kept, kept + 1), result.cluster
    matrices = _other_time_factor(result._t_matrices(harmonics, harmonics, orders(kept)))
    matrices = matrices.reshape(math.prod(result.shape), *matrices.shape[-4:]) if result.shape else matrices
    write_frame(file, result, cluster.spheres[0], orders(kept), "Cluster of spheres")
    file["tmatrix"] = matrices[..., kept, kept, :, :]
    for i, sphere in enumerate(cluster.spheres):
        write_scatterer(scatterer := file.create_group(f"scatterer_{i}"), sphere, result)
        position = [compact(cluster.positions[..., i, axis], result) for axis in range(3)]
        scatterer["geometry/position"] = np.stack(np.broadcast_arrays(*position), axis=-1)
    group = write_own(file, result, cluster.spheres[0], cluster._radius(), _LAYOUT)
    group.create_dataset(MATRICES, data=matrices, fletcher32=True)


def read(group: Any) -> StoredClusterTMatrices:
    *_, size, inputs, rows, columns = group[MATRICES].shape
    top = order_of(rows // 2)
    given, matrices = read_own(
        group, group[MATRICES], size, size == inputs and rows == columns == 2 * top * (top + 2)
    )
    return StoredClusterTMatrices(**given, max_order=top, _matrices=_other_time_factor(matrices))


def _other_time_factor(matrices: Array) -> Array:
    """Conjugating a field also turns each wave of index m into (−1)^(m+1) times that of −m."""
    m = np.repeat(listed_waves(order_of(matrices.shape[-1] // 2))[1], 2)
    mirror, signs = np.arange(len(m)) - 4 * m, np.where(m % 2, -1, 1)
    turned = matrices[..., mirror[:, None], mirror]
    turned *= signs[:, None] * signs
    return np.conj(turned, out=turned)
