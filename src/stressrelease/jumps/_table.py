"""Piecewise polynomial quantile functions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from stressrelease._validation import FloatArray
from stressrelease.jumps._recipe import Recipe

_NODES = -np.cos(np.pi * np.arange(1, 16) / 16)
_FIT = np.linalg.inv(np.vander(_NODES[::2], increasing=True)).T


def build_table(
    ppf: Callable[[FloatArray], FloatArray], isf: Callable[[FloatArray], FloatArray]
) -> Recipe:
    """Fit the quantile function."""
    side = np.unique(np.round(2 ** np.arange(0, 51.01, 0.125))) * 2.0**-52
    knots = np.concatenate([[0], side, 1 - side[-2::-1], [1]])
    left, right = knots[:-1], knots[1:]
    starts, rows = [], []
    while left.size:
        offset = np.outer(right - left, (_NODES + 1) / 2)
        x, upper = np.empty_like(offset), left >= 0.5
        x[~upper] = ppf(left[~upper, None] + offset[~upper])
        x[upper] = isf(1 - left[upper, None] - offset[upper])
        fit = (x[:, ::2] - x[:, 7:8]) @ _FIT
        fit[:, 0] += x[:, 7]
        error = np.abs(fit @ np.vander(_NODES, 8, increasing=True).T - x)
        slope = (x[:, -1] - x[:, 0]) / (right - left)
        good = np.all(error <= 1e-12 * x + 1e-13 * slope[:, None], axis=1) | (right - left < 1e-13)
        starts.append(left[good])
        rows.append(fit[good])
        middle = (left + right)[~good] / 2
        left, right = np.append(left[~good], middle), np.append(middle, right[~good])
        if left.size > 20000:
            raise ValueError("its quantile function is too rough to tabulate")
    start = np.concatenate(starts)
    order = np.argsort(start)
    return Recipe("table", (), np.append(start[order], 1.0), np.concatenate(rows)[order])
