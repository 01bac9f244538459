"""Which quantities a sweep was asked for, and where they are read."""

import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Shape
from sphline.base.errors import InputError
from sphline.base.limits import MAX_HARMONIC
from sphline.network.wiring.circuit import GROUND, node_name
from sphline.sweep.axes import checked_name
from sphline.sweep.quantities import FIXED, KINDS, Quantity, Reading
from sphline.sweep.recipe import Case, Formula
from sphline.waves.modes import checked_mode
from sphline.waves.vectors import checked_vectors, unit_vectors

_USUAL_REACH = 2  # harmonics recorded either side of 0, unless they are named
# The dimension along which each argument of `sweep` runs, and what it records if no quantity uses it.
_SELECTORS = {
    "modes": ("mode", "gamma"),
    "probes": ("probe", "e_field"),
    "directions": ("direction", "far_field"),
    "angles": ("angle", "amplitudes"),
    "nodes": ("node", "voltage"),
    "elements": ("element", "current"),
}


class Request:
    """The quantities that were asked for: names of `quantities`, or functions of a result."""

    def __init__(self, quantities: Any, axes: Sequence[str], drive: Sequence[str], **selectors: Any) -> None:
        self.asked: dict[str, str | Formula] = {}
        for name, what in _named(quantities):
            if callable(what):
                what = Formula.of(f"the quantity {name!r}", what, axes, drive, skip=1)
            elif not isinstance(what, str) or not any(what in kind.quantities for kind in KINDS.values()):
                known = " ".join(
                    f"A {name} has {', '.join(kind.quantities)}." for name, kind in KINDS.items()
                )
                raise InputError(
                    f"{reprlib.repr(what)} is not a quantity. {known} For any other, give "
                    "{'name': function of the result}"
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
        kind = next(name for name, entry in KINDS.items() if isinstance(model, entry.model))
        _, table, defaults, counted = KINDS[kind]
        if kind == "circuit" and not model.ports and not asked:  # its sources drive it
            defaults = ()
            if not at.keys() & {"node", "element"}:
                at["node"] = [node for node in model.graph if node != GROUND]
        asked = asked or {name: name for name in defaults}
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
        for dim, attribute in counted.items():
            users = [w for w in asked.values() if isinstance(w, str) and any(dim in d for d in table[w].dims)]
            if users and not getattr(model, attribute):
                raise InputError(f"the quantity {users[0]!r} needs {attribute}, but the {kind} has none")
            if users or kind == "circuit":
                at[dim] = list(range(len(getattr(model, attribute))))
        return Measurement(kind, asked, at)


class Measurement(NamedTuple):
    """A request with nothing left open."""

    kind: str
    asked: dict[str, str | Formula]
    at: dict[str, Any]

    def quantity(self, name: str) -> Quantity | None:
        """The table's entry, or None for a user's function."""
        what = self.asked[name]
        return KINDS[self.kind].quantities[what] if isinstance(what, str) else None

    def read(self, reading: Reading) -> dict[str, Array]:
        model, kind = reading.case.arguments["model"], KINDS[self.kind]
        if not isinstance(model, kind.model):
            raise InputError("build must return spheres at every point, or circuits, or clusters")
        for dim, attribute in kind.counted.items():
            if dim in self.at and (count := len(getattr(model, attribute))) != len(self.at[dim]):
                raise InputError(
                    f"the {self.kind} has {count} {attribute} here, but {len(self.at[dim])} elsewhere"
                )
        found = {}
        for name, what in self.asked.items():
            if isinstance(what, Formula):
                found[name] = np.asarray(value := what(reading.case.known, reading.result))
                if found[name].dtype.kind not in "biufc":
                    raise InputError(f"the quantity {name!r} must be numbers, but is {reprlib.repr(value)}")
            else:
                found[name] = np.asarray(kind.quantities[what].read(reading))
        return found

    def dims(self, name: str, shape: Shape) -> tuple[str, ...]:
        """The dimensions of a quantity at one point, where it has this shape."""
        quantity = self.quantity(name)
        return tuple(f"{name}_dim_{i}" for i in range(len(shape))) if quantity is None else quantity.dims

    def coordinates(self, dim: str) -> dict[str, tuple[str, Any, dict[str, str]]]:
        """The labels along one of those dimensions, as xarray takes them."""
        items = (FIXED | self.at).get(dim.removeprefix("out_").removeprefix("in_"))
        if items is None:
            return {}
        if dim in ("probe", "direction"):
            units = {"units": "m" if dim == "probe" else "1"}
            places = {f"{dim}_{letter}": (dim, items[:, i], units) for i, letter in enumerate("xyz")}
            return {dim: (dim, np.arange(len(items)), {"units": "1"})} | places
        if dim == "angle":
            return {dim: (dim, np.array(items), {"units": "rad"})}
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
        "angles": lambda theta: checks.real("each of angles", theta),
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
