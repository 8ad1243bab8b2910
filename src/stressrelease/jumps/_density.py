"""What a density alone tells about a law: its distribution function and its far tail."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from stressrelease._validation import BoolArray, FloatArray
from stressrelease.jumps._numerics import (
    Function,
    Rule,
    gauss,
    log_sum,
    panels,
    running_sum,
)

_DISTANCES = 2.0 ** np.arange(-1000, 1000, 1 / 4)
_POINTS = -np.cos(np.linspace(0, np.pi, 21))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _POINTS.size - 1))


def spanning_grid(low: float, high: float) -> FloatArray:
    """Return points from `low` to `high` that close in geometrically on both."""
    left, right = panels(low, min(high, _DISTANCES[-1]), low + _DISTANCES, high - _DISTANCES)
    return np.append(left, right[-1])


def computable(log_density: FloatArray) -> BoolArray:
    """Mark the values that are sound: those taken from a subnormal density have few digits."""
    finite = np.isfinite(log_density)
    return finite if np.any(log_density[finite] < -750) else finite & (log_density > -700)


class IntegratedDensity:
    """The integrals of `pdf`, which has the given `mass`, from either end of [low, high].

    The density is interpolated on panels that are halved until they resolve it.
    """

    def __init__(self, pdf: Function, low: float, high: float, mass: float = 1.0) -> None:
        for stride in (4, 1):  # The finer start is for a narrow peak that the first one missed.
            grid = spanning_grid(low, high)
            self._interpolate(pdf, np.unique(np.append(grid[::stride], grid[-1])))
            masses = self._series.sum(axis=0)
            if abs(masses.sum() - mass) < 1e-9:
                break
        else:
            raise ValueError(f"its probabilities add up to {1 - mass + masses.sum():.12g}")
        self._scale = mass / masses.sum()
        self._below, self._above = running_sum(masses), running_sum(masses[::-1])[::-1]

    def _interpolate(self, pdf: Function, grid: FloatArray) -> None:
        left, right, starts, series = grid[:-1], grid[1:], [], []
        while left.size:
            half = (right - left) / 2
            x = np.minimum(left + half * (_POINTS[:, None] + 1), right)
            terms = _TO_SERIES @ (half * np.nan_to_num(pdf(x), posinf=0))
            cut = left + half
            split = np.abs(terms[-3:]).sum(axis=0) > 1e-16 + 1e-14 * terms[0]
            split &= (left < cut) & (cut < right) & (split.sum() < 5000)
            starts.append(left[~split])
            series.append(terms[:, ~split])
            left, right = np.append(left[split], cut[split]), np.append(cut[split], right[split])
        order = np.argsort(np.concatenate(starts))
        self.grid = np.append(np.concatenate(starts)[order], grid[-1])
        self._series = chebyshev.chebint(np.hstack(series)[:, order], lbnd=-1)

    def _locate(self, x: FloatArray) -> tuple[NDArray[np.intp], FloatArray]:
        """Return the panel of each `x`, and the panel's mass below it."""
        panel = np.searchsorted(self.grid[1:-1], x, side="right")
        s = 2 * (x - self.grid[panel]) / (self.grid[panel + 1] - self.grid[panel]) - 1
        return panel, chebyshev.chebval(s, self._series[:, panel], tensor=False)

    def cdf(self, x: FloatArray) -> FloatArray:
        """Return the mass below `x`."""
        panel, part = self._locate(x)
        return self._scale * (self._below[panel] + part)

    def sf(self, x: FloatArray) -> FloatArray:
        """Return the mass above `x`."""
        panel, part = self._locate(x)
        return self._scale * (self._above[panel] - part)


class Tail:
    """The upper tail of a law from `start` on, followed for as long as `logpdf` can be computed.

    Attributes
    ----------
    rate : float
        The exponential rate of decay at the far end: infinite for a bounded law.
    index : float
        The index α of the power law x^−(α + 1) that matches the far end.
    """

    def __init__(self, logpdf: Function, start: float, known: FloatArray, top: float) -> None:
        """`known` holds points that resolve the tail as far as it has appreciable mass."""
        self._logpdf, self._start, self._end = logpdf, start, top
        self.rate = self.index = math.inf
        last = float(known.max())
        scale = max(last - start, 1e-9 * last)
        if top < math.inf:
            self._cuts = np.append(known, top - (top - start) * 0.5 ** np.arange(0, 60, 1 / 4))
            return
        x = start + scale * _DISTANCES[_DISTANCES > 2.0**-10]
        x = x[x < 1e300]
        self._cuts = np.append(known, x)
        y = logpdf(x)
        # Past the known points, stop where the formula overflows or no longer falls.
        broken = (x > last) & ~(np.isfinite(y) & (np.diff(y, prepend=np.inf) < 0))
        sound = computable(np.where(np.logical_or.accumulate(broken), np.nan, y))
        x, y = x[sound], y[sound]
        if x.size < 3:
            self._end = last
            return
        self._end, self._at_end = x[-2], y[-2]
        near = max(0, x.size - 6)
        self.rate = float((y[near] - y[-2]) / (x[-2] - x[near]))
        self.index = float((y[near] - y[-2]) / np.log(x[-2] / x[near])) - 1

    def rule(self, edges: FloatArray, tilt: float) -> Rule:
        """Return the tail's part of `JumpLaw._quadrature`."""
        left, right = panels(self._start, self._end, self._cuts, edges)
        finished, peak = [], -np.inf
        for _ in range(60):
            x = np.array([left, (left + right) / 2, right])
            height = self._log_density(x) + tilt * x
            size = height.max(axis=0) + np.log(right - left)
            peak = max(peak, np.max(size, initial=-np.inf, where=size < np.inf))
            matters = size > (peak - 100 if tilt else -745)
            steep = matters & (np.ptp(height, axis=0) > 4) & (left < x[1]) & (x[1] < right)
            steep &= steep.sum() < 10_000
            finished.append(x[::2, matters & ~steep])
            left, right = x[:2, steep].ravel(), x[1:, steep].ravel()
            if not left.size:
                break
        nodes, weights = gauss(*np.concatenate(finished, axis=1))
        rule = Rule(nodes.ravel(), (np.log(weights) + self._log_density(nodes)).ravel())
        if tilt and self.rate < math.inf:
            beyond = self._at_end + tilt * self._end - math.log(self.rate - tilt)
            if beyond > max(0, float(log_sum(rule.log_weights + tilt * rule.nodes))) - 26:
                raise RuntimeError(
                    f"E[exp({tilt:g}·jump)] depends on the density beyond {self._end:.6g}, which "
                    "the distribution's logpdf cannot compute"
                )
        return rule

    def _log_density(self, x: FloatArray) -> FloatArray:
        y = self._logpdf(x)
        return np.where(np.isfinite(y), y, -np.inf)

    def mean_beyond(self) -> float:
        """Return E[X; X beyond the far end], from the power law there."""
        if self.index == math.inf:
            return 0.0
        log_size = self._at_end + 2 * math.log(self._end)
        if self.index < 1 + 1e-9:
            return math.inf
        return math.exp(log_size) / (self.index - 1)
