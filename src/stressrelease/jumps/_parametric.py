"""The exponential, gamma and log-normal laws."""

from __future__ import annotations

import dataclasses
import decimal
import math
from decimal import Decimal

import numpy as np

from stressrelease import _validation as check
from stressrelease._validation import FloatArray
from stressrelease.jumps._base import JumpLaw
from stressrelease.jumps._numerics import decimals, exp
from stressrelease.jumps._recipe import Recipe


def _checked_rate(rate: object) -> float:
    number = check.positive("rate", rate)
    if 1 / number == math.inf:
        raise ValueError(f"rate is too small: 1/rate overflows, got {number}")
    return number


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Exponential(JumpLaw):
    """Exponentially distributed jumps.

    Parameters
    ----------
    rate : float
        The reciprocal of the mean jump. Positive.

    Examples
    --------
    >>> import stressrelease as sr
    >>> sr.Exponential(rate=4).mean()
    0.25
    """

    rate: float

    def __post_init__(self) -> None:
        self._assign(rate=_checked_rate(self.rate))

    def mean(self) -> float:
        """Return the mean jump, 1/rate."""
        return 1 / self.rate

    def _cdf(self, x: FloatArray) -> FloatArray:
        return -np.expm1(-self.rate * x)

    def _sf(self, x: FloatArray) -> FloatArray:
        return np.exp(-self.rate * x)

    def _ppf(self, q: FloatArray) -> FloatArray:
        return -np.log1p(-q) / self.rate

    def _isf(self, q: FloatArray) -> FloatArray:
        return np.abs(np.log(q)) / self.rate

    def _recipe(self) -> Recipe:
        return Recipe("exponential", (1 / self.rate,))

    def _generating_function(self, k: Decimal) -> Decimal:
        return Decimal(self.rate) / (Decimal(self.rate) - k)

    def _has_exponential_moment(self, k: float) -> bool:
        return k < self.rate


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Gamma(JumpLaw):
    """Gamma-distributed jumps, with density proportional to x^(shape − 1)·exp(−rate·x).

    Parameters
    ----------
    shape, rate : float
        Both positive.

    Examples
    --------
    >>> import stressrelease as sr
    >>> sr.Gamma(shape=2, rate=8).mean()
    0.25
    """

    shape: float
    rate: float

    def __post_init__(self) -> None:
        self._assign(shape=check.positive("shape", self.shape), rate=_checked_rate(self.rate))

    def mean(self) -> float:
        """Return the mean jump, shape/rate."""
        return self.shape / self.rate

    def _cdf(self, x: FloatArray) -> FloatArray:
        from scipy import special

        return special.gammainc(self.shape, self.rate * x)

    def _sf(self, x: FloatArray) -> FloatArray:
        from scipy import special

        return special.gammaincc(self.shape, self.rate * x)

    def _ppf(self, q: FloatArray) -> FloatArray:
        from scipy import special

        return special.gammaincinv(self.shape, q) / self.rate

    def _isf(self, q: FloatArray) -> FloatArray:
        from scipy import special

        return special.gammainccinv(self.shape, q) / self.rate

    def _recipe(self) -> Recipe:
        return Recipe("gamma", (self.shape, 1 / self.rate))

    def _generating_function(self, k: Decimal) -> Decimal:
        shape, rate = Decimal(self.shape), Decimal(self.rate)
        with decimals(decimal.getcontext().prec + max(0, shape.adjusted())):
            return (rate / (rate - k)) ** shape

    def _has_exponential_moment(self, k: float) -> bool:
        return k < self.rate


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LogNormal(JumpLaw):
    """Jumps whose logarithm is normal.

    Parameters
    ----------
    mu : float
        The mean of the logarithm.
    sigma : float
        The standard deviation of the logarithm. Positive.

    Examples
    --------
    >>> import stressrelease as sr
    >>> sr.LogNormal(mu=-0.5, sigma=1).mean()
    1.0
    """

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        self._assign(mu=check.finite("mu", self.mu), sigma=check.positive("sigma", self.sigma))

    def mean(self) -> float:
        """Return the mean jump, exp(mu + sigma²/2)."""
        return exp(self.mu + self.sigma * self.sigma / 2)

    def _cdf(self, x: FloatArray) -> FloatArray:
        from scipy import special

        return special.ndtr((np.log(x) - self.mu) / self.sigma)

    def _sf(self, x: FloatArray) -> FloatArray:
        from scipy import special

        return special.ndtr((self.mu - np.log(x)) / self.sigma)

    def _ppf(self, q: FloatArray) -> FloatArray:
        from scipy import special

        return np.exp(self.mu + self.sigma * special.ndtri(q))

    def _isf(self, q: FloatArray) -> FloatArray:
        from scipy import special

        return np.exp(self.mu - self.sigma * special.ndtri(q))

    def _recipe(self) -> Recipe:
        return Recipe("lognormal", (self.mu, self.sigma))

    def _has_exponential_moment(self, k: float) -> bool:
        return k <= 0
