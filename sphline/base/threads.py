"""Running independent jobs on several cores, so that Ctrl-C is still heard."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache
from typing import Any

_lock, _limit = threading.Lock(), ExitStack()
_holders = 0  # of the limit on BLAS, which is one setting for the whole process


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread. Its own would spin against ours, and gain nothing on small products."""
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(_libraries("scipy.linalg" in sys.modules).limit(limits=1))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()


@cache
def _libraries(with_scipy: bool) -> Any:
    """The BLAS libraries that are loaded. Finding them is slow, and SciPy brings one more."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def run_all(
    work: Callable[[Any], Any], jobs: Sequence[Any], threads: int, lengthy: bool = False
) -> list[Any]:
    """Return `work(job)` for each job, in order. The first failure stops the rest.

    Python hears Ctrl-C only between calls of compiled code, so `lengthy` jobs keep off the calling thread.
    """
    threads = min(threads, len(jobs))
    with serial_blas() if len(jobs) > 1 else nullcontext():
        if threads <= 1 and not lengthy:
            return [work(job) for job in jobs]
        return _on_threads(work, jobs, threads)


def _on_threads(work: Callable[[Any], Any], jobs: Sequence[Any], threads: int) -> list[Any]:
    """They are daemons: a pool from `concurrent.futures` would hold up the interpreter's exit."""
    results: list[Any] = [None] * len(jobs)
    failures: dict[int, BaseException] = {}
    waiting, lock, stop = iter(range(len(jobs))), threading.Lock(), threading.Event()

    def serve() -> None:
        while not stop.is_set():
            with lock:
                number = next(waiting, None)
            if number is None:
                return
            try:
                results[number] = work(jobs[number])
            except BaseException as error:
                failures[number] = error
                stop.set()

    servers = [threading.Thread(target=serve, daemon=True) for _ in range(max(threads, 1))]
    try:
        for server in servers:
            server.start()
        for server in servers:
            while server.is_alive():
                server.join(0.1)
    finally:
        stop.set()
    if failures:
        raise failures[min(failures)]
    return results
