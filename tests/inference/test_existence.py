"""A fit is returned exactly when a maximum exists; otherwise the error names region and cause."""

import numpy as np
import pytest
from inference.oracles import has_maximum

import stressrelease as sr


def catalog(time, region=None, **columns):
    return sr.Catalog(time=time, magnitude=np.full(len(time), 6.0), region=region, **columns)


def random_case(rng):
    """A catalog small enough to lack a maximum often. Half have ties and events at the ends."""
    size, regions = rng.integers(1, 14), rng.integers(1, 4)
    on_grid = rng.random() < 0.5
    time = np.sort(rng.integers(0, 13, size) if on_grid else rng.uniform(0, 12, size))
    magnitude = 6 + rng.exponential(0.4, size) * rng.integers(2)
    return time, magnitude, rng.integers(regions, size=size)


def agrees_with_linear_programming(time, magnitude, region):
    jumps = 10 ** (0.75 * (magnitude - 6))
    lacking = (i for i in np.unique(region) if not has_maximum(time, jumps, region, i, 12))
    events = sr.Catalog(time=time, magnitude=magnitude, region=region)
    if (first := next(lacking, None)) is None:
        fit = sr.fit(events, start=0, end=12, m_min=6)
        assert fit.compensator(12) == pytest.approx(fit.counts, rel=1e-7)
    else:
        with pytest.raises(ValueError, match=f"likelihood of region {first} has no"):
            sr.fit(events, start=0, end=12, m_min=6)
    return first is None


def test_existence_agrees_with_linear_programming():
    rng = np.random.default_rng(1)
    exists = [agrees_with_linear_programming(*random_case(rng)) for _ in range(400)]
    assert 100 < sum(exists) < 300


@pytest.mark.parametrize(
    ("events", "message"),
    [
        (catalog([3]), "the catalog has no maximum: too few events, 1 for 3 parameters"),
        (catalog([0, 10]), "too few events, with none between start and end"),
        (catalog([1, 2, 6, 20], list("aaab")), "region 'b' has no events"),
        (catalog([1, 2], is_external=[1, 1]), "the catalog has no events"),
        (catalog([1, 2], [1, 2], is_external=[1, 1]), "the catalog has no events"),
        (catalog(range(1, 11)), "separable.*perfectly regular"),
        (
            catalog([1, 1.2, 3, 3.1, 4, 6, 6.1, 9], list("aaaaabbb")),
            "region 'a' has no maximum.*separable.*after the first event of region 'b'",
        ),
        (
            catalog([1, 3, 3.1, 4, 6, 6.1, 9], is_external=[1, 0, 0, 0, 0, 0, 0]),
            "separable.*before the last event of the external shocks",
        ),
        (
            catalog([1, 1, 2, 2, 6, 6, 7, 7], list("abababab")),
            "region 'a' has no single maximum: the stress released by region 'b'",
        ),
    ],
)
def test_errors_name_the_region_and_the_cause(events, message):
    with pytest.raises(ValueError, match=message):
        sr.fit(events, start=0, end=10)


def test_one_event_and_no_window():
    with pytest.raises(ValueError, match="too few events"):
        sr.fit(catalog([3]))


@pytest.mark.parametrize("size", [100, 30_000])
@pytest.mark.parametrize("origin", [0, 1.7e3])
def test_rounding_does_not_hide_separation(size, origin):
    with pytest.raises(ValueError, match="separable"):
        sr.fit(catalog(origin + 0.1 * np.arange(1, size)), start=origin)
    time = origin + np.sort(np.random.default_rng(2).uniform(0, 1, size))
    with pytest.raises(ValueError, match=r"region 0 has no maximum.*after the first"):
        sr.fit(catalog(time, np.arange(size) // (size - 10)), start=origin)


def test_nearly_regular_events_have_a_maximum():
    # With unit jumps c is the period, and the jitter of a very large b is Gumbel with scale 1/b.
    jitter = np.log(np.random.default_rng(3).exponential(size=2000)) / 1e5
    fit = sr.fit(catalog(np.arange(1, 2001) + jitter), start=0)
    assert abs(fit.b[0] - 1e5) < 5 * fit.stderr.b[0] < 1e4
    assert abs(fit.c[0, 0] - 1) < 5 * fit.stderr.c[0, 0]


def test_one_event_away_from_separation():
    # Nearly all events come in a short burst before the only shock. A full Newton step from the
    # constant rate lands where the curvature underflows.
    time = np.append(np.random.default_rng(4).uniform(0, 1, 5000), [1, 500])
    events = catalog(time, is_external=time == 1)
    fit = sr.fit(events, start=0, end=1000, links=[[False]])
    assert fit.compensator([1, 1000])[:, 0] == pytest.approx([5000, 5001], abs=1e-6)
