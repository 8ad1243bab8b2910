"""SciPy's distributions as jump laws, drawn from a table of their quantile function."""

from __future__ import annotations

import copy
import dataclasses
import functools
import math
import pickle
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from stressrelease import _validation as check
from stressrelease._validation import FloatArray
from stressrelease.jumps._adapter import FAMILIES, Adapter, quietly
from stressrelease.jumps._base import JumpLaw
from stressrelease.jumps._density import IntegratedDensity, Tail, computable, spanning_grid
from stressrelease.jumps._numerics import NO_EDGES, Function, Rule, invert, log_sum, running_sum
from stressrelease.jumps._recipe import Recipe
from stressrelease.jumps._table import (
    DEGREE,
    U_ERROR,
    QuantileTable,
    fit_quantiles,
    require_light_end,
)

PREFIX = "scipy.stats."

_MAX_ATOMS = 2**16  # A discrete law with more values is smoothed from there on.
_TAIL_MASS = 2.0**-12  # The theory reads this much of the upper tail from the density.


@dataclasses.dataclass(frozen=True, init=False, repr=False, eq=False)
class SciPyLaw(JumpLaw):
    """A distribution from `scipy.stats`, which is kept in the attribute `distribution`."""

    _source: Adapter
    _table: QuantileTable
    _head: Rule | None  # The atoms of a discrete law.
    _tail: Tail | None
    _split: float  # The quantile at which the rule of `_head` or of the table ends.

    def __init__(self, source: Adapter, table: QuantileTable | None = None) -> None:
        """`table`, if given, is the one that an earlier law made of the same distribution."""
        self._assign(_source=source, _table=table, _head=None, _tail=None, _split=1.0)
        with quietly(), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            rate = self._tabulate_discrete() if source.discrete else self._tabulate_continuous()
            # At the rate itself the moment is taken to be infinite, as it is for gamma tails.
            rate = max(rate * (1 - 1e-9), 0.0)
            if table is None:
                table = dataclasses.replace(
                    self._table, expected_value=self._mean(), tail_rate=rate
                )
        self._assign(_table=table)

    @property
    def distribution(self) -> Any:
        """The SciPy distribution."""
        return self._source.distribution

    def _mean(self) -> float:
        nodes, log_weights = self._quadrature()
        mean = float(np.exp(log_sum(log_weights + np.log(nodes))))
        if self._tail:
            return mean + self._tail.mean_beyond()
        if self._source.discrete or self._source.high < math.inf:
            return mean
        if U_ERROR * self._table._isf(np.array(U_ERROR)) < 1e-11 * mean:
            return mean
        # The tail beyond the table counts, and the density does not show it.
        return float(np.nan_to_num(self.distribution.mean(), nan=np.inf, posinf=np.inf))

    def _tabulate_continuous(self) -> float:
        """Set the table and the tail. Return the tail's exponential rate of decay."""
        source, table = self._source, self._table
        edges = source.histogram_edges()
        if not table:
            knots, coefficients = _fit(source) if edges is None else _histogram(source, edges)
            table = QuantileTable(knots=knots, coefficients=coefficients)
            self._assign(_table=table)
        if edges is not None:
            return math.inf
        start, near, far = table._isf(np.array([_TAIL_MASS, 1e-9, 1e-11]))
        tail = Tail(source.logpdf, start, table._ends.ravel(), source.high)
        mass = np.exp(tail.rule(NO_EDGES, 0.0).log_weights).sum() if source.has_pdf else 0
        if abs(mass - _TAIL_MASS) < 10 * U_ERROR:
            self._assign(_tail=tail, _split=1 - _TAIL_MASS)
            return tail.rate
        # A singular or inaccurate density leaves the tail to the table.
        return math.log(100) / (far - near) if source.high == math.inf else math.inf

    def _tabulate_discrete(self) -> float:
        """Set the table, the atoms and the tail. Return the tail's exponential rate of decay."""
        source = self._source
        values, log_masses = _first_atoms(source)
        kept = computable(log_masses)
        self._assign(_head=Rule(values[kept], log_masses[kept]))
        below, rate, smooth = running_sum(np.exp(log_masses)), math.inf, False
        if source.listed_values() is None and values[-1] < source.high:
            if kept[-1]:
                start, logpdf = values[-1] + 0.5, _smoothed_logpmf(source)
                tail = Tail(logpdf, start, np.array([2 * start]), source.high + 0.5)
                self._assign(_tail=tail)
                rate, smooth = tail.rate, below[-1] < 1 - 2**-52 and log_masses[-1] > -60
            elif source.high == math.inf and kept.sum() > 1 and log_masses[kept][-1] < -60:
                rate = float(-np.diff(log_masses[kept])[-1])
        if not smooth:
            if not abs(below[-1] - 1) < 1e-7:
                raise ValueError(f"its probabilities add up to {below[-1]:.12g}")
            below /= below[-1]
        drawn = np.diff(below) > 0
        knots, coefficients = np.append(0, below[1:][drawn]), values[drawn, None]
        if smooth:
            head = knots[-1]
            rest = IntegratedDensity(
                lambda x: np.exp(logpdf(x)), start, source.high + 0.5, 1 - head
            )
            ppf, isf = _inverses(lambda x: head + rest.cdf(x), rest.sf, rest.grid)
            far_knots, far = fit_quantiles(ppf, isf, head)
            coefficients = np.vstack([np.pad(coefficients, ((0, 0), (0, DEGREE))), far])
            knots = np.append(knots[:-1], far_knots)
        self._assign(_table=QuantileTable(knots=knots, coefficients=coefficients))
        return rate

    def mean(self) -> float:
        """Return the mean jump, which may be infinite."""
        return self._table.mean()

    def _cdf(self, x: FloatArray) -> FloatArray:
        return self._source.cdf(x)

    def _sf(self, x: FloatArray) -> FloatArray:
        return self._source.sf(x)

    def _ppf(self, q: FloatArray) -> FloatArray:
        return np.maximum(self._source.ppf(q), self._source.low)

    def _isf(self, q: FloatArray) -> FloatArray:
        return np.maximum(self._source.isf(q), self._source.low)

    def _recipe(self) -> Recipe:
        return self._table._recipe()

    def _has_exponential_moment(self, k: float) -> bool:
        return self._table._has_exponential_moment(k)

    def _atoms(self) -> FloatArray | None:
        return None if self._head is None else self._head.nodes

    def _quadrature(self, edges: FloatArray = NO_EDGES, tilt: float = 0.0) -> Rule:
        with quietly():
            body = self._head or self._table._partial_rule(0.0, self._split, edges, tilt)
            return body.join(self._tail.rule(edges, tilt)) if self._tail else body

    def _log_excess(self, k: float, power: int) -> float:
        value = super()._log_excess(k, power)
        if self._tail is None:
            last = self._head or Rule(self._table._ends[1, -1:], np.log([2**-52]))
            require_light_end(last, power * k, self._table.tail_rate, value)
        return value

    def _kind(self) -> str:
        return PREFIX + self._source.name if self._source.name else self._table._kind()

    def _arguments(self) -> dict[str, Any]:
        return self._source.parameters if self._source.name else self._table._arguments()

    def __repr__(self) -> str:
        return str(self._source)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._source.name:
            return named_law, (self._source.name, self._source.parameters)
        try:
            pickle.dumps(self.distribution)
        except (pickle.PicklingError, AttributeError, TypeError):
            return copy.copy, (self._table,)  # A class made at run time travels as its table.
        return _restored, (self.distribution, self._table)


