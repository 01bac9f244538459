"""The loop over chunks, with its progress bar and its closing report."""

import math
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from sphline.base.errors import warn
from sphline.base.progress import bar
from sphline.sweep.axes import Tiling, described, point_in
from sphline.sweep.dataset import Memory
from sphline.sweep.notices import Notice, SweepWarning, merged
from sphline.sweep.plan import FAILURE, SOLVED, Chunk, Plan
from sphline.sweep.remote import solve_on
from sphline.sweep.storage.store import Store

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
    with closing(chunks), bar("sweep", math.prod(tiling.shape), "points", progress, done) as shown:
        for number, chunk in chunks:
            keeper.write(number, chunk)
            report.add(number, chunk)
            shown.update(chunk.arrays[SOLVED].size)
    report.give()
    return keeper.dataset()


def _jobs(keeper: Memory | Store, numbers: list[int]) -> Iterator[tuple[int, Chunk | None]]:
    for number in numbers:
        earlier = keeper.read(number)
        yield number, earlier if earlier is not None and earlier.arrays[SOLVED].any() else None
