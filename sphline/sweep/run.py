"""The loop over chunks, with its progress bar and its closing report."""

import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from sphline.base.errors import warn
from sphline.sweep.axes import Tiling, described, point_in
from sphline.sweep.dataset import Memory
from sphline.sweep.notices import Notice, SweepWarning, merged
from sphline.sweep.plan import FAILURE, SOLVED, Chunk, Plan
from sphline.sweep.remote import solve_on
from sphline.sweep.storage.store import Store

_QUIET_SECONDS = 2.0  # work that is over sooner shows no bar
_FAILURES_SHOWN = 5


class Report:
    """What went amiss, in the order of the chunks whatever the order in which they finish."""

    def __init__(self, plan: Plan, tiling: Tiling) -> None:
        self._axes, self._tiling = plan.recipe.axes, tiling
        self._notices: dict[int, list[Notice]] = {}
        self._failures: dict[int, list[str]] = {}
        self._failed = 0

    def add(self, number: int, chunk: Chunk) -> None:
        if chunk.notices:
            self._notices[number] = chunk.notices
        if len(failed := np.argwhere(~chunk.arrays[SOLVED])):
            box, self._failed = self._tiling.box(number), self._failed + len(failed)
            self._failures[number] = [
                f"\n  at {described(self._axes, point_in(box, index))}: {chunk.arrays[FAILURE][tuple(index)]}"
                for index in failed[:_FAILURES_SHOWN]
            ]

    def give(self) -> None:
        points = math.prod(self._tiling.shape)
        if self._failed:
            lines = [line for _, found in sorted(self._failures.items()) for line in found][:_FAILURES_SHOWN]
            summary = f"{self._failed} of {points} points failed and hold NaN; `{FAILURE}` has every cause."
            warn(summary + "".join(lines), SweepWarning)
        for notice in merged(notice for _, found in sorted(self._notices.items()) for notice in found):
            notice.give(points)


def run(plan: Plan, tiling: Tiling, keeper: Memory | Store, client: Any, progress: bool | None) -> Any:
    """Solve every point that the keeper lacks, and return the Dataset."""
    report, waiting, done = Report(plan, tiling), [], 0
    for number in range(tiling.total):
        chunk = keeper.read(number)
        if chunk is not None and chunk.arrays[SOLVED].all():
            report.add(number, chunk)
            done += chunk.arrays[SOLVED].size
        else:
            waiting.append(number)
    jobs = _jobs(keeper, waiting)
    if client is None:
        chunks = ((number, plan.solve(tiling.box(number), earlier)) for number, earlier in jobs)
    else:
        chunks = solve_on(client, plan, tiling, jobs)
    with closing(chunks), _bar(math.prod(tiling.shape), done, progress) as bar:
        for number, chunk in chunks:
            keeper.write(number, chunk)
            report.add(number, chunk)
            bar.update(chunk.arrays[SOLVED].size)
    report.give()
    return keeper.dataset()


def _jobs(keeper: Memory | Store, numbers: list[int]) -> Iterator[tuple[int, Chunk | None]]:
    for number in numbers:
        earlier = keeper.read(number)
        yield number, earlier if earlier is not None and earlier.arrays[SOLVED].any() else None


def _bar(total: int, done: int, progress: bool | None) -> Any:
    with warnings.catch_warnings(action="ignore"):  # a notebook without widgets gets a bar of text
        from tqdm.auto import tqdm

    watched = "ipykernel" in sys.modules or "marimo" in sys.modules or (sys.stderr and sys.stderr.isatty())
    return tqdm(
        desc="sweep",
        total=total,
        initial=done,
        unit=" points",
        unit_scale=total >= 10_000,
        disable=not (watched if progress is None else progress),
        delay=0 if progress else _QUIET_SECONDS,
    )
