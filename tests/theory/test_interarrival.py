import itertools
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import stressrelease as sr

CASES = list(itertools.product([1e-300, 1e-5, 1, 1e300], [1e-12, 0.25, 40], [0, 1e-9, 1.25]))


@pytest.mark.parametrize(("intensity", "beta", "rho"), CASES)
def test_functions_against_mpmath(model, intensity, beta, rho):
    law = sr.interarrival(model(beta=beta, rho=rho), intensity)
    q = np.array([1e-200 if intensity < 1e9 else 1e-6, 1e-7, 0.4, 1 - 1e-12])
    t = np.append(law.ppf(q), law.isf(q))
    with mp.workdps(40):
        own = [intensity * mp.exp(beta * mp.mpf(x)) for x in t]
        hazard = [rho * mp.mpf(x) + intensity * mp.expm1(beta * mp.mpf(x)) / beta for x in t]
        exact = {
            law.cdf: [-mp.expm1(-h) for h in hazard],
            law.sf: [mp.exp(-h) for h in hazard],
            law.pdf: [(rate + rho) * mp.exp(-h) for rate, h in zip(own, hazard, strict=True)],
            law.hazard: [rate + rho for rate in own],
            law.self_probability: [rate / (rate + rho) for rate in own],
        }
    for function, values in exact.items():
        assert_allclose(function(t), np.array(values, float), rtol=1e-10, atol=1e-305)
    assert_allclose(np.array(hazard, float), np.append(-np.log1p(-q), -np.log(q)), rtol=1e-11)


@pytest.mark.parametrize(("intensity", "beta", "rho"), [*CASES, (1e-300, 1, 1), (1e-200, 1, 1.01)])
def test_mean_and_self_probability(model, intensity, beta, rho):
    law = sr.interarrival(model(beta=beta, rho=rho), intensity)
    with mp.workdps(40):
        a, z = rho / mp.mpf(beta), intensity / mp.mpf(beta)

        def scaled_expint(order):
            if max(order, z) > 1e6:  # The expansion for large arguments is exact to 1e-18 here.
                return (
                    1 + order / (z + order) ** 2 + order * (order - 2 * z) / (z + order) ** 4
                ) / (z + order)
            return mp.exp(z) * mp.expint(order, z)

        exact = float(scaled_expint(1 + a) / beta), float(z * scaled_expint(a))
    assert_allclose([law.mean(), law.self_probability()], exact, rtol=1e-10, atol=1e-305)


def test_edges_and_shapes(model):
    law = sr.interarrival(model(lambda0=2))
    assert law.hazard([-1, 0, math.inf]).tolist() == [0, 3.25, math.inf]
    assert law.pdf([-1, 0, 1e9, math.inf]).tolist() == [0, 3.25, 0, 0]
    assert law.cdf([-math.inf, 0, math.inf]).tolist() == [0, 0, 1]
    assert law.ppf([0, 1]).tolist() == law.isf([1, 0]).tolist() == [0, math.inf]
    for value in (law.mean(), law.self_probability(), law.rvs(), law.ppf(0.5), law.sf(1)):
        assert isinstance(value, float)
    several = pickle.loads(pickle.dumps(sr.interarrival(model(), [1, 2, 3])))
    assert several.mean()[1] == law.mean()
    assert several.ppf([[0.1], [0.5]])[1, 1] == pytest.approx(law.ppf(0.5), rel=1e-14)
    assert (several.rvs().shape, several.rvs((4, 3)).shape) == ((3,), (4, 3))


def test_draws(model):
    law = sr.interarrival(model(), 0.2)
    assert stats.kstest(law.rvs(100_000, rng=1), law.cdf).pvalue > 1e-6
    assert law.rvs(rng=2) == law.rvs(rng=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: sr.interarrival(model, 0), "intensity must be positive"),
        (lambda model: sr.interarrival(model).cdf(math.nan), "t must be a number"),
        (lambda model: sr.interarrival(model).ppf(1.5), "q must be between"),
        (lambda model: sr.interarrival(model).rvs(-1), "size must"),
        (lambda model: sr.interarrival(model).rvs(rng=-1), "rng must"),
        (lambda model: sr.interarrival(model, [1, 2]).rvs(1), "size must"),
        (lambda model: sr.interarrival(model, [1, 2]).sf([1, 2, 3]), "t has shape"),
    ],
)
def test_bad_input(model, call, message):
    with pytest.raises(ValueError, match=message):
        call(model())
