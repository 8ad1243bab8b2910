import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import stressrelease as sr


def excess(law, k):
    if isinstance(law, sr.Constant):
        return mp.expm1(k * mp.mpf(law.value))
    return (1 - k / mp.mpf(law.rate)) ** -mp.mpf(getattr(law, "shape", 1)) - 1


def psi(model, k):
    return k * mp.mpf(model.beta) - model.rho * excess(model.external_jump, k)


def exact_moment(model, t, order):
    """The sum of exponentials, with equal rates moved apart by far less than float precision."""
    rates = [psi(model, k) + k**2 * mp.mpf(10) ** -150 for k in range(order + 1)]
    weights = [mp.mpf(1)]
    for k in range(1, order + 1):
        gain = excess(model.self_jump, k)
        weights = [gain * w / (rates[k] - rate) for w, rate in zip(weights, rates, strict=False)]
        weights.append(mp.mpf(model.lambda0) ** -k - sum(weights))
    return sum(w * mp.exp(-rate * t) for w, rate in zip(weights, rates, strict=True))


HARD = [
    {},
    {"lambda0": 1e300},
    {"lambda0": 1e-300},
    {"beta": 1e-12},
    {"beta": 1e-12, "rho": 0},
    {"beta": 1e150, "rho": 1e150, "lambda0": 1e100},
    {"beta": 1.5, "rho": 1, "external_jump": sr.Exponential(rate=3)},
    {"beta": 1.5 + 1e-9, "rho": 1, "external_jump": sr.Exponential(rate=3)},
    {"beta": 1, "rho": 6, "external_jump": sr.Exponential(rate=7)},
    {"beta": 1 + 1e-12, "rho": 6, "external_jump": sr.Exponential(rate=7)},
    {"self_jump": 1e-12, "external_jump": 1e-9},
    {"self_jump": 400, "lambda0": 1e200},
    {"self_jump": 0},
    {"self_jump": 0, "beta": 1e300},
    {"self_jump": sr.Gamma(shape=1e20, rate=1e21)},
]
TIMES = [1e-300, 1e-12, 0.3, 7, 2500, 4e6, 1e14]


def test_reference_values(reference):
    table = reference["reciprocal_moments"]
    for case in table["cases"]:
        for order, values in case["by_order"].items():
            computed = sr.reciprocal_moment(case["model"], table["times"], order=int(order))
            assert_allclose(computed, values, rtol=1e-13)


@pytest.mark.parametrize("changes", HARD, ids=str)
def test_hard_moments_and_covariances(model, changes):
    model = model(**changes)
    with mp.workdps(1000):
        first, second = ([exact_moment(model, t, k) for t in TIMES] for k in (1, 2))
        variances = [b - a**2 for a, b in zip(first, second, strict=True)]
        pairs = itertools.product(range(len(TIMES)), repeat=2)
        covariances = [
            variances[min(i, j)] * mp.exp(-psi(model, 1) * abs(mp.mpf(TIMES[i]) - TIMES[j]))
            for i, j in pairs
        ]
    for computed, exact in [
        (sr.reciprocal_moment(model, TIMES), first),
        (sr.reciprocal_moment(model, TIMES, 2), second),
        (sr.reciprocal_covariance(model, np.c_[TIMES], TIMES).ravel(), covariances),
    ]:
        assert_allclose(computed, [float(x) for x in exact], rtol=1e-10, atol=1e-305)


@pytest.mark.parametrize("lambda0", [0.5, 1e4])
def test_high_order(model, lambda0):
    model, times = model(lambda0=lambda0, beta=2, self_jump=0.02, external_jump=0.03), [1e-3, 1, 40]
    with mp.workdps(400):
        exact = [float(exact_moment(model, t, 60)) for t in times]
    assert_allclose(sr.reciprocal_moment(model, times, 60), exact, rtol=1e-10)


