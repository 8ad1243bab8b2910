"""Jump laws from what users pass and from what files hold."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from stressrelease import _validation as check
from stressrelease.jumps._base import JumpLaw
from stressrelease.jumps._discrete import Constant, Empirical
from stressrelease.jumps._parametric import Exponential, Gamma, LogNormal
from stressrelease.jumps._power import GutenbergRichter, Pareto, TaperedPareto

_NATIVE = (
    Constant,
    Empirical,
    Exponential,
    Gamma,
    GutenbergRichter,
    LogNormal,
    Pareto,
    TaperedPareto,
)
_BY_NAME: dict[str, Any] = {law.__name__: law for law in _NATIVE}


def as_jump_law(name: str, value: Any) -> JumpLaw:
    """Return the law that the argument `name` stands for: a law, a number or a distribution."""
    if isinstance(value, JumpLaw):
        return value
    if isinstance(value, numbers.Number) or (isinstance(value, np.ndarray) and value.ndim == 0):
        return Constant(value=check.non_negative(name, value))
    if "scipy.stats" in sys.modules and hasattr(value, "support"):
        from stressrelease.jumps._scipy import SciPyLaw

        if not value.support()[0] >= 0:
            raise ValueError(f"{name} must not take negative values")
        return SciPyLaw(distribution=value)
    raise TypeError(
        f"{name} must be a jump law, a number or a scipy.stats distribution, got {value!r}"
    )


def law_from_dict(name: str, data: Any) -> JumpLaw:
    """Rebuild a law from `JumpLaw._to_dict`, or from a number. Errors start with `name`."""
    if not isinstance(data, Mapping):
        return as_jump_law(name, data)
    arguments = dict(data)
    kind = arguments.pop("law", None)
    if isinstance(kind, str) and kind.startswith("scipy.stats."):
        from scipy import stats

        return as_jump_law(name, getattr(stats, kind.removeprefix("scipy.stats."))(**arguments))
    law = _BY_NAME[check.choice(f"{name}.law", kind, _BY_NAME)]
    try:
        return law(**arguments)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None
