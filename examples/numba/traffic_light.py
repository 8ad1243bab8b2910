"""Fluid injection under a traffic-light rule, coupled to a fault.

Each day's pumping raises the fault's stress. An event above a threshold stops the pumps for a time.
"""

import numba
import numpy as np

import stressrelease as sr
import stressrelease.numba  # lets compiled functions take a Process


@numba.njit(cache=True)
def count_events(
    fault: sr.Process,
    n_paths: int,
    n_days: int,
    loading: float,
    threshold: float = 1.0,
    pause: float = 10.0,
) -> np.ndarray:
    """The number of self events in each of `n_paths` campaigns."""
    counts = np.empty(n_paths, np.int64)
    for path in range(n_paths):
        fault.reset()
        resume = 0.0
        for day in range(n_days):
            if day >= resume and loading:
                fault.shock(-loading)
            while True:
                event = fault.step(until=day + 1)
                if event is None:
                    break
                if not event.is_external and event.jump > threshold:
                    resume = event.time + pause
        counts[path] = fault.count
    return counts


if __name__ == "__main__":
    model = sr.StressRelease(lambda0=0.1, beta=0.01, self_jump=sr.Exponential(rate=3))
    for loading in (0.0, 0.1, 0.3):
        counts = count_events(sr.Process(model, rng=1), 10_000, 365, loading)
        print(f"loading {loading}: {counts.mean():.1f} events in a year")
