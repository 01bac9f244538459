"""The labels and units of a sweep's Dataset, and its results when they are kept in memory."""

import math
import reprlib
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from sphline.base.errors import InputError, require
from sphline.base.limits import check_memory
from sphline.sweep.axes import Tiling, slices_of
from sphline.sweep.plan import FAILURE, SOLVED, Chunk, Plan
from sphline.sweep.recipe import DRIVE, Formula
from sphline.sweep.survey import point_bytes

# An axis named after a parameter of sphline has that parameter's unit.
_UNITS = {
    "Hz": DRIVE,
    "m": ("radius",),
    "S/m": ("conductivity",),
    "rad": ("phase",),
    "ohm": ("z0", "r_on", "r_off"),
    "1": ("eps_r", "mu_r", "host_eps_r", "host_mu_r", "duty", "ka", "max_harmonic", "max_order", "tol"),
}


class Labels(NamedTuple):
    """A Dataset without its results."""

    frame: Any  # a Dataset of the coordinates that are known beforehand
    dims: dict[str, tuple[str, ...]]  # of each variable
    attrs: dict[str, dict[str, str]]
    coordinates: list[str]  # the variables that describe a point, and are not quantities


def checked_units(units: Any) -> dict[str, str]:
    if units is None:
        return {}
    if not (isinstance(units, Mapping) and all(isinstance(unit, str) for unit in units.values())):
        raise InputError(f"units must be a dict such as {{'r0': 'ohm'}}, but is {reprlib.repr(units)}")
    return dict(units)


def labels_of(plan: Plan, given: Mapping[str, str]) -> Labels:
    recipe, measurement = plan.recipe, plan.measurement
    axes = [axis.name for axis in recipe.axes]
    for name in given:
        if name not in axes and not isinstance(measurement.asked.get(name), Formula):
            raise InputError(
                f"units names {name!r}, which is neither an axis nor a function among the quantities"
            )
    usual = {name: unit for unit, names in _UNITS.items() for name in names}
    usual |= {axis.name: "" for axis in recipe.axes if axis.labels.dtype == object}
    units = {name: {"units": unit} for name, unit in (usual | dict(given)).items() if unit}

    known: list[tuple[str, Any]] = [(a.name, (a.name, a.labels, units.get(a.name))) for a in recipe.axes]
    for name in DRIVE:
        if name in recipe.settings and not isinstance(value := recipe.settings[name], Formula):
            known.append((name, ((), float(value), units[name])))
    for dim in dict.fromkeys(dim for variable in plan.variables.values() for dim in variable.dims):
        known += measurement.coordinates(dim).items()
    coordinates = [name for name in DRIVE if isinstance(recipe.settings.get(name), Formula)] + [
        SOLVED,
        FAILURE,
    ]
    name, uses = Counter([*(name for name, _ in known), *measurement.asked, *coordinates]).most_common(1)[0]
    if uses > 1:
        raise InputError(f"the Dataset would hold two things named {name!r}; rename that axis or quantity")

    attrs = {name: units.get(name, {}) for name in plan.variables}
    for name in measurement.asked:
        if (quantity := measurement.quantity(name)) is not None:
            attrs[name] = {"long_name": quantity.title, "units": quantity.units}
    options = {name: recipe.settings.get(name) for name in ("max_harmonic", "max_order", "tol", "method")}
    frame = require("xarray", "sweep").Dataset(
        coords=dict(known),
        attrs={name: value for name, value in options.items() if isinstance(value, int | float | str)},
    )
    return Labels(frame, {name: (*axes, *v.dims) for name, v in plan.variables.items()}, attrs, coordinates)


class Memory:
    """Keeps the chunks of a sweep that has no store."""

    def __init__(self, plan: Plan, tiling: Tiling, labels: Labels) -> None:
        points = math.prod(tiling.shape)
        check_memory(points * point_bytes(plan), f"the results for {points} points", "give a store")
        self._tiling, self._labels, self._arrays = tiling, labels, plan.blank(tiling.shape).arrays

    def read(self, number: int) -> Chunk | None:
        """Nothing is left from an earlier run."""
        return None

    def write(self, number: int, chunk: Chunk) -> None:
        place = slices_of(self._tiling.box(number))
        for name, values in chunk.arrays.items():
            self._arrays[name][place] = values

    def dataset(self) -> Any:
        frame, dims, attrs, coordinates = self._labels
        variables = {name: (dims[name], values, attrs[name]) for name, values in self._arrays.items()}
        return frame.assign(variables).set_coords(coordinates)
