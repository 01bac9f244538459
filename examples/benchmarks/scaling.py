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


def ratio(more: Any, less: Any, rounds: int = 5) -> str:
    slow, fast = race(more, less, rounds=rounds)
    return f"{slow / fast:.2f}×"


def stack(layers: int, sheets: int, max_harmonic: int) -> None:
    """Solve 200 spheres of many layers, with cosine sheets on the outermost ones."""
    parts: list[Any] = []
    for i in range(layers):
        parts.append(sl.Layer(np.linspace(2, 3, 200) * (i + 1) / layers, 2 + i % 2))
        if i >= layers - sheets:
            parts.append(sl.Sheet(sl.Resistor(sl.Cosine(500, 0.9, phase=i))))
    sl.solve(sl.Sphere(parts), DRIVE, 0.11 * DRIVE, max_harmonic=max_harmonic, max_order=8, workers=1)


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
    for sheets in (1, 3):
        more, fewer = (partial(stack, 3, sheets, count) for count in (160, 16))
        yield (
            f"Ten times the harmonics, K = 16 to 160, {sheets} of 3 layers under a sheet",
            ratio(more, fewer),
        )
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

    first = "solve_shell(1.0, 2.0, 1.0)"
    with tempfile.TemporaryDirectory() as cache:
        yield "Import and first solve, compiling", f"{fresh_process(first, NUMBA_CACHE_DIR=cache)[0]:.1f} s"
        warm = min(fresh_process(first, NUMBA_CACHE_DIR=cache)[0] for _ in range(3))
        yield "Import and first solve, from the cache", f"{warm:.2f} s"
    if sys.platform == "linux":
        million = "solve_shell(*map_points(10**6), max_harmonic=8).q_sca(1)"
        status = fresh_process(f"{million}\nprint(open('/proc/self/status').read())")[1]
        peak = status.split("VmHWM:")[1].split()[0]
        yield "Peak memory of the process, a million points at K = 8", f"{int(peak) * 1024 / 1e9:.2f} GB"


def main() -> None:
    print("| What | Measured |\n|---|---|")
    for what, measured in rows():
        print(f"| {what} | {measured} |")