def _restored(distribution: Any, table: QuantileTable) -> SciPyLaw:
    return SciPyLaw(Adapter(distribution), table)


def _inverses(cdf: Function, sf: Function, grid: FloatArray) -> tuple[Function, Function]:
    """Return the ppf and the isf that belong to `cdf` and `sf`."""
    if sf(grid[-1:])[0] > U_ERROR:
        raise ValueError("its jumps overflow")
    # Bracket only the range that has mass: special functions are slow and unsound outside it.
    coarse = np.unique(np.append(grid[::16], grid[-1]))
    low = coarse[max(0, int(np.argmax(cdf(coarse) > 1e-18)) - 1)]
    beyond = coarse[(coarse > low) & (sf(coarse) < 1e-18)]
    grid = grid[(grid >= low) & (grid <= (beyond[0] if beyond.size else np.inf))]
    return lambda q: invert(cdf, q, grid), lambda q: invert(lambda x: -sf(x), -q, grid)


def _quantile_functions(source: Adapter) -> Iterator[tuple[Function, Function]]:
    """Yield pairs of ppf and isf, the cheapest first."""
    if source.has_ppf:
        yield source.ppf, source.isf
    if source.has_cdf:
        yield _inverses(source.cdf, source.sf, spanning_grid(source.low, source.high))
    density = IntegratedDensity(lambda x: np.exp(source.logpdf(x)), source.low, source.high)
    yield _inverses(density.cdf, density.sf, density.grid)


