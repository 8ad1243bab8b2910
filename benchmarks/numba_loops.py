"""The baseline: the plain Numba loops that a user would write from the paper.

They have `fastmath`, draw from a `numpy.random.Generator` by its fastest methods, keep λ itself so
that an event costs one log and one exp, and write to arrays sized in advance with no checks.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

jit = numba.njit(fastmath=True)
inline = numba.njit(fastmath=True, inline="always")

LAMBDA0, BETA, RHO, SHOCK_RATE = 1.0, 0.25, 1.25, 10.0


class Loops(NamedTuple):
    """The composition method for one law of self jumps, with each kind of output."""

    simulate: Callable[..., Any]
    sample: Callable[..., Any]
    estimate: Callable[..., Any]


def composition(draw_jump: Callable[[np.random.Generator], float]) -> Loops:
    """Compile the loops around a function that draws a self jump."""
    self_jump = inline(draw_jump)

    @jit
    def simulate(rng: np.random.Generator, t_end: float, n_paths: int, room: int) -> Any:
        times, jumps, is_external = np.empty(room), np.empty(room), np.empty(room, np.bool_)
        offsets, k = np.zeros(n_paths + 1, np.int64), 0
        for path in range(n_paths):
            t, intensity = 0.0, LAMBDA0
            while True:
                self_wait = np.log(1 + BETA * rng.standard_exponential() / intensity) / BETA
                shock_wait = rng.standard_exponential() / RHO
                wait = min(self_wait, shock_wait)
                t += wait
                if t > t_end:
                    break
                external = shock_wait < self_wait
                jump = rng.standard_exponential() / SHOCK_RATE if external else self_jump(rng)
                intensity *= np.exp(BETA * wait - jump)
                times[k], jumps[k], is_external[k] = t, jump, external
                k += 1
            offsets[path + 1] = k
        return times[:k], jumps[:k], is_external[:k], offsets

    @inline
    def walk(rng: np.random.Generator, times: Any, intensities: Any, counts: Any) -> None:
        t, intensity, count, j = 0.0, LAMBDA0, 0, 0
        while True:
            self_wait = np.log(1 + BETA * rng.standard_exponential() / intensity) / BETA
            shock_wait = rng.standard_exponential() / RHO
            wait = min(self_wait, shock_wait)
            while times[j] < t + wait:
                intensities[j], counts[j] = intensity * np.exp(BETA * (times[j] - t)), count
                j += 1
                if j == len(times):
                    return
            t += wait
            external = shock_wait < self_wait
            jump = rng.standard_exponential() / SHOCK_RATE if external else self_jump(rng)
            intensity *= np.exp(BETA * wait - jump)
            count += not external

    @jit
    def sample(rng: np.random.Generator, times: Any, n_paths: int) -> Any:
        shape = (n_paths, len(times))
        intensities, counts = np.empty(shape), np.empty(shape, np.int64)
        for path in range(n_paths):
            walk(rng, times, intensities[path], counts[path])
        return intensities, counts

    @jit
    def estimate(rng: np.random.Generator, times: Any, n_paths: int) -> Any:
        """Sums and sums of squares of N, λ, 1/λ and 1/λ², and the histogram of N."""
        intensities, counts = np.empty(len(times)), np.empty(len(times), np.int64)
        sums, histogram = np.zeros((len(times), 4, 2)), np.zeros((len(times), 256), np.int64)
        for _ in range(n_paths):
            walk(rng, times, intensities, counts)
            for j in range(len(times)):
                reciprocal = 1 / intensities[j]
                values = (float(counts[j]), intensities[j], reciprocal, reciprocal * reciprocal)
                for q in range(4):
                    sums[j, q, 0] += values[q]
                    sums[j, q, 1] += values[q] * values[q]
                histogram[j, counts[j]] += 1
        return sums / n_paths, histogram

    return Loops(simulate, sample, estimate)


@jit
def thinning(rng: np.random.Generator, t_end: float, n_paths: int, room: int, step: float) -> Any:
    """Windowed thinning of the paper's example, with windows that stop at the next shock."""
    times, jumps, is_external = np.empty(room), np.empty(room), np.empty(room, np.bool_)
    offsets, k = np.zeros(n_paths + 1, np.int64), 0
    for path in range(n_paths):
        t, intensity, shock_time = 0.0, LAMBDA0, rng.standard_exponential() / RHO
        while t < t_end:
            stop = min(t + step, shock_time, t_end)
            bound = intensity * np.exp(BETA * (stop - t))
            gap = rng.standard_exponential() / bound
            external = t + gap > stop
            if external:
                t, intensity = stop, bound
                if stop < shock_time:
                    continue
                jump = rng.standard_exponential() / SHOCK_RATE
                shock_time += rng.standard_exponential() / RHO
            else:
                t += gap
                intensity *= np.exp(BETA * gap)
                if rng.random() * bound > intensity:
                    continue
                jump = rng.standard_exponential() / 3
            intensity *= np.exp(-jump)
            times[k], jumps[k], is_external[k] = t, jump, external
            k += 1
        offsets[path + 1] = k
    return times[:k], jumps[:k], is_external[:k], offsets


@jit
def linked(
    rng: np.random.Generator, t_end: float, n_paths: int, room: int, beta: Any, transfer: Any
) -> Any:
    """Competing waits among regions that start at λ = 1 and have Exp(3) jumps."""
    times, jumps, regions = np.empty(room), np.empty(room), np.empty(room, np.int32)
    offsets, k, intensity = np.zeros(n_paths + 1, np.int64), 0, np.empty(len(beta))
    for path in range(n_paths):
        t, intensity[:] = 0.0, 1.0
        while True:
            wait, region = 1e300, 0
            for i in range(len(beta)):
                growth = 1 + beta[i] * rng.standard_exponential() / intensity[i]
                own = np.log(growth) / beta[i] if growth > 0 else wait
                if own < wait:
                    wait, region = own, i
            t += wait
            if t > t_end:
                break
            jump = rng.standard_exponential() / 3
            for i in range(len(beta)):
                intensity[i] *= np.exp(beta[i] * wait - transfer[i, region] * jump)
            times[k], jumps[k], regions[k] = t, jump, region
            k += 1
        offsets[path + 1] = k
    return times[:k], jumps[:k], regions[:k], offsets
