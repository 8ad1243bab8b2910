"""Timing and reporting shared by the benchmarks."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import stressrelease as sr

PAPER_EXAMPLE = sr.StressRelease(
    lambda0=1,
    beta=0.25,
    self_jump=sr.Exponential(rate=3),
    rho=1.25,
    external_jump=sr.Exponential(rate=10),
)
T_END, N_PATHS = 100.0, 100_000


class Row(NamedTuple):
    """A measured ratio and its target, if it has one."""

    case: str
    ratio: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        """Whether the ratio is within its target."""
        return (self.at_least or -math.inf) <= self.ratio <= (self.at_most or math.inf)


def best_times(*jobs: Callable[[], object], rounds: int = 5, streak: int = 1) -> list[float]:
    """Each job's fastest time in seconds, over `rounds` turns of `streak` runs in a row.

    The jobs take turns, so that a slow spell of the machine falls on all of them. Freeing a job's
    result is not timed.
    """
    best = [math.inf] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            for _ in range(streak):
                start = time.perf_counter()
                result = job()
                best[index] = min(best[index], time.perf_counter() - start)
                del result
    return best
