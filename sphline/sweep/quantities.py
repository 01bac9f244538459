"""What a sweep can record, and the dimensions and units of each."""

import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Shape
from sphline.base.errors import InputError
from sphline.base.limits import MAX_HARMONIC
from sphline.network.wiring.circuit import Circuit, node_name
from sphline.solve import solve
from sphline.sweep.axes import checked_name
from sphline.sweep.recipe import Case, Formula
from sphline.waves.modes import checked_mode
from sphline.waves.vectors import checked_vectors, unit_vectors

_USUAL_REACH = 2  # harmonics recorded either side of 0, unless they are named
# The dimension along which each argument of `sweep` runs, and what it records if no quantity uses it.
_SELECTORS = {
    "modes": ("mode", "gamma"),
    "probes": ("probe", "e_field"),
    "directions": ("direction", "far_field"),
    "nodes": ("node", "voltage"),
    "elements": ("element", "current"),
}


class Reading:
    """A solved case, and the harmonics, modes and places at which it is read."""

    def __init__(self, case: Case, at: Mapping[str, Any]) -> None:
        self.case, self.at = case, at
        self.result: Any = solve(**case.arguments)

    @cached_property
    def wide(self) -> Any:
        """The result with a chosen truncation moved out by the farthest harmonic that is read.

        The solver chooses it for the driven harmonic, and may stop short of the others.
        """
        arguments, reach = self.case.arguments, max(map(abs, self.at["harmonic"]))
        if not reach or arguments.get("max_harmonic") is not None:
            return self.result
        wider = {"max_harmonic": min(self.result.max_harmonic + reach, MAX_HARMONIC)}
        if not isinstance(arguments["model"], Circuit):
            wider["max_order"] = 1  # matrices do not depend on it
        return solve(**arguments | wider)

    def along(self, dimension: str, read: Callable[[Any], Any]) -> Array:
        """Stack readings along a new dimension, the first after the result's own."""
        return np.stack([read(item) for item in self.at[dimension]], axis=len(self.result.shape))

    def entries(self, matrix: Any) -> Array:
        return self.along("harmonic", lambda p: self.along("harmonic", lambda q: matrix.at(p, q)))


class Quantity(NamedTuple):
    title: str
    units: str
    dims: tuple[str, ...]
    read: Callable[[Reading], Any]


def _number(name: str, title: str, units: str = "1") -> Quantity:
    return Quantity(title, units, (), lambda r: getattr(r.result, name)())


def _spectral(name: str, title: str, units: str = "1") -> Quantity:
    def read(r: Reading) -> Array:
        return r.along("harmonic", lambda p: getattr(r.result, name)(harmonic=p))

    return Quantity(title, units, ("harmonic",), read)


def _spatial(name: str, title: str, units: str, *dims: str, **options: bool) -> Quantity:
    def read(r: Reading) -> Array:
        return r.along("harmonic", lambda p: getattr(r.result, name)(r.at[dims[0]], p, **options))

    return Quantity(title, units, ("harmonic", *dims), read)


def _matrix(name: str, title: str, units: str, of: str) -> Quantity:
    def read(r: Reading) -> Array:
        return r.along(of, lambda item: r.entries(getattr(r.wide, name)(item)))

    return Quantity(title, units, (of, "out_harmonic", "in_harmonic"), read)


def _local(name: str, units: str, of: str) -> Quantity:
    def read(r: Reading) -> Array:
        return r.along(of, lambda item: r.along("harmonic", lambda p: getattr(r.wide, name)(item, p)))

    return Quantity(name, units, (of, "harmonic"), read)


def _s(r: Reading) -> Array:
    return r.along("port", lambda out: r.along("port", lambda into: r.entries(r.wide.s(out, into))))


