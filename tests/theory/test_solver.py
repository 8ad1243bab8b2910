import math

import numpy as np
import pytest
from scipy import integrate, linalg, special, stats

import stressrelease as sr
from stressrelease.theory import _solver


def distance(pmf, other):
    size = max(len(pmf), len(other))
    return np.abs(np.pad(pmf, (0, size - len(pmf))) - np.pad(other, (0, size - len(other)))).sum()


def mean_count(pmf):
    return pmf @ np.arange(pmf.size)


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-11])
def test_exact_count_laws(reference, tol):
    for case in reference["count_pmf"]["cases"]:
        assert distance(sr.count_pmf(case["model"], case["t"], tol=tol), case["pmf"]) < tol


def test_exact_count_laws_off_the_lattice(reference, monkeypatch):
    monkeypatch.setattr(_solver, "common_span", lambda laws, finest: None)
    for case in reference["count_pmf"]["cases"]:
        assert distance(sr.count_pmf(case["model"], case["t"]), case["pmf"]) < 1e-6


def test_monte_carlo_rows(reference):
    model = reference["monte_carlo"]["model"]
    for row in reference["monte_carlo"]["rows"]:
        pmf = sr.count_pmf(model, row["t"], tol=1e-3)
        mean = mean_count(pmf)
        variance, fourth = (pmf @ (np.arange(pmf.size) - mean) ** k for k in (2, 4))
        assert abs(mean - row["mean_count"]) < 5 * row["mean_count_stderr"]
        assert abs(variance - row["count_variance"]) < 5 * math.sqrt(fourth / row["n_paths"])
        intensity = sr.expectation(model, lambda lam, n: lam, row["t"], tol=1e-3)
        assert abs(intensity - row["mean_intensity"]) < 5 * row["mean_intensity_stderr"]


def test_incommensurate_atoms_against_a_matrix_exponential(model):
    # On the clock (exp(βt) − 1)/β, the numbers of jumps of each size form a Markov chain.
    sizes, limit = (0.5, math.sqrt(2)), 16
    drop = np.add.outer(*(size * np.arange(limit) for size in sizes)).ravel()
    step, same = np.eye(limit, k=1), np.eye(limit)
    moves = 0.3 * np.kron(step, same) + 0.7 * np.kron(same, step) - np.eye(limit**2)
    law = linalg.expm(np.exp(-drop)[:, None] * moves * math.expm1(2))[0]
    counts = np.add.outer(np.arange(limit), np.arange(limit)).ravel()
    model = model(beta=1, rho=0, self_jump=sr.Empirical(values=sizes, weights=[3, 7]))
    assert distance(sr.count_pmf(model, 2, tol=1e-8), np.bincount(counts, law)) < 1e-8
    exact = law @ (np.exp(2 - drop) * np.cos(counts))
    assert sr.expectation(model, lambda lam, n: lam * np.cos(n), 2) == pytest.approx(
        exact, abs=1e-6
    )


@pytest.mark.parametrize("law", [sr.Pareto(alpha=0.4, minimum=0.05), sr.Gamma(shape=0.5, rate=1)])
def test_one_event_against_quadrature(model, law):
    # Without shocks the first event comes at an Exp(1) time on the clock (exp(βt) − 1)/β.
    def given_jump(u):
        return 4 * math.exp(-4) * special.exprel(-4 * math.expm1(-law.ppf(u)))

    pmf = sr.count_pmf(model(self_jump=law, rho=0), 4 * math.log(2))
    assert pmf[:2] == pytest.approx([math.exp(-4), integrate.quad(given_jump, 0, 1)[0]], abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "t", "order"),
    [
        ({}, 5, 1),
        ({}, 2, 2),
        ({}, 1e-6, 1),
        ({"beta": 1e-12}, 3, 1),
        ({"rho": 6}, 3, 1),
        ({"lambda0": 1e-100}, 2, 1),
        ({"self_jump": 0.02, "rho": 0}, 5, 3),
        ({"self_jump": sr.Gamma(shape=0.5, rate=3), "external_jump": 0.2}, 2, 1),
        ({"self_jump": sr.TaperedPareto(alpha=1, minimum=0.2, corner=0.3)}, 2, 1),
        ({"self_jump": sr.GutenbergRichter(b_value=1, m_min=6, m_max=8, scale=0.1)}, 2, 2),
        ({"self_jump": sr.Empirical(values=[0.3, 40], weights=[1, 1e-17])}, 1, 1),
        ({"self_jump": stats.poisson(0.3), "external_jump": stats.uniform(0, 0.5)}, 2, 1),
    ],
)
def test_reciprocal_moments(model, changes, t, order):
    computed = sr.expectation(model(**changes), lambda lam, n: lam**-order, t)
    assert computed == pytest.approx(sr.reciprocal_moment(model(**changes), t, order), rel=1e-6)