def _fit(source: Adapter) -> tuple[FloatArray, FloatArray]:
    failures = []
    for ppf, isf in _quantile_functions(source):
        try:
            return fit_quantiles(ppf, isf)
        except ValueError as failure:
            failures.append(failure)
    raise failures[0]


def _histogram(source: Adapter, edges: FloatArray) -> tuple[FloatArray, FloatArray]:
    below = np.append(source.cdf(edges[:-1]).clip(max=1), 1)
    filled = (np.diff(below) > 0) & (source.logpdf((edges[:-1] + edges[1:]) / 2) > -np.inf)
    lines = np.column_stack([edges[:-1] + edges[1:], np.diff(edges)])[filled] / 2
    return np.concatenate([[0], below[:-1][filled][1:], [1]]), np.pad(lines, ((0, 0), (0, 6)))


def _first_atoms(source: Adapter) -> tuple[FloatArray, FloatArray]:
    """Return the lowest values of a discrete law, and their log-probabilities."""
    listed = source.listed_values()
    if listed is not None:
        return listed, np.log(source.family.pk)
    start = source.low
    for _ in range(2):
        values = start + np.arange(
            round(min(source.high - start + 1, _MAX_ATOMS)), dtype=np.float64
        )
        log_masses = _logpmf(source, values)
        if log_masses.max() > -60:
            break
        start = float(source.ppf(np.array(1e-18)))  # All of the mass lies further out.
    return values, log_masses


def _logpmf(source: Adapter, values: FloatArray) -> FloatArray:
    if source.family is None or "loc" not in source.parameters:
        log_masses = source.logpdf(values)
    else:  # SciPy would miss the lattice by a rounding error after subtracting a fractional loc.
        shapes = dict(source.parameters)
        log_masses = source.family.logpmf(np.round(values - shapes.pop("loc")), **shapes)
    return np.where(np.isnan(log_masses), -np.inf, log_masses)


def _smoothed_logpmf(source: Adapter) -> Function:
    """Return the log of a density that interpolates the masses, by parabolas in their logs."""

    def logpdf(x: FloatArray) -> FloatArray:
        nearest = np.minimum(source.low + np.round(x - source.low), source.high - 1)
        before, at, after = (_logpmf(source, nearest + shift) for shift in (-1, 0, 1))
        s = x - nearest
        return at + np.nan_to_num(s * (after - before + s * (after - 2 * at + before)) / 2)

    return logpdf


def scipy_law(distribution: Any) -> SciPyLaw:
    """Return the law of a distribution. The messages of errors follow the argument's name."""
    source = Adapter(distribution)
    try:
        if source.name:
            return _cached_law(source.name, tuple(source.parameters.items()))
        return SciPyLaw(Adapter(copy.copy(source.distribution)))
    except ValueError as error:
        raise ValueError(f"cannot be sampled to an error of {U_ERROR:g}: {error}") from None


@functools.lru_cache(maxsize=32)
def _cached_law(name: str, parameters: tuple[tuple[str, float], ...]) -> SciPyLaw:
    return SciPyLaw(Adapter(getattr(stats, name)(**dict(parameters))))


def named_law(name: str, parameters: dict[str, Any]) -> SciPyLaw:
    """Return the law of ``scipy.stats.<name>(**parameters)``."""
    family: Any = getattr(stats, name) if name in stats.__all__ else None
    if not isinstance(family, FAMILIES):
        raise ValueError(f"scipy.stats has no distribution named {name!r}")
    return scipy_law(family(**{key: check.real(key, value) for key, value in parameters.items()}))
