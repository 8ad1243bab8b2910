"""What every jump law offers to users, to the samplers and to the theory."""

from __future__ import annotations

import abc
import dataclasses
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from stressrelease import _validation as check
from stressrelease._validation import FloatArray

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from stressrelease.jumps._recipe import Recipe


class JumpLaw(abc.ABC):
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
    def _probability(function: Any, x: ArrayLike, below_zero: float) -> FloatArray:
        x = check.real_array("x", x)
        check.require("x", x, ~np.isnan(x), "a number")
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            return np.where(x < 0, below_zero, function(np.abs(x)))[()]

    @staticmethod
    def _quantile(function: Any, q: ArrayLike) -> FloatArray:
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

    def _arguments(self) -> dict[str, Any]:
        """The keyword arguments that rebuild the law, as plain data, without unused defaults."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        values = {field.name: getattr(self, field.name) for field in fields}
        return {
            name: value.tolist() if isinstance(value, np.ndarray) else value
            for name, value in values.items()
            if value is not None and not (isinstance(value, float) and value == math.inf)
        }

    def _to_dict(self) -> dict[str, Any]:
        """The form kept in saved files, which `law_from_dict` reads. It suits JSON and TOML."""
        return {"law": type(self).__name__, **self._arguments()}

    def _assign(self, **values: object) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({', '.join(shown)})"

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return self is other or self._to_dict() == other._to_dict()

    def __hash__(self) -> int:
        return hash((type(self).__name__, self.mean()))

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        type(self).__init__(self, **arguments)


def exp(x: float) -> float:
    """Return eˣ, which is infinite where `math.exp` would raise."""
    try:
        return math.exp(x)
    except OverflowError:
        return math.inf
