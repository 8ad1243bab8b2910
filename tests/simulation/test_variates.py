"""Every jump law is sampled from its own distribution, by every sampler."""

import numpy as np
import pytest
from scipy import stats
from support import P_LIMIT, chi_square_p

import stressrelease as sr


def tapered_cdf(x):
    return 1 - (0.05 / x) ** 0.7 * np.exp((0.05 - x) / 0.5)


def magnitude_cdf(x):
    return stats.truncexpon(2 * np.log(10)).cdf(np.log(x / 0.1) / 0.75)


CONTINUOUS = {
    "exponential": (sr.Exponential(rate=3), stats.expon(scale=1 / 3).cdf),
    "gamma": (sr.Gamma(shape=2.5, rate=4), stats.gamma(2.5, scale=0.25).cdf),
    "gamma 1": (sr.Gamma(shape=1, rate=4), stats.expon(scale=0.25).cdf),
    "gamma small": (sr.Gamma(shape=0.05, rate=1), stats.gamma(0.05).cdf),
    "gamma huge": (sr.Gamma(shape=1e14, rate=1e14), stats.norm(1, 1e-7).cdf),
    "log-normal": (sr.LogNormal(mu=-1, sigma=0.7), stats.lognorm(0.7, scale=np.exp(-1)).cdf),
    "Pareto": (sr.Pareto(alpha=3.5, minimum=0.2), stats.pareto(3.5, scale=0.2).cdf),
    "wide": (sr.Pareto(alpha=0.1, minimum=1, maximum=2), stats.truncpareto(0.1, 2).cdf),
    "narrow": (sr.Pareto(alpha=0.08, minimum=1, maximum=2), stats.truncpareto(0.08, 2).cdf),
    "flat": (sr.Pareto(alpha=1e-14, minimum=1, maximum=2), stats.loguniform(1, 2).cdf),
    "tapered": (sr.TaperedPareto(alpha=0.7, minimum=0.05, corner=0.5), tapered_cdf),
    "magnitudes": (sr.GutenbergRichter(b_value=1, m_min=5, m_max=7, scale=0.1), magnitude_cdf),
    "SciPy": (stats.fisk(4, scale=0.3), stats.fisk(4, scale=0.3).cdf),
}
DISCRETE = {
    "empirical": (sr.Empirical(values=[2, 0, 3, 1], weights=[5, 1, 0, 4]), [0.1, 0.4, 0.5, 0]),
    "SciPy": (stats.poisson(1.5), stats.poisson(1.5).pmf(range(30))),
}


def jumps_of_both_kinds(law, sampler):
    """About 40,000 self jumps and as many shocks."""
    mean = law.mean()
    model = sr.StressRelease(lambda0=1, beta=2 * mean, self_jump=law, rho=1, external_jump=law)
    paths = sr.simulate(model, 400, 100, rng=1, **sampler)
    return paths.jumps[~paths.is_external], paths.jumps[paths.is_external]


@pytest.mark.parametrize("name", CONTINUOUS)
def test_continuous_laws(name, sampler):
    law, cdf = CONTINUOUS[name]
    for jumps in jumps_of_both_kinds(law, sampler):
        assert len(jumps) > 30_000
        assert chi_square_p((50 * cdf(jumps)).astype(int), np.full(50, 0.02)) > P_LIMIT


@pytest.mark.parametrize("name", DISCRETE)
def test_discrete_laws(name, sampler):
    law, pmf = DISCRETE[name]
    for jumps in jumps_of_both_kinds(law, sampler):
        assert np.all(np.asarray(pmf)[jumps.astype(int)] > 0)
        assert np.all(jumps % 1 == 0)
        assert chi_square_p(jumps.astype(int), pmf) > P_LIMIT


@pytest.mark.parametrize(
    ("law", "reference", "transform", "reach"),
    [
        (sr.Exponential(rate=1), stats.expon, np.asarray, (0, 12)),
        (sr.LogNormal(mu=0, sigma=0.25), stats.norm(0, 0.25), np.log, (-1.15, 1.15)),
    ],
    ids=["exponential", "normal"],
)
def test_the_ziggurats_in_fine_detail_and_into_their_tails(law, reference, transform, reach):
    model = sr.StressRelease(lambda0=1, beta=1, self_jump=law)
    values = transform(sr.simulate(model, n_paths=64, n_events=125_000, rng=2).jumps)
    for n_cells in (24, 4000):
        cells = np.clip((values - reach[0]) / np.ptp(reach) * n_cells, 0, n_cells - 1).astype(int)
        pmf = np.diff([0, *reference.cdf(np.linspace(*reach, n_cells + 1)[1:-1]), 1])
        assert chi_square_p(cells, pmf) > P_LIMIT
