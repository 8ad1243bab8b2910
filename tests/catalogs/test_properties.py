import csv
import datetime as dt
import io
import warnings

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import stressrelease as sr

EVENTS = st.lists(
    st.tuples(
        st.datetimes(dt.datetime(1000, 1, 1)),
        st.integers(-20, 95).map(lambda tenths: tenths / 10),
        st.sampled_from(["North", "São Tomé", "far, far; east", 'the "Gap"']),
        st.text("ab ,;|\t\"'#\né", max_size=3),
    ),
    min_size=1,
    max_size=8,
)
SPELLINGS = [
    ("%Y-%m-%dT%H:%M:%S.%fZ", None),
    ("%Y/%m/%d %H:%M:%S.%f", None),
    ("%d.%m.%Y %H:%M:%S,%f", "dmy"),
    ("%m/%d/%Y %I:%M:%S.%f %p", "mdy"),
    ("%d %b %Y %H:%M:%S.%f", None),
]


@settings(max_examples=300)
@given(
    events=EVENTS,
    spelling=st.sampled_from(SPELLINGS),
    separator=st.sampled_from(",;|\t"),
    mark=st.sampled_from(".,"),
    order=st.permutations(range(4)),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    codec=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Time and magnitude of 12 events\n", "# exported 2024-01-31\n\n"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
)
def test_any_way_of_saving_gives_the_same_catalog(
    events, spelling, separator, mark, order, quoting, end, codec, title, case
):
    pattern, date_order = spelling
    rows = [list(map(case, ["time", "magnitude", "region", "note"]))]
    for time, magnitude, region, note in events:
        rows.append([time.strftime(pattern), str(magnitude).replace(".", mark), region, "x" + note])
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, quoting=quoting, lineterminator="\n")
    writer.writerows([row[index] for index in order] for row in rows)
    data = (title + file.getvalue()).replace("\n", end).encode(codec)

    encoding = codec if codec == "cp1252" else None
    catalog = sr.read_catalog(io.BytesIO(data), date_order=date_order, encoding=encoding)
    time, magnitude, region, _ = zip(*events, strict=True)
    assert catalog == sr.Catalog(time=time, magnitude=magnitude, region=region)


@pytest.mark.parametrize("note", ["x\n", "x\n0", "x\n\n", "\n# x", "x\n,\n"])
@pytest.mark.parametrize("n_events", [1, 3])
def test_a_first_row_that_spans_lines(note, n_events):
    rows = [f'"{note}",{i + 4.5},{2000 + i}\n' for i in range(n_events)]
    catalog = sr.read_catalog(io.StringIO("note,magnitude,time\n" + "".join(rows)))
    assert catalog.magnitude.tolist() == [4.5, 5.5, 6.5][:n_events]


@settings(max_examples=300)
@given(
    separator=st.sampled_from(",; "),
    has_header=st.booleans(),
    row=st.integers(0, 3),
    position=st.integers(0, 25),
    removed=st.integers(0, 4),
    inserted=st.text('0.,;- "#%xN\t\0é', max_size=3),
)
@example(separator=",", has_header=True, row=0, position=0, removed=4, inserted="x,N")
@example(separator=" ", has_header=False, row=0, position=0, removed=4, inserted="x N")
def test_damage_to_one_row_never_loses_a_row_silently(
    separator, has_header, row, position, removed, inserted
):
    lines = [f"200{i}-02-13,{i + 4}.5,12.5,Peru".replace(",", separator) for i in range(4)]
    lines[row] = lines[row][:position] + inserted + lines[row][position + removed :]
    text = "time,mag,lat,place\n".replace(",", separator) * has_header + "\n".join(lines)
    try:
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            catalog = sr.read_catalog(io.StringIO(text), {"time": 0, "magnitude": 1})
    except ValueError as error:
        refusal = str(error)
    else:
        refusal = None
        assert len(catalog) == 4 or told or lines[row].strip('\0\t "').startswith(("#", "%"))
        assert {i + 4.5 for i in range(4) if i != row} <= set(catalog.magnitude)
    assert refusal is None or refusal.startswith("line ")


WORDS = (
    'time date year month day hour mag region type lat 1 5.5 1,234 2001-02-03 4:05 NA eq é # " .'
)


@settings(max_examples=300)
@given(
    rows=st.lists(st.lists(st.sampled_from([*WORDS.split(), ""]), max_size=4), max_size=4),
    separator=st.sampled_from(",; "),
    columns=st.sampled_from([None, "zmap", {"time": 0, "magnitude": 1}, {"year": 0}]),
)
def test_nonsense_is_read_or_refused_by_line(rows, separator, columns):
    text = "\n".join(separator.join(row) for row in rows)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            outcome = repr(sr.read_catalog(io.StringIO(text), columns))
        except ValueError as error:
            outcome = str(error)
    assert outcome.startswith(("<Catalog", "line ", "there is nothing"))
