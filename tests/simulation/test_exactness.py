"""Every sampler has the exact law, and these checks would notice if it did not."""

import numpy as np
import pytest
from scipy import special, stats
from support import (
    CLASSIC,
    P_LIMIT,
    PAPER,
    Z_LIMIT,
    chi_square_p,
    paper_with,
    rescaled_gaps,
    z_score,
)

import stressrelease as sr

# The paper's example by an independent loop: t, E[N] and its stderr, E[λ] and its stderr.
MONTE_CARLO = [
    (10, 6.56995865, 0.00047813, 0.48096860, 6.8674e-05),
    (100, 41.12207025, 0.00377477, 0.37484547, 0.00012631),
]
# P(N(3) = n) for λ = exp(t − N/5), from a pure birth chain in 150-digit arithmetic.
COUNT_LAW = [
    5.143474962e-09, 8.740827403e-07, 4.159401097e-05, 8.034946759e-04, 7.543217256e-03,
    3.846016408e-02, 1.149316573e-01, 2.127730996e-01, 2.544797063e-01, 2.031523611e-01,
    1.110962049e-01, 4.250288001e-02, 1.157409610e-02, 2.275911375e-03, 3.271017965e-04,
    3.471672507e-05, 2.745061210e-06,
]  # fmt: skip
N_PATHS = 20_000


def worst_z_against_reference(counts, intensities):
    """Both arguments have a column for t = 10 and one for t = 100."""
    scores = []
    for column, (_, count, count_error, intensity, intensity_error) in enumerate(MONTE_CARLO):
        scores.append(z_score(counts[:, column], count, count_error))
        scores.append(z_score(intensities[:, column], intensity, intensity_error))
    return np.abs(scores).max()


def stationary_p(intensities):
    """For the paper's example the limit is 0.25·Gamma(3)·Beta(5, 5)."""
    edges = np.geomspace(0.04, 1.5, 25)
    b, weights = special.roots_sh_jacobi(200, 9, 5)
    cdf = stats.gamma.cdf(4 * edges[:, None] / b, 3) @ weights / weights.sum()
    return chi_square_p(np.searchsorted(edges, intensities), np.diff([0, *cdf, 1]))


def test_monte_carlo_reference(sampler):
    draws = sr.sample(PAPER, [10, 100], N_PATHS, rng=1, **sampler)
    assert worst_z_against_reference(draws.count, draws.intensity) < Z_LIMIT
    assert chi_square_p(draws.external_count[:, 0], stats.poisson(12.5).pmf(range(60))) > P_LIMIT


def test_closed_form_stationary_law(sampler):
    # The start is forgotten like exp(−t/9).
    assert stationary_p(sr.sample(PAPER, 120, N_PATHS, rng=2, **sampler).intensity) > P_LIMIT


def test_reciprocal_moments_from_the_matrix_exponential(sampler):
    model = sr.StressRelease(
        lambda0=0.2, beta=1.5, self_jump=sr.Gamma(shape=2, rate=12), rho=2, external_jump=0.1
    )
    exact = {1: [2.693807863520671, 0.15507272187166407], 2: [7.393919856792, 0.02809256976235]}
    found = sr.estimate(model, [0.5, 5], 60_000, rng=3, **sampler).reciprocal_moment
    for order, values in exact.items():
        assert np.abs((found[order].mean - values) / found[order].stderr).max() < Z_LIMIT


def test_exact_count_law_for_constant_jumps(sampler):
    model = sr.StressRelease(lambda0=1, beta=1, self_jump=0.2)
    assert (
        chi_square_p(sr.simulate(model, 3, 300_000, rng=4, **sampler).counts, COUNT_LAW) > P_LIMIT
    )


@pytest.mark.parametrize("model", [PAPER, CLASSIC], ids=["paper", "no shocks"])
def test_rescaled_gaps_are_independent_and_exponential(model, sampler):
    gaps = rescaled_gaps(model, sr.simulate(model, n_paths=100, n_events=3000, rng=5, **sampler))
    assert stats.kstest(gaps, "expon").pvalue > P_LIMIT
    assert stats.pearsonr(gaps[1:], gaps[:-1]).pvalue > P_LIMIT


@pytest.mark.parametrize("step", [0.05, 1.86, 20])
def test_thinning_is_exact_for_any_window(step):
    for model in (PAPER, paper_with(rho=0)):
        paths = sr.simulate(model, n_paths=50, n_events=2000, method="thinning", step=step, rng=6)
        assert stats.kstest(rescaled_gaps(model, paths), "expon").pvalue > P_LIMIT


def test_the_checks_reject_a_one_percent_error_in_beta():
    wrong = paper_with(beta=0.25 * 1.01)
    draws = sr.sample(wrong, [10, 100], N_PATHS, rng=1)
    assert worst_z_against_reference(draws.count, draws.intensity) > Z_LIMIT
    gaps = rescaled_gaps(PAPER, sr.simulate(wrong, n_paths=100, n_events=3000, rng=5))
    assert stats.kstest(gaps, "expon").pvalue < P_LIMIT
    model = sr.StressRelease(lambda0=1, beta=1.01, self_jump=0.2)
    assert chi_square_p(sr.simulate(model, 3, 300_000, rng=4).counts, COUNT_LAW) < P_LIMIT


def algorithm_2(rng, counts, intensities, skips_after_rejection, stops_before_window_test):
    """The paper's thinning of its example, with each of its errors switched on or off."""
    shocks, lost = np.zeros(250), np.zeros(251)
    for path in range(len(counts)):
        for k in range(len(shocks)):
            shocks[k] = (shocks[k - 1] if k else 0.0) + rng.standard_exponential() / 1.25
            lost[k + 1] = lost[k] + rng.standard_exponential() / 10
        t, passed, released, released_by_10 = 0.0, 0, 0.0, 0.0
        while t < 100:
            while shocks[passed] <= t:
                passed += 1
            k, peak = passed, -np.inf
            while shocks[k] < t + 1.86:
                peak = max(peak, 0.25 * shocks[k] - lost[k])
                k += 1
            peak = max(peak, 0.25 * (t + 1.86) - lost[k])
            proposal = t + rng.standard_exponential() * np.exp(released - peak)
            if proposal > 100 and (stops_before_window_test or proposal <= t + 1.86):
                break
            if proposal > t + 1.86:
                t += 1.86
                continue
            while shocks[k - 1] >= proposal and k > 0:
                k -= 1
            if rng.random() < np.exp(0.25 * proposal - lost[k] - peak):
                t, released = proposal, released + rng.standard_exponential() / 3
                counts[path, 1] += 1
                if t <= 10:
                    counts[path, 0], released_by_10 = counts[path, 1], released
            else:
                t = t + 1.86 if skips_after_rejection else proposal
        k = 0
        for column, time, own in ((0, 10.0, released_by_10), (1, 100.0, released)):
            while shocks[k] < time:
                k += 1
            intensities[path, column] = np.exp(0.25 * time - own - lost[k])


def test_the_checks_reject_each_of_the_papers_thinning_errors():
    compiled = pytest.importorskip("numba").njit(algorithm_2)

    def worst_z(*errors):
        counts, intensities = np.zeros((2, N_PATHS, 2))
        compiled(np.random.default_rng(1), counts, intensities, *errors)
        return worst_z_against_reference(counts, intensities)

    assert worst_z(False, False) < Z_LIMIT
    assert worst_z(True, False) > Z_LIMIT
    assert worst_z(False, True) > Z_LIMIT
