"""Decorators for compiled code: a `kernel` is called from Python, and a `step` from a kernel."""

import gc
import inspect
import os
import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import codegen, compiler, event

# Fused multiply-adds are allowed. No other reordering is, since the guards against zero depend on the order.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = {"no_cpython_wrapper": True}
_BORROWING: dict[str, Any] = {"_nrt": False}


class _LinkedOnly(codegen.JITCodeLibrary):
    """The code of a step, which runs only where it is inlined.

    Numba would optimise it and make machine code of it first, at each level of nesting. That is a quarter of
    the time to compile. Should these private names change, Numba just does so again.
    """

    def _optimize_final_module(self) -> None:
        if not hasattr(self, "_shared_module"):
            return super()._optimize_final_module()
        self._shared_module = self._final_module.clone()  # what callers link
        for own, shared in zip(self._final_module.functions, self._shared_module.functions, strict=True):
            if not own.is_declaration and own.linkage.name in ("external", "linkonce_odr"):
                own.linkage, shared.linkage = "available_externally", "linkonce_odr"


class _StepCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


def step(function: Callable[..., Any]) -> Any:
    """Compile a function that only compiled code calls. It may take and return packs.

    It borrows its arrays and makes none, so it needs no reference counts, which would cost more than it does.
    So it must not return an array to a kernel, which would free what it was only lent.
    """
    return numba.njit(
        function, forceinline=True, pipeline_class=_StepCompiler, **_OPTIONS, **_INNER, **_BORROWING
    )


def allocating_step(function: Callable[..., Any]) -> Any:
    """A `step` that makes arrays. Python may call it too, and then runs it as it stands."""
    jitable: Any = numba.extending.register_jitable(**_OPTIONS)(function)
    jitable.py_func = function
    return jitable


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function of plain arrays on its first call, cache it on disk, and run it without the GIL."""
    # Numba notices edits only to the kernel's own file, so its name also covers the files of its steps.
    function.__qualname__ += f"_{_fingerprint(function):08x}"
    try:
        return numba.njit(function, cache=True, nogil=True, **_OPTIONS)
    except RuntimeError:  # no folder is writable, not even the user's cache
        return numba.njit(function, nogil=True, **_OPTIONS)


def _fingerprint(function: Callable[..., Any]) -> int:
    files = {
        os.path.join(os.path.dirname(__file__), name) for name in ("compiling.py", "emitting.py", "lanes.py")
    }
    waiting = [function]
    while waiting:
        current = waiting.pop()
        if (file := current.__code__.co_filename) not in files:
            files.add(file)
            waiting += [
                x.py_func
                for x in current.__globals__.values()
                if inspect.isfunction(getattr(x, "py_func", None))
            ]
    return zlib.crc32(b"".join(map(_source, sorted(files))))


@cache
def _source(file: str) -> bytes:
    return Path(file).read_bytes() if os.path.isfile(file) else b""


class _Compilations(event.Listener):
    """Explains the wait when a kernel is not cached, and shortens it by pausing the garbage collector."""

    said, depth, collecting = False, 0, True

    def on_start(self, event: Any) -> None:
        if _is_ours(event):
            if not self.said:
                print(
                    "sphline: compiling the solver. This takes some seconds, and is cached.", file=sys.stderr
                )
            if not self.depth:
                self.collecting = gc.isenabled()
                gc.disable()
            self.said, self.depth = True, self.depth + 1

    def on_end(self, event: Any) -> None:
        if _is_ours(event):
            self.depth -= 1
            if self.collecting and not self.depth:
                gc.enable()


def _is_ours(event: Any) -> bool:
    """The listener hears of every compilation in the process, and some functions have no module."""
    return (getattr(event.data["dispatcher"].py_func, "__module__", None) or "").startswith("sphline.")


event.register("numba:compile", _Compilations())
