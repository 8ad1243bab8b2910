"""Piecewise polynomial quantile functions: fitting one, and the law that it defines."""

from __future__ import annotations

import dataclasses
import functools
import math

import numpy as np
from numpy.typing import NDArray

from stressrelease import _validation as check
from stressrelease._validation import FloatArray
from stressrelease.jumps._base import JumpLaw
from stressrelease.jumps._numerics import NO_EDGES, Function, Rule, gauss, panels
from stressrelease.jumps._recipe import Recipe

DEGREE = 7

# A draw at u lies within RELATIVE_ERROR of the true quantile at some point within U_ERROR of u.
RELATIVE_ERROR = 1e-12
U_ERROR = 1e-13

_MARGIN = 4  # The fit is held this much tighter at its check points.
_NARROWEST = 2.0**-44  # Under U_ERROR, so a constant is good enough on such a piece.
_MAX_PIECES = 30_000

# Chebyshev points. Every second one is interpolated, and all of them are checked.
_POINTS = -np.cos(np.linspace(0, np.pi, 2 * DEGREE + 1))
_POWERS = np.vander(_POINTS, DEGREE + 1, increasing=True)


def fit_quantiles(
    ppf: Function, isf: Function, start: float = 0.0
) -> tuple[FloatArray, FloatArray]:
    """Return the knots and coefficients of the quantile function on [start, 1].

    The pieces shrink geometrically towards both tails, and are halved until they meet the stated
    error, which closes in on kinks and on gaps in the support.
    """
    side: FloatArray = np.round(np.exp2(np.arange(0, 51.01, 1 / 8))) * 2.0**-52
    left, right = panels(start, 1.0, side, 1 - side)
    starts, rows, count = [], [], 0
    while left.size:
        width = right - left
        offset = np.outer(width, (_POINTS + 1) / 2)
        x, upper = np.empty_like(offset), left >= 0.5
        x[~upper] = ppf(left[~upper, None] + offset[~upper])
        x[upper] = isf(np.maximum(1 - left[upper, None] - offset[upper], 0))
        middle = x[:, DEGREE]
        fit = np.linalg.solve(_POWERS[::2], np.nan_to_num(x.T[::2] - middle)).T
        fit[:, 0] += middle
        slope = np.min(np.diff(x) / np.diff(offset), axis=1).clip(min=0)
        slack = slope * np.minimum(U_ERROR / _MARGIN, width / 100)
        allowed = RELATIVE_ERROR / _MARGIN * x + slack[:, None] + np.finfo(float).tiny
        good = np.all((np.abs(fit @ _POWERS.T - x) <= allowed) & np.isfinite(allowed), axis=1)
        flat = ~good & (width <= _NARROWEST)
        fit[flat] = np.outer(middle[flat], np.arange(DEGREE + 1) == 0)
        done = good | flat
        starts.append(left[done])
        rows.append(fit[done])
        cut = (left + right)[~done] / 2
        left, right = np.append(left[~done], cut), np.append(cut, right[~done])
        count += int(done.sum())
        if count + left.size > _MAX_PIECES:
            raise ValueError(f"its quantiles are too rough near u = {np.median(left):.15g}")
    order = np.argsort(np.concatenate(starts))
    knots, coefficients = np.concatenate(starts)[order], np.concatenate(rows)[order]
    # Where a distribution breaks down within U_ERROR of an end, the neighbouring piece takes over.
    usable = np.isfinite(coefficients).all(axis=1)
    lost = np.diff(knots, append=1)[~usable].sum()
    if lost > U_ERROR:
        raise ValueError(f"its quantiles are not finite with probability {lost:.3g}")
    knots = np.concatenate([[start], knots[usable][1:], [1.0]])
    return knots, coefficients[usable]