_BOTH = {
    "error_estimate": Quantity("error estimate", "1", (), lambda r: r.result.error_estimate),
}
_SPHERE = {
    "q_ext": _number("q_ext", "extinction efficiency"),
    "q_abs": _number("q_abs", "absorption efficiency"),
    "q_pump": _number("q_pump", "pump efficiency"),
    "q_sca": _spectral("q_sca", "scattering efficiency"),
    "scattered_power": _spectral("scattered_power", "scattered power", "W"),
    "radiated_power": _spectral("radiated_power", "radiated power", "W"),
    "dipole_power": _number("dipole_power", "dipole power", "W"),
    "purcell_factor": _number("purcell_factor", "Purcell factor"),
    "monostatic_rcs": _spectral("rcs", "monostatic RCS", "m^2"),
    "rcs": _spatial("rcs", "bistatic RCS", "m^2", "direction"),
    "far_field": _spatial("far_field", "far field", "V", "direction", "component"),
    "sheet_current": _spatial("sheet_current", "sheet current", "A/m", "direction", "component"),
    "e_field": _spatial("e_field", "E", "V/m", "probe", "component"),
    "h_field": _spatial("h_field", "H", "A/m", "probe", "component"),
    "scattered_e_field": _spatial("e_field", "scattered E", "V/m", "probe", "component", scattered=True),
    "scattered_h_field": _spatial("h_field", "scattered H", "A/m", "probe", "component", scattered=True),
    "gamma": _matrix("gamma", "Γ", "1", "mode"),
    "t_matrix": _matrix("t_matrix", "T", "1", "mode"),
    "s_matrix": _matrix("s_matrix", "S", "1", "mode"),
    "input_admittance": _matrix("input_admittance", "input admittance", "S", "mode"),
} | _BOTH
_CIRCUIT = {
    "gamma": _matrix("gamma", "Γ", "1", "port"),
    "s": Quantity("S", "1", ("out_port", "in_port", "out_harmonic", "in_harmonic"), _s),
    "voltage": _local("voltage", "V", "node"),
    "current": _local("current", "A", "element"),
    "power": _local("power", "W", "element"),
} | _BOTH


class Request:
    """The quantities that were asked for: names in the tables above, or functions of a result."""

    def __init__(self, quantities: Any, axes: Sequence[str], drive: Sequence[str], **selectors: Any) -> None:
        self.asked: dict[str, str | Formula] = {}
        for name, what in _named(quantities):
            if callable(what):
                what = Formula.of(f"the quantity {name!r}", what, axes, drive, skip=1)
            elif not isinstance(what, str) or what not in _SPHERE | _CIRCUIT:
                raise InputError(
                    f"{reprlib.repr(what)} is not a quantity. A sphere has {', '.join(_SPHERE)}; a circuit "
                    f"has {', '.join(_CIRCUIT)}. For any other, give {{'name': function of the result}}"
                )
            if self.asked.setdefault(checked_name("a quantity", name), what) != what:
                raise InputError(f"two quantities are named {name!r}; rename one")
        self.at = _checked_selectors(**selectors)

    def formulas(self) -> dict[str, Formula]:
        return {name: what for name, what in self.asked.items() if isinstance(what, Formula)}

    def settled(self, case: Case, truncations: Sequence[int]) -> "Measurement":
        """Fill in the defaults, now that a model shows what is being swept.

        `truncations` are the values that the farthest harmonic on offer takes over the sweep.
        """
        model, asked, at = case.arguments["model"], dict(self.asked), dict(self.at)
        circuit = isinstance(model, Circuit)
        kind, table = ("circuit", _CIRCUIT) if circuit else ("sphere", _SPHERE)
        asked = asked or {name: name for name in (["s"] if circuit else ["q_ext", "q_abs", "q_sca"])}
        for what in asked.values():
            if isinstance(what, str) and what not in table:
                raise InputError(f"a {kind} has no quantity {what!r}; it has {', '.join(table)}")
        if "direction" not in at:
            asked = {name: "monostatic_rcs" if what == "rcs" else what for name, what in asked.items()}
        for argument, (dim, usual) in _SELECTORS.items():
            users = [what for what in asked.values() if isinstance(what, str) and dim in table[what].dims]
            if users and dim not in at:
                raise InputError(f"the quantity {users[0]!r} needs {argument}=[...]")
            if dim in at and not users:
                if usual not in table or dim not in table[usual].dims:
                    raise InputError(f"{argument} does not apply to a {kind}; leave it out")
                asked.setdefault(usual, usual)
        reach = min(_USUAL_REACH, min(truncations))
        farthest = max(at.setdefault("harmonic", list(range(-reach, reach + 1))), key=abs)
        if abs(farthest) > max(truncations):
            mend = "raise max_harmonic" if "modulation" in case.arguments else "give a modulation"
            raise InputError(f"harmonics holds {farthest}, which is not solved for; leave it out, or {mend}")
        if circuit:
            at["port"] = list(range(len(model.ports)))
        return Measurement(circuit, asked, at)


