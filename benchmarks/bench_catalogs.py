"""Reading a catalog takes time and memory in proportion to its rows, up to a million."""

from __future__ import annotations

import functools
import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import Row, best_times

import stressrelease as sr

SMALL, LARGE = 100_000, 1_000_000


def write_catalog(path: Path, rows: int) -> None:
    """A synthetic file in the manner of ComCat: newest first, with a quoted place and a type."""
    rng = np.random.default_rng(1)
    times = np.datetime64("2025-01-01", "ms") - np.sort(rng.integers(10**12, size=rows))
    columns = (
        np.datetime_as_string(times).tolist(),
        *(rng.uniform(*span, rows).tolist() for span in ((-90, 90), (-180, 180), (0, 700), (2, 8))),
    )
    row = '{}Z,{:.4f},{:.4f},{:.2f},{:.1f},mb,"83 km WNW of a town, a country",earthquake\n'
    with path.open("w") as file:
        file.write("time,latitude,longitude,depth,mag,magType,place,type\n")
        file.writelines(map(row.format, *columns))


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    try:
        sr.read_catalog(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "small.csv"), Path(folder, "large.csv")
        for path, rows in zip(paths, (SMALL, LARGE), strict=True):
            write_catalog(path, rows)
        small, large = best_times(*(functools.partial(sr.read_catalog, p) for p in paths), rounds=2)
        yield Row(
            "read_catalog, time per row: 10⁶ rows over 10⁵",
            large / LARGE / (small / SMALL),
            at_most=1.5,
            detail=f"{large:.1f} s for 10⁶ rows",
        )
        small, large = map(peak_bytes, paths)
        yield Row(
            "read_catalog, peak memory per row: 10⁶ rows over 10⁵",
            large / LARGE / (small / SMALL),
            at_most=1.25,
            detail=f"{large / 1e6:.0f} MB for a file of {paths[1].stat().st_size / 1e6:.0f} MB",
        )