def require_light_end(rule: Rule, k: float, tail_rate: float, log_moment: float) -> None:
    """Raise if E[exp(k·jump)] draws on an unbounded tail beyond the last node of `rule`."""
    if k > 0 and tail_rate < math.inf:
        beyond = rule.log_weights[-1] + k * rule.nodes[-1] - math.log1p(-k / tail_rate)
        if beyond > max(log_moment, 0) + math.log(1e-10):
            raise RuntimeError(
                f"E[exp({k:g}·jump)] depends on jumps above {rule.nodes[-1]:.6g}, where the "
                "probabilities of this law cannot be computed"
            )


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class QuantileTable(JumpLaw):
    """The law of a table as `Recipe` describes it, which is how files keep unnamed distributions.

    A table ends where the probability left is about 1e-16. `expected_value` and `tail_rate`, the k
    from which E[exp(k·jump)] is infinite, describe the distribution that it was made from.
    """

    knots: FloatArray
    coefficients: FloatArray
    expected_value: float = math.inf
    tail_rate: float = math.inf

    def __post_init__(self) -> None:
        knots = check.finite_array("knots", self.knots)
        coefficients = check.finite_array("coefficients", self.coefficients)
        rising = knots.ndim == 1 and knots.size > 1 and np.all(np.diff(knots) > 0)
        if not (rising and knots[0] == 0 and knots[-1] == 1):
            raise ValueError("knots must rise from 0 to 1")
        if coefficients.shape not in ((knots.size - 1, 1), (knots.size - 1, DEGREE + 1)):
            raise ValueError(
                f"coefficients must have {knots.size - 1} rows of 1 or {DEGREE + 1} numbers, "
                f"got shape {coefficients.shape}"
            )
        self._assign(knots=knots, coefficients=coefficients)
        for name in ("expected_value", "tail_rate"):
            number = check.real(name, getattr(self, name))
            if not number >= 0:
                raise ValueError(f"{name} must be non-negative, got {number}")
            self._assign(**{name: number})

    def mean(self) -> float:
        """Return the mean jump, which may be infinite."""
        return self.expected_value

    def _evaluate(self, piece: NDArray[np.intp], s: FloatArray) -> FloatArray:
        value = np.zeros(np.broadcast(piece, s).shape)
        for column in self.coefficients.T[::-1]:
            value = value * s + column[piece]
        return np.maximum(value, 0)

    @functools.cached_property
    def _ends(self) -> FloatArray:
        """The jumps at the left and the right ends of the pieces, in two rows."""
        return self._evaluate(np.arange(self.knots.size - 1), np.array([[-1.0], [1.0]]))

    def _cdf(self, x: FloatArray) -> FloatArray:
        piece = np.searchsorted(np.maximum.accumulate(self._ends[0]), x, side="right") - 1
        share = np.zeros(np.shape(x))
        for bit in 0.5 ** np.arange(1, 54):
            share += bit * (self._evaluate(piece, 2 * (share + bit) - 1) <= x)
        inside = self.knots[piece] + share * np.diff(self.knots)[piece]
        return np.where(
            piece < 0, 0, np.where(x < self._ends[1, piece], inside, self.knots[piece + 1])
        )

    def _sf(self, x: FloatArray) -> FloatArray:
        return 1 - self._cdf(x)

    def _ppf(self, q: FloatArray) -> FloatArray:
        piece = np.maximum(np.searchsorted(self.knots, q) - 1, 0)
        return self._evaluate(piece, 2 * (q - self.knots[piece]) / np.diff(self.knots)[piece] - 1)

    def _isf(self, q: FloatArray) -> FloatArray:
        return self._ppf(1 - q)

    def _recipe(self) -> Recipe:
        return Recipe("table", (), self.knots, self.coefficients)

    def _has_exponential_moment(self, k: float) -> bool:
        return k <= 0 or k < self.tail_rate

    def _atoms(self) -> FloatArray | None:
        return self._ends[0] if self.coefficients.shape[1] == 1 else None

    def _quadrature(self, edges: FloatArray = NO_EDGES, tilt: float = 0.0) -> Rule:
        return self._partial_rule(0.0, 1.0, edges, tilt)

    def _partial_rule(self, low: float, high: float, edges: FloatArray, tilt: float) -> Rule:
        """The quadrature rule of the quantiles between `low` and `high`."""
        if self._atoms() is not None:
            edges = NO_EDGES
        else:
            top = self._ends.max()
            steps = top - np.arange(400) * 4 / tilt if tilt > 0 else NO_EDGES
            edges = np.concatenate([edges[edges < top], steps, top * 0.5 ** np.arange(60)])
        left, right = panels(low, high, self.knots, self._cdf(edges))
        piece = np.searchsorted(self.knots, left, side="right") - 1
        # Offsets from the knot, because u itself has too few digits near 1.
        order = 1 if self._atoms() is not None else 12
        offset, weights = gauss(left - self.knots[piece], right - self.knots[piece], order)
        nodes = self._evaluate(piece[:, None], 2 * offset / np.diff(self.knots)[piece, None] - 1)
        with np.errstate(divide="ignore"):
            return Rule(nodes.ravel(), np.log(weights).ravel())

    def _log_excess(self, k: float, power: int) -> float:
        value = super()._log_excess(k, power)
        last = Rule(self._ends[1, -1:], np.log([2**-52]))
        require_light_end(last, power * k, self.tail_rate, value)
        return value

    def __repr__(self) -> str:
        return f"<QuantileTable of {self.knots.size - 1} pieces with mean {self.mean():.6g}>"
