import copy
import json
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from stressrelease.jumps import as_jump_law, law_from_dict
from stressrelease.jumps._table import RELATIVE_ERROR, U_ERROR

new_style = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")


def law_of(distribution):
    return as_jump_law("self_jump", distribution)


def draws(law, u):
    """What the samplers make of `u`, following the text of `Recipe`."""
    kind, _, knots, coefficients = law._recipe()
    assert kind == "table"
    assert (knots[0], knots[-1]) == (0, 1)
    assert np.all(np.diff(knots) > 0)
    i = np.searchsorted(knots, u, side="right") - 1
    s = 2 * (u - knots[i]) / (knots[i + 1] - knots[i]) - 1
    return np.maximum(0, np.polynomial.polynomial.polyval(s, coefficients[i].T, tensor=False))


def uniforms(*hard):
    """Odd multiples of 2⁻⁵³: at random, far into both tails, and close to the `hard` points."""
    near = 2.0 ** -np.linspace(1, 53, 700)
    u = np.concatenate(
        [
            np.random.default_rng(0).random(3000),
            *(p + s * near for p in (0, 1, *hard) for s in (1, -1)),
        ]
    )
    return (2 * np.floor(u[(u > 0) & (u < 1)] * 2**52) + 1) / 2**53


def assert_stated_error(law, cdf, *hard):
    u = uniforms(*hard)
    x = draws(law, u)
    assert np.isfinite(x).all()
    assert np.max(u - cdf(x * (1 + RELATIVE_ERROR) + 1e-300)) <= U_ERROR
    assert np.max(cdf(x * (1 - RELATIVE_ERROR) - 1e-300) - u) <= U_ERROR


@pytest.mark.parametrize(
    "distribution",
    [
        stats.expon(),
        stats.weibull_min(0.3, scale=1e-6),
        stats.gamma(0.02),
        stats.beta(0.5, 0.3, loc=1),
        stats.pareto(0.2),
        stats.halfcauchy(),
        stats.levy(),
        stats.lognorm(3),
        stats.invgauss(0.5),
        stats.triang(0.3),
        stats.truncnorm(-0.3 / 0.1, math.inf, loc=0.3, scale=0.1),
        stats.foldnorm(2),
        stats.uniform(1e6, 1e-3),
    ],
    ids=lambda distribution: distribution.dist.name,
)
def test_named_distributions(distribution):
    law = law_of(distribution)
    assert_stated_error(law, distribution.cdf, 0.3)
    assert law.mean() == pytest.approx(distribution.mean(), rel=1e-11)
    loaded = law_from_dict("x", json.loads(json.dumps(law._to_dict(), allow_nan=False)))
    assert law._to_dict()["law"] == f"scipy.stats.{distribution.dist.name}"
    assert loaded == law == pickle.loads(pickle.dumps(law))
    assert hash(loaded) == hash(law)


def test_the_check_rejects_a_slightly_wrong_table():
    with pytest.raises(AssertionError):
        assert_stated_error(law_of(stats.expon(scale=1 + 1e-11)), stats.expon.cdf)


def test_arguments_compare_by_meaning():
    law = law_of(stats.gamma(2, 0, 0.5))
    assert law == law_of(stats.gamma(a=2.0, scale=0.5)) != law_of(stats.gamma(2))
    assert repr(law) == "scipy.stats.gamma(a=2.0, scale=0.5)"
    assert law._to_dict() == {"law": "scipy.stats.gamma", "a": 2.0, "scale": 0.5}
    assert law_of(stats.expon) == law_of(stats.expon())
    with pytest.raises(AttributeError):
        law.distribution = None


class DensityOnly(stats.rv_continuous):
    """Half of it exponential and half uniform on [40, 41]."""

    def _pdf(self, x):
        return (np.exp(-x) + ((x > 40) & (x < 41))) / 2


class CdfOnly(stats.rv_continuous):
    def _cdf(self, x):
        return -np.expm1(-(x**2))


