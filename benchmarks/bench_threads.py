"""Two threads against one, beside two processes that share nothing: what the machine allows."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from harness import PAPER_EXAMPLE, Row, turn_times

import stressrelease as sr

T_END, N_PATHS = 100.0, 100_000


def discard(job: Callable[..., object], n_paths: int, workers: int = 1) -> None:
    with warnings.catch_warnings(action="ignore", category=sr.InfiniteVarianceWarning):
        job(PAPER_EXAMPLE, T_END, n_paths, rng=1, workers=workers)


def in_halves(pool: ProcessPoolExecutor, job: Callable[..., object]) -> None:
    list(pool.map(discard, [job] * 2, [N_PATHS // 2] * 2))


def run() -> Iterator[Row]:
    with ProcessPoolExecutor(2) as pool:
        for job in (sr.simulate, sr.estimate):
            one, threads, processes = turn_times(
                partial(discard, job, N_PATHS),
                partial(discard, job, N_PATHS, workers=2),
                partial(in_halves, pool, job),
                rounds=30,
                streak=2,
            ).T
            for name, two, target in (("threads", threads, 1.7), ("processes", processes, None)):
                case = f"{job.__name__}, two {name} against one"
                detail = f"{np.median(one / two):.2f} in the median round"
                yield Row(case, one.min() / two.min(), target, detail=detail)
