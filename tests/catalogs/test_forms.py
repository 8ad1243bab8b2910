"""Files in each form give the catalog that the same values give directly."""

import gzip
import io
import json

import numpy as np
import pytest

import stressrelease as sr
from stressrelease.io.catalogs import CatalogWarning, NonEarthquakeWarning

TIMES = ["2001-02-03T04:05:06.5", "2011-12-25T16:07:08"]
DATED = sr.Catalog(time=TIMES, magnitude=[5.5, 6])
NUMERIC = sr.Catalog(time=[1484.079, 1e5], magnitude=[5.5, 6])
A, B = TIMES
CLEAN = f"time,mag\n{A},5.5\n{B},6\n"


def read(text, columns=None, **options):
    data = text.encode() if isinstance(text, str) else text
    return sr.read_catalog(io.BytesIO(data), columns, **options)


@pytest.mark.parametrize(
    "name",
    [
        "usgs_comcat.csv",
        "fdsn_events.txt",
        "csep_ascii_ridgecrest.csv",
        "iscgem_reexport.csv",
        "cpti04_historical.csv",
        "nthchina_decimal_years.txt",
    ],
)
def test_real_catalogs(real_catalogs, name):
    expected = json.loads((real_catalogs / "expected.json").read_text())[name]
    positions = {"time": 0, "latitude": 1, "longitude": 2, "magnitude": 3, "region": 4}
    catalog = sr.read_catalog(real_catalogs / name, positions if "nthchina" in name else None)
    found = len(catalog), catalog.time[0], catalog.time[-1], catalog.magnitude.sum()
    keys = "events", "first_time", "last_time", "magnitude_sum"
    assert found == pytest.approx([expected[key] for key in keys], abs=6e-8, rel=0)


DATED_FORMS = {
    "newest first": f"time,mag\n{B},6\n{A},5.5",
    "capitals and units": f"Origin Time (UTC) , MAGNITUDE [Mw] \n{A},5.5\n{B},6\n",
    "tabs": CLEAN.replace(",", "\t"),
    "aligned tabs": f"time\t\t\tmag\n{A}\t5.5\n{B}\t6\n",
    "quoted": f'"time", "mag"\n"{A}", "5,5"\n"{B}", "6"\n',
    "title": f"Events by time and magnitude\nMinimum magnitude,5\n\n{CLEAN}",
    "separator line": "sep=~\n" + CLEAN.replace(",", "~"),
    "units": f"time,mag\nUTC,Mw\n{A},5.5\n{B},6\n",
    "empty rows": f"\n,\ntime,mag\n\n{A},5.5\n  \n,\n{B},6\n,,\n\x1a",
    "comments": f"# time and magnitude\ntime,mag\n# checked\n{A},5.5\n% also\n{B},6\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "markdown": f"| time | mag |\n|---|--:|\n| {A} | 5.5 |\n| {B} | 6 |\n",
    "joined files": f"\ufefftime,mag\n{A},5.5\n\ufefftime,mag\n{B},6\n",
    "separator ends rows": f"time,mag\n{A},5.5,\n{B},6,\n",
    "separator ends header": f"time,mag,\n{A},5.5\n{B},6\n",
    "line break in a cell": f'time,place,mag\n{A},"near,\nthe sea",5.5\n{B},x,6\n',
    "code page elsewhere": f"time,place,mag\n{A},Cádiz,5.5\n{B},x,6\n".encode("cp1252"),
    "excel unicode": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode()),
    "full width": CLEAN.replace("5.5", "５．５"),
    "place names": f"time mag place\n{A} 5.5 Gulf of Alaska\n{B} 6 Peru\n",
    "short FDSN": f"#EventID | Magnitude | Time\n7|5.5|{A}\n8|6|{B}\n",
    "ISC-GEM": (
        "# The date and mw of each event\n#\n#  date , q , unc , q ,  mw , unc , s , mo , type\n"
        " 2001-02-03 04:05:06.50 , C , 25.0 , C , 5.50 , 0.3 , p ,     ,  \n"
        " 2011-12-25 16:07:08.00 , A ,  5.0 , B , 6.00 , 0.2 , d , 8.5 ,  \n"
    ),
    "R with timestamps": (
        '"time" "mag"\n"1" 2001-02-03 04:05:06.5 5.5\n"2" 2011-12-25 16:07:08 6\n'
    ),
    "date and time": "date time M\n2001/02/03 04:05:06.5 5.5\n2011/12/25 16:07:08 6\n",
    "compact": "date,time,ml\n20010203,040506.5,5.5\n20111225,160708,6\n",
    "midnight and time": (
        "date,time,mag\n2001-02-03 00:00:00,4:05:06.5,5.5\n2011-12-25 00:00:00,4:07:08 PM,6\n"
    ),
    "date and hour": "date,hour,min,sec,mag\n2001-02-03,4,5,6.5,5.5\n2011-12-25,16,7,8,6\n",
    "parts": "yyyy mm dd hh mm ss m\n2001 2 3 4 5 6.5 5.5\n2011 12 25 16 7 8 6\n",
    "parts and time": "year;month;day;time;mw\n2001;2;3;4:05:06,5;5,5\n2011;12;25;16:07:08;6\n",
    "best magnitude": f"time,mb,magnitude,Ms\n{A},1,5.5,2\n{B},1,6,2\n",
    "empty region": f"time,mag,region\n{A},5.5,\n{B},6,\n",
    "another type": f"time,mag,type\n{A},5.5,ml\n{B},6,ex\n",
}
NUMERIC_FORMS = {
    "write.table": '"time" "mag" "place"\n"1" 1484.079 5.5 "a \\"b\\" c"\n"2" 1e+05 6 NA\n',
    "write.table of a subset": '"time"\t"mag"\n"17"\t1484.079\t5.5\n"4"\t1e+05\t6\n',
    "write.table unquoted": "time mag\n1 1484.079 5.5\n2 1e+05 6\n",
    "write.csv": '"","time","mag","n"\n"1",1484.079,5.5,NA\n"2",1e+05,6,3\n',
    "write.csv2": '"";"time";"mag"\n"1";1484,079;5,5\n"2";1e+05;6\n',
    "thousands": "time;mag\n1.484,079;5,5\n100 000;6\n",
    "year": "year,mag\n1484.079,5.5\n100000,6\n",
    "numpy.savetxt": "# time magnitude\n1.484079e+03 5.5e+00\n1.0e+05 6.0e+00\n",
}