class Unnormalized(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * np.exp(-x)


def test_a_density_is_enough():
    law = law_of(DensityOnly(a=0))
    assert_stated_error(law, lambda x: (-np.expm1(-x) + np.clip(x - 40, 0, 1)) / 2, 0.5)
    assert law.mean() == pytest.approx(20.75, rel=1e-12)


def test_a_cdf_is_enough():
    law = law_of(CdfOnly(a=0))
    assert_stated_error(law, lambda x: -np.expm1(-(x**2)))
    assert law.mean() == pytest.approx(math.sqrt(math.pi) / 2, rel=1e-12)
    exact = math.sqrt(math.pi) / 2 * math.exp(0.25) * (1 + math.erf(0.5))
    assert float(law._excess(1)) == pytest.approx(exact, rel=1e-11)


def test_a_histogram_with_an_empty_bin():
    histogram = stats.rv_histogram(([1, 0, 3], [0, 1, 2, 4]), density=False)
    law = law_of(histogram(loc=1, scale=0.5))
    assert_stated_error(law, histogram(loc=1, scale=0.5).cdf, 0.25)
    assert law.mean() == pytest.approx(1 + 0.5 * (0.25 * 0.5 + 0.75 * 3), rel=1e-14)
    assert law != law_of(histogram)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.rv_histogram(([1, 2], [0, 1, 2]), density=False),
        stats.rv_discrete(values=([0.5, 2], [0.3, 0.7])),
        DensityOnly(a=0, name="expon"),
    ],
)
def test_unnamed_distributions_are_saved_as_their_tables(distribution):
    law = law_of(distribution)
    loaded = law_from_dict("x", json.loads(json.dumps(law._to_dict(), allow_nan=False)))
    for twin in (loaded, pickle.loads(pickle.dumps(law)), copy.deepcopy(loaded)):
        assert twin == law
        assert hash(twin) == hash(law)
        assert np.array_equal(draws(twin, uniforms()), draws(law, uniforms()))
    assert_allclose(loaded.cdf([0.4, 0.5, 1.7]), law.cdf([0.4, 0.5, 1.7]), atol=1e-7)
    assert float(loaded._excess(-1)) == pytest.approx(float(law._excess(-1)), rel=1e-12)


def test_a_saved_table_does_not_guess_its_tail():
    class Steep(stats.rv_continuous):
        def _pdf(self, x):
            return 2.1 * np.exp(-2.1 * x)

    table = pickle.loads(pickle.dumps(law_of(Steep(a=0))))  # A local class cannot be pickled.
    assert table.mean() == pytest.approx(1 / 2.1, rel=1e-12)
    with pytest.raises(RuntimeError, match="depends on jumps above"):
        table._excess(2)


@new_style
def test_new_style_random_variables():
    mixture = stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=2, b=4)], weights=[0.3, 0.7])
    gamma = stats.make_distribution(stats.gamma)(a=2) / 4
    for variable in (stats.Uniform(a=1, b=2), mixture, gamma, stats.exp(stats.Normal())):
        law = law_of(variable)
        assert_stated_error(law, variable.cdf, 0.3)
        assert law.mean() == pytest.approx(variable.mean(), rel=1e-9)
        assert pickle.loads(pickle.dumps(law)) == law
        assert "\n" not in repr(law)
    with pytest.raises(ValueError, match="self_jump must not take negative"):
        law_of(stats.Normal())


@pytest.mark.parametrize(
    "distribution",
    [
        stats.poisson(0.3),
        stats.poisson(1e6),
        stats.binom(5, 0.2),
        stats.geom(0.01),
        stats.logser(0.6),
    ],
    ids=lambda distribution: distribution.dist.name,
)
def test_discrete_distributions_draw_their_exact_values(distribution):
    u = np.random.default_rng(0).random(200)
    assert np.array_equal(draws(law_of(distribution), u), distribution.ppf(u))
    assert law_of(distribution).mean() == pytest.approx(distribution.mean(), rel=1e-8)


