"""Argument checks shared by the whole package. Each error names the argument and the cause."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]


def _unwrap(value: Any) -> Any:
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def real(name: str, value: object) -> float:
    """Return `value` as a float, which may be infinite or NaN. Booleans are refused."""
    if type(value) is float:
        return value
    number = _unwrap(value)
    if isinstance(number, bool | np.timedelta64) or not isinstance(number, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {value!r}")
    try:
        return float(number)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float") from None


def finite(name: str, value: object) -> float:
    """Return `value` as a finite float."""
    number = real(name, value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {number}")
    return number


def positive(name: str, value: object) -> float:
    """Return `value` as a finite float above zero."""
    number = real(name, value)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be positive and finite, got {number}")
    return number


def non_negative(name: str, value: object) -> float:
    """Return `value` as a finite float, zero or above."""
    number = real(name, value)
    if not 0 <= number < math.inf:
        raise ValueError(f"{name} must be non-negative and finite, got {number}")
    return number + 0.0  # -0.0 becomes 0.0


def integer(name: str, value: object, minimum: int | None = 0, maximum: int = 2**63 - 1) -> int:
    """Return `value` as an int in [minimum, maximum]. Floats and booleans are refused."""
    if type(value) is not int:
        number = _unwrap(value)
        if isinstance(number, bool | np.timedelta64) or not isinstance(number, numbers.Integral):
            raise TypeError(f"{name} must be an integer, got {value!r}")
        value = int(number)
    if minimum is not None and value < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}")
    if value > maximum:
        raise ValueError(f"{name} must be at most {maximum}, got {value}")
    return value


def flag(name: str, value: object) -> bool:
    """Return `value` as a bool."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    """Return `value`, which must be one of `options`."""
    if isinstance(value, str) and value in options:
        return value
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}")


def real_array(name: str, value: object) -> FloatArray:
    """Return a new float64 array of any shape. Text, booleans and complex numbers are refused."""
    if isinstance(value, np.ndarray) and np.any(getattr(value, "mask", False)):
        raise ValueError(f"{name} must not have masked entries")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array of real numbers") from None
    if array.dtype == object:
        return np.array([real(name, item) for item in array.flat]).reshape(array.shape)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must hold real numbers, got values of type {array.dtype}")
    return np.array(array, dtype=np.float64, order="C")


def aligned(array: Any) -> Any:
    """Return `array`, or a copy if it is unfit for the cores, as when Dask has delivered it."""
    return array if array.flags.aligned else array.copy()


def require(name: str, array: FloatArray, valid: BoolArray, condition: str) -> None:
    """Raise a ValueError for the first entry of `array` that is not `valid`."""
    if not valid.all():
        index = np.unravel_index(np.argmin(valid), array.shape)
        where = f" at index {', '.join(map(str, index))}" if index else ""
        raise ValueError(f"{name} must be {condition}, got {array[index]}{where}")


def finite_array(name: str, value: object) -> FloatArray:
    """Return a new float64 array of finite numbers."""
    array = real_array(name, value)
    require(name, array, np.isfinite(array), "finite")
    return array


def time_array(name: str, value: object, *, allow_inf: bool = False) -> FloatArray:
    """Return a new float64 array of non-negative times."""
    array = real_array(name, value)
    if allow_inf:
        require(name, array, array >= 0, "non-negative")
    else:
        require(name, array, (array >= 0) & (array < np.inf), "non-negative and finite")
    array += 0.0  # -0.0 becomes 0.0
    return array
