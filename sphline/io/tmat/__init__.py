"""T-matrices in the `.tmat.h5` format, version 1, which has the time factor exp(−iωt).

The format has no place for frequency conversion. Its `/tmatrix` holds the part of T from harmonic 0 to
harmonic 0, and the group `/sphline` holds the whole of it, in the same time convention.
"""

import io
import reprlib
from typing import Any

import numpy as np

from sphline.base.errors import InputError, require
from sphline.base.files import PathLike, file_name, replacing
from sphline.cluster.result import ClusterResult
from sphline.io.exporting import swept_frequencies
from sphline.io.parsing.paths import existing_file
from sphline.io.tmat import clusters, spheres
from sphline.io.tmat.clusters import StoredClusterTMatrices
from sphline.io.tmat.spheres import StoredTMatrices
from sphline.io.tmat.standard import FORMAT_VERSION, GROUP
from sphline.sphere.results.sphere_result import SphereResult


def write_tmat(
    path: PathLike,
    result: SphereResult | ClusterResult,
    *,
    max_harmonic: int | None = None,
    max_order: int | None = None,
) -> None:
    """Write the T-matrices of a sphere or a cluster, for one drive frequency or a sweep of it.

    Other programs see the response at the drive frequency alone. `read_tmat` returns all harmonics. Both
    need the "tmat" extra.

    Parameters
    ----------
    path
        By convention it ends in ".tmat.h5".
    max_harmonic, max_order
        The harmonics and orders to write. A sphere's are by default its result's; spheres that another
        program is to set close together need more orders. A cluster's default orders meet `tol` about the
        origin, and its harmonics are −1…1, or as many more of the result's as fit in 32 MiB.
    """
    if not isinstance(result, SphereResult | ClusterResult):
        raise InputError(
            f"result must be what solve returns for a Sphere or a Cluster, but is {reprlib.repr(result)}"
        )
    swept_frequencies(result)
    write: Any = spheres.write if isinstance(result, SphereResult) else clusters.write
    h5py = require("h5py", "tmat")
    with replacing(path) as scratch:
        image = io.BytesIO()  # HDF5 can crash the process if a disk fills up under it
        with h5py.File(image, "w") as file:
            write(file, result, max_harmonic, max_order)
        scratch.write_bytes(image.getbuffer())


def read_tmat(path: PathLike) -> StoredTMatrices | StoredClusterTMatrices:
    """Read the frequency-converting matrices of a file from `write_tmat`. Needs the "tmat" extra."""
    h5py, source, name = require("h5py", "tmat"), existing_file(path), file_name(path)
    try:
        with h5py.File(source, "r") as file:
            if GROUP not in file:
                raise InputError(
                    f"it has no group /{GROUP}, so write_tmat did not write it; treams.io.load_hdf5 reads "
                    "other T-matrix files"
                )
            return _read_own(file[GROUP])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except PermissionError:
        raise
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{name}: this is not a whole T-matrix file ({error}); write it again") from None


def _read_own(group: Any) -> StoredTMatrices | StoredClusterTMatrices:
    version = group.attrs["format_version"]
    if not np.array_equal(version, FORMAT_VERSION):
        raise InputError(
            f"its group /{GROUP} has format version {version}, but this sphline reads version "
            f"{FORMAT_VERSION}; update sphline"
        )
    return clusters.read(group) if clusters.MATRICES in group else spheres.read(group)
