"""Running independent jobs on several cores, so that Ctrl-C is still heard."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import Any


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    work: Callable[[Any], Any], jobs: Sequence[Any], threads: int, lengthy: bool = False
) -> list[Any]:
    """Return `work(job)` for each job, in order. The first failure stops the rest.

    Python hears Ctrl-C only between calls of compiled code, so `lengthy` jobs keep off the calling thread.
    The others are daemons: a pool from `concurrent.futures` would hold up the interpreter's exit.
    """
    threads = min(threads, len(jobs))
    if threads <= 1 and not lengthy:
        return [work(job) for job in jobs]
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
