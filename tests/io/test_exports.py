import csv
import gzip
import io
import json

import numpy as np
import pytest

import stressrelease as sr
from stressrelease.io import exports
from stressrelease.io.exports import export


def events(paths):
    """The expected rows, a path at a time."""
    rows = []
    for index, path in enumerate(paths, paths.run.first_path):
        columns = [path.times, path.jumps, path.is_external]
        columns += [] if path.region is None else [path.region]
        rows += ([index, *row] for row in zip(*(c.tolist() for c in columns), strict=True))
    return rows


def exported(result, format):
    file = io.BytesIO()
    export(result, file, format=format)
    return file.getvalue()


def test_csv_is_exact(paths):
    names, *rows = csv.reader(exported(paths, "csv").decode().splitlines())
    assert names == ["path", "time", "jump", "is_external"] + ["region"] * (
        paths.region is not None
    )
    readers = (int, float, float, {"True": True, "False": False}.get, int)
    values = [[read(cell) for read, cell in zip(readers, row, strict=False)] for row in rows]
    assert values == events(paths)


@pytest.mark.parametrize("name", ["events.csv", "EVENTS.CSV", "events.csv.gz", "events.parquet"])
def test_pandas_reads_what_to_pandas_gives(make, tmp_path, name):
    pandas = pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    paths, file = make("linked"), tmp_path / name
    paths.save(file)
    if name.endswith("parquet"):
        frame = pandas.read_parquet(file)
    else:
        frame = pandas.read_csv(file, engine="pyarrow", dtype={"region": "int32"})
    pandas.testing.assert_frame_equal(frame, paths.to_pandas(), check_exact=True)


def test_csv_has_the_same_bytes_with_and_without_pyarrow():
    pytest.importorskip("pyarrow")
    rng = np.random.default_rng(1)
    powers = np.append(10.0 ** np.arange(-20, 25), 2.0 ** np.arange(-20, 60))
    edges = [0, -0.0, np.inf, 5e-324, *powers, *np.nextafter(powers, 0), *(powers + 0.5)]
    floats = np.append(edges, rng.normal(size=20_000) * 10.0 ** rng.integers(-8, 19, 20_000))
    integers = rng.integers(2**63, size=len(floats))
    columns = [integers, floats, floats > 0, np.sign(floats).astype(np.int32)]
    assert exports._arrow_lines(columns) == exports._lines(columns)


def test_parquet_is_exact_and_describes_its_run(paths):
    parquet = pytest.importorskip("pyarrow.parquet")
    table = parquet.read_table(io.BytesIO(exported(paths, "parquet")))
    assert [list(row.values()) for row in table.to_pylist()] == events(paths)
    header = json.loads(table.schema.metadata[b"stressrelease"])
    assert (header["first_path"], header["n_paths"]) == (paths.run.first_path, len(paths))


@pytest.mark.parametrize(
    ("name", "n_types"), [("no shocks", 1), ("mostly empty", 2), ("linked", 3), ("no paths", 2)]
)
def test_easytpp(make, name, n_types):
    paths = make(name)
    sequences = json.loads(exported(paths, "easytpp"))
    for index, (sequence, path) in enumerate(zip(sequences, paths, strict=True)):
        times, regions = path.times.tolist(), path.region if name == "linked" else [0] * len(path)
        assert sequence == {
            "dim_process": n_types,
            "seq_idx": index,
            "seq_len": len(times),
            "time_since_start": times,
            "time_since_last_event": [b - a for a, b in zip([0, *times], times, strict=False)],
            "type_event": [
                n_types - 1 if shock else region
                for shock, region in zip(path.is_external, regions, strict=True)
            ],
        }


@pytest.mark.parametrize("stream", ["per-path", "shared"])
def test_pieces_give_the_file_of_the_whole(make, monkeypatch, stream):
    parquet = pytest.importorskip("pyarrow.parquet")
    arguments = {"model": make("linked").model, "t_end": 5, "n_paths": 50, "rng": 1}
    pieces = list(sr.simulate_batches(**arguments, batch_size=16, stream=stream))
    whole = sr.simulate(**arguments, stream=stream)
    expected = {format: exported(whole, format) for format in ("csv", "easytpp", "parquet")}
    monkeypatch.setattr(exports, "_GROUP_ROWS", 100)
    monkeypatch.setattr(exports, "_TEXT_ROWS", 30)
    assert exported(pieces, "csv") == expected["csv"]
    assert exported(pieces, "easytpp") == expected["easytpp"]
    one, other = (
        parquet.read_table(io.BytesIO(data))
        for data in (exported(iter(pieces), "parquet"), expected["parquet"])
    )
    assert one.equals(other, check_metadata=True)


def test_tables_of_draws_and_estimates(make, tmp_path):
    draws, estimates = make("linked draws"), make("linked estimates")
    draws.save(tmp_path / "draws.csv.gz")
    text = gzip.decompress((tmp_path / "draws.csv.gz").read_bytes()).decode()
    rows = list(csv.DictReader(text.splitlines()))
    for row, at in zip(rows, np.ndindex(3, 2, 2), strict=True):
        assert {name: float(cell) for name, cell in row.items()} == {
            "path": at[0],
            "time": draws.times[at[1]],
            "region": at[2],
            "log_intensity": draws.log_intensity[at],
            "count": draws.count[at],
            "external_count": draws.external_count[at[:2]],
        }
    row = list(csv.DictReader(exported(estimates, "csv").decode().splitlines()))[3]
    assert (row["time"], row["region"]) == ("2.0", "1")
    assert float(row["count"]) == estimates.count.mean[0, 1, 1]
    stderr = estimates.reciprocal_moment[1].stderr
    assert float(row["reciprocal_moment_1_stderr"]) == stderr[0, 1, 1]


def test_mistakes_leave_no_file(make, tmp_path):
    paths = make("single")
    for result, name, message in [
        (paths, "events.txt", "give a format"),
        ([], "events.csv", "no pieces"),
        ([paths[:5], paths[6:]], "events.csv", "leave a gap"),
        ([paths[5:], paths[:5]], "events.json", "out of order"),
        ([paths, make("linked")], "events.csv", "different runs"),
        (paths.times, "events.csv", "must be a result"),
        (make("draws"), "events.json", "holds events"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            export(result, tmp_path / name)
    assert not list(tmp_path.iterdir())
