import json
from pathlib import Path

import pytest

import stressrelease as sr
from stressrelease.jumps import law_from_dict


def _with_models(entry):
    if "lambda0" in entry:
        laws = {k: law_from_dict(k, v) for k, v in entry.items() if isinstance(v, dict)}
        return sr.StressRelease(**entry | laws)
    return entry


@pytest.fixture(scope="session")
def reference():
    """Values computed apart from this package. Each section names its method."""
    text = Path(__file__).with_name("reference.json").read_text(encoding="utf-8")
    return json.loads(text, object_hook=_with_models)


@pytest.fixture(scope="session")
def model():
    """Make the paper's example, with any of its parameters changed."""
    paper = {
        "lambda0": 1,
        "beta": 0.25,
        "self_jump": sr.Exponential(rate=3),
        "rho": 1.25,
        "external_jump": sr.Exponential(rate=10),
    }
    return lambda **changes: sr.StressRelease(**paper | changes)
