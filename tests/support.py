"""Models and checks that the simulation tests share."""

import dataclasses

import numpy as np
from scipy import stats

import stressrelease as sr

# Every statistical test fails at this p-value, or at the matching two-sided z.
P_LIMIT, Z_LIMIT = 1e-6, 4.89

PAPER = sr.StressRelease(
    lambda0=1,
    beta=0.25,
    self_jump=sr.Exponential(rate=3),
    rho=1.25,
    external_jump=sr.Exponential(rate=10),
)
CLASSIC = sr.StressRelease(lambda0=1, beta=1, self_jump=1)
LINKED = sr.LinkedStressRelease(
    lambda0=[1, 0.5, 2, 1],
    beta=[0.5, 0.3, 0.0, -0.02],
    transfer=[[1, 0.2, -0.1, 0], [0.1, 1, 0, 0.3], [-0.3, 0, 0.8, 0.1], [0, -0.4, 0, 0.5]],
    self_jump=sr.Exponential(rate=4),
    rho=0.5,
    external_jump=sr.Exponential(rate=10),
    external_transfer=[1, 0.5, 0, -0.5],
)


def paper_with(**changes):
    return dataclasses.replace(PAPER, **changes)


def z_score(values, mean, stderr_of_mean=0.0):
    return (np.mean(values) - mean) / np.hypot(stats.sem(values), stderr_of_mean)


def chi_square_p(values, pmf):
    """Of non-negative integers against their law, with the sparse cells pooled into one."""
    observed = np.bincount(values, minlength=len(pmf))[: len(pmf)]
    expected = len(values) * np.asarray(pmf)
    full = expected >= 20
    full[np.flatnonzero(full)[-1]] = False
    observed, expected = (
        np.append(cells[full], len(values) - cells[full].sum()) for cells in (observed, expected)
    )
    return stats.chisquare(observed, expected).pvalue


def log_intensity_after(model, path):
    """log λ at time 0 and just after each event, from the definition: (events + 1, regions)."""
    if isinstance(model, sr.LinkedStressRelease):
        shock = model.external_transfer if model.rho else np.zeros(model.n_regions)
        effects = np.vstack([model.transfer.T, shock])[path.region]
    else:
        effects = np.ones((len(path.times), 1))
    change = np.outer(path.times, model.beta) - np.cumsum(effects * path.jumps[:, None], axis=0)
    return np.log(model.lambda0) + np.vstack([np.zeros(change.shape[1]), change])


def compensator_at_events(model, path):
    gaps, beta = np.diff(path.times, prepend=0)[:, None], np.atleast_1d(model.beta)
    widths = np.where(beta == 0, gaps, np.expm1(beta * gaps) / np.where(beta == 0, 1, beta))
    return np.cumsum(np.exp(log_intensity_after(model, path)[:-1]) * widths, axis=0)


def rescaled_gaps(model, paths):
    """Exp(1) if the paths follow the one-region model and stop at a number of events."""
    at_events = (compensator_at_events(model, path)[~path.is_external, 0] for path in paths)
    return np.concatenate([np.diff(values, prepend=0) for values in at_events])