@pytest.mark.parametrize("form", DATED_FORMS)
def test_dated_forms(form):
    assert read(DATED_FORMS[form]) == DATED


@pytest.mark.parametrize("form", NUMERIC_FORMS)
def test_numeric_forms(form):
    assert read(NUMERIC_FORMS[form]) == NUMERIC


@pytest.mark.parametrize(
    "text",
    [
        "1484.079 5.5\n100000 6\n",
        "Point 1976.729 was moved to region 1\n 1484,079  5,5\n100000  6\n",
        "when,size\n1484.079, 5.5\n100000, 6\n",
        "0,1\n1484.079,5.5\n100000,6\n",
        "1484,079;5,5\n100000;6\n",
    ],
)
def test_columns_by_position(text):
    assert read(text, {"time": 0, "magnitude": 1}) == NUMERIC


@pytest.mark.parametrize(
    ("spelling", "meaning"),
    [
        ("2019-07-26T12:22:35+09:00", "2019-07-26T03:22:35"),
        ("2019-07-25 23:52:35-0330", "2019-07-26T03:22:35"),
        ("2019-07-26 03:22:35.123456789 UTC", "2019-07-26T03:22:35.123457"),
        ("20190726T032235Z", "2019-07-26T03:22:35"),
        ("26.07.2019 3:22", "2019-07-26T03:22"),
        ("7/26/2019 12:22:35 AM", "2019-07-26T00:22:35"),
        ("7/26/2019 12:22 pm", "2019-07-26T12:22"),
        ("7/7/2019", "2019-07-07"),
        ("26-SEP-2019", "2019-09-26"),
        ("Friday, July 26th, 2019", "2019-07-26"),
        ("2019年7月26日 03:22", "2019-07-26T03:22"),
        ("1556-02", "1556-02-01"),
        ("1556-02-00", "1556-02-01"),
        ("-217-06-01", "-0217-06-01"),
        ("2016-12-31T23:59:60Z", "2017-01-01"),
    ],
)
def test_date_spellings(spelling, meaning):
    expected = sr.Catalog(time=np.array([meaning], "M8[us]"), magnitude=[5])
    assert read(f"time;mag\n{spelling};5\n") == expected


def test_one_date_settles_the_order_of_all():
    expected = sr.Catalog(time=["2001-02-03", "2001-02-13"], magnitude=[5, 6])
    assert read("date,mag\n03/02/2001,5\n13/02/2001,6\n") == expected
    assert read("date,mag\n02/03/2001,5\n02/13/2001,6\n") == expected


def test_unknown_parts_of_historical_dates():
    text = "year,month,day,hour,mag\n-217,6,0,,5\n1005,,,,6\n1522,7,6,24,7\n"
    times = ["-0217-06-01", "1005-01-01", "1522-07-07"]
    assert read(text) == sr.Catalog(time=times, magnitude=[5, 6, 7])


