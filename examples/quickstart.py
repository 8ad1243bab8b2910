"""Simulate 100,000 paths of the paper's example, and check them against the theory."""

import time

import stressrelease as sr

model = sr.StressRelease(
    lambda0=1.0,
    beta=0.25,
    self_jump=sr.Exponential(rate=3),
    rho=1.25,
    external_jump=sr.Exponential(rate=10),
)

sr.simulate(model, t_end=1)  # loads the compiled cores, which should not be timed
started = time.perf_counter()
paths = sr.simulate(model, t_end=100, n_paths=100_000, rng=1)
seconds = time.perf_counter() - started

reciprocal = 1 / paths.intensity(100)
stderr = reciprocal.std(ddof=1) / len(paths) ** 0.5
print(f"{len(paths):,} paths, {len(paths.times):,} events, on the {paths.run.kernel} kernel")
print(f"E[1/lambda(100)]   estimated {reciprocal.mean():.3f} +/- {stderr:.3f}", end="   ")
print(f"exact {sr.reciprocal_moment(model, 100):.3f}")
print(f"{len(paths.times) / seconds:,.0f} events per second on one thread")
