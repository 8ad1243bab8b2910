"""`log_likelihood` against its definition in high precision."""

from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from inference.oracles import as_path, exact_score

import stressrelease as sr

PLAIN = sr.StressRelease(lambda0=2, beta=0.5, self_jump=1)


def linked_model(beta):
    return sr.LinkedStressRelease(
        lambda0=[1, 0.5],
        beta=[beta, 0.3],
        transfer=[[0.3, -0.05], [0, 0.2]],
        self_jump=1,
        external_jump=1,
        external_transfer=[0.2, -0.1],
    )


def plain_path(times, jumps, t_end, **more):
    return SimpleNamespace(
        times=times, jumps=jumps, is_external=[False] * len(times), t_end=t_end, **more
    )


@pytest.mark.parametrize("beta", [0.6, 1e-12, 0.0, -1e-320, -0.4, -500.0])
@pytest.mark.parametrize("decimals", [0, 12])
def test_linked_score_with_and_without_ties(linked, beta, decimals):
    path = as_path(linked, 30)
    path.times = path.times.round(decimals)
    with mpmath.workdps(40):
        exact = exact_score(path, 0, 0, beta, 0.3, -0.05, 0.2)
        exact += exact_score(path, 1, mpmath.log(0.5), 0.3, 0, 0.2, -0.1)
    assert sr.log_likelihood(linked_model(beta), path) == pytest.approx(float(exact), rel=1e-13)


def test_extreme_levels():
    assert sr.log_likelihood(PLAIN, plain_path([], [], 2)) == pytest.approx(-4 * (np.e - 1))
    late = plain_path([2e4], [1e4], 3e4)
    assert sr.log_likelihood(PLAIN, late, log_lambda0=-1e4) == pytest.approx(-2, rel=1e-15)
    assert sr.log_likelihood(PLAIN, late) == -np.inf
    early = plain_path([np.exp(-705.0)], [np.inf], 5)
    assert sr.log_likelihood(PLAIN, early, log_lambda0=705) == pytest.approx(704, rel=1e-14)


def test_paths_do_not_disturb_one_another():
    paths = plain_path([1, 1, 2], [1e300, 1, 1], [3, 2, 4], offsets=[0, 1, 1, 3])
    each = plain_path([1], [1e300], 3), plain_path([], [], 2), plain_path([1, 2], [1, 1], 4)
    expected = [sr.log_likelihood(PLAIN, path, log_lambda0=k) for k, path in enumerate(each)]
    assert sr.log_likelihood(PLAIN, paths, log_lambda0=[0, 1, 2]).tolist() == expected


def test_bad_arguments(linked):
    path = plain_path([1], [1], 2)
    with pytest.raises(TypeError, match="model must be"):
        sr.log_likelihood(path, PLAIN)
    with pytest.raises(TypeError, match="path must be a Path or Paths, got Catalog"):
        sr.log_likelihood(PLAIN, linked)
    with pytest.raises(ValueError, match="2 regions but the path has one"):
        sr.log_likelihood(linked_model(1), path)
    with pytest.raises(ValueError, match="events in region 1"):
        sr.log_likelihood(PLAIN, as_path(linked, 30))
    with pytest.raises(ValueError, match="log_lambda0 must broadcast"):
        sr.log_likelihood(PLAIN, path, log_lambda0=[1, 2])
    with pytest.raises(ValueError, match="damaged"):
        sr.log_likelihood(PLAIN, plain_path([1], [1], 2, offsets=[0, 5]))
