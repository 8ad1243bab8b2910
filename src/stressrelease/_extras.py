"""Import optional dependencies on first use, and say how to install a missing one."""

from __future__ import annotations

import importlib
from typing import Any


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, which the package's `extra` provides and `purpose` needs."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        raise ModuleNotFoundError(
            f"{purpose} needs {package}, which is not installed: run `pip install {package}`, "
            f'or `pip install ".[{extra}]"` in the stressrelease clone',
            name=package,
        ) from error
