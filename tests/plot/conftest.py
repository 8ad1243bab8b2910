import pytest

import stressrelease as sr


@pytest.fixture(autouse=True)
def _close_figures():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    yield
    pyplot.close("all")


@pytest.fixture
def model():
    return sr.StressRelease(
        lambda0=1, beta=0.25, self_jump=sr.Exponential(rate=3),
        rho=1.25, external_jump=sr.Exponential(rate=10),
    )  # fmt: skip


@pytest.fixture
def linked():
    return sr.LinkedStressRelease(
        lambda0=[1, 0.5, 2], beta=[0.4, 0, -0.1],
        transfer=[[1, -0.2, 0.1], [0.1, 0.3, 0], [-0.2, 0, 1]], self_jump=sr.Gamma(shape=2, rate=8),
        rho=0.5, external_jump=0.2, external_transfer=[1, -0.5, 0.2],
    )  # fmt: skip


@pytest.fixture(params=["model", "linked"])
def either(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def lines():
    """Finds the points of the lines whose label starts with some text."""

    def find(ax, label):
        return [line.get_xydata().T for line in ax.lines if line.get_label().startswith(label)]

    return find
