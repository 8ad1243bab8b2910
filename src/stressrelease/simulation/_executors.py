"""Farms pieces of a run out to a `concurrent.futures.Executor` or a Dask `Client`."""

from __future__ import annotations

import collections
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from stressrelease.simulation._arguments import Request
from stressrelease.simulation._progress import reporting
from stressrelease.simulation._size import Pacer, aligned_stop
from stressrelease.simulation._system import available_cores
from stressrelease.simulation._threads import POLL_SECONDS

Piece = TypeVar("Piece")


def _slots(executor: Any) -> int:
    """About how many tasks the executor runs at once."""
    if hasattr(executor, "nthreads"):
        return max(sum(executor.nthreads().values()), 1)
    return getattr(executor, "_max_workers", None) or available_cores()


def farm_out(
    request: Request,
    task: Callable[..., tuple[Piece, int]],
    *arguments: object,
    task_events: int,
    overhead: float = 4,
) -> Iterator[tuple[int, Piece]]:
    """Yield each piece's first path and its result, in order, with few tasks in flight.

    `task(part_of_the_request, *arguments)` returns a piece and its number of events.
    """
    import concurrent.futures
    import time

    run, executor = request.run, request.executor
    # Dask would otherwise hash every task's arguments to look for repeats.
    pool = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
    pacer, next_path = Pacer(run), 0
    slots, counted_at = _slots(executor), time.monotonic()
    in_flight: collections.deque[tuple[int, int, concurrent.futures.Future[Any]]]
    in_flight = collections.deque()
    try:
        with reporting(request) as report:
            while in_flight or next_path < run.n_paths:
                if time.monotonic() > counted_at + 5:  # clusters grow and shrink
                    slots, counted_at = _slots(executor), time.monotonic()
                while next_path < run.n_paths and len(in_flight) < 3 * slots:
                    size = max(pacer.paths_for(task_events, overhead), 16)
                    size = min(size, max((run.n_paths - next_path) // slots, size // 8, 1))
                    stop = aligned_stop(run, next_path, min(size, -(-run.n_paths // slots)))
                    part = request.part(next_path, stop, executor=None, progress=False)
                    in_flight.append((next_path, stop, pool.submit(task, part, *arguments)))
                    next_path = stop
                start, stop, future = in_flight[0]
                if not future.done():
                    concurrent.futures.wait([future], timeout=POLL_SECONDS)
                    continue
                piece, n_events = in_flight.popleft()[2].result()
                pacer.observe(stop - start, n_events)
                yield start, piece
                if report:
                    report(stop - start)
    finally:
        for _, _, future in in_flight:
            future.cancel()