def test_a_fractional_shift_keeps_every_atom():
    assert law_of(stats.poisson(3, loc=0.1)).mean() == pytest.approx(3.1, rel=1e-14)


@pytest.mark.parametrize("a", [1.2, 2, 2.5])
def test_heavy_tailed_discrete_law(a):
    law, u = law_of(stats.zipf(a)), uniforms()
    x = draws(law, u)
    assert np.all((x == np.round(x)) | (x > 2**16))

    def cdf(k):
        return 1 - special.zeta(a, np.floor(k) + 1) / special.zeta(a)

    assert np.max(u - cdf(x * (1 + RELATIVE_ERROR) + (x > 2**16))) <= U_ERROR
    assert np.max(cdf(x * (1 - RELATIVE_ERROR) - (x > 2**16)) - u) <= U_ERROR
    assert law.mean() == pytest.approx(stats.zipf(a).mean(), rel=1e-11)


@pytest.mark.parametrize(
    ("distribution", "k", "exact"),
    [
        (stats.expon(scale=1 / 2.01), 2, 200),
        (stats.expon(scale=0.5), 2, math.inf),
        (stats.gamma(0.5, scale=0.25), 3, 1),
        (stats.gamma(0.5, scale=0.25), 4, math.inf),
        (stats.halfnorm(), 20, 2 * math.exp(200)),
        (stats.uniform(0, 100), 5, math.exp(500) / 500),
        (stats.beta(2, 50, scale=100), 1, special.hyp1f1(2, 52, 100) - 1),
        (stats.poisson(2), 3, math.expm1(2 * math.expm1(3))),
        (stats.geom(0.7), 1, 0.7 * math.e / (1 - 0.3 * math.e) - 1),
        (stats.planck(0.9), 1, math.inf),
        (stats.weibull_min(0.9, scale=1e-3), 1, math.inf),
        (stats.lognorm(0.1, scale=0.01), 1, math.inf),
        (stats.pareto(30), 1, math.inf),
        (stats.zipf(9), 1, math.inf),
    ],
)
def test_exponential_moments_follow_the_tail_beyond_the_table(distribution, k, exact):
    law = law_of(distribution)
    assert law._has_exponential_moment(k) == (exact < math.inf)
    assert float(law._excess(k)) == pytest.approx(exact, rel=1e-11)


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        (stats.norm(100, 1), "must not take negative values"),
        (stats.uniform(-1e-3, 1), "must not take negative values"),
        (stats.poisson(3, loc=-1), "must not take negative values"),
        (stats.gamma, r"must be given its shape parameters \(a\)"),
        (stats.gamma(-1), "has parameters that SciPy rejects"),
        (stats.expon(scale=[1, 2]), "must be one distribution"),
        (stats.gamma([1, 2]), "must be one distribution"),
        (Unnormalized(a=0), "cannot be sampled .* add up to 2"),
        (stats.pareto(0.001), "cannot be sampled"),
    ],
)
def test_bad_distributions(distribution, message):
    with pytest.raises(ValueError, match=f"self_jump {message}"):
        law_of(distribution)


@pytest.mark.parametrize(
    "data",
    [
        {"law": "scipy.stats.describe", "a": 1},
        {"law": "scipy.stats.gamma"},
        {"law": "scipy.stats.gamma", "a": "two"},
        {"law": "QuantileTable", "knots": [0, 0.5], "coefficients": [[1]]},
        {"law": "QuantileTable", "knots": [0, 1], "coefficients": [[1], [2]]},
        {"law": "QuantileTable", "knots": [0, 1], "coefficients": [[math.nan]]},
    ],
)
def test_bad_saved_laws(data):
    with pytest.raises((TypeError, ValueError), match=r"^self_jump: "):
        law_from_dict("self_jump", data)
