"""The second baseline: NumPy with all paths in lock step, like the code that the paper times."""

from __future__ import annotations

import numpy as np


def simulate(rng: np.random.Generator, t_end: float, n_paths: int) -> list[tuple[np.ndarray, ...]]:
    """The paper's example. Returns each round's paths, times, jumps and kinds, left unsorted."""
    beta, rho = 0.25, 1.25
    alive, time, intensity = np.arange(n_paths), np.zeros(n_paths), np.ones(n_paths)
    rounds = []
    while len(alive):
        self_wait = np.log(1 + beta * rng.standard_exponential(len(alive)) / intensity) / beta
        shock_wait = rng.standard_exponential(len(alive)) / rho
        wait, is_external = np.minimum(self_wait, shock_wait), shock_wait < self_wait
        time = time + wait
        jump = rng.standard_exponential(len(alive)) / np.where(is_external, 10.0, 3.0)
        intensity *= np.exp(beta * wait - jump)
        if not (inside := time <= t_end).all():
            alive, time, intensity = alive[inside], time[inside], intensity[inside]
            jump, is_external = jump[inside], is_external[inside]
        rounds.append((alive, time, jump, is_external))
    return rounds
