"""Laws on finitely many values."""

from __future__ import annotations

import dataclasses
import functools
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np

from stressrelease import _validation as check
from stressrelease._validation import FloatArray
from stressrelease.jumps._base import JumpLaw
from stressrelease.jumps._numerics import NO_EDGES, Rule, running_sum
from stressrelease.jumps._recipe import Recipe

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Atomic(JumpLaw):
    """A law given by its values, in rising order, and their positive probabilities."""

    _values: FloatArray
    _masses: FloatArray

    def mean(self) -> float:
        """Return the mean jump."""
        return self._mean

    @functools.cached_property
    def _mean(self) -> float:
        return float(np.sum(self._values * self._masses))

    @functools.cached_property
    def _below(self) -> FloatArray:
        """Entry i is the mass of the first i values."""
        return _running_share(self._masses)

    @functools.cached_property
    def _above(self) -> FloatArray:
        """Entry i is the mass of the last i values."""
        return _running_share(self._masses[::-1])

    def _cdf(self, x: FloatArray) -> FloatArray:
        return self._below[np.searchsorted(self._values, x, side="right")]

    def _sf(self, x: FloatArray) -> FloatArray:
        return self._above[::-1][np.searchsorted(self._values, x, side="right")]

    def _ppf(self, q: FloatArray) -> FloatArray:
        return self._values[np.searchsorted(self._below[1:], q)]

    def _isf(self, q: FloatArray) -> FloatArray:
        return self._values[::-1][np.searchsorted(self._above[1:-1], q, side="right")]

    def _recipe(self) -> Recipe:
        return self._table

    @functools.cached_property
    def _table(self) -> Recipe:
        drawn = np.diff(self._below) > 0
        return Recipe("table", (), np.append(0, self._below[1:][drawn]), self._values[drawn, None])

    def _has_exponential_moment(self, k: float) -> bool:
        return True

    def _atoms(self) -> FloatArray:
        return self._values

    def _quadrature(self, edges: FloatArray = NO_EDGES, tilt: float = 0.0) -> Rule:
        return Rule(self._values, np.log(self._masses))


def _running_share(masses: FloatArray) -> FloatArray:
    total = running_sum(masses)
    return total / total[-1]


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Constant(Atomic):
    """Jumps of one size. A model reads a plain number as this law.

    Parameters
    ----------
    value : float
        The size of every jump. Zero or above.

    Examples
    --------
    >>> import stressrelease as sr
    >>> sr.Constant(value=2)
    Constant(value=2.0)
    """

    value: float

    def __post_init__(self) -> None:
        value = check.non_negative("value", self.value)
        self._assign(value=value, _mean=value, _values=np.array([value]), _masses=np.ones(1))

    def _recipe(self) -> Recipe:
        return Recipe("constant", (self.value,))

    def _generating_function(self, k: Decimal) -> Decimal:
        return (k * Decimal(self.value)).exp()


@dataclasses.dataclass(frozen=True, init=False, repr=False, eq=False)
class Empirical(Atomic):
    """Jumps drawn from a list of values, such as the jumps seen in a catalog.

    Parameters
    ----------
    values : array_like, shape (n,)
        The possible jumps, each zero or above. They may repeat and come in any order.
    weights : array_like, shape (n,), optional
        Their relative frequencies. By default all are equally likely.

    Examples
    --------
    >>> import stressrelease as sr
    >>> sr.Empirical(values=[1, 2], weights=[3, 1]).mean()
    1.25
    """

    values: FloatArray
    weights: FloatArray | None

    def __init__(self, *, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        values = check.finite_array("values", values) + 0.0
        if values.ndim != 1 or values.size == 0:
            raise ValueError(f"values must be a non-empty list of jumps, got shape {values.shape}")
        check.require("values", values, values >= 0, "non-negative")
        if weights is not None:
            weights = check.finite_array("weights", weights)
            if weights.shape != values.shape:
                raise ValueError(
                    f"weights must have the shape of values, {values.shape}, got {weights.shape}"
                )
            check.require("weights", weights, weights >= 0, "non-negative")
            if not weights.any():
                raise ValueError("weights must not all be zero")
        distinct, index = np.unique(values, return_inverse=True)
        masses = np.bincount(index, None if weights is None else weights / weights.max())
        self._assign(values=values, weights=weights)
        self._assign(_values=distinct[masses > 0], _masses=masses[masses > 0] / masses.sum())
