"""How the values on the axes become the arguments of `solve`."""

import inspect
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Shape
from sphline.base.errors import InputError, not_a_model
from sphline.base.values import Value, take
from sphline.network.wiring.circuit import Circuit
from sphline.network.wiring.snapshot import Snapshot
from sphline.solve import Model
from sphline.sweep.axes import Axis, Box, point_in, shape_of
from sphline.sweep.digests.fingerprint import digest

DRIVE = ("frequency", "modulation")
_ONE_PER_SOLVE = ("max_harmonic", "max_order", "tol", "method", "workers", "check_stability")
_ROUNDING = 1e-12  # NumPy may round a function of an array and of one number differently


class Formula(NamedTuple):
    """A user's function, with the names of the parameters that it is given."""

    function: Any
    names: tuple[str, ...]

    @classmethod
    def of(
        cls, what: str, function: Any, axes: Sequence[str], more: Sequence[str] = (), skip: int = 0
    ) -> "Formula":
        """Match a function's parameters, after the first `skip`, to the axes and to `more` known values."""
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            parameters = []
        names: list[str] = []
        for parameter in parameters[skip:]:
            named = parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
            needed = parameter.default is parameter.empty and parameter.kind != parameter.VAR_POSITIONAL
            if parameter.kind == parameter.VAR_KEYWORD:
                names += axes
            elif named and (parameter.name in axes or (needed and parameter.name in more)):
                names.append(parameter.name)
            elif needed:
                raise InputError(
                    f"{what} needs {parameter.name!r}, but can be given only {', '.join([*axes, *more])}, "
                    "by name; add an axis of that name, or give the parameter a default"
                )
        return cls(function, tuple(dict.fromkeys(names)))

    def __call__(self, known: Mapping[str, Any], *first: Any) -> Any:
        # Copies, so that `radius *= 2` in one function is not seen by the next.
        given = {name: known[name] for name in self.names}
        return self.function(
            *first, **{k: v.copy() if isinstance(v, np.ndarray) else v for k, v in given.items()}
        )


class Case(NamedTuple):
    """One call of `solve`, for one point or for a box of them."""

    arguments: dict[str, Any]  # of solve
    known: dict[str, Any]  # what a user's function may take


class Recipe:
    """Each argument of `solve` is a constant, an axis of the same name, or a function of the axes."""

    def __init__(self, axes: Sequence[Axis], build: Any, settings: Mapping[str, Any]) -> None:
        if not (callable(build) or isinstance(build, Model)):
            raise InputError(
                f"build must be a function that returns a model, but is {reprlib.repr(build)}"
                + not_a_model(build)
            )
        self.axes, names = tuple(axes), [axis.name for axis in axes]
        self.shape: Shape = tuple(len(axis.values) for axis in axes)
        self.swept = [name for name in settings if name in names]
        self.settings = {name: value for name, value in settings.items() if value is not None}
        for name in self.swept:
            if name in self.settings:
                raise InputError(f"{name} is given both as an axis and as an argument; leave one out")
        if "frequency" not in (*self.swept, *self.settings):
            raise InputError("frequency is missing; give it in Hz, as a function of the axes, or as an axis")
        self.settings["model"] = build
        drive: list[str] = []
        for name, value in self.settings.items():
            if callable(value):
                self.settings[name] = Formula.of("build" if name == "model" else name, value, names, drive)
            elif name in DRIVE and np.ndim(value):
                raise InputError(f"{name} is an array; make it an axis, as in axes={{{name!r}: values}}")
            if name in DRIVE:
                drive.append(name)

    def used(self) -> set[str]:
        """The names that reach `solve`."""
        formulas = [value for value in self.settings.values() if isinstance(value, Formula)]
        return {*self.swept, *(name for formula in formulas for name in formula.names)}

    def case(self, box: Box) -> Case:
        """Build a box. An axis with several values in it is an array, with a dimension for every axis."""
        known = {
            axis.name: axis.one(positions.item()) if positions.size == 1 else axis.values[positions]
            for axis, positions in zip(self.axes, np.ix_(*box), strict=True)
        }
        arguments = {name: known[name] for name in self.swept}
        for name, setting in self.settings.items():
            arguments[name] = setting(known) if isinstance(setting, Formula) else setting
            if name in DRIVE:
                known[name] = arguments[name]
        if not isinstance(model := arguments["model"], Model):
            raise InputError(
                f"build must return a Sphere, a Circuit or a Cluster, but returned {reprlib.repr(model)}"
                + not_a_model(model)
            )
        return Case(arguments, known)

    def verify(self, box: Box, case: Case) -> None:
        """Raise unless a box that was built from arrays holds what its points are when built alone.

        A function written for numbers may accept arrays and mean something else by them, as
        `Samples([r, 2 * r])` and `np.max([a, b])` do. The first, the middle and the last point are compared.
        """
        shape = shape_of(box)
        if any(np.ndim(case.arguments.get(name, 0)) for name in _ONE_PER_SOLVE):
            raise InputError("an option of solve cannot be an array")
        together = _comparable(case)
        for index in {(0,) * len(shape), tuple(n // 2 for n in shape), tuple(n - 1 for n in shape)}:
            taken = take(together, shape, tuple(np.array(index)))
            if not _same(taken, _comparable(self.case(point_in(box, index)))):
                raise InputError("the model differs when it is built from arrays")


def _comparable(case: Case) -> tuple[Any, ...]:
    return tuple(Snapshot.of(item) if isinstance(item, Circuit) else item for item in case.arguments.values())


def _same(first: Any, second: Any) -> bool:
    if first is second:
        return True
    if isinstance(first, Value):
        fields = first.__dataclass_fields__
        return type(first) is type(second) and all(
            _same(getattr(first, f), getattr(second, f)) for f in fields
        )
    if isinstance(first, tuple):
        return isinstance(second, tuple) and len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, int | float | complex | np.number | np.ndarray):
        if np.shape(first) != np.shape(second):
            return False
        return bool(np.all(first == second)) or np.allclose(first, second, rtol=_ROUNDING, atol=0)
    return first == second or digest(first) == digest(second)
