"""The simulator, the likelihood and the fit describe one process."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stressrelease as sr

SIZES = sr.GutenbergRichter(b_value=1, m_min=6, m_max=7.5)
MODELS = {
    "plain": sr.StressRelease(
        lambda0=1,
        beta=1,
        self_jump=dataclasses.replace(SIZES, scale=0.25),
        rho=0.5,
        external_jump=dataclasses.replace(SIZES, scale=0.125),
    ),
    "linked": sr.LinkedStressRelease(
        lambda0=[1, 0.5],
        beta=[1.2, 0.8],
        transfer=[[0.6, -0.15], [0.2, 0.5]],
        self_jump=SIZES,
        rho=0.5,
        external_jump=SIZES,
        external_transfer=[0.4, -0.2],
    ),
}
TRANSFERS = {"plain": [[0.25, 0.125]], "linked": [[0.6, -0.15, 0.4], [0.2, 0.5, -0.2]]}


@pytest.mark.parametrize("name", MODELS)
def test_fit_recovers_the_model_and_its_own_score(name):
    model = MODELS[name]
    path = sr.simulate(model, t_end=50_000, rng=1)[0]
    scale = np.where(path.is_external, 0.125, 0.25) if name == "plain" else 1
    catalog = sr.Catalog(
        time=path.times,
        magnitude=6 + np.log10(path.jumps / scale) / 0.75,
        region=path.region,
        is_external=path.is_external,
    )
    fit = sr.fit(catalog, start=0, end=50_000, m_min=6)
    found, errors = (
        np.column_stack([part.a, part.b, part.transfer, part.external_transfer])
        for part in (fit, fit.stderr)
    )
    truth = np.column_stack([np.log(model.lambda0), model.beta, TRANSFERS[name]])
    assert np.all(np.abs(found - truth) < 5 * errors)
    # Twice the gain is chi-squared, with at most 10 degrees of freedom.
    assert 0 < 2 * (fit.log_likelihood - sr.log_likelihood(model, path)) < 47
    assert type(fit.model()) is type(model)


@pytest.mark.parametrize("name", MODELS)
def test_likelihood_ratios_average_to_one(name):
    model = MODELS[name]
    paths = sr.simulate(model, t_end=5, n_paths=50_000, rng=2)
    other = dataclasses.replace(model, beta=model.beta * 1.1, lambda0=model.lambda0 * 0.7)
    ratio = np.exp(sr.log_likelihood(other, paths) - sr.log_likelihood(model, paths))
    stderr = ratio.std() / np.sqrt(len(paths))
    assert abs(ratio.mean() - 1) < 5 * stderr < 0.02


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("stop", [{"t_end": 1.5}, {"n_events": 4}])
def test_score_agrees_with_the_paths_own_curves(name, stop):
    model = MODELS[name]
    starts = np.random.default_rng(3).normal(size=(20, *np.shape(model.beta)))
    paths = sr.simulate(model, n_paths=20, log_lambda0=starts, rng=3, **stop)
    expected = []
    for path in paths:
        levels = path.log_intensity(path.self_times)
        if name == "linked":
            levels = levels[np.arange(len(levels)), path.region[~path.is_external]]
        expected.append(levels.sum() - np.sum(path.compensator(path.t_end)))
    assert_allclose(sr.log_likelihood(model, paths, log_lambda0=starts), expected, atol=1e-11)
    part = sr.log_likelihood(model, paths[5:9], log_lambda0=starts[5:9])
    assert_allclose(part, expected[5:9], atol=1e-11)
