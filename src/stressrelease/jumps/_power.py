"""Power laws: Pareto, tapered Pareto, and Gutenberg–Richter magnitudes turned into jumps."""

from __future__ import annotations

import dataclasses
import functools
import math
from fractions import Fraction

import numpy as np

from stressrelease import _validation as check
from stressrelease._validation import FloatArray
from stressrelease.jumps._base import JumpLaw
from stressrelease.jumps._numerics import Rule, exp, log_sum
from stressrelease.jumps._recipe import Recipe


def _log_ratio(x: FloatArray | float, minimum: float) -> FloatArray:
    """Return log(x/minimum) for x ≥ minimum, without overflow or loss near the minimum."""
    with np.errstate(over="ignore"):
        excess = np.subtract(x, minimum) / minimum
    return np.where(excess < np.inf, np.log1p(excess), np.log(x) - math.log(minimum))


class _PowerLaw(JumpLaw):
    """A density proportional to x^−(alpha + 1) between two bounds."""

    _alpha: float
    _minimum: float
    _maximum: float
    _span: float  # log(maximum/minimum)

    @property
    def _mass(self) -> float:
        return -math.expm1(-self._alpha * self._span)

    def mean(self) -> float:
        """Return the mean jump, which may be infinite."""
        power = 1 - self._alpha
        integral = -math.expm1(-abs(power) * self._span) / abs(power) if power else self._span
        size = exp(math.log(self._minimum) + power * self._span) if power > 0 else self._minimum
        return size * (self._alpha * integral / self._mass)

    def _cdf(self, x: FloatArray) -> FloatArray:
        level = _log_ratio(np.clip(x, self._minimum, self._maximum), self._minimum)
        return np.where(x < self._maximum, -np.expm1(-self._alpha * level) / self._mass, 1.0)

    def _sf(self, x: FloatArray) -> FloatArray:
        level = _log_ratio(np.clip(x, self._minimum, self._maximum), self._minimum)
        untruncated = np.exp(-self._alpha * level)
        if self._maximum == math.inf:
            return untruncated
        kept = -np.expm1(-self._alpha * np.maximum(self._span - level, 0))
        return np.where(x < self._maximum, untruncated * kept / self._mass, 0.0)

    def _ppf(self, q: FloatArray) -> FloatArray:
        return self._at_level(-np.log1p(-q * self._mass) / self._alpha)

    def _isf(self, q: FloatArray) -> FloatArray:
        if self._mass < 0.5:
            return self._ppf(1 - q)
        cut = math.exp(-self._alpha * self._span)
        return self._at_level(-np.log(cut + q * self._mass) / self._alpha)

    def _at_level(self, level: FloatArray) -> FloatArray:
        return np.clip(self._minimum * np.exp(level), self._minimum, self._maximum)

    def _recipe(self) -> Recipe:
        return Recipe("pareto", (1 / self._alpha, self._minimum, self._maximum, self._mass))

    def _has_exponential_moment(self, k: float) -> bool:
        return k <= 0 or self._maximum < math.inf


