"""The solver's count law against the Monte Carlo estimate of the same probabilities."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from harness import Row, best_times

import stressrelease as sr

T, TOL, STANDARD_ERROR = 10, 1e-6, 1e-4


def run() -> Iterator[Row]:
    model = sr.StressRelease(
        lambda0=1,
        beta=0.25,
        self_jump=sr.Exponential(rate=3),
        rho=1.25,
        external_jump=sr.Exponential(rate=10),
    )
    pmf = sr.count_pmf(model, T, tol=TOL)
    n_paths = math.ceil(np.max(pmf * (1 - pmf)) / STANDARD_ERROR**2)
    solver, monte_carlo = best_times(
        lambda: sr.count_pmf(model, T, tol=TOL),
        lambda: sr.estimate(model, [T], n_paths, orders=(), rng=1).count_pmf,
        rounds=3,
    )
    yield Row(
        f"count_pmf to {TOL:g}, against estimate to a standard error of {STANDARD_ERROR:g}",
        monte_carlo / solver,
        at_least=1,
        detail=f"{solver:.2f} s against {monte_carlo:.2f} s for {n_paths:,} paths",
    )