@pytest.mark.parametrize("law", [sr.Pareto(alpha=1.2, minimum=0.2), sr.LogNormal(mu=-1, sigma=1)])
def test_heavy_tails_obey_the_martingale_identities(model, law):
    model, t = model(self_jump=law, external_jump=law, rho=0.2), 1.5
    count = mean_count(sr.count_pmf(model, t))
    exact = 0.25 * t - law.mean() * (count + 0.2 * t)
    assert sr.expectation(model, lambda lam, n: np.log(lam), t) == pytest.approx(exact, abs=1e-5)
    times, weights = special.roots_sh_legendre(5)
    rates = [sr.expectation(model, lambda lam, n: lam, t * s) for s in times]
    assert t * weights @ rates == pytest.approx(count, abs=1e-5)


def test_jumps_of_zero_give_a_poisson_process(model):
    model, mean = model(self_jump=0, rho=0), 4 * math.expm1(1)
    assert distance(sr.count_pmf(model, 4), stats.poisson.pmf(np.arange(60), mean)) < 1e-6
    assert sr.expectation(model, lambda lam, n: 2**n, 4) == pytest.approx(math.exp(mean), rel=1e-6)


def test_extreme_models(model):
    assert sr.count_pmf(model(), 0).tolist() == [1]
    assert sr.expectation(model(lambda0=3), lambda lam, n: lam * (lam <= 3) + n, 0) == 3
    assert distance(sr.count_pmf(model(lambda0=1e-300), 10), [1]) < 1e-6
    assert distance(sr.count_pmf(model(self_jump=1e4, beta=1, rho=0), 25_000), [0, 0, 0, 1]) < 1e-6
    # After many events the start only shifts the count, by one for each factor e.
    low, high = (model(self_jump=1, rho=0, lambda0=math.exp(k)) for k in (25, 40))
    assert distance(sr.count_pmf(low, 1), sr.count_pmf(high, 1)[15:]) < 2e-6


def test_the_time_unit_does_not_matter(model):
    slow = model(lambda0=1e-9, beta=0.25e-9, rho=1.25e-9)
    exact = sr.expectation(model(), lambda lam, n: lam, 2)
    assert sr.expectation(slow, lambda lam, n: lam, 2e9) == pytest.approx(1e-9 * exact, rel=1e-6)


def test_steps_and_kinks_in_h(model):
    # With jumps at shocks only, log λ is 1 less a compound Poisson sum of exponentials.
    model = model(
        self_jump=0, lambda0=1e-3, beta=0.5, rho=1.5, external_jump=sr.Exponential(rate=2)
    )
    shocks = np.arange(1, 60)
    weights, start = stats.poisson.pmf(shocks, 3), 1e-3 * math.e

    def above(x):
        return math.exp(-3) + weights @ special.gammainc(shocks, 2 * math.log(start / x))

    for x in (2e-4, 1e-3):
        computed = sr.expectation(model, lambda lam, n, x=x: lam > x, 2)
        assert computed == pytest.approx(above(x), abs=1e-6)
    computed = sr.expectation(model, lambda lam, n: np.maximum(1e3 * lam - 1, 0), 2)
    assert computed == pytest.approx(1e3 * integrate.quad(above, 1e-3, start)[0], abs=1e-6)


