"""The theory and the simulators share no numerics, so each checks the other."""

import numpy as np
import pytest
from scipy import stats

import stressrelease as sr

LAWS = [
    sr.Exponential(rate=3),
    sr.Constant(value=0.4),
    sr.Pareto(alpha=1.5, minimum=0.15),
    stats.weibull_min(0.8, scale=0.3),
]


def f(intensity, count, t):
    return np.cos(count - t) * intensity / (1 + intensity) + np.log1p(intensity)


def dynkin_scores(simulated, assumed):
    """Standard errors between E[f] at time 3 and its start plus the integral of E[𝓛f]."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    times = 1.5 * (nodes + 1)
    draws = sr.sample(simulated, [*times, 3], 1200, rng=1)
    drift = sr.infinitesimal_generator(assumed, f)(
        np.maximum(draws.intensity[:, :-1], 1e-250), draws.count[:, :-1], times
    )
    martingale = (
        f(draws.intensity[:, -1], draws.count[:, -1], 3) - f(1, 0, 0) - 1.5 * drift @ weights
    )
    return martingale.mean() / stats.sem(martingale)


@pytest.mark.parametrize("law", LAWS[:3])
def test_dynkin_formula(model, law):
    assert abs(dynkin_scores(model(self_jump=law), model(self_jump=law))) < 5


def test_dynkin_formula_rejects_another_model(model):
    assert (
        abs(dynkin_scores(model(self_jump=0.4, rho=0), model(self_jump=0.4, rho=0, beta=0.3))) > 5
    )


@pytest.mark.parametrize("law", LAWS)
def test_count_law(model, law):
    model, n_paths = model(self_jump=law), 400_000
    expected = n_paths * sr.count_pmf(model, 3)
    observed = np.bincount(
        sr.sample(model, [3], n_paths, rng=2).count[:, 0], minlength=expected.size
    )
    kept = np.flatnonzero(expected > 50)
    chi_square = np.sum((observed[kept] - expected[kept]) ** 2 / expected[kept])
    assert stats.chi2.sf(chi_square, kept.size) > 1e-6


@pytest.mark.parametrize("law", LAWS[:3])
def test_paths_from_stationary_draws_stay_stationary(model, law):
    model, n_paths = model(self_jump=law), 40_000
    limit = sr.stationary(model)
    start = np.log(limit.rvs(n_paths, rng=3))
    draws = sr.sample(model, [0.5, 20], n_paths, log_lambda0=start, rng=4)
    edges = np.log(limit.ppf(np.arange(1, 20) / 20))
    for column in draws.log_intensity.T:
        assert stats.chisquare(np.bincount(np.searchsorted(edges, column))).pvalue > 1e-6
    counts = draws.count[:, 1]
    assert abs(counts.mean() - 20 * limit.mean()) < 5 * stats.sem(counts)


def test_covariance(model):
    model = model(self_jump=0.3, external_jump=0.1, lambda0=2)
    values = 1 / sr.sample(model, [2, 5], 400_000, rng=5).intensity
    products = np.prod(values - sr.reciprocal_moment(model, [2, 5]), axis=1)
    assert abs(products.mean() - sr.reciprocal_covariance(model, 5, 2)) < 5 * stats.sem(products)
