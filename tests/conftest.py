import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def real_catalogs():
    """The folder of real catalogs, which are other people's data and not in the repository."""
    default = Path(__file__).parents[2] / "shared" / "catalogs"
    folder = Path(os.environ.get("STRESSRELEASE_CATALOGS", default))
    if not folder.is_dir():
        pytest.skip("the real catalogs are absent: set STRESSRELEASE_CATALOGS to their folder")
    return folder
