import numpy as np
import pytest
from scipy import stats

import stressrelease as sr

SHOCKS = {"rho": 1.25, "external_jump": sr.Exponential(rate=10)}
SINGLE = sr.StressRelease(lambda0=1, beta=0.25, self_jump=sr.Exponential(rate=5), **SHOCKS)
LINKED = sr.LinkedStressRelease(
    lambda0=[1, 2],
    beta=[0.5, 0.2],
    transfer=[[1, -0.1], [0.3, 1]],
    self_jump=[1, sr.Gamma(shape=2, rate=9)],
    external_transfer=[1, 0.5],
    **SHOCKS,
)


def with_jump(law):
    return sr.StressRelease(lambda0=1, beta=1, self_jump=law)


def histogram():
    return stats.rv_histogram(([1.0, 3.0], [0.0, 1.0, 2.0]), density=False)


def overflowing():
    with pytest.warns(sr.InfiniteVarianceWarning):
        return sr.estimate(with_jump(sr.Pareto(alpha=0.01, minimum=1)), 50, 1000, rng=1)


PATHS = {
    "single": lambda: sr.simulate(SINGLE, 10, 20, first_path=7, rng=1),
    "linked": lambda: sr.simulate(LINKED, 5, 20, log_lambda0=[0, -1], rng=1),
    "no shocks": lambda: sr.simulate(with_jump(1), 5, 20, method="thinning", step=0.5, rng=1),
    "mostly empty": lambda: sr.simulate(SINGLE, 0.2, 20, rng=1),
    "no events": lambda: sr.simulate(LINKED, 0, 3, rng=1),
    "no paths": lambda: sr.simulate(SINGLE, 1, 0, rng=1),
    "n_events": lambda: sr.simulate(SINGLE, None, 9, n_events=4, rng=1),
    "both ends": lambda: sr.simulate(LINKED, 2, 9, n_events=4, rng=1),
    "own starts": lambda: sr.simulate(SINGLE, 5, 9, log_lambda0=np.linspace(-1, 1, 9), rng=1)[2:],
    "one start": lambda: sr.simulate(SINGLE, 5, 9, log_lambda0=2, method="inversion", rng=1),
    "shared": lambda: sr.simulate(SINGLE, 5, 9, stream="shared", rng=1),
    "picked": lambda: sr.simulate(LINKED, 5, 9, rng=1)[[4, 1]],
    "scipy": lambda: sr.simulate(with_jump(stats.weibull_min(2, scale=0.3)), 5, 9, rng=1),
    "unnamed scipy": lambda: sr.simulate(with_jump(histogram()), 5, 9, rng=1),
}
OTHERS = {
    "draws": lambda: sr.sample(SINGLE, [[3, 1], [0, 3]], 9, first_path=2**62, rng=1),
    "draws at one time": lambda: sr.sample(SINGLE, 3, 9, rng=1),
    "linked draws": lambda: sr.sample(LINKED, [1, 2], 3, log_lambda0=np.eye(3, 2), rng=1),
    "estimates": lambda: sr.estimate(SINGLE, [3, 1], 1000, first_path=5, rng=1),
    "linked estimates": lambda: sr.estimate(LINKED, [[1, 2, 3]], 100, orders=1, rng=1),
    "whole blocks": lambda: sr.estimate(SINGLE, 3, 64, orders=[], rng=1),
    "one path": lambda: sr.estimate(SINGLE, 3, 1, rng=1),
    "no times": lambda: sr.estimate(SINGLE, [], 40, rng=1),
    "overflowing": overflowing,
}


@pytest.fixture
def make():
    return lambda name: (PATHS | OTHERS)[name]()


@pytest.fixture(params=PATHS)
def paths(request):
    return PATHS[request.param]()


@pytest.fixture(params=PATHS | OTHERS)
def result(request, make):
    return make(request.param)
