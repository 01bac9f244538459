"""Digests of values and functions that are the same in every process.

A pickle would not do: it names an importable function without its code, and it changes with file names, line
numbers and the order of sets. What belongs to sphline is known by what the user wrote: a name, and arguments.
"""

import dataclasses
import dis
import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from sphline.base.values import Value
from sphline.network.wiring.circuit import Circuit
from sphline.sweep.digests.released import SPELLINGS, tag_of

# Starts the digest of anything that holds a result, which the first release digested in a way now lost.
WITH_RESULT = "result:"

_PLAIN = (type(None), type(...), int, float, complex, str, bytes, range, slice)


def fingerprint(name: str, item: Any) -> dict[str, str]:
    """Digests of `item` and of each variable that its code reads, by paths such as "build.helper.radius"."""
    walk = _Walk(_package(getattr(item, "func", item) if isinstance(item, partial) else item))
    walk.note(name, item)
    return walk.found


def digest(item: Any) -> str:
    """One digest of all that `fingerprint` finds."""
    found = fingerprint("", item)
    return (WITH_RESULT if found[""].startswith(WITH_RESULT) else "") + _hash(sorted(found.items()))


def _hash(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _package(item: Any) -> str:
    name = item.__name__ if isinstance(item, ModuleType) else getattr(item, "__module__", None)
    return str(name).partition(".")[0]


def _name(item: Any) -> tuple[str, str]:
    """What a library's class or function is known by."""
    name = item.__qualname__
    return tag_of(name) if _package(item) == "sphline" else item.__module__, name


def _is_default(field: dataclasses.Field[Any], value: Any) -> bool:
    return not isinstance(value, np.ndarray) and value == field.default


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


class _Walk:
    """Follows the user's own code wherever it leads. Installed libraries are known by name alone."""

    def __init__(self, home: str) -> None:
        self.found: dict[str, str] = {}
        self._home = home  # the user's package, even if it is installed
        self._seen: dict[int, tuple[Any, str, int]] = {}  # holds each item, so that its id is not used again
        self._results = 0  # met so far

    def note(self, path: str, item: Any) -> None:
        # Functions in one list share a path.
        before, found = self._results, self._digest(path, item)
        earlier = self.found.get(path, "")
        mark = WITH_RESULT if self._results > before or earlier.startswith(WITH_RESULT) else ""
        self.found[path] = mark + (_hash(earlier, found) if earlier else found)

    def _digest(self, path: str, item: Any) -> str:
        if isinstance(item, np.generic):
            item = item.item()
        if isinstance(item, _PLAIN):
            return _hash(item)
        if id(item) in self._seen:
            self._results += self._seen[id(item)][2]
        else:
            self._seen[id(item)], before = (item, "cycle", 0), self._results
            self._seen[id(item)] = item, _hash(self._contents(path, item)), self._results - before
        return self._seen[id(item)][1]

    def _is_library(self, item: Any) -> bool:
        package = _package(item)
        if package == "sphline":
            return True
        file = getattr(sys.modules.get(package), "__file__", None)
        if file is not None and f"-packages{os.sep}" in file:
            return package not in (self._home, "__main__")
        return package in sys.stdlib_module_names and (file is None or file.startswith(sys.base_prefix))

    def _contents(self, path: str, item: Any) -> Any:
        of = partial(self._digest, path)
        if isinstance(item, np.ndarray):
            data = of(item.tolist()) if item.dtype.hasobject else hashlib.sha256(item.tobytes()).hexdigest()
            return item.dtype.str, item.shape, data
        if isinstance(item, list | tuple):
            return of(type(item)), [of(part) for part in item]
        if isinstance(item, set | frozenset):
            return sorted(of(part) for part in item)
        if isinstance(item, dict | MappingProxyType):
            return of(type(item)), sorted((of(key), of(value)) for key, value in item.items())
        if isinstance(item, Value):
            return of(type(item)), self._fields(path, item)
        if _package(type(item)) == "sphline" and hasattr(item, "_description"):
            self._results += 1
            return of(item._description())
        if isinstance(item, Circuit):
            connected = [of(item.parts)] if len(item.parts) > len(item.branches) else []
            return of(item.branches), of(item.ports), *connected
        if isinstance(item, ModuleType):
            return item.__name__
        if isinstance(item, CodeType):
            arguments = item.co_varnames[: item.co_argcount + item.co_kwonlyargcount]
            return item.co_code, item.co_exceptiontable, item.co_names, arguments, of(item.co_consts)
        if isinstance(item, FunctionType):
            return self._function(path, item)
        if isinstance(item, MethodType):
            return of(item.__func__), of(item.__self__)
        if isinstance(item, property):
            return of(item.fget)
        if isinstance(item, staticmethod | classmethod):
            return of(item.__func__)
        if isinstance(item, type):
            return self._class(path, item)
        return self._instance(path, item)

    def _fields(self, path: str, value: Value) -> list[Any]:
        ours = next(kind for kind in type(value).__mro__ if _package(kind) == "sphline")
        listed, *constants = SPELLINGS.get(ours.__qualname__, ("",))
        names = listed.split()
        found: list[Any] = [self._digest(path, x) for x in [*(getattr(value, n) for n in names), *constants]]
        for field in dataclasses.fields(value):
            if field.name in names:
                continue
            given = getattr(value, field.name)
            if field.name not in getattr(ours, "__dataclass_fields__", ()):  # of the user's own subclass
                found.append(self._digest(path, given))
            elif field.init and not _is_default(field, given):
                found.append((field.name, self._digest(path, given)))
        return found

    def _function(self, path: str, function: FunctionType) -> Any:
        code, variables = function.__code__, {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                variables[name] = cell.cell_contents
        if self._is_library(function):
            return *_name(function), self._digest(path, variables)
        for step in (step for part in _codes(code) for step in dis.get_instructions(part)):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
                variables[step.argval] = function.__globals__[step.argval]
        positional = reversed(code.co_varnames[: code.co_argcount])
        variables |= zip(positional, reversed(function.__defaults__ or ()), strict=False)
        variables |= (function.__kwdefaults__ or {}) | vars(function)
        self._variables(path, variables, {name for part in _codes(code) for name in part.co_names})
        return self._digest(path, code)

    def _variables(self, path: str, variables: dict[str, Any], used: set[str]) -> None:
        """Note each variable, and those attributes of the user's modules whose names are `used`."""
        for name, value in sorted(variables.items()):
            self.note(f"{path}.{name}", value)
            if isinstance(value, ModuleType) and not self._is_library(value):
                inner = {key: item for key, item in vars(value).items() if key in used}
                self._variables(f"{path}.{name}", inner, used - {name})

    def _class(self, path: str, kind: type) -> Any:
        if self._is_library(kind):
            return _name(kind)
        members = {
            name: member
            for name, member in vars(kind).items()
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        }
        self._variables(path, members, set())
        return kind.__name__, self._digest(path, kind.__bases__)

    def _instance(self, path: str, item: Any) -> Any:
        kind, attributes = self._digest(path, type(item)), getattr(item, "__dict__", {})
        if attributes and not self._is_library(type(item)) and not hasattr(item, "__slots__"):
            self._variables(path, attributes, set())
            return kind
        if "__wrapped__" in attributes and not isinstance(item, partial):  # cached or compiled
            return kind, self._digest(path, attributes["__wrapped__"])
        if item is os.environ:
            return kind
        try:
            recipe = item.__reduce_ex__(4)
        except Exception:  # a lock, an open file or the like, which holds no constant
            return kind
        parts = (
            [recipe]
            if isinstance(recipe, str)
            else [list(x) if isinstance(x, Iterator) else x for x in recipe]
        )
        return kind, self._digest(path, parts)