def test_limits(model):
    inf, balanced = math.inf, {"beta": 1, "rho": 6, "external_jump": sr.Exponential(rate=7)}
    assert sr.reciprocal_moment(model(), [1e300, inf]) == pytest.approx([4.5, 4.5], rel=1e-13)
    assert sr.reciprocal_moment(model(), inf, 2) == pytest.approx(48, rel=1e-13)
    assert sr.reciprocal_covariance(model(), [inf, 3], inf) == pytest.approx([48 - 4.5**2, 0])
    assert sr.reciprocal_moment(model(rho=10), inf) == inf
    assert sr.reciprocal_moment(model(**balanced), inf) == inf
    assert sr.reciprocal_moment(model(self_jump=0, lambda0=4, **balanced), inf) == pytest.approx(
        0.25
    )
    assert sr.reciprocal_moment(model(self_jump=0), inf) == 0
    assert sr.reciprocal_covariance(model(self_jump=0, rho=0), 1, [2, inf]).tolist() == [0, 0]


def test_divergence(model):
    heavy = sr.LogNormal(mu=-3, sigma=0.1)
    assert sr.reciprocal_moment(model(lambda0=2), [0, 1e-9], 3).tolist() == [1 / 8, math.inf]
    assert sr.reciprocal_moment(model(external_jump=heavy), 1) == math.inf
    assert sr.reciprocal_moment(model(external_jump=1e4), 1) == math.inf
    assert sr.reciprocal_moment(model(self_jump=1e300), 1) == math.inf
    assert sr.reciprocal_moment(model(external_jump=heavy, rho=0), 1) < math.inf
    assert sr.reciprocal_moment(model(self_jump=heavy), [0, 1, math.inf], 0).tolist() == [1, 1, 1]
    assert sr.reciprocal_covariance(model(self_jump=heavy), [0, 1], 2).tolist() == [0, math.inf]


def test_scipy_laws_give_the_same_values(model):
    twin = model(self_jump=stats.expon(scale=1 / 3), external_jump=stats.expon(scale=0.1))
    for function, argument in ((sr.reciprocal_moment, 2), (sr.reciprocal_covariance, 9)):
        assert_allclose(
            function(twin, [1, 50], argument), function(model(), [1, 50], argument), 1e-11
        )


def test_shapes(model):
    assert isinstance(sr.reciprocal_moment(model(), 1), float)
    assert isinstance(sr.reciprocal_covariance(model(), 1, 2), float)
    assert sr.reciprocal_moment(model(), np.ones((2, 0))).shape == (2, 0)
    assert sr.reciprocal_covariance(model(), [], 1).shape == (0,)
    t = np.linspace(0, 50, 200_000).reshape(2, -1)
    assert_allclose(sr.reciprocal_moment(model(), t), 4.5 - 3.5 * np.exp(-t / 9), rtol=1e-13)


@pytest.mark.parametrize(
    ("function", "arguments", "error", "message"),
    [
        (sr.reciprocal_moment, (-1,), ValueError, "t must be non-negative"),
        (sr.reciprocal_moment, (math.nan,), ValueError, "t must be non-negative"),
        (sr.reciprocal_moment, (1, 1.5), TypeError, "order must be an integer"),
        (sr.reciprocal_moment, (1, -1), ValueError, "order .* use expectation"),
        (sr.reciprocal_moment, (1, 10**9), ValueError, "order must be at most"),
        (sr.reciprocal_covariance, (-1, 1), ValueError, "s must be non-negative"),
        (sr.reciprocal_covariance, ([1, 2], [1, 2, 3]), ValueError, "s has shape"),
    ],
)
def test_bad_input(model, function, arguments, error, message):
    with pytest.raises(error, match=message):
        function(model(), *arguments)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (sr.reciprocal_moment, (1,)),
        (sr.reciprocal_covariance, (1, 2)),
        (sr.interarrival, ()),
        (sr.stationary, ()),
        (sr.count_pmf, (1,)),
        (sr.expectation, (np.add, 1)),
        (sr.infinitesimal_generator, (np.where,)),
    ],
)
def test_only_single_regions(function, arguments):
    linked = sr.LinkedStressRelease(lambda0=[1], beta=[1], transfer=[[1]], self_jump=1)
    with pytest.raises(TypeError, match=f"{function.__name__} does not cover a Linked"):
        function(linked, *arguments)
    with pytest.raises(TypeError, match="model must be a StressRelease"):
        function(None, *arguments)
