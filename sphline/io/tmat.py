"""T-matrices in the `.tmat.h5` format, version 1, which has the time factor exp(−iωt).

The format has no place for frequency conversion. Its `/tmatrix` holds the part of T from harmonic 0 to
harmonic 0, and the group `/sphline` holds the whole of it, in the same time convention.
"""

import io
import reprlib
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real, Shape
from sphline.base.errors import InputError, require
from sphline.base.files import PathLike, file_name, replacing
from sphline.base.limits import MAX_ORDER, check_memory
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.matrix import ConversionMatrix
from sphline.io.exporting import along_sweep, kept_harmonics, swept_frequencies
from sphline.io.parsing.paths import existing_file
from sphline.sphere.model.parts import Layer
from sphline.sphere.results.sphere_result import SphereResult
from sphline.waves.modes import TE, TM, Mode, checked_mode

FORMAT_VERSION = 1  # of our own group

_GROUP = "sphline"
_KINDS = (TM, TE)  # "electric" comes before "magnetic"
_TILE = 64  # rows and columns of /tmatrix that are stored together; tiles off the diagonal take no space
_PARAMETERS = {"frequency": "Hz", "modulation": "Hz", "radius": "m", "host_eps_r": "1", "host_mu_r": "1"}


@dataclass(frozen=True, eq=False)
class StoredTMatrices:
    """What `read_tmat` returns, in sphline's conventions. Each number is an array if the file is a sweep.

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

    @property
    def shape(self) -> Shape:
        return np.shape(self.frequency)

    @property
    def harmonics(self) -> Array:
        """The harmonic numbers −K…K."""
        return np.arange(-self.max_harmonic, self.max_harmonic + 1)

    @property
    def frequencies(self) -> Array:
        """Their signed frequencies in Hz, shape (..., 2K+1)."""
        return HarmonicGrid(self.frequency, self.modulation, self.max_harmonic).frequencies

    def t_matrix(self, mode: Mode) -> ConversionMatrix:
        """T of a mode, as the result gave it."""
        if checked_mode(mode).order > self.max_order:
            raise InputError(
                f"mode is {mode}, but the file stops at order {self.max_order}; write a higher max_order"
            )
        kind = 0 if isinstance(mode, _KINDS[0]) else 1
        return ConversionMatrix(self._matrices[..., mode.order - 1, kind, :, :], f"T of {mode}")


def write_tmat(
    path: PathLike, result: SphereResult, *, max_harmonic: int | None = None, max_order: int | None = None
) -> None:
    """Write a sphere's T-matrices, for one drive frequency or a sweep of it. Needs the "tmat" extra.

    Other programs see the response at the drive frequency alone. `read_tmat` returns all harmonics.

    Parameters
    ----------
    path
        By convention it ends in ".tmat.h5".
    max_harmonic, max_order
        The harmonics and orders to write. By default they are the result's. Spheres that nearly touch in a
        cluster need more orders than one alone.
    """
    if not isinstance(result, SphereResult):
        raise InputError(f"result must be what solve returns for a Sphere, but is {reprlib.repr(result)}")
    points, kept = swept_frequencies(result).size, kept_harmonics(result, max_harmonic)
    orders = result.max_order if max_order is None else checks.integer("max_order", max_order, 1, MAX_ORDER)
    waves, size = 2 * orders * (orders + 2), 2 * kept + 1
    check_memory(
        16.0 * points * max(waves**2, 2 * orders * size**2),
        f"reading a file of {orders} orders and {size} harmonics at {points} frequencies",
        "give a lower max_order or max_harmonic, or write fewer frequencies to a file",
    )
    h5py = require("h5py", "tmat")
    with replacing(path) as scratch:
        matrices = np.empty((points, orders, 2, size, size), complex)
        for n, kind in np.ndindex(orders, 2):
            matrix = result.t_matrix(_KINDS[kind](n + 1)).centre(kept)
            matrices[:, n, kind] = np.conj(matrix).reshape(-1, size, size)
        matrices = matrices if result.shape else matrices[0]
        image = io.BytesIO()  # HDF5 can crash the process if a disk fills up under it
        with h5py.File(image, "w") as file:
            _write_standard(file, matrices[..., kept, kept], result)
            _write_description(file, result)
            _write_own(file.create_group(_GROUP), matrices, result)
        scratch.write_bytes(image.getbuffer())


def read_tmat(path: PathLike) -> StoredTMatrices:
    """Read the frequency-converting matrices of a file from `write_tmat`. Needs the "tmat" extra."""
    h5py, source, name = require("h5py", "tmat"), existing_file(path), file_name(path)
    try:
        with h5py.File(source, "r") as file:
            if _GROUP not in file:
                raise InputError(
                    f"it has no group /{_GROUP}, so write_tmat did not write it; treams.io.load_hdf5 reads "
                    "other T-matrix files"
                )
            return _read_own(file[_GROUP])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except PermissionError:
        raise
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{name}: this is not a whole T-matrix file ({error}); write it again") from None


def _write_standard(file: Any, entries: Array, result: SphereResult) -> None:
    """The matrix that other programs read, from its distinct entries, shape (..., order, kind)."""
    modes = [
        (n, m, kind) for n in range(1, entries.shape[-2] + 1) for m in range(-n, n + 1) for kind in (0, 1)
    ]
    order, azimuth, kind = np.array(modes).T
    file.attrs["storage_format_version"] = "v1"
    file["modes/l"], file["modes/m"] = order, azimuth
    file["modes/polarization"] = [("electric", "magnetic")[i] for i in kind]
    file["frequency"] = _stored(result.frequency, result) / 1e9
    file["frequency"].attrs["unit"] = "GHz"  # treams does not know "Hz"
    file["embedding/relative_permittivity"] = _compact(result.sphere.host_eps_r, result)
    file["embedding/relative_permeability"] = _compact(result.sphere.host_mu_r, result)

    lead, count, tile = entries.shape[:-2], len(modes), min(_TILE, len(modes))
    chunks = (*(min(length, 16) for length in lead), tile, tile)
    dense = file.create_dataset("tmatrix", (*lead, count, count), complex, chunks=chunks, compression="gzip")
    for start in range(0, count, tile):
        part = slice(start, start + tile)
        diagonal = entries[..., order[part] - 1, kind[part]]
        dense[..., part, part] = diagonal[..., None] * np.eye(diagonal.shape[-1])


def _write_description(file: Any, result: SphereResult) -> None:
    sphere = result.sphere
    file.attrs["name"] = "Sphere"
    file.attrs["description"] = (
        "/tmatrix is the response at the drive frequency. The format has no place for the conversion of "
        f"frequency by a time-varying sphere: the matrices between all harmonics are in /{_GROUP}."
    )
    file.attrs["keywords"] = "czinfinity, mirrorxyz"
    file.create_group("computation").attrs.update(
        method="Spherical-wave series with conversion matrices",
        software=_software(),
        keywords="semi-analytical",
    )
    scatterer = file.create_group("scatterer")
    scatterer.attrs["description"] = repr(sphere)
    scatterer["geometry/radius"] = _compact(sphere.radius, result)
    scatterer["geometry"].attrs.update(shape="sphere", unit="m")
    material = scatterer.create_group("material")
    if len(sphere.parts) == 1 and isinstance(layer := sphere.parts[0], Layer):
        drive = HarmonicGrid(result.frequency).frequencies
        for name, value in zip(("permittivity", "permeability"), layer._medium(drive), strict=True):
            material[f"relative_{name}"] = _compact(np.conj(value + np.zeros(drive.shape))[..., 0], result)
    else:
        material.attrs["description"] = "Not one medium: see the description of /scatterer."


def _write_own(group: Any, matrices: Array, result: SphereResult) -> None:
    group.attrs["format_version"] = FORMAT_VERSION
    group.attrs["description"] = (
        "tmatrix[..., l - 1, s, K + p, K + q] is the outgoing wave in harmonic p per regular wave in "
        "harmonic q, for every m. s is 0 for electric and 1 for magnetic. Harmonic p has the signed "
        "frequency frequency + p * modulation. The time factor is exp(-iwt), as in the rest of the file."
    )
    group.create_dataset("tmatrix", data=matrices, compression="gzip", fletcher32=True)
    for name, unit in _PARAMETERS.items():
        if (value := getattr(result if unit == "Hz" else result.sphere, name)) is not None:
            group[name] = _stored(value, result)
            group[name].attrs["unit"] = unit


def _read_own(group: Any) -> StoredTMatrices:
    version = group.attrs["format_version"]
    if not np.array_equal(version, FORMAT_VERSION):
        raise InputError(
            f"its group /{_GROUP} has format version {version}, but this sphline reads version "
            f"{FORMAT_VERSION}; update sphline"
        )
    stored = group["tmatrix"]
    *lead, orders, kinds, size, columns = stored.shape
    names = [name for name in _PARAMETERS if name != "modulation" or name in group or size > 1]
    if (kinds, columns, size % 2) != (2, size, 1) or any(group[name].shape != tuple(lead) for name in names):
        raise ValueError(f"the shapes in /{_GROUP} do not agree")
    check_memory(16.0 * stored.size, "its matrices", "write fewer frequencies to a file")
    given: dict[str, Any] = {name: checks.positive(name, group[name][()]) for name in names}
    given.setdefault("modulation", None)
    return StoredTMatrices(**given, max_harmonic=size // 2, max_order=orders, _matrices=np.conj(stored[...]))


def _stored(parameter: Any, result: SphereResult) -> Any:
    """A parameter at each frequency of a sweep, or one number if there is no sweep."""
    values = along_sweep(parameter, result)
    return values if result.shape else values[0]


def _compact(parameter: Any, result: SphereResult) -> Any:
    values = along_sweep(parameter, result)
    return values[0] if np.all(values == values[0]) else values


def _software() -> str:
    try:
        return f"sphline={metadata.version('sphline')}"
    except metadata.PackageNotFoundError:  # run from a folder that was never installed
        return "sphline"
