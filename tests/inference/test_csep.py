import datetime
import io
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stressrelease as sr

# pyCSEP calls datetime.utcnow, which Python 3.12 deprecates.
pytestmark = pytest.mark.filterwarnings("ignore:.*utcnow:DeprecationWarning")


@pytest.fixture(scope="module")
def csep():
    with warnings.catch_warnings(action="ignore"):  # its imports are not ours to mend
        return pytest.importorskip("csep")


@pytest.fixture(scope="module")
def dated(linked):
    """The two regions, 10° apart, from the year 1990 on."""
    return sr.Catalog(
        time=np.datetime64("1990-01-01") + (linked.time * 365.2425 * 86400).astype("m8[s]"),
        magnitude=linked.magnitude.round(1),
        region=linked.region,
        is_external=linked.is_external,
        longitude=100 + 10 * linked.region + linked.time / 100,
        latitude=np.full(len(linked), 35.05),
    )


@pytest.fixture(scope="module")
def dated_fit(dated):
    return sr.fit(dated, start="1990-01-01", end="2020-01-01", m_min=6)


def rows(outlook, **options):
    file = io.BytesIO()
    outlook.to_csep(file, **options)
    return [line.split(",") for line in file.getvalue().decode().splitlines()[1:]]


@pytest.mark.parametrize("horizon", [1e-6, 0.1, 3])  # all, most and few of the catalogs empty
def test_pycsep_reads_every_catalog(csep, dated_fit, tmp_path, horizon):
    outlook, file = sr.forecast(dated_fit, horizon, 200, rng=1), tmp_path / "forecast.csv"
    assert outlook.to_csep(file) == 200
    catalogs = list(csep.load_catalog_forecast(str(file), type="ascii"))
    assert [catalog.catalog_id for catalog in catalogs] == list(range(200))
    assert [catalog.event_count for catalog in catalogs] == outlook.counts().tolist()
    events = np.concatenate([catalog.catalog for catalog in catalogs])
    assert_array_equal(events["magnitude"], outlook.magnitude)
    years = 2000 + (events["origin_time"] / 86_400_000 - 10_957) / 365.2425
    assert_allclose(years, outlook.time, rtol=0, atol=1e-9)
    assert_array_equal(events["longitude"] // 10 - 10, outlook.region)
    assert set(events["longitude"]) <= set(dated_fit.catalog.longitude)
    assert set(zip(events["latitude"], events["depth"], strict=True)) <= {(35.05, 10)}


def test_pycsep_number_test(csep, dated_fit, tmp_path):
    from csep.core import catalog_evaluations, catalogs, regions

    outlook, file = sr.forecast(dated_fit, 3, 300, rng=2), tmp_path / "forecast.csv"
    outlook.to_csep(file)
    cells = np.array([[100.0, 35.0], [100.0, 36.0], [101.0, 35.0], [101.0, 36.0]])
    first_region = regions.CartesianGrid2D.from_origins(cells, dh=1, magnitudes=[6.15, 7.0])
    forecast = csep.load_catalog_forecast(
        str(file), type="ascii", region=first_region, filter_spatial=True, apply_filters=True,
        filters=["magnitude >= 6.15"],
    )  # fmt: skip
    when = datetime.datetime(2021, 1, 1, tzinfo=datetime.UTC).timestamp() * 1000
    observed = catalogs.CSEPCatalog(data=[("a", when, 35.05, 100.1, 10, 6.5)] * 2)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        result = catalog_evaluations.number_test(forecast, observed, verbose=False)
    counts = outlook.counts(6.2, region=0)
    assert result.test_distribution == counts.tolist()
    assert result.quantile == pytest.approx((np.mean(counts >= 2), np.mean(counts <= 2)))


@pytest.mark.parametrize(
    ("scale", "shift", "options"),
    [
        (1, 1600, {"time_unit": "years"}),
        (1, -400, {"time_unit": "years", "origin": "2000-01-01"}),
        (365.2425, -400 * 365.2425 + 1, {"time_unit": "days", "origin": "1999-12-31"}),
        (31_556_952, 946_684_800 - 400 * 31_556_952, {"time_unit": "seconds"}),
    ],
)
def test_numeric_times_need_their_unit(single, scale, shift, options):
    catalog = sr.Catalog(time=shift + scale * single.time, magnitude=single.magnitude)
    fit = sr.fit(catalog, start=shift, end=shift + 400 * scale)
    outlook = sr.forecast(fit, 5 * scale, 1, rng=3)
    with pytest.raises(ValueError, match="time_unit"):
        rows(outlook, location=(1, 2))
    written = rows(outlook, location=(1, 2), **options)
    elapsed = np.array([row[3] for row in written], "M8[us]") - np.datetime64("2000-01-01")
    assert_allclose(elapsed / np.timedelta64(31_556_952, "s"), (outlook.time - fit.end) / scale)
    assert written[0][:2] == ["1.0", "2.0"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_unit": "years"}, "the catalog has no latitudes"),
        ({"time_unit": "years", "location": (30, 120)}, "a longitude and a latitude"),
        ({"time_unit": "days"}, "date of day 0"),
        ({"time_unit": "days", "origin": 5}, "origin must be the date"),
        ({"time_unit": "years", "origin": "9900-01-01"}, "years 1 to 9999"),
    ],
)
def test_a_refusal_leaves_the_old_file(single, tmp_path, options, message):
    file = tmp_path / "forecast.csv"
    file.write_text("old")
    with pytest.raises(ValueError, match=message):
        sr.forecast(sr.fit(single), 1, 5).to_csep(file, **options)
    assert file.read_text() == "old"


def test_exploded_paths_are_left_out_with_a_warning(dated_fit):
    outlook = sr.forecast(dated_fit, 3, 100, max_events=6, rng=4)
    with pytest.warns(RuntimeWarning, match=f"leaves out the {outlook.exploded.sum()} of 100"):
        written = rows(outlook)
    numbers = [int(row[5]) for row in written if row[0]]
    kept = outlook.counts()[~outlook.exploded]
    assert int(written[-1][5]) == kept.size - 1
    assert_array_equal(np.bincount(numbers, minlength=kept.size), kept)
    with pytest.raises(ValueError, match="every path exploded"):
        rows(sr.forecast(dated_fit, 100, 5, max_events=1, rng=4))
