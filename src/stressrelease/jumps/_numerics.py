"""Quadrature, summation and root finding shared by the jump laws and the theory."""

from __future__ import annotations

import contextlib
import decimal
import functools
import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from stressrelease._validation import FloatArray

Function: TypeAlias = Callable[[FloatArray], FloatArray]

NO_EDGES: FloatArray = np.empty(0)


class Rule(NamedTuple):
    """A quadrature rule for a law: E[g(jump)] ≈ Σ exp(log_weights)·g(nodes)."""

    nodes: FloatArray
    log_weights: FloatArray

    def join(self, other: Rule) -> Rule:
        """Return the rule of the sum of two measures."""
        return Rule(
            np.append(self.nodes, other.nodes), np.append(self.log_weights, other.log_weights)
        )


@functools.cache
def _legendre(order: int) -> tuple[FloatArray, FloatArray]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def gauss(left: FloatArray, right: FloatArray, order: int = 12) -> tuple[FloatArray, FloatArray]:
    """Return Gauss–Legendre nodes and weights on each panel, along a new last axis."""
    nodes, weights = _legendre(order)
    width = (right - left)[..., None]
    return left[..., None] + width * nodes, width * weights


def panels(low: float, high: float, *cuts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Split [low, high] at the `cuts` that lie inside it. Return the left and the right ends."""
    inside = np.concatenate(cuts)
    edges = np.unique(np.append(inside[(inside > low) & (inside < high)], [low, high]))
    return edges[:-1], edges[1:]


def log_sum(terms: FloatArray) -> FloatArray:
    """Return log Σ exp(terms) over the first axis."""
    peak = terms.max(axis=0)
    peak = np.where(np.isfinite(peak), peak, 0.0)
    with np.errstate(divide="ignore", over="ignore", under="ignore"):
        return peak + np.log(np.exp(terms - peak).sum(axis=0))


def running_sum(terms: FloatArray) -> FloatArray:
    """Return 0 and the cumulative sums, free of accumulated rounding errors."""
    total = np.append(0, np.cumsum(terms))
    added = np.diff(total)
    lost = (total[:-1] - (total[1:] - added)) + (terms - added)  # Knuth's two-sum
    total[1:] += np.cumsum(lost)
    return total


def invert(function: Function, target: FloatArray, grid: FloatArray) -> FloatArray:
    """Return where the rising `function` reaches each `target`, within the range of `grid`.

    The grid brackets the roots, which the Illinois method, backed by bisection, then closes in on.
    """
    values = np.fmax.accumulate(function(grid))
    goal = target.ravel()
    index = np.clip(np.searchsorted(values, goal), 1, grid.size - 1)
    a, b, fa, fb = grid[index - 1], grid[index], values[index - 1] - goal, values[index] - goal
    roots = np.where(fa >= 0, a, b)
    todo = np.flatnonzero((fa < 0) & (fb > 0))
    a, b, fa, fb = a[todo], b[todo], fa[todo], fb[todo]
    for step in range(300):
        if not todo.size:
            break
        x = b - (b - a) * (fb / (fb - fa))
        usable = (x >= np.minimum(a, b)) & (x <= np.maximum(a, b)) & np.isfinite(fa - fb)
        x = np.where(usable & (step < 10 or step % 2 == 1), x, a + (b - a) / 2)
        fx = function(x) - goal[todo]
        roots[todo] = x
        crossed = (fx > 0) != (fb > 0)
        a, fa, b, fb = np.where(crossed, b, a), np.where(crossed, fb, fa / 2), x, fx
        going = (np.abs(fx) > 2e-16 * np.abs(goal[todo])) & (np.abs(b - a) > 4e-16 * np.abs(x))
        todo, a, b, fa, fb = todo[going], a[going], b[going], fa[going], fb[going]
    return roots.reshape(target.shape)


def exp(x: float) -> float:
    """Return eˣ, which is infinite where `math.exp` would raise."""
    try:
        return math.exp(x)
    except OverflowError:
        return math.inf


def decimals(digits: int = 50) -> contextlib.AbstractContextManager[decimal.Context]:
    """Return a context for decimal arithmetic that in practice neither overflows nor underflows."""
    return decimal.localcontext(
        decimal.Context(digits, decimal.ROUND_HALF_EVEN, -(10**8), 10**8, traps=[])
    )
