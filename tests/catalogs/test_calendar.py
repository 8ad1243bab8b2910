import datetime as dt
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stressrelease import _calendar


@given(st.datetimes())
def test_years_follow_the_definition(moment):
    elapsed = (moment - dt.datetime(2000, 1, 1)) // dt.timedelta(microseconds=1)
    exact = 2000 + Fraction(elapsed, 86_400 * 10**6) / Fraction("365.2425")
    spellings = moment, moment.isoformat(), np.datetime64(moment)
    (years,) = {float(_calendar.as_years("time", spelling)) for spelling in spellings}
    assert years == pytest.approx(float(exact), abs=3e-12, rel=0)


@given(st.datetimes(dt.datetime(1900, 1, 1), dt.datetime(2047, 1, 1)))
def test_timestamps_come_back(moment):
    back = _calendar.timestamps_from_years(_calendar.as_years("time", [moment]))
    assert abs(back[0] - np.datetime64(moment)) <= np.timedelta64(4, "us")


def test_four_hundred_years_are_exact_on_both_sides_of_year_zero():
    text = ["-0400-01-01", "0000-01-01", "1600-01-01", "+12000-01-01"]
    years = _calendar.as_years("time", text)
    assert years.tolist() == [-400, 0, 1600, 12000]
    days = np.array([item.lstrip("+") for item in text], "M8[us]")
    assert np.array_equal(_calendar.timestamps_from_years(years), days)


@pytest.mark.parametrize(
    ("parts", "meaning"),
    [
        ((1249, 9, 0, 16, 30, 0), "1249-09-01T16:30"),
        ((1249, 0, 0, 0, 0, 0), "1249-01-01"),
        ((1999, 12, 31, 24, 0, 0), "2000-01-01"),
        ((1996, 10, 15, 9, 59, 60.5), "1996-10-15T10:00:00.5"),
        ((1900, 2, 29, 0, 0, 0), "NaT"),
        ((2000, 13, 1, 0, 0, 0), "NaT"),
        ((2000, 1, 1.5, 0, 0, 0), "NaT"),
        ((2000, 1, 1, 25, 0, 0), "NaT"),
        ((1e18, 1, 1, 0, 0, 0), "NaT"),
    ],
)
def test_parts_carry_over_or_are_impossible(parts, meaning):
    years = _calendar.years_from_parts(np.array(parts, float)[:, None])
    np.testing.assert_array_equal(
        years, _calendar.years_from_timestamps(np.array([meaning], "M8[us]"))
    )


def test_times_that_would_overflow_are_refused():
    with pytest.raises(ValueError, match="a year within"):
        _calendar.timestamps_from_years([2000, 1e9])
    with pytest.raises(ValueError, match="at index 0"):
        _calendar.as_years("time", np.array([10**6], "M8[Y]"))
