"""The stationary law for exponential jumps: λ = scale·Gamma(shape)·Beta(a, b)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from stressrelease._validation import FloatArray

_CHUNK = 2**18
_MAX_NODES = 2**20


class GammaBeta:
    """The law of log λ. The beta factor is 1 when b = 0.

    Its functions average those of the gamma factor over the beta factor B, by the trapezoidal rule
    in logit B. All terms are positive and analytic, so both tails keep their relative accuracy.
    """

    def __init__(self, scale: float, shape: float, a: float, b: float) -> None:
        self._scale, self._shape, self._a, self._b = scale, shape, a, b
        self._log_largest = math.log(shape + 40 * math.sqrt(shape) + 750)
        centre = math.log(scale) + math.log(shape) + math.log(a) - math.log(a + b)
        distances = 2.0 ** np.arange(-20, 11, 1 / 4)
        self.grid = np.unique(np.clip(centre + np.outer([-1, 1], distances), -746, 710))

    def _mixture(self, lowest: float) -> tuple[FloatArray, FloatArray]:
        """Return values of log B and their weights, for log(λ/scale) down to `lowest`."""
        a, b = self._a, self._b
        if b == 0:
            return np.zeros(1), np.ones(1)
        mode, narrowness = math.log(a) - math.log(b), 1 / (1 / a + 1 / b)

        def log_weight(offset: FloatArray) -> FloatArray:
            # Centred on the mode and written in the smaller of B and 1 − B, against cancellation.
            small, shift = (a, offset) if a < b else (b, -offset)
            share = small / (a + b)
            far = np.logaddexp(math.log1p(-share), math.log(share) + shift)
            return small * shift - (a + b) * np.where(
                shift < 1, np.log1p(share * np.expm1(shift)), far
            )

        # Outside these bounds the gamma factor's functions no longer depend on B, or no longer
        # matter, and the weights fall geometrically.
        low = min(lowest - self._log_largest, mode, -math.log1p(a + b) - 36) - 1
        high = max(mode, math.log1p(a + b) + self._log_largest) + 36
        distances = 2.0 ** np.arange(-40, 11, 1 / 4)
        floor = min(0, max(self._shape, a) * (lowest - self._log_largest)) - 50
        down = distances[np.argmax(~(log_weight(-distances) > max(floor, -800)))]
        up = distances[np.argmax(~(log_weight(distances) > -50 - self._log_largest * b))]
        down = down if log_weight(np.array(-down)) < -50 else math.inf
        up = up if log_weight(np.array(up)) < -50 else math.inf
        first, last = max(low - mode, -down), min(high - mode, up)
        step = 0.2 / math.sqrt(1 + (self._shape + narrowness) / 6)
        if last - first > _MAX_NODES * step:
            raise RuntimeError(
                f"the stationary law has features too narrow to integrate: the mean self jump is "
                f"only {1 / self._shape:.2g}. Its moments and its draws are available"
            )
        offset = first + step * np.arange(math.ceil((last - first) / step) + 1)
        weights = np.exp(log_weight(offset))
        weights[0] /= -math.expm1(-a * step)
        weights[-1] /= -math.expm1(-b * step)
        return -np.logaddexp(0, -mode - offset), weights / weights.sum()

    def _average(self, function: Callable[[FloatArray], FloatArray], y: FloatArray) -> FloatArray:
        level, result = y - math.log(self._scale), np.empty(y.shape)
        order = np.argsort(level)
        with np.errstate(all="ignore"):
            for part in np.array_split(order, 1 + y.size // 256):
                if part.size:
                    log_b, weights = self._mixture(level[part[0]])
                    for piece in np.array_split(part, 1 + part.size * log_b.size // _CHUNK):
                        result[piece] = function(level[piece, None] - log_b) @ weights
        return result

    def pdf(self, y: FloatArray) -> FloatArray:
        """Return the density of log λ."""
        shape = self._shape
        # The log-density at the mode, by Stirling's series where its three terms would cancel.
        peak = shape * math.log(shape) - shape - math.lgamma(shape)
        if shape > 1e3:
            peak = math.log(shape / (2 * math.pi)) / 2 - 1 / (12 * shape) + 1 / (360 * shape**3)

        def density(level: FloatArray) -> FloatArray:
            offset = level - math.log(shape)
            return np.exp(peak + shape * (offset - np.expm1(offset)))

        return self._average(density, y)

    def cdf(self, y: FloatArray) -> FloatArray:
        """Return P(log λ ≤ y)."""
        return np.minimum(self._average(lambda v: special.gammainc(self._shape, np.exp(v)), y), 1)

    def sf(self, y: FloatArray) -> FloatArray:
        """Return P(log λ > y)."""
        return np.minimum(self._average(lambda v: special.gammaincc(self._shape, np.exp(v)), y), 1)

    def draw(self, shape: tuple[int, ...], generator: np.random.Generator) -> FloatArray:
        """Return draws of λ itself."""
        draws = self._scale * generator.standard_gamma(self._shape, shape)
        return draws * generator.beta(self._a, self._b, shape) if self._b else draws
