import numpy as np
import pytest
from inference.oracles import simulate

import stressrelease as sr


@pytest.fixture(scope="session")
def linked():
    """Two regions and external shocks on [0, 30]: about 60 events."""
    return simulate(
        np.random.default_rng(1),
        a=[0.0, -0.5],
        b=[0.6, 0.3],
        transfer=[[0.3, -0.05], [0.05, 0.2]],
        end=30,
        shock_rate=0.4,
        shock_transfer=[0.2, -0.1],
    )


@pytest.fixture(scope="session")
def linked_fit(linked):
    return sr.fit(linked, start=0, end=30, m_min=6)


@pytest.fixture(scope="session")
def single():
    """One region on [0, 400]: about 200 events."""
    catalog = simulate(np.random.default_rng(2), [-1.0], [0.2], [[0.2]], 400)
    return sr.Catalog(time=catalog.time, magnitude=catalog.magnitude)
