"""How the cost of sphline grows with the work, and what starting it costs. Run speed.py."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from timing import DRIVE, map_points, race, solve_shell

import sphline as sl

FIXED: dict[str, Any] = {"max_harmonic": 16, "max_order": 16, "workers": 1}
SWITCH = sl.Switch(100, 1000)


def ratio(more: Any, less: Any, rounds: int = 5) -> str:
    slow, fast = race(more, less, rounds=rounds)
    return f"{slow / fast:.2f}×"


def stack(layers: int, sheets: int, max_harmonic: int, max_order: int = 8, points: int = 200) -> Any:
    """Solve spheres of many layers, with cosine sheets on the outermost ones."""
    parts: list[Any] = []
    for i in range(layers):
        parts.append(sl.Layer(np.linspace(2, 3, points) * (i + 1) / layers, 2 + i % 2))
        if i >= layers - sheets:
            parts.append(sl.Sheet(sl.Resistor(sl.Cosine(500, 0.9, phase=i))))
    options: dict[str, Any] = {"max_harmonic": max_harmonic, "max_order": max_order, "workers": 1}
    return sl.solve(sl.Sphere(parts), DRIVE, 0.11 * DRIVE, **options)


def sharp(element: Any, **options: Any) -> Any:
    """Solve one sphere of ka = 1 under a sheet that jumps or has corners."""
    return sl.solve(sl.Sphere([sl.Layer(1, 4), sl.Sheet(element)]), DRIVE, 0.11 * DRIVE, workers=1, **options)


def tenfold(solve: Any, fewer: int, target: int) -> str:
    """The cost of ten times the harmonics. The answers must agree within the estimate of the coarser."""
    calls = [partial(solve, max_harmonic=count) for count in (10 * fewer, fewer)]
    fine, coarse = (call() for call in calls)
    for answer in (lambda r: r.q_ext(), lambda r: r.q_abs(), lambda r: r.q_sca(1)):
        if not np.all(np.abs(answer(fine) - answer(coarse)) <= coarse.error_estimate * coarse.q_ext()):
            raise SystemExit(f"K = {fewer} and K = {10 * fewer} differ by more than the error estimate")
    return f"{ratio(*calls)} (target: at most {target}×)"


def reaching(element: Any, tol: float) -> str:
    call = partial(sharp, element, tol=tol)
    return f"{race(call, rounds=2)[0]:.2f} s, at K = {call().max_harmonic:,}"


def automatic(*model: Any) -> str:
    picked = solve_shell(*model)
    given = {"max_harmonic": picked.max_harmonic, "max_order": picked.max_order}
    rounds = 5 if picked.shape else 300
    return ratio(
        partial(solve_shell, *model, workers=1), partial(solve_shell, *model, workers=1, **given), rounds
    )


def swept(shared: bool) -> None:
    """Sweep a sheet's resistance over twenty layers, which are the same at every point or merely equal."""
    ones = 1 if shared else np.ones(2000)
    layers = [sl.Layer(0.3 * i * ones, 2 + i % 2) for i in range(1, 21)]
    shell = sl.Sheet(sl.Resistor(sl.Cosine(np.geomspace(10, 1e4, 2000), 0.9)))
    sl.solve(sl.Sphere([*layers, shell]), DRIVE, 1.5 * DRIVE, **FIXED)


def fresh_process(code: str, **environment: str) -> tuple[float, str]:
    """The seconds that a new interpreter takes, and what it prints."""
    command, start = [sys.executable, "-c", f"from timing import *\n{code}"], time.perf_counter()
    options: dict[str, Any] = {"cwd": Path(__file__).parent, "env": os.environ | environment, "text": True}
    done = subprocess.run(command, capture_output=True, check=True, **options)
    return time.perf_counter() - start, done.stdout


def rows() -> Iterator[tuple[str, str]]:
    many, few = map_points(50_000), map_points(5000)
    threads = [partial(solve_shell, *many, **FIXED | {"workers": count}) for count in (1, 2)]
    if not np.array_equal(*(call().q_sca(1) for call in threads)):
        raise SystemExit("One thread and two give different answers")
    yield "One thread over two, 50,000 points, identical answers", ratio(*threads)
    yield "Ten times the points", ratio(threads[0], partial(solve_shell, *few, **FIXED))
    yield "Ten times the layers, 10 to 100", ratio(partial(stack, 100, 1, 8), partial(stack, 10, 1, 8))
    yield (
        "Ten times the orders, 16 to 160",
        ratio(partial(stack, 3, 1, 8, 160), partial(stack, 3, 1, 8, 16)),
    )
    yield "Ten sheets over one, on ten layers", ratio(partial(stack, 10, 10, 8), partial(stack, 10, 1, 8))
    for sheets, name in ((1, "one cosine sheet"), (3, "three cosine sheets")):
        solve = partial(stack, 3, sheets, max_order=10, points=50)
        yield f"K = 320 over K = 32, {name}, 50 points, 10 orders", tenfold(solve, 32, 12)
    yield "K = 4,000 over K = 400, one switched sheet", tenfold(partial(sharp, SWITCH), 400, 20)
    yield "A sheet switched between 100 Ω and 1 kΩ, ka = 1, to 1e-7", reaching(SWITCH, 1e-7)
    yield "The same for an ideal switch", reaching(sl.Switch(), 1e-7)
    yield "The same for a triangle wave", reaching(sl.Resistor(sl.Samples([100, 1000], "linear")), 1e-7)
    yield "Automatic over given truncation, 5,000 points", automatic(*few)
    yield "Automatic over given truncation, one point", automatic(2 * np.pi, 2.45, 2.0)
    easy, hard = (
        partial(solve_shell, *few[:2], 1e3, np.append(np.full(4999, 0.3), last), workers=1)
        for last in (0.3, 0.9999)
    )
    yield "5,000 points of depth 0.3 with one of 0.9999, over without it", ratio(hard, easy)
    yield (
        "Sweeping a sheet over twenty layers: repeating the layers over sharing them",
        ratio(partial(swept, False), partial(swept, True)),
    )

    for what, code in (
        ("a static sphere", "sl.solve(sl.Sphere([sl.Layer(1, 2)]), DRIVE)"),
        ("a map of the paper's sphere", "solve_shell(*map_points(100))"),
    ):
        with tempfile.TemporaryDirectory() as cache:
            seconds = fresh_process(code, NUMBA_CACHE_DIR=cache)[0]
        yield f"Import and first solve of {what}, compiling", f"{seconds:.1f} s"
    first = "solve_shell(1.0, 2.0, 1.0)"
    with tempfile.TemporaryDirectory() as cache:
        yield (
            "Import and first solve of one such sphere, compiling",
            f"{fresh_process(first, NUMBA_CACHE_DIR=cache)[0]:.1f} s",
        )
        warm = min(fresh_process(first, NUMBA_CACHE_DIR=cache)[0] for _ in range(3))
        yield "The same from the cache", f"{warm:.2f} s"
    if sys.platform == "linux":
        million = "solve_shell(*map_points(10**6), max_harmonic=8).q_sca(1)"
        status = fresh_process(f"{million}\nprint(open('/proc/self/status').read())")[1]
        peak = status.split("VmHWM:")[1].split()[0]
        yield "Peak memory of the process, a million points at K = 8", f"{int(peak) * 1024 / 1e9:.2f} GB"


def main() -> None:
    print("| What | Measured |\n|---|---|")
    for what, measured in rows():
        print(f"| {what} | {measured} |")