def _checked_alpha(name: str, alpha: object) -> float:
    number = check.positive(name, alpha)
    if number < 1e-280:
        raise ValueError(f"{name} must be at least 1e-280, got {number}")
    return number


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Pareto(_PowerLaw):
    """Jumps with density proportional to x^−(alpha + 1) between `minimum` and `maximum`.

    Parameters
    ----------
    alpha : float
        The tail index. Positive. Without a `maximum`, the mean is infinite for alpha ≤ 1.
    minimum : float
        The smallest jump. Positive.
    maximum : float, default inf
        The largest jump. Above `minimum`.

    Examples
    --------
    >>> import stressrelease as sr
    >>> sr.Pareto(alpha=2, minimum=0.25).mean()
    0.5
    """

    alpha: float
    minimum: float
    maximum: float = math.inf

    def __post_init__(self) -> None:
        alpha = _checked_alpha("alpha", self.alpha)
        minimum = check.positive("minimum", self.minimum)
        maximum = check.real("maximum", self.maximum)
        if not maximum > minimum:
            raise ValueError(f"maximum must be above minimum ({minimum}), got {maximum}")
        self._assign(alpha=alpha, minimum=minimum, maximum=maximum)
        span = float(_log_ratio(maximum, minimum))
        self._assign(_alpha=alpha, _minimum=minimum, _maximum=maximum, _span=span)


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class GutenbergRichter(_PowerLaw):
    """Jumps of scale·10^(eta·(M − m_min)), for a magnitude M of the Gutenberg–Richter law.

    M has a density proportional to 10^(−b_value·M) between `m_min` and `m_max`, so the jump has a
    truncated Pareto law with index b_value/eta.

    Parameters
    ----------
    b_value : float
        The slope of the magnitude–frequency law. Positive.
    m_min, m_max : float
        The range of the magnitudes. `m_max` may be infinite.
    eta : float, default 0.75
        The growth of log₁₀(jump) per unit of magnitude: 0.75 for Benioff strain, 1.5 for moment.
    scale : float, default 1
        The jump at magnitude `m_min`. Positive.

    Examples
    --------
    >>> import stressrelease as sr
    >>> law = sr.GutenbergRichter(b_value=1, m_min=6, m_max=8.5, scale=0.01)
    >>> round(law.mean(), 4)
    0.0306
    """

    b_value: float
    m_min: float
    m_max: float
    eta: float = 0.75
    scale: float = 1.0

    def __post_init__(self) -> None:
        b_value, eta = check.positive("b_value", self.b_value), check.positive("eta", self.eta)
        m_min, m_max = check.finite("m_min", self.m_min), check.real("m_max", self.m_max)
        scale = check.positive("scale", self.scale)
        if not m_max > m_min:
            raise ValueError(f"m_max must be above m_min ({m_min}), got {m_max}")
        span = math.log(10) * eta * (m_max - m_min)
        maximum = scale * exp(span)
        if not scale < maximum < math.inf and m_max < math.inf:
            raise ValueError(
                "the largest jump, scale·10^(eta·(m_max − m_min)), must be finite and above "
                f"scale, got {maximum}"
            )
        alpha = _checked_alpha("b_value/eta", b_value / eta)
        self._assign(b_value=b_value, m_min=m_min, m_max=m_max, eta=eta, scale=scale)
        self._assign(_alpha=alpha, _minimum=scale, _maximum=maximum, _span=span)

    def _arguments(self) -> dict[str, float]:
        return dataclasses.asdict(self)


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TaperedPareto(JumpLaw):
    """Jumps with P(jump > x) = (minimum/x)^alpha·exp((minimum − x)/corner) for x ≥ minimum.

    Parameters
    ----------
    alpha : float
        The index of the power law. Positive.
    minimum : float
        The smallest jump. Positive.
    corner : float
        The size at which the exponential taper takes over. Positive.

    Examples
    --------
    >>> import stressrelease as sr
    >>> round(sr.TaperedPareto(alpha=1, minimum=1, corner=1).mean(), 4)
    1.5963
    """

    alpha: float
    minimum: float
    corner: float

    def __post_init__(self) -> None:
        self._assign(
            alpha=_checked_alpha("alpha", self.alpha),
            minimum=check.positive("minimum", self.minimum),
            corner=check.positive("corner", self.corner),
        )
        if not (0 < self.minimum / self.corner < math.inf and 1 / self.corner < math.inf):
            raise ValueError(f"corner is out of all scale with minimum, got {self.corner}")

    def mean(self) -> float:
        """Return the mean jump."""
        return self._mean

    @functools.cached_property
    def _mean(self) -> float:
        return self.minimum + exp(float(log_sum(self._tail_rule(1 / self.corner).log_weights)))

    def _tail_rule(self, decay: float) -> Rule:
        """A rule for the measure (minimum/x)^alpha·exp(−decay·(x − minimum))·dx above the minimum.

        This is the trapezoidal rule in log(x − minimum). It converges geometrically, because the
        integrand is analytic in a strip.
        """
        log_minimum, step = math.log(self.minimum), 1 / 8
        log_reach = -math.log(decay) if decay else max(log_minimum, 0) + 40
        start = min(log_minimum - math.log1p(self.alpha), log_reach, math.log(self.corner)) - 40
        level = start + step * np.arange((log_reach + 5 - start) / step)
        log_weights = math.log(step) + level - self.alpha * np.logaddexp(0, level - log_minimum)
        with np.errstate(over="ignore", under="ignore"):
            if decay:
                log_weights -= np.exp(level - log_reach)
            else:  # The remaining terms form a geometric series.
                log_weights[-1] -= math.log(-math.expm1((1 - self.alpha) * step))
            return Rule(self.minimum + np.exp(level), log_weights)

    def _log_excess(self, k: float, power: int) -> float:
        if k < 0:
            return super()._log_excess(k, power)
        # By parts, with the growth taken into the taper: the two may all but cancel.
        nodes, log_weights = self._tail_rule(self._spare_decay(power * k))
        slope = math.log(power * k) + (power - 1) * np.log(-np.expm1(-k * nodes))
        at_minimum = power * math.log(-math.expm1(-k * self.minimum))
        return power * k * self.minimum + float(log_sum(np.append(log_weights + slope, at_minimum)))

    def _spare_decay(self, k: float) -> float:
        return float(1 / Fraction(self.corner) - Fraction(k))

    def _hazard(self, x: FloatArray) -> FloatArray:
        x = np.maximum(x, self.minimum)
        return self.alpha * _log_ratio(x, self.minimum) + (x - self.minimum) / self.corner

    def _at_hazard(self, hazard: FloatArray) -> FloatArray:
        # Newton's method in log(x/minimum) descends on a convex function from an upper bound.
        ratio = self.minimum / self.corner
        target = np.where(hazard < np.inf, hazard, 0.0)
        level = np.minimum(target / self.alpha, np.log1p(target / ratio))
        for _ in range(100):
            taper = ratio * np.expm1(level)
            step = (self.alpha * level + taper - target) / (self.alpha + ratio + taper)
            level = level - step
            if np.all(step <= 1e-14 * level):
                break
        return np.where(hazard < np.inf, self.minimum * np.exp(level), np.inf)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return -np.expm1(-self._hazard(x))

    def _sf(self, x: FloatArray) -> FloatArray:
        return np.exp(-self._hazard(x))

    def _ppf(self, q: FloatArray) -> FloatArray:
        return self._at_hazard(-np.log1p(-q))

    def _isf(self, q: FloatArray) -> FloatArray:
        return self._at_hazard(-np.log(q))

    def _recipe(self) -> Recipe:
        return Recipe("tapered_pareto", (1 / self.alpha, self.minimum, self.corner))

    def _has_exponential_moment(self, k: float) -> bool:
        decay = self._spare_decay(k)
        return decay > 0 or (decay == 0 and self.alpha > 1)
