import importlib
from pathlib import Path

import pytest


@pytest.fixture
def script(monkeypatch):
    """Imports a module of the verification folder."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "verification")
    return importlib.import_module
