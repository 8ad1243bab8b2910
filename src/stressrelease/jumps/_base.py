"""What every jump law offers to users, to the samplers and to the theory."""

from __future__ import annotations

import abc
import math
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from stressrelease import _validation as check
from stressrelease._parameters import Parameters
from stressrelease._validation import FloatArray
from stressrelease.jumps._numerics import NO_EDGES, Function, Rule, decimals, gauss, log_sum, panels

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from stressrelease.jumps._recipe import Recipe

# Panel edges between which a jump, or the probability of a tail, changes by a small factor.
_OCTAVES = 2.0 ** np.arange(-1000, 1001)
_LOG_TAILS = -np.append(np.arange(1.4, 8, 0.7), np.arange(8, 700, 2.0))


class JumpLaw(Parameters, abc.ABC):
    """The law of a drop in log λ: the base class of all jump laws.

    Laws are frozen, comparable, hashable and picklable. The class is not meant to be subclassed
    outside the package: for a law of your own, give the model a SciPy distribution.

    Examples
    --------
    >>> import stressrelease as sr
    >>> law = sr.Exponential(rate=4)
    >>> isinstance(law, sr.JumpLaw), law.mean()
    (True, 0.25)
    """

    # A new law is a frozen dataclass with the abstract methods below, listed in `_convert`. The
    # theory needs no more; closed forms and rules of its own are optional.

    @abc.abstractmethod
    def mean(self) -> float:
        """Return the mean jump, which may be infinite."""

    def cdf(self, x: ArrayLike) -> FloatArray:
        """Return P(jump ≤ x)."""
        return self._probability(self._cdf, x, 0.0)

    def sf(self, x: ArrayLike) -> FloatArray:
        """Return P(jump > x)."""
        return self._probability(self._sf, x, 1.0)

    def ppf(self, q: ArrayLike) -> FloatArray:
        """Return the smallest jump x with P(jump ≤ x) ≥ q."""
        return self._quantile(self._ppf, q)

    def isf(self, q: ArrayLike) -> FloatArray:
        """Return the smallest jump x with P(jump > x) ≤ q."""
        return self._quantile(self._isf, q)

    @staticmethod
    def _probability(function: Function, x: ArrayLike, below_zero: float) -> FloatArray:
        x = check.real_array("x", x)
        check.require("x", x, ~np.isnan(x), "a number")
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            return np.where(x < 0, below_zero, function(np.abs(x)))[()]

    @staticmethod
    def _quantile(function: Function, q: ArrayLike) -> FloatArray:
        q = check.real_array("q", q)
        check.require("q", q, (q >= 0) & (q <= 1), "between 0 and 1")
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            return np.asarray(function(q))[()]

    @abc.abstractmethod
    def _cdf(self, x: FloatArray) -> FloatArray: ...

    @abc.abstractmethod
    def _sf(self, x: FloatArray) -> FloatArray: ...

    @abc.abstractmethod
    def _ppf(self, q: FloatArray) -> FloatArray: ...

    @abc.abstractmethod
    def _isf(self, q: FloatArray) -> FloatArray: ...

    @abc.abstractmethod
    def _recipe(self) -> Recipe:
        """The compiled sampler of this law."""

    @abc.abstractmethod
    def _has_exponential_moment(self, k: float) -> bool:
        """Whether E[exp(k·jump)] is finite."""

    def _atoms(self) -> FloatArray | None:
        """The values of a discrete law. None for any other."""
        return None

    def _quadrature(self, edges: FloatArray = NO_EDGES, tilt: float = 0.0) -> Rule:
        """A rule for functions that are smooth between `edges` and grow like exp(tilt·x).

        It integrates the quantile function over the logarithm of each tail's probability, so
        singular densities do no harm and far tails keep their relative accuracy.
        """
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            cuts = np.append(_OCTAVES, edges)
            if tilt > 0:
                cuts = np.append(cuts, self._isf(np.zeros(1)) - np.arange(400) * 4 / tilt)
            cuts = cuts[cuts > 0]

            def half(probability: Function, quantile: Function, depth: float) -> Rule:
                ends = panels(-depth, -math.log(2), _LOG_TAILS, np.log(probability(cuts)))
                level, weights = gauss(*ends)
                return Rule(quantile(np.exp(level.ravel())), (level + np.log(weights)).ravel())

            return half(self._cdf, self._ppf, 42).join(half(self._sf, self._isf, 700))

    def _generating_function(self, k: Decimal) -> Decimal | None:
        """E[exp(k·jump)] to the current decimal precision, if it has a closed form."""
        return None

    def _excess(self, k: int, *, squared: bool = False) -> Decimal:
        """E[exp(k·jump) − 1], or the mean of its square.

        The result is a Decimal because it can leave the range of floats, and because the moments
        depend on small differences between it and other rates.
        """
        power = 2 if squared else 1
        if not self._has_exponential_moment(power * k):
            return Decimal("Infinity")
        # Small jumps cancel leading digits.
        with decimals(50 - power * min(0, Decimal(min(self.mean(), 1.0) or "1e-650").adjusted())):
            single = self._generating_function(Decimal(k))
            double = self._generating_function(Decimal(power * k))
            if single is None or double is None:
                size = Decimal(self._log_excess(k, power)).exp()
                return size if squared or k > 0 else -size
            return double - 2 * single + 1 if squared and double.is_finite() else double - 1

    def _log_excess(self, k: float, power: int) -> float:
        """The logarithm of E[|exp(k·jump) − 1|^power], which must be finite."""
        nodes, log_weights = self._quadrature(tilt=max(0, power * k))
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            log_size = np.log(-np.expm1(-abs(k) * nodes)) + (k * nodes if k > 0 else 0)
        return float(log_sum(log_weights + power * log_size))

    def _arguments(self) -> dict[str, Any]:
        """The keyword arguments that rebuild the law, as plain data, without unused defaults."""
        return {
            name: value
            for name, value in super()._arguments().items()
            if value is not None and not (isinstance(value, float) and value == math.inf)
        }

    def _to_dict(self) -> dict[str, Any]:
        """The form kept in saved files, which `law_from_dict` reads. It suits JSON and TOML."""
        arguments = self._arguments().items()
        return {"law": self._kind(), **{name: _plain(value) for name, value in arguments}}

    def _kind(self) -> str:
        return type(self).__name__

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, JumpLaw):
            return NotImplemented
        return self is other or self._to_dict() == other._to_dict()

    def __hash__(self) -> int:
        return hash((self._kind(), self.mean()))


def _plain(value: Any) -> Any:
    """Spell infinities as text, since JSON has no number for them."""
    return str(value) if isinstance(value, float) and math.isinf(value) else value
