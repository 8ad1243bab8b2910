"""Known parameters come back, with intervals that cover and residuals that are Poisson."""

import numpy as np
import pytest
from inference.oracles import simulate
from scipy import stats

import stressrelease as sr

TRUTH = {
    "a": np.array([0.0, -0.5]),
    "b": np.array([1.2, 0.8]),
    "transfer": np.array([[0.6, -0.15], [0.2, 0.5]]),
    "external_transfer": np.array([0.4, -0.2]),
}
TRUTH["c"] = TRUTH["transfer"] / TRUTH["b"][:, None]
TRUTH["c_external"] = TRUTH["external_transfer"] / TRUTH["b"]


def fit_simulated(rng, end, **options):
    shocks = {"shock_rate": 0.5, "shock_transfer": TRUTH["external_transfer"].tolist()}
    catalog = simulate(
        rng, *(TRUTH[name].tolist() for name in ("a", "b", "transfer")), end, **shocks
    )
    return sr.fit(catalog, start=0, end=end, m_min=6, **options)


def test_long_catalog_recovers_every_parameter():
    fit = fit_simulated(np.random.default_rng(1), 20_000)
    for name, truth in TRUTH.items():
        errors = getattr(fit.stderr, name)
        assert np.all(np.abs(getattr(fit, name) - truth) < 5 * errors)
        assert np.all(errors < 0.03)
    for region in fit.regions:
        assert stats.kstest(np.diff(fit.residuals(region=region)), "expon").pvalue > 1e-6


def test_residuals_expose_a_wrong_model():
    fit = fit_simulated(np.random.default_rng(1), 20_000, links=np.zeros((2, 3)))
    assert stats.kstest(np.diff(fit.residuals(region=0)), "expon").pvalue < 1e-6


@pytest.fixture(scope="module")
def fits():
    rng = np.random.default_rng(2)
    return [fit_simulated(rng, 400) for _ in range(500)]


def worst_coverage_p_value(fits, level, claimed):
    limits = [fit.interval(level) for fit in fits]
    hits = [
        sum((getattr(low, name) < truth) & (truth < getattr(high, name)) for low, high in limits)
        for name, truth in TRUTH.items()
    ]
    counts = np.concatenate(hits, axis=None)
    return min(stats.binomtest(count, len(fits), claimed).pvalue for count in counts)


@pytest.mark.parametrize("level", [0.68, 0.95])
def test_intervals_cover_at_their_stated_rate(fits, level):
    assert worst_coverage_p_value(fits, level, level) > 1e-6


def test_coverage_check_notices_intervals_a_fifth_too_narrow(fits):
    assert worst_coverage_p_value(fits, 2 * stats.norm.cdf(0.8 * 1.96) - 1, 0.95) < 1e-6


def test_standard_errors_match_the_spread_of_estimates(fits):
    for name, truth in TRUTH.items():
        z = np.array([(getattr(fit, name) - truth) / getattr(fit.stderr, name) for fit in fits])
        assert np.all(np.abs(z.std(axis=0) - 1) < 5 / np.sqrt(2 * len(fits)))
