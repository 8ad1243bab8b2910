"""What a Fit offers: curves, intervals, models and reports."""

import dataclasses
import json
import pickle

import numpy as np
import pytest
from inference.oracles import as_path, simulate
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import stressrelease as sr


def log_intensity(fit, t):
    events = fit.catalog
    jumps = 10 ** (0.75 * (events.magnitude - 6)) * (events.time < t)
    *own, shocks = np.bincount(events.region, jumps)
    return fit.a + fit.b * (t - fit.start - fit.c @ own - fit.c_external * shocks)


def test_intensity_is_left_continuous(linked, linked_fit):
    times = np.concatenate([[0, 30], linked.time, linked.time + 1e-9])
    expected = [log_intensity(linked_fit, t) for t in times]
    assert_allclose(linked_fit.log_intensity(times), expected, atol=1e-12)
    assert linked_fit.intensity(np.ones((3, 5))).shape == (3, 5, 2)
    assert linked_fit.compensator(1).shape == (2,)
    with pytest.raises(ValueError, match=r"t must be in the window \[0, 30\], got 31"):
        linked_fit.intensity(31)


def test_compensator_and_residuals_are_integrals(linked, linked_fit):
    def integral(t):
        points = linked.time[linked.time < t]
        rate = lambda s: np.exp(log_intensity(linked_fit, s))  # noqa: E731
        return integrate.quad_vec(rate, 0, t, points=points)[0]

    expected = [[0, 0], integral(7.7), linked_fit.counts]
    assert_allclose(linked_fit.compensator([0, 7.7, 30]), expected, rtol=1e-9)
    own = linked[~linked.is_external]
    expected = [integral(own.time[k])[own.region[k]] for k in range(8)]
    assert_allclose(linked_fit.residuals()[:8], expected, rtol=1e-9)
    assert_array_equal(linked_fit.residuals(region=1), linked_fit.residuals()[own.region == 1])
    with pytest.raises(ValueError, match=r"region must be one of \(0, 1\)"):
        linked_fit.residuals(region=2)


def test_state_at_the_end_includes_an_event_there(linked):
    fit = sr.fit(linked, m_min=6)
    assert_allclose(fit.log_intensity_at_end, log_intensity(fit, fit.end + 1e-12), atol=1e-10)
    assert np.all(np.abs(fit.log_intensity_at_end - fit.log_intensity(fit.end)) > 1e-3)


def test_stderr_and_limits_of_c_follow_from_the_covariance(single):
    fit = sr.fit(single)
    b, c, covariance = fit.b[0], fit.c[0, 0], fit.covariance[0, 1:, 1:]

    def spread(ratio):
        return np.sqrt([-ratio, 1] @ covariance @ [-ratio, 1])

    assert fit.stderr.c[0, 0] == pytest.approx(spread(c) / b, rel=1e-9)
    for limits, z in zip(fit.interval(0.9), stats.norm.ppf([0.05, 0.95]), strict=True):
        assert limits.b[0] == pytest.approx(b + z * fit.stderr.b[0])
        assert b * (limits.c[0, 0] - c) / spread(limits.c[0, 0]) == pytest.approx(z, rel=1e-9)
    with pytest.raises(ValueError, match="level must be between 0 and 1"):
        fit.interval(95)


def test_poisson_aic(linked_fit):
    counts = linked_fit.counts
    assert linked_fit.poisson_aic == pytest.approx(
        4 - 2 * np.sum(counts * np.log(counts / 30 / np.e))
    )


def test_linked_model_scores_the_catalog_as_the_fit_does(linked, linked_fit):
    model = linked_fit.model()
    score = sr.log_likelihood(model, as_path(linked, 30))
    assert score == pytest.approx(linked_fit.log_likelihood, abs=1e-11)
    shocks = linked.magnitude[linked.is_external]
    assert model.rho == shocks.size / 30
    assert model.external_jump.mean() == pytest.approx(np.mean(10 ** (0.75 * (shocks - 6))))
    assert model.self_jump[0].m_max == linked.magnitude[~linked.is_external].max() + 0.5


@pytest.mark.parametrize(
    ("drop", "kind"), [(0.3, sr.StressRelease), (-0.3, sr.LinkedStressRelease)]
)
def test_one_region_model_is_plain_when_its_signs_allow(drop, kind):
    rng = np.random.default_rng(5)
    catalog = simulate(rng, [0.0], [1.0], [[0.5]], 300, shock_rate=0.3, shock_transfer=[drop])
    fit = sr.fit(catalog, start=0, end=300, m_min=6)
    model = fit.model(b_value=1.1, m_max=8)
    assert type(model) is kind
    if kind is sr.StressRelease:
        scale = fit.b[0] * fit.c[0, 0]
        assert (model.lambda0, model.beta) == pytest.approx((np.exp(fit.a[0]), fit.b[0]))
        expected = {"b_value": 1.1, "m_min": 6, "m_max": 8, "eta": 0.75, "scale": scale}
        assert dataclasses.asdict(model.self_jump) == pytest.approx(expected)
        sizes = 10 ** (0.75 * (catalog.magnitude[catalog.is_external] - 6))
        assert_allclose(model.external_jump.values, fit.b * fit.c_external * sizes)


def test_eta_of_zero_gives_constant_jumps(single):
    fit = sr.fit(single, eta=0)
    assert fit.model().self_jump == sr.Constant(value=fit.transfer[0, 0])


def test_summary_shows_each_figure(linked_fit):
    fit, text = linked_fit, linked_fit.summary()
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 100
    assert f"{fit.log_likelihood:.3f} with 10 parameters" in text
    assert f"Region 1: {fit.counts[1]} events" in text
    row = [line.split() for line in text.splitlines() if line.startswith("  c[0]")][1]
    expected = [part.c[1, 0] for part in (fit, fit.stderr, *fit.interval())]
    expected += [fit.transfer[1, 0], fit.stderr.transfer[1, 0]]
    assert_allclose(np.array(row[1:], dtype=float), expected, rtol=1e-4)


def test_summary_warns_of_clustering_and_escapes_labels():
    # The rate climbs by a fifth with each event.
    time = np.cumsum(np.random.default_rng(6).exponential(size=25) / 1.2 ** np.arange(25))
    catalog = sr.Catalog(time=time, magnitude=[6] * 25, region=["\x1b[2J"] * 25)
    text = sr.fit(catalog, start=0).summary()
    assert "can explode" in text
    assert "few events for 3 parameters" in text
    assert "\x1b" not in text
    assert "b-value" not in text


def test_plain_data_is_strict_json(linked_fit):
    data = json.loads(json.dumps(linked_fit.to_dict(), allow_nan=False))
    assert (data["format"], data["version"], data["regions"]) == ("stressrelease-fit", 1, [0, 1])
    assert data["c"] == linked_fit.c.tolist()
    assert data["stderr"]["c_external"] == linked_fit.stderr.c_external.tolist()
    gaps = np.diff(linked_fit.residuals(region=1), prepend=0)
    assert data["residual_test"]["p_value"][1] == stats.kstest(gaps, "expon").pvalue


def test_frozen_and_picklable(linked_fit):
    assert pickle.loads(pickle.dumps(linked_fit)).to_dict() == linked_fit.to_dict()
    with pytest.raises(dataclasses.FrozenInstanceError):
        linked_fit.b = 1
    with pytest.raises(ValueError, match="read-only"):
        linked_fit.b[0] = 1
    with pytest.raises(TypeError, match=r"sr\.fit"):
        sr.Fit()
