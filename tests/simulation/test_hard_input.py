"""Extreme models give right answers."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import CLASSIC, LINKED, P_LIMIT, PAPER, Z_LIMIT, chi_square_p, paper_with, z_score

import stressrelease as sr


def assert_sound(paths):
    assert np.isfinite(paths.times).all()
    assert (paths.jumps >= 0).all()
    assert all((np.diff(path.times, prepend=0) >= 0).all() for path in paths[:50])
    assert not np.isnan(paths.log_intensity([0, paths.end_times.min()])).any()


def assert_counts_match_their_compensator(paths):
    """N − ∫λ is a martingale, and its variance is E[N]."""
    assert_sound(paths)
    difference = (paths.counts - paths.compensator(paths.t_end)).sum()
    assert abs(difference) < Z_LIMIT * math.sqrt(paths.counts.sum())


@pytest.mark.parametrize(
    ("model", "t_end", "n_paths"),
    [
        (paper_with(lambda0=1e-300, rho=0), 2800, 2000),
        (paper_with(lambda0=1e-300), 5600, 40),
        (paper_with(lambda0=1e300), 10, 100),
        (paper_with(lambda0=1e300, beta=1e-12), 10, 100),
        (paper_with(beta=1e-12), 50, 2000),
        (paper_with(beta=1e-12, rho=0), 1e13, 2000),
        (paper_with(self_jump=sr.Pareto(alpha=0.5, minimum=0.01)), 100, 1000),
        (paper_with(self_jump=sr.Pareto(alpha=0.002, minimum=1e-9)), 30, 3000),
        (paper_with(external_jump=sr.Pareto(alpha=0.002, minimum=1e-9)), 30, 3000),
        (paper_with(external_jump=5), 1000, 200),
        (paper_with(self_jump=0, external_jump=0), 10, 1000),
    ],
)
def test_extreme_models(model, t_end, n_paths, sampler):
    paths = sr.simulate(model, t_end, n_paths, rng=1, **sampler)
    assert paths.counts.sum() > 100
    assert_counts_match_their_compensator(paths)


def test_a_tiny_start_waits_for_the_climb(sampler):
    model = sr.StressRelease(lambda0=1e-300, beta=1, self_jump=1)
    first = sr.simulate(model, n_paths=20_000, n_events=1, rng=2, **sampler).times
    assert stats.kstest(first - 300 * math.log(10), "gumbel_l").pvalue > P_LIMIT


@pytest.mark.parametrize("beta", [1e-12, 1])
def test_a_huge_start_waits_no_time(beta, sampler):
    model = sr.StressRelease(lambda0=1e300, beta=beta, self_jump=1)
    first = sr.simulate(model, n_paths=20_000, n_events=1, rng=3, **sampler).times
    assert stats.kstest(first * 1e300, "expon").pvalue > P_LIMIT


def test_a_start_beyond_the_range_of_floats(sampler):
    counts = sr.sample(CLASSIC, [0, 20], 20, log_lambda0=1e4, rng=4, **sampler).count
    assert not counts[:, 0].any()
    assert np.abs(counts[:, 1] - 10_020).max() < 6


def test_the_intensity_recovers_from_a_huge_jump(sampler):
    model = sr.StressRelease(lambda0=1, beta=1, self_jump=1e4)
    times = sr.simulate(model, 3.5e4, 5000, rng=5, **sampler).times.reshape(5000, 4)
    assert stats.kstest(times[:, 3] - 3e4, "gumbel_l").pvalue > P_LIMIT


def test_jumps_with_infinite_mean_and_no_end_time(sampler):
    model = sr.StressRelease(lambda0=1, beta=1, self_jump=sr.Pareto(alpha=0.2, minimum=1))
    paths = sr.simulate(model, n_paths=500, n_events=20, rng=6, **sampler)
    assert_sound(paths)
    released = paths.jumps.reshape(500, 20)[:, :-1].sum(axis=1)
    assert released.max() > 1e17
    np.testing.assert_allclose(paths.end_times, released, rtol=1e-9, atol=20)


@pytest.mark.parametrize("size", [1e5, 1e12, 1e17, 1e30, 1e200])
def test_shocks_stay_poisson_between_vast_jumps(size, sampler):
    # A self event comes once in each unit of time, almost to the instant.
    model = sr.StressRelease(lambda0=1, beta=size, self_jump=size, rho=2, external_jump=0)
    draws = sr.sample(model, 4.5, 2000, log_lambda0=-size, rng=10, **sampler)
    assert set(draws.count) == {4}
    assert chi_square_p(draws.external_count, stats.poisson(9).pmf(range(50))) > P_LIMIT


def test_a_very_long_horizon(sampler):
    draws = sr.sample(CLASSIC, np.linspace(9e5, 1e6, 5001), rng=7, **sampler)
    np.testing.assert_allclose(draws.log_intensity, draws.times - draws.count, atol=1e-6)
    assert abs(z_score(1 / draws.intensity[0], math.e - 1)) < Z_LIMIT


def test_nothing_to_simulate(sampler):
    empty = sr.simulate(PAPER, 10, 0, **sampler)
    assert (len(empty), empty.offsets.tolist(), empty.times.size) == (0, [0], 0)
    assert (
        empty.intensity([1, 2]).shape
        == sr.sample(PAPER, [1, 2], 0, **sampler).count.shape
        == (0, 2)
    )
    for n_paths in (1, 40):
        still = sr.simulate(paper_with(lambda0=1e300), 0, n_paths, **sampler)
        assert not still.offsets.any()
        np.testing.assert_allclose(still.intensity(0), 1e300, rtol=1e-12)
    assert sr.sample(PAPER, [], 40, **sampler).intensity.shape == (40, 0)
    assert sr.estimate(PAPER, [], 40, **sampler).count.mean.shape == (0,)
    assert sr.estimate(PAPER, 0, 40, orders=(), **sampler).intensity.mean == 1
    assert sr.simulate(LINKED, 10, 0, workers=2).count([1]).shape == (0, 1, 4)


@pytest.mark.parametrize("unit", [1e-200, 1 / 3.15e7, 3.15e7, 1e200])
def test_the_unit_of_time_only_rescales_the_path(unit, sampler):
    paths = sr.simulate(PAPER, 50, 40, rng=8, **sampler)
    model = paper_with(lambda0=1 / unit, beta=0.25 / unit, rho=1.25 / unit)
    scaled = sr.simulate(model, 50 * unit, 40, rng=8, **sampler)
    np.testing.assert_array_equal(scaled.is_external, paths.is_external)
    np.testing.assert_array_equal(scaled.jumps, paths.jumps)
    np.testing.assert_allclose(scaled.times / unit, paths.times, rtol=1e-9)


scales = st.integers(-300, 300).map(lambda power: 10.0**power)


@given(scales, scales, scales, scales, st.sampled_from(["composition", "thinning", "inversion"]))
def test_any_scales_give_sound_paths(lambda0, beta, rho, jump, method):
    model = sr.StressRelease(
        lambda0=lambda0, beta=beta, self_jump=jump, rho=rho, external_jump=jump
    )
    t_end = min(20 / rho, 1e290 / beta)
    assert_sound(sr.simulate(model, t_end, 20, n_events=30, method=method, rng=9))
