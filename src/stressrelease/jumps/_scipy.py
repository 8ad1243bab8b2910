"""SciPy's distributions as jump laws."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import numpy as np

from stressrelease._validation import FloatArray
from stressrelease.jumps._base import JumpLaw
from stressrelease.jumps._recipe import Recipe
from stressrelease.jumps._table import build_table


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SciPyLaw(JumpLaw):
    """A distribution from `scipy.stats`."""

    distribution: Any

    def mean(self) -> float:
        """Return the mean jump."""
        return float(self.distribution.mean())

    def _cdf(self, x: FloatArray) -> FloatArray:
        return self.distribution.cdf(x)

    def _sf(self, x: FloatArray) -> FloatArray:
        return self.distribution.sf(x)

    def _ppf(self, q: FloatArray) -> FloatArray:
        return self.distribution.ppf(q)

    def _isf(self, q: FloatArray) -> FloatArray:
        return self.distribution.isf(q)

    def _recipe(self) -> Recipe:
        return self._table

    @functools.cached_property
    def _table(self) -> Recipe:
        return build_table(self._ppf, self._isf)

    def _has_exponential_moment(self, k: float) -> bool:
        near, far = self._isf(np.array([1e-14, 1e-15]))
        return bool(k * (far - near) < np.log(10))

    def _to_dict(self) -> dict[str, Any]:
        frozen = self.distribution
        names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
        return {"law": f"scipy.stats.{frozen.dist.name}", **{k: float(v) for k, v in given.items()}}