class Measurement(NamedTuple):
    """A request with nothing left open."""

    circuit: bool
    asked: dict[str, str | Formula]
    at: dict[str, Any]

    def quantity(self, name: str) -> Quantity | None:
        """The table's entry, or None for a user's function."""
        what = self.asked[name]
        return (_CIRCUIT if self.circuit else _SPHERE)[what] if isinstance(what, str) else None

    def read(self, reading: Reading) -> dict[str, Array]:
        model = reading.case.arguments["model"]
        if isinstance(model, Circuit) != self.circuit:
            raise InputError("build must return spheres at every point, or circuits at every point")
        if self.circuit and len(model.ports) != len(self.at["port"]):
            raise InputError(
                f"the circuit has {len(model.ports)} ports here, but {len(self.at['port'])} elsewhere"
            )
        found = {}
        for name, what in self.asked.items():
            if isinstance(what, Formula):
                found[name] = np.asarray(value := what(reading.case.known, reading.result))
                if found[name].dtype.kind not in "biufc":
                    raise InputError(f"the quantity {name!r} must be numbers, but is {reprlib.repr(value)}")
            else:
                found[name] = np.asarray((_CIRCUIT if self.circuit else _SPHERE)[what].read(reading))
        return found

    def dims(self, name: str, shape: Shape) -> tuple[str, ...]:
        """The dimensions of a quantity at one point, where it has this shape."""
        quantity = self.quantity(name)
        return tuple(f"{name}_dim_{i}" for i in range(len(shape))) if quantity is None else quantity.dims

    def coordinates(self, dim: str) -> dict[str, tuple[str, Any, dict[str, str]]]:
        """The labels along one of those dimensions, as xarray takes them."""
        items = self.at.get(
            dim.removeprefix("out_").removeprefix("in_"), "xyz" if dim == "component" else None
        )
        if items is None:
            return {}
        if dim in ("probe", "direction"):
            units = {"units": "m" if dim == "probe" else "1"}
            places = {f"{dim}_{letter}": (dim, items[:, i], units) for i, letter in enumerate("xyz")}
            return {dim: (dim, np.arange(len(items)), {"units": "1"})} | places
        if all(isinstance(item, int) for item in items):
            return {dim: (dim, np.array(items), {"units": "1"})}
        return {dim: (dim, np.array([str(item) for item in items], object), {})}


def _named(quantities: Any) -> list[tuple[Any, Any]]:
    if quantities is None:
        return []
    found: list[tuple[Any, Any]] = []
    for item in [quantities] if isinstance(quantities, Mapping) else _listed("quantities", quantities):
        if isinstance(item, Mapping):
            found += item.items()
        elif callable(item) and not getattr(item, "__name__", "").isidentifier():
            raise InputError("a function among the quantities needs a name; give {'name': function}")
        else:
            found.append((item.__name__ if callable(item) else item, item))
    if not found:
        raise InputError("quantities is empty; name at least one, such as 'q_ext'")
    return sorted(found, key=lambda pair: str(pair[0])) if isinstance(quantities, set) else found


def _listed(name: str, given: Any) -> list[Any]:
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not items:
        raise InputError(f"{name} is empty; give at least one")
    return items


def _checked_selectors(**given: Any) -> dict[str, Any]:
    each: dict[str, Callable[[Any], Any]] = {
        "harmonics": lambda p: checks.integer("each of harmonics", p, -MAX_HARMONIC, MAX_HARMONIC),
        "modes": checked_mode,
        "nodes": lambda node: node_name("each of nodes", node),
        "elements": lambda e: (
            e if isinstance(e, str) else checks.integer("an element that is not a label", e, 0)
        ),
    }
    at: dict[str, Any] = {}
    for name, value in given.items():
        if value is None:
            continue
        if name in each:
            at[name[:-1]] = list(dict.fromkeys(map(each[name], _listed(name, value))))
        else:
            at[name[:-1]] = (checked_vectors if name == "probes" else unit_vectors)(name, value).reshape(
                -1, 3
            )
    return at