@pytest.mark.parametrize("rho", [0, 1e-7])
def test_a_step_in_h_among_atoms(model, rho):
    # N ≤ 2 is the same event as a total drop below 0.041, apart from the rare shocks.
    model = model(self_jump=0.02, lambda0=15, rho=rho, external_jump=sr.Exponential(rate=100))
    computed = sr.expectation(model, lambda lam, n: lam > 15 * math.exp(0.025 - 0.041), 0.1)
    assert computed == pytest.approx(sr.count_pmf(model, 0.1)[:3].sum(), abs=2e-6)


def test_divergent_expectations(model):
    heavy = model(self_jump=sr.LogNormal(mu=-3, sigma=0.1), rho=0)
    assert sr.expectation(model(), lambda lam, n: lam**-3, 1) == math.inf
    assert sr.expectation(model(), lambda lam, n: np.exp(1 / lam), 1) == math.inf
    assert sr.expectation(heavy, lambda lam, n: -1 / lam, 1) == -math.inf
    no_mean = model(external_jump=sr.Pareto(alpha=1, minimum=0.1))
    assert sr.expectation(no_mean, lambda lam, n: np.log(lam), 1) == -math.inf
    with pytest.raises(ValueError, match="both diverge"):
        sr.expectation(heavy, lambda lam, n: (-1) ** n / lam, 1)
    with pytest.raises(RuntimeError, match="may diverge"):
        sr.expectation(model(self_jump=1e4), lambda lam, n: 1 / lam, 1)
    with pytest.raises(RuntimeError, match="integral diverges"):
        sr.expectation(model(), lambda lam, n: 1 / (np.abs(lam - 0.5) + 1e-200), 1)


def test_growth_on_paths_without_the_heavy_jumps_is_harmless(model):
    model = model(self_jump=sr.LogNormal(mu=-1, sigma=0.05), rho=0)
    exact = math.exp(-0.25 - 4 * math.expm1(0.25))
    assert sr.expectation(model, lambda lam, n: (n == 0) / lam, 1) == pytest.approx(exact, abs=1e-6)


def test_limits_are_reported(model, monkeypatch):
    with pytest.raises(RuntimeError, match="too long for this model"):
        sr.count_pmf(model(), 4e6)
    with pytest.raises(RuntimeError, match="too long for this model"):
        sr.count_pmf(model(beta=1e300), 1e300)
    monkeypatch.setattr(_solver, "_BUDGET", 1e8)
    with pytest.raises(RuntimeError, match="cannot reach tol=1e-06: it would take too long"):
        sr.count_pmf(model(), 100)
    monkeypatch.setattr(_solver, "_BUDGET", 2e9)
    with pytest.warns(RuntimeWarning, match="did not reach tol=1e-06.*error is about") as caught:
        sr.expectation(model(), lambda lam, n: lam > 0.999 * math.exp(0.025), 0.1)
    assert caught[0].filename == __file__


def test_a_constant_h(model):
    assert sr.expectation(model(), lambda lam, n: 2, 1) == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize(
    ("h", "error", "message"),
    [
        (3, TypeError, "h must be a function"),
        (lambda lam, n: np.sqrt(lam - 0.1), ValueError, "h must be finite, but returned nan at λ"),
        (lambda lam, n: 1 / n, ValueError, "h must be finite, but returned inf"),
        (lambda lam, n: lam.mean(), ValueError, "h must return one value for each"),
        (lambda lam, n: np.array([lam, n]), ValueError, "h must return one value for each"),
        (lambda lam, n: 1j * lam, TypeError, "h must return real numbers"),
        (lambda lam, n: None, TypeError, "h must return real numbers"),
        (lambda lam, n: math.log(lam), TypeError, "numpy.vectorize"),
    ],
)
def test_bad_h(model, h, error, message):
    with pytest.raises(error, match=message):
        sr.expectation(model(), h, 1)


@pytest.mark.parametrize(
    ("t", "tol", "error", "message"),
    [
        (-1, 1e-6, ValueError, "t must be non-negative"),
        (math.inf, 1e-6, ValueError, "t must be non-negative and finite"),
        ([1, 2], 1e-6, TypeError, "t must be a real number"),
        (1, 0, ValueError, "tol must be"),
        (1, math.nan, ValueError, "tol must be"),
    ],
)
def test_bad_numbers(model, t, tol, error, message):
    with pytest.raises(error, match=message):
        sr.count_pmf(model(), t, tol=tol)