def test_zmap():
    rows = ["-117.4 35.6 2019.510 7 6 4.7 9.3 3 22 35.5", "10 -20 2020.000 12 31 5 NaN 23 2 0"]
    expected = sr.Catalog(
        time=["2019-07-06T03:22:35.5", "2019-12-31T23:02"],
        magnitude=[4.7, 5],
        longitude=[-117.4, 10],
        latitude=[35.6, -20],
        depth=[9.3, np.nan],
    )
    text = "\n".join(rows)
    assert read(text) == read(text.replace(".", ",").replace(" ", "\t")) == expected
    assert read(text, {"depth": None}).depth is None
    whole_years = text.replace("2019.510", "2019").replace("2020.000", "2019")
    assert read(whole_years, "zmap") == expected
    assert read(rows[1].replace("2020.000", "2019")[:-2], "zmap") == expected[1:]


def test_optional_columns():
    text = "t,m,Lat,Lon,Depth (m),Region,External\n1,5,12.5S,−3,1500,2.0,TRUE\n2,6,NA,4°W,,10,no\n"
    catalog = read(text)
    assert catalog == sr.Catalog(
        time=[1, 2],
        magnitude=[5, 6],
        latitude=[-12.5, np.nan],
        longitude=[-3, -4],
        depth=[1.5, np.nan],
        region=[2, 10],
        is_external=[True, False],
    )
    assert catalog.region.dtype == np.int64
    assert read(text, {"region": None}).region is None


def test_region_labels():
    assert read("t,m,region\n1,5,01\n2,5,1\n").region.tolist() == ["01", "1"]
    assert read("t,m,region\n1,5,Cádiz\n2,5, Ca\u0301diz \n").region.tolist() == ["Cádiz"] * 2
    with pytest.warns(CatalogWarning, match="'NORTH' as 'North'"):
        catalog = read("t,m,region\n1,5,NORTH\n2,5,North\n3,5,North\n")
    assert catalog.region.tolist() == ["North"] * 3
    with pytest.warns(CatalogWarning, match="'NA' was taken as the name"):
        assert read("t,m,region\n1,5,NA\n2,5,EU\n").region.tolist() == ["NA", "EU"]


def test_only_external_shocks_need_no_region():
    assert read("t,m,region,external\n1,5,,1\n2,5,3,0\n").region.tolist() == [-1, 3]
    assert read("t,m,region,external\n1,5,-,1\n2,5,a,0\n").region.tolist() == ["", "a"]
    with pytest.raises(ValueError, match=r"line 4.*not a region"):
        read("t,m,region,external\n1,5,,1\n2,5,3,0\n3,5,,0\n")


def test_other_events_are_left_out_and_counted():
    text = f"time,mag,type\n{A},5.5,Earthquake.\n{A},,Quarry Blast\n{B},6,\n{B},2,ice_quake\n"
    with pytest.warns(NonEarthquakeWarning, match="2 of 4 rows.*first at line 3") as caught:
        catalog = read(text)
    assert caught[0].filename == __file__
    assert catalog == DATED
    assert catalog.n_non_earthquakes == 2
    assert len(read(text.replace(",,", ",1,"), {"event_type": None})) == 4


def test_incomplete_rows_are_left_out_on_request():
    with pytest.warns(CatalogWarning, match="3 of 5 rows.*first at line 4"):
        catalog = read(f"{CLEAN}NA,5\n{A},\n{A},-999\n", skip_incomplete=True)
    assert catalog == DATED
    assert catalog.n_incomplete == 3


def test_a_commented_out_event_is_told():
    with pytest.warns(CatalogWarning, match="1 commented-out row.*line 4"):
        assert read(f"{CLEAN}#{A},7\n") == DATED


def test_times_like_spreadsheet_serials_are_told():
    text = "time,mag\n36925.17,5\n"
    with pytest.warns(CatalogWarning, match="count of days"):
        assert read(text) == read(text, {"time": "time"})


@pytest.mark.parametrize("header", ["time,mag", "date,time,mag,type,region", "year day mag"])
def test_a_header_alone_is_an_empty_catalog(header):
    assert len(read(header)) == 0


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "été [1].CSV"
    path.write_text(CLEAN, encoding="utf-8-sig")
    assert sr.read_catalog(path) == sr.read_catalog(str(path)) == DATED
    for encoding in ("utf-8", "cp1252"):
        with path.open(encoding=encoding) as file:
            assert sr.read_catalog(file) == DATED


def test_a_file_longer_than_every_buffer():
    times = np.datetime64("1990-01-01", "ms") + np.arange(70_000) * 12_345_678
    magnitudes = np.arange(70_000) % 90 / 10
    text = "time,mag\r\n" + "".join(map("{},{}\r\n".format, times, magnitudes))
    assert read(text) == sr.Catalog(time=times, magnitude=magnitudes)
    with pytest.raises(ValueError, match="line 70002: 'soon'"):
        read(text + "soon,5\n")
