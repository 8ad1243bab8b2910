"""Bad arguments get a quick error that names them."""

import sys

import numpy as np
import pytest
from support import CLASSIC, LINKED, PAPER, paper_with

import stressrelease as sr

COMMON = [
    ("n_paths", -1), ("n_paths", 2.0), ("n_paths", "3"), ("n_paths", True), ("n_paths", 2**70),
    ("method", "euler"), ("method", None), ("step", 1.0), ("stream", "own"),
    ("log_lambda0", np.nan), ("log_lambda0", [0, 0]), ("log_lambda0", "0"),
    ("log_lambda0", -np.inf),
    ("rng", -1), ("rng", 1.5), ("rng", "seed"), ("first_path", -1), ("first_path", 2**63 - 2),
    ("workers", 0), ("workers", -2), ("workers", 1.5), ("executor", "dask"), ("progress", "yes"),
    ("max_bytes", -1), ("max_bytes", np.nan), ("max_bytes", "1 GB"),
]  # fmt: skip


@pytest.mark.parametrize("function", [sr.simulate, sr.simulate_batches, sr.sample, sr.estimate])
def test_common_arguments(function):
    for name, value in COMMON:
        with pytest.raises((ValueError, TypeError), match=name):
            function(CLASSIC, 1, **{"n_paths": 3, name: value})
    with pytest.raises(TypeError, match="model"):
        function(1, CLASSIC, 3)


@pytest.mark.parametrize("value", [-1, np.nan, np.inf, "10", None, 1j, True, 1e305])
def test_times(value):
    with pytest.raises((ValueError, TypeError), match="t_end"):
        sr.simulate(CLASSIC, value)
    for function in (sr.sample, sr.estimate):
        with pytest.raises((ValueError, TypeError), match="times"):
            function(CLASSIC, [value], 1)


@pytest.mark.parametrize("orders", [0, [-1], [1.5], "12", None, [[1]]])
def test_orders(orders):
    with pytest.raises((ValueError, TypeError), match="orders"):
        sr.estimate(CLASSIC, 1, 10, orders=orders)


@pytest.mark.parametrize("n_events", [-1, 2.5, 2**60])
def test_n_events(n_events):
    with pytest.raises((ValueError, TypeError), match="n_events"):
        sr.simulate(CLASSIC, n_events=n_events)


def test_an_estimate_needs_a_path():
    with pytest.raises(ValueError, match="n_paths must be at least 1"):
        sr.estimate(CLASSIC, 1, 0)


@pytest.mark.parametrize("end", [{"t_end": 100}, {"n_events": 10}])
@pytest.mark.parametrize(
    ("step", "cause"),
    [(0, "positive"), (np.nan, "positive"), (np.inf, "finite"), (200, "wide"), (1e-12, "narrow")],
)
def test_thinning_windows_that_would_never_finish(step, cause, end):
    for model in (PAPER, LINKED):
        with pytest.raises(ValueError, match=f"step.*{cause}"):
            sr.simulate(model, method="thinning", step=step, **end)


@pytest.mark.parametrize("option", [{"workers": 2}, {"first_path": 1}, {"rng": sr.StreamKey(1)}])
def test_a_shared_stream_cannot_be_split(option):
    with pytest.raises((ValueError, TypeError), match=f'{next(iter(option))}.*stream="per-path"'):
        sr.simulate(PAPER, 1, stream="shared", **option)


def test_events_that_may_never_come(sampler):
    with pytest.raises(ValueError, match="n_events needs a t_end"):
        sr.simulate(paper_with(external_jump=5), n_events=10, **sampler)
    model = sr.StressRelease(lambda0=1, beta=1e-10, self_jump=1e300)
    with pytest.raises(ValueError, match="n_events cannot be reached: path 0"):
        sr.simulate(model, n_paths=40, n_events=2, **sampler)


def test_a_run_that_would_take_for_ever():
    with pytest.raises(ValueError, match=r"times.*never finish"):
        sr.sample(CLASSIC, 1e18)


def test_a_subnormal_beta():
    with pytest.raises(ValueError, match="beta"):
        sr.simulate(paper_with(beta=1e-320), 1)


def test_a_missing_extra_is_named_with_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    with pytest.raises(ImportError, match="pip install tqdm"):
        sr.simulate(CLASSIC, 1, progress=True)
