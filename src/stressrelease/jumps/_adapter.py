"""One face for the many kinds of distribution objects in `scipy.stats`."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special, stats

from stressrelease._validation import FloatArray
from stressrelease.jumps._numerics import Function

FAMILIES = (stats.rv_continuous, stats.rv_discrete)


def is_distribution(value: Any) -> bool:
    """Whether `value` is a classic distribution, frozen or not, or a new-style random variable."""
    if isinstance(value, type):
        return False
    classic = isinstance(getattr(value, "dist", value), FAMILIES)
    return classic or all(hasattr(value, name) for name in ("support", "icdf", "iccdf"))


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Let probes of the far tails overflow: their results are checked."""
    with np.errstate(all="ignore"), special.errstate(all="ignore"):
        yield


def _tolerant(function: Function) -> Function:
    """Give NaN, in place of an exception, for arguments too extreme for a special function."""

    def call(x: FloatArray) -> FloatArray:
        flat = np.ravel(x)
        try:
            values = np.asarray(function(flat), dtype=float) if flat.size else flat
        except OverflowError:
            halves = np.array_split(flat, 2) if flat.size > 64 else []
            values = np.concatenate([call(half) for half in halves] or [flat * np.nan])
        return values.reshape(np.shape(x))

    return call


class Adapter:
    """The functions and traits of a distribution, under the same names for every kind.

    Attributes
    ----------
    logpdf : callable
        The logarithm of the density, or of the mass function of a `discrete` law.
    has_ppf, has_cdf, has_pdf : bool
        Whether the distribution has these itself. SciPy's stand-ins are slow and good to 1e-8.
    name, parameters
        The name in `scipy.stats`, or None, and the arguments of a named distribution.
    """

    def __init__(self, distribution: Any) -> None:
        if isinstance(distribution, FAMILIES):
            if distribution.numargs:
                raise ValueError(f"must be given its shape parameters ({distribution.shapes})")
            distribution = distribution()
        self.distribution = distribution
        self.family: Any = getattr(distribution, "dist", None)
        self.name: str | None = None
        self.parameters: dict[str, Any] = {}
        if self.family is None:
            bases = {base.__name__ for base in type(distribution).__mro__}
            self.discrete = "DiscreteDistribution" in bases
            self.has_ppf = self.has_cdf = self.has_pdf = True
            functions = ("cdf", "ccdf", "icdf", "iccdf")
        else:
            self.discrete = isinstance(self.family, stats.rv_discrete)
            self.has_ppf = type(self.family)._ppf is not stats.rv_continuous._ppf
            self.has_cdf = type(self.family)._cdf is not stats.rv_continuous._cdf
            self.has_cdf &= self.family.name != "geninvgauss"  # Its cdf is such a stand-in too.
            self.has_pdf = any(
                getattr(type(self.family), name, None) is not getattr(stats.rv_continuous, name)
                for name in ("_pdf", "_logpdf")
            )
            functions = ("cdf", "sf", "ppf", "isf")
            self._read_parameters()
        self.cdf, self.sf, self.ppf, self.isf, self.logpdf = (
            _tolerant(getattr(distribution, function))
            for function in (*functions, "logpmf" if self.discrete else "logpdf")
        )
        self.low, self.high = self._support()

    def _read_parameters(self) -> None:
        names = [*(self.family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = dict(zip(names, self.distribution.args, strict=False)) | self.distribution.kwds
        defaults = {"loc": 0, "scale": 1}
        if any(np.ndim(value) for value in given.values()):
            return
        self.parameters = {
            name: float(given[name])
            for name in names
            if name in given and given[name] != defaults.get(name)
        }
        public: Any = getattr(stats, str(self.family.name), None)
        if type(public) is type(self.family) and (
            (public.a, public.b) == (self.family.a, self.family.b)
            or self.family._get_support.__func__ is not stats.rv_continuous._get_support
        ):
            self.name = self.family.name

    def _support(self) -> tuple[float, float]:
        low, high = self.distribution.support()
        if np.ndim(low) or np.ndim(high):
            raise ValueError("must be one distribution, but its parameters are arrays")
        if math.isnan(low) or math.isnan(high):
            raise ValueError("has parameters that SciPy rejects")
        # A law truncated at zero may start a rounding error below it.
        if low < 0 and (self.discrete or not low > -1e-14 * self.ppf(np.array(0.5))):
            raise ValueError(f"must not take negative values, but its support starts at {low}")
        return max(float(low), 0.0), float(high)

    def listed_values(self) -> FloatArray | None:
        """Return the values of a discrete law made from a list."""
        if not hasattr(self.family, "xk"):
            return None
        return np.asarray(self.family.xk + self.parameters.get("loc", 0.0), dtype=float)

    def histogram_edges(self) -> FloatArray | None:
        """Return the bin edges of a histogram."""
        if not (isinstance(self.family, stats.rv_histogram) and hasattr(self.family, "_hbins")):
            return None
        scale, loc = self.parameters.get("scale", 1.0), self.parameters.get("loc", 0.0)
        return self.family._hbins * scale + loc

    def __str__(self) -> str:
        if self.family is None:
            return " ".join(repr(self.distribution).split())
        shown = ", ".join(f"{name}={value!r}" for name, value in self.parameters.items())
        if self.name:
            return f"scipy.stats.{self.name}({shown})"
        return f"<{type(self.family).__name__}({shown}) on [{self.low:.6g}, {self.high:.6g}]>"
