import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import stressrelease as sr

INTENSITIES = np.array([1e-8, 0.1, 1, 30])


@pytest.mark.parametrize(
    "law",
    [
        sr.Exponential(rate=3.5),
        sr.Constant(value=0.7),
        sr.Constant(value=0),
        sr.Exponential(rate=1e6),
        sr.Gamma(shape=0.1, rate=5),
        sr.TaperedPareto(alpha=0.7, minimum=0.01, corner=0.2),
        sr.GutenbergRichter(b_value=1, m_min=6, m_max=8.5, scale=0.05),
        sr.Empirical(values=np.sqrt(np.arange(500)) / 20),
        stats.weibull_min(2),
    ],
    ids=lambda law: type(law).__name__,
)
@pytest.mark.parametrize("k", [-2, 1, 3])
def test_powers_of_the_intensity(model, law, k):
    model = model(self_jump=law, external_jump=law)
    excess = float(model.self_jump._excess(k))
    terms = np.array([excess * INTENSITIES, np.full(4, 1.25 * excess), np.full(4, -0.25 * k)])
    computed = sr.infinitesimal_generator(model, lambda lam, n, t: lam**-k)(INTENSITIES, 0, 0)
    assert np.all(
        np.abs(computed * INTENSITIES**k - terms.sum(axis=0)) < 1e-9 * np.abs(terms).sum(axis=0)
    )


@pytest.mark.parametrize("law", [sr.Pareto(alpha=0.5, minimum=0.1), sr.LogNormal(mu=0, sigma=2)])
def test_a_function_of_everything_against_quadrature(model, law):
    def f(lam, n, t):
        return np.sin(t + n) * lam / (1 + lam) + n

    def jump(n):
        return integrate.quad(lambda u: f(2 * math.exp(-law.ppf(u)), n, 1), 0, 1, epsabs=1e-12)[
            0
        ] - f(2, 3, 1)

    exact = math.cos(4) * 2 / 3 + 0.25 * math.sin(4) * 2 / 9 + 2 * jump(4) + 1.25 * jump(3)
    operator = sr.infinitesimal_generator(model(self_jump=law, external_jump=law), f)
    assert operator(2, 3, 1) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("rate", [1e-9, 1e-3, 1, 2 * math.pi, 1e4])
def test_time_scales(model, rate):
    model, phase = model(beta=min(rate, 1)), np.array([0, 0.3, 50])
    operator = sr.infinitesimal_generator(model, lambda lam, n, t: np.sin(rate * t))
    assert_allclose(operator(1, 0, phase / rate), rate * np.cos(phase), rtol=2e-9)


def test_log_intensity_with_a_heavy_tail(model):
    def drift(alpha):
        heavy = model(self_jump=sr.Pareto(alpha=alpha, minimum=0.1))
        return sr.infinitesimal_generator(heavy, lambda lam, n, t: np.log(lam))(INTENSITIES)

    assert_allclose(drift(1.1), 0.125 - 1.1 * INTENSITIES, rtol=1e-9)
    assert drift(0.9).tolist() == [-math.inf] * 4


def test_divergence_and_shapes(model):
    operator = sr.infinitesimal_generator(model(), lambda lam, n, t: lam**-3)
    assert operator(1, 0, 0) == math.inf
    operator = sr.infinitesimal_generator(model(), lambda lam, n, t: n)
    assert isinstance(operator(1, 0, 0), float)
    assert operator([], 0, 0).shape == (0,)
    intensity = np.linspace(1, 2, 1500)
    assert_allclose(operator(intensity, [[0], [5]], 1), [intensity, intensity], rtol=1e-12)


@pytest.mark.parametrize(
    ("f", "state", "message"),
    [
        (lambda lam, n, t: lam, (0, 0, 0), "intensity must be positive"),
        (lambda lam, n, t: lam, (1, -1, 0), "count must be non-negative"),
        (lambda lam, n, t: lam, (1, 0, -1), "t must be non-negative"),
        (lambda lam, n, t: lam * np.nan, (1, 0, 0), "f must be finite"),
        (lambda lam, n, t: np.sqrt(lam - 0.5), (1, 0, 0), "f must be finite wherever"),
        (lambda lam, n, t: lam > 0.4, (1, 0, 0), "f must be smooth"),
        (lambda lam, n, t: lam.sum(), (1, 0, 0), "f must return one value"),
    ],
)
def test_bad_input(model, f, state, message):
    with pytest.raises(ValueError, match=message):
        sr.infinitesimal_generator(model(), f)(*state)
