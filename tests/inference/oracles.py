"""Slow, plain versions of the model that share no code with the package."""

import itertools
import math
from types import SimpleNamespace

import mpmath
import numpy as np
from scipy.optimize import linprog

import stressrelease as sr


def _exponential_rows(rng, width):
    while True:
        yield from rng.exponential(size=(100, width)).tolist()


def simulate(rng, a, b, transfer, end, *, shock_rate=0.0, shock_transfer=None, eta=0.75):
    """A catalog on [0, end], by competing waits, with magnitudes from 6 to 7.5."""
    level, now, rows = list(a), 0.0, []
    regions = len(level)
    for *hazards, shock_hazard, size in _exponential_rows(rng, regions + 2):
        waits = []
        for height, slope, hazard in zip(level, b, hazards, strict=True):
            x = slope * hazard * math.exp(-height)
            wait = math.log1p(x) / slope if x > -1 and slope else math.inf
            waits.append(wait if slope else hazard * math.exp(-height))
        waits.append(shock_hazard / shock_rate if shock_rate else math.inf)
        wait = min(waits)
        source = waits.index(wait)
        now += wait
        if now > end:
            break
        magnitude = 6 + size / math.log(10) % 1.5
        jump = 10 ** (eta * (magnitude - 6))
        for i in range(regions):
            drop = shock_transfer[i] if source == regions else transfer[i][source]
            level[i] += b[i] * wait - drop * jump
        rows.append((now, magnitude, source))
    time, magnitude, source = np.array(rows).T
    return sr.Catalog(
        time=time, magnitude=magnitude, region=source.astype(int), is_external=source == regions
    )


def as_path(catalog, end, eta=0.75):
    """A catalog from `simulate`, with the attributes of a simulated path."""
    return SimpleNamespace(
        times=catalog.time,
        jumps=10 ** (eta * (catalog.magnitude - 6)),
        is_external=catalog.is_external,
        region=np.where(catalog.is_external, -1, catalog.region),
        t_end=end,
    )


def exact_score(path, region, a, b, *transfer):
    """One region's log-likelihood, from its definition, at mpmath's working precision.

    The last transfer is that of the external shocks, whose region is -1.
    """
    times = [mpmath.mpf(t) for t in path.times]
    drops = [mpmath.mpf(x) * transfer[j] for x, j in zip(path.jumps, path.region, strict=True)]

    def level(t):
        return a - mpmath.fsum(x for s, x in zip(times, drops, strict=True) if s < t)

    total = sum(level(t) + b * t for t, j in zip(times, path.region, strict=True) if j == region)
    edges = sorted({mpmath.mpf(0), *times, mpmath.mpf(path.t_end)})
    for left, right in itertools.pairwise(edges):
        length = mpmath.expm1(b * (right - left)) / b if b else right - left
        total -= mpmath.exp(level(right) + b * left) * length
    return total


def has_maximum(time, jumps, source, region, end):
    """Whether the events' mean covariates are inside the path's hull, by linear programming."""

    def stress(before):
        return [jumps[before & (source == j)].sum() for j in np.unique(source)]

    edges = np.unique([0, *time, end])
    corners = np.array(
        [[t, *stress(time < edges[k + 1])] for k in range(len(edges) - 1) for t in edges[k : k + 2]]
    )
    corners -= np.mean([[t, *stress(time < t)] for t in time[source == region]], axis=0)
    if np.linalg.matrix_rank(corners - corners[0], tol=1e-9) < corners.shape[1]:
        return False
    # Inside means that some weights, all positive, balance the corners.
    zeros = np.zeros(corners.shape[1])
    return linprog(np.ones(len(corners)), A_eq=corners.T, b_eq=zeros, bounds=(1, None)).success
