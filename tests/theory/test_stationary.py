import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import stressrelease as sr

LEVELS = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6])


def exponential(model, r, q, share, law=sr.Exponential, **shape):
    jumps = {"self_jump": law(rate=r, **shape), "external_jump": law(rate=q, **shape)}
    return sr.stationary(model(beta=0.25, rho=0.25 * share, **jumps))


@pytest.mark.parametrize(("r", "q", "share"), [(3, 10, 5), (0.4, 1, 0.9), (40, 2, 0.01)])
def test_closed_form_against_mpmath(model, r, q, share):
    law, a = exponential(model, r, q, share), q - mp.mpf(share)
    q_low, q_high = np.array([1e-25, 1e-3, 0.5]), np.array([1e-40, 1e-3])
    for x, level in zip(law.ppf(q_low), q_low, strict=True):
        below = mp.meijerg([[1], [q]], [[r, a], [0]], 4 * x) * mp.gammaprod([q], [a, r])
        assert_allclose([law.cdf(x), level], float(below), rtol=1e-10)
    for x in np.append(law.ppf(q_low), law.isf(q_high)):
        z = mp.mpf(4 * x)
        density = 4 * z ** (r - 1) * mp.exp(-z) * mp.hyperu(share, r - a + 1, z)
        assert_allclose(law.pdf(x), float(density * mp.gammaprod([q], [a, r])), rtol=1e-10)
    for x, level in zip(law.isf(q_high), q_high, strict=True):
        assert_allclose(integrate.quad(law.pdf, x, x + 20, epsabs=0)[0], level, rtol=1e-9)
    for k in range(-2, 6):
        exact = (
            0.25**k * mp.gammaprod([r + k, a + k, q], [r, a, q + k]) if min(r, a) > -k else math.inf
        )
        assert law.moment(k) == pytest.approx(float(exact), rel=1e-13)


def test_gamma_law_without_shocks(model):
    law, twin = sr.stationary(model(rho=0)), stats.gamma(3, scale=0.25)
    x = twin.ppf(LEVELS)
    assert_allclose([law.pdf(x), law.cdf(x), law.ppf(LEVELS)], [twin.pdf(x), LEVELS, x], rtol=1e-11)


@pytest.mark.parametrize(
    ("r", "q", "share"), [(3, 10, 5), (1e5, 1, 0), (0.3, 2, 1.9), (300, 50, 1), (3, 1, 0.999)]
)
def test_numerical_law_against_the_closed_form(model, r, q, share):
    exact, law = exponential(model, r, q, share), exponential(model, r, q, share, sr.Gamma, shape=1)
    x = np.append(exact.ppf(LEVELS), [1e-300, 1e-30, 1e3])
    assert_allclose([law.cdf(x), law.sf(x)], [exact.cdf(x), exact.sf(x)], atol=1e-9, rtol=0)
    assert_allclose(x * law.pdf(x), x * exact.pdf(x), atol=1e-9, rtol=0)
    reachable = LEVELS[exact.cdf(1e-300) < LEVELS]
    assert_allclose(exact.cdf(law.ppf(reachable)), reachable, atol=1e-9, rtol=0)


@pytest.mark.parametrize(
    "jump", [sr.Constant(value=2), sr.Pareto(alpha=1.5, minimum=0.2), stats.poisson(0.3)]
)
def test_flux_balance_and_moments(model, jump):
    model = model(self_jump=jump, rho=0)
    law = sr.stationary(model)
    # Loading carries as much probability up through a level as jumps carry down.
    x = law.ppf(0.3)
    down = integrate.quad(
        lambda y: (x * math.exp(y)) ** 2 * law.pdf(x * math.exp(y)) * model.self_jump.sf(y),
        0, 12, points=[0.2, 1, 2, 3, 4, 5, 6],
    )[0]  # fmt: skip
    assert down == pytest.approx(0.25 * x * law.pdf(x), abs=1e-9)
    x = np.geomspace(1e-14, 300, 3000)
    for k in (1, 2, 3):
        integral = integrate.trapezoid(x ** (k + 1) * law.pdf(x), np.log(x))
        assert integral == pytest.approx(law.moment(k), rel=1e-7)


def test_the_solver_settles_into_it(model):
    model = model(beta=1, self_jump=sr.Gamma(shape=8, rate=8), rho=0.5, external_jump=0.2)
    late = sr.expectation(model, lambda lam, n: lam <= 0.7, 14, tol=1e-4)
    assert late == pytest.approx(sr.stationary(model).cdf(0.7), abs=1e-4)


def test_negative_moments_are_the_limits_of_reciprocal_moments(model):
    model = model(self_jump=0.3, external_jump=0.1)
    for k in (1, 5, 12, 13):
        limit = sr.reciprocal_moment(model, math.inf, k)
        assert sr.stationary(model).moment(-k) == pytest.approx(limit, rel=1e-12)
    assert limit == math.inf


@pytest.mark.parametrize("jump", [sr.Exponential(rate=3), 0.5])
def test_draws_edges_and_shapes(model, jump):
    law = pickle.loads(pickle.dumps(sr.stationary(model(self_jump=jump))))
    assert stats.kstest(law.rvs(20_000, rng=1), law.cdf).pvalue > 1e-6
    assert law.rvs((2, 3), rng=5).tolist() == law.rvs((2, 3), rng=5).tolist()
    assert law.cdf([-1, 0, math.inf]).tolist() == [0, 0, 1]
    assert law.pdf([-1, 1e300, math.inf]).tolist() == [0, 0, 0]
    assert law.ppf([0, 1]).tolist() == law.isf([1, 0]).tolist() == [0, math.inf]
    assert law.ppf([]).shape == law.cdf([]).shape == (0,)
    for value in (law.rvs(), law.pdf(1), law.sf(1), law.ppf(0.2), law.moment(0)):
        assert isinstance(value, float)


def test_draws_always_have_a_logarithm(model):
    draws = exponential(model, 3, 1, 0.999).rvs(100, rng=1)
    assert draws.min() == np.finfo(float).tiny


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rho": 3}, r"beta = 0.25 and rho·E\[Y\] = 3·0.1 = 0.3"),
        ({"rho": 2.5}, "beta must exceed"),
        ({"external_jump": sr.Pareto(alpha=1, minimum=1)}, "= inf"),
        ({"self_jump": sr.Pareto(alpha=1, minimum=1)}, r"E\[X\] = inf"),
        ({"self_jump": 0}, r"E\[X\] = 0"),
    ],
)
def test_no_stationary_law(model, changes, message):
    with pytest.raises(ValueError, match=f"no stationary law.*{message}"):
        sr.stationary(model(**changes))


def test_bad_input(model):
    law = sr.stationary(model())
    with pytest.raises(TypeError, match="order must be an integer"):
        law.moment(0.5)
    with pytest.raises(ValueError, match="x must be a number"):
        law.cdf(math.nan)
    with pytest.raises(ValueError, match="q must be between"):
        law.ppf(-0.1)
