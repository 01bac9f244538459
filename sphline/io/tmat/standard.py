"""What the files of a sphere and of a cluster have in common."""

from importlib import metadata
from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real, Shape
from sphline.base.limits import check_memory
from sphline.conversion.grid import HarmonicGrid
from sphline.io.exporting import along_sweep
from sphline.sphere.model.parts import Layer, Sphere
from sphline.waves.expansion import listed_waves

FORMAT_VERSION = 1  # of our own group
GROUP = "sphline"

_UNITS = {"frequency": "Hz", "modulation": "Hz", "radius": "m", "host_eps_r": "1", "host_mu_r": "1"}


class Stored:
    """The axes of a file's matrices."""

    frequency: Real
    modulation: Real | None
    max_harmonic: int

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


def write_frame(file: Any, result: Any, host: Sphere, max_order: int, name: str) -> None:
    """All that the format asks for, but the matrix and the scatterers."""
    order, azimuth = (np.repeat(values, 2) for values in listed_waves(max_order))
    file.attrs["storage_format_version"], file.attrs["name"] = "v1", name
    file.attrs["description"] = (
        "/tmatrix is the response at the drive frequency. The format has no place for the conversion of "
        f"frequency by a time-varying sphere: the matrices between all harmonics are in /{GROUP}."
    )
    file["modes/l"], file["modes/m"] = order, azimuth
    file["modes/polarization"] = ["electric", "magnetic"] * (len(order) // 2)
    file["frequency"] = _stored(result.frequency, result) / 1e9
    file["frequency"].attrs["unit"] = "GHz"  # treams does not know "Hz"
    file["embedding/relative_permittivity"] = compact(host.host_eps_r, result)
    file["embedding/relative_permeability"] = compact(host.host_mu_r, result)
    file.create_group("computation").attrs.update(
        method="Spherical-wave series with conversion matrices",
        software=_software(),
        keywords="semi-analytical",
    )


def write_scatterer(scatterer: Any, sphere: Sphere, result: Any) -> None:
    scatterer.attrs["description"] = repr(sphere)
    scatterer["geometry/radius"] = compact(sphere.radius, result)
    scatterer["geometry"].attrs.update(shape="sphere", unit="m")
    material = scatterer.create_group("material")
    if len(sphere.parts) == 1 and isinstance(layer := sphere.parts[0], Layer) and not layer._varies:
        drive = HarmonicGrid(result.frequency).frequencies
        for name, value in zip(("permittivity", "permeability"), layer._medium(drive), strict=True):
            material[f"relative_{name}"] = compact(np.conj(value + np.zeros(drive.shape))[..., 0], result)
    else:
        material.attrs["description"] = "Not one constant medium: see the description of the scatterer."


def write_own(file: Any, result: Any, host: Sphere, radius: Real, layout: str) -> Any:
    """Make our own group, with its parameters."""
    group = file.create_group(GROUP)
    group.attrs["format_version"] = FORMAT_VERSION
    group.attrs["description"] = (
        f"{layout} Harmonic p has the signed frequency frequency + p * modulation. The time factor is "
        "exp(-iwt), as in the rest of the file."
    )
    values = result.frequency, result.modulation, radius, host.host_eps_r, host.host_mu_r
    for (name, unit), value in zip(_UNITS.items(), values, strict=True):
        if value is not None:
            group[name] = _stored(value, result)
            group[name].attrs["unit"] = unit
    return group


def read_own(group: Any, matrices: Any, size: int, well_shaped: bool) -> tuple[dict[str, Any], Array]:
    """The parameters, and the `matrices` of `size` harmonics, which have four axes of their own."""
    names = [name for name in _UNITS if name != "modulation" or name in group or size > 1]
    if not (well_shaped and size % 2) or any(group[name].shape != matrices.shape[:-4] for name in names):
        raise ValueError(f"the shapes in /{GROUP} do not agree")
    check_memory(16.0 * matrices.size, "its matrices", "write fewer frequencies to a file")
    given = {name: checks.positive(name, group[name][()]) for name in names}
    return {"modulation": None, **given, "max_harmonic": size // 2}, matrices[...]


def _stored(parameter: Any, result: Any) -> Any:
    """A parameter at each frequency of a sweep, or one number if there is no sweep."""
    values = along_sweep(parameter, result)
    return values if result.shape else values[0]


def compact(parameter: Any, result: Any) -> Any:
    values = along_sweep(parameter, result)
    return values[0] if np.all(values == values[0]) else values


def _software() -> str:
    try:
        return f"sphline={metadata.version('sphline')}"
    except metadata.PackageNotFoundError:  # run from a folder that was never installed
        return "sphline"
