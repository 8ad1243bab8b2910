"""Models are frozen, comparable, picklable and strict about their parameters."""

import dataclasses
import pickle

import numpy as np
import pytest
from scipy import stats
from support import CLASSIC, LINKED, PAPER

import stressrelease as sr


@pytest.mark.parametrize("model", [PAPER, CLASSIC, LINKED])
def test_value_semantics(model):
    sr.simulate(model, 1)
    names = {cls.__name__: cls for cls in (type(model), sr.Exponential, sr.Constant)}
    for same in (pickle.loads(pickle.dumps(model)), eval(repr(model), names)):
        assert same == model
        assert hash(same) == hash(model)
    assert dataclasses.replace(model, lambda0=2 * model.lambda0) != model
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.beta = 1


def test_a_linked_model_keeps_its_own_arrays():
    beta = np.array([1.0])
    model = sr.LinkedStressRelease(lambda0=[1], beta=beta, transfer=[[1]], self_jump=1)
    beta[0] = 5
    assert model.beta[0] == 1
    assert not model.beta.flags.writeable


@pytest.mark.parametrize("name", ["lambda0", "beta", "rho", "self_jump", "external_jump"])
@pytest.mark.parametrize(
    "value", [-1, np.nan, np.inf, "1", None, True, 1j, [1, 2], 10**400, stats.norm()]
)
def test_bad_parameters(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        dataclasses.replace(PAPER, **{name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("lambda0", []), ("lambda0", 1), ("lambda0", [1, 1, 0, 1]), ("beta", [1, 1]),
        ("beta", [0, 0, 0, np.nan]), ("transfer", np.eye(3)), ("transfer", [[1, 2], [3]]),
        ("self_jump", [1, 1]), ("self_jump", [1, 1, -1, 1]), ("external_transfer", [1]),
    ],
)  # fmt: skip
def test_bad_linked_parameters(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        dataclasses.replace(LINKED, **{name: value})
