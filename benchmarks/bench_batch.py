"""Start-up time, memory that is flat in the number of paths, and the cost of using Dask."""

from __future__ import annotations

import functools
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from harness import PAPER_EXAMPLE, Row, best_times

import stressrelease as sr

FLAGS = (
    "--lambda0 1 --beta 0.25 --self-jump exponential:rate=3 "
    "--rho 1.25 --external-jump exponential:rate=10 --seed 1"
)
# On Linux, getrusage would count the memory of the process that started this one.
PEAK_KILOBYTES = """
import pathlib, re, resource, sys
from stressrelease.cli import main
assert main() == 0
if sys.platform == "linux":
    print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
"""


def python(*arguments: str) -> bytes:
    return subprocess.run([sys.executable, *arguments], capture_output=True, check=True).stdout


def start_up() -> Iterator[Row]:
    cases = {
        "import stressrelease": ("-c", "import stressrelease"),
        "stressrelease --version": ("-m", "stressrelease", "--version"),
        "from stressrelease import simulate": ("-c", "from stressrelease import simulate"),
    }
    jobs = (functools.partial(python, *line) for line in [("-c", "import numpy"), *cases.values()])
    baseline, *times = best_times(*jobs, rounds=10)
    for case, seconds, limit in zip(cases, times, (1.5, 1.5, None), strict=True):
        detail = f"{1e3 * seconds:.0f} ms against {1e3 * baseline:.0f} ms"
        yield Row(f"{case} / import numpy", seconds / baseline, at_most=limit, detail=detail)


def peak_memory() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        sink = Path(folder, "events.parquet")
        sink.symlink_to(os.devnull)  # the larger run writes about 2 GB
        cases = {
            "estimate": ["estimate", "--t-end", "5", "--orders", "1"],
            "streamed Parquet": ["simulate", "--t-end", "5", "-o", str(sink)],
        }
        for case, line in cases.items():
            small, large = (
                int(python("-c", PEAK_KILOBYTES, *line, *FLAGS.split(), "--paths", n).split()[-1])
                for n in ("1e6", "1e7")
            )
            detail = f"{large / 1024:.0f} MiB against {small / 1024:.0f} MiB"
            yield Row(f"{case}: peak memory, 1e7 / 1e6 paths", large / small, None, 1.15, detail)


def dask_against_threads(seconds: float = 30) -> Iterator[Row]:
    from distributed import Client, LocalCluster

    def timed(n_paths: int, **where: object) -> tuple[float, sr.Estimates]:
        start = time.perf_counter()
        result = sr.estimate(PAPER_EXAMPLE, [10, 50, 100], n_paths, orders=1, rng=1, **where)
        return time.perf_counter() - start, result

    pilot = 500_000
    n_paths = int(1.2 * seconds * pilot / min(timed(pilot, workers=2)[0] for _ in range(3)))
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    threads = dask = math.inf
    for _ in range(3):
        taken, expected = timed(n_paths, workers=2)  # with no cluster, which is never quite idle
        threads = min(threads, taken)
        with (
            LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
            Client(cluster) as client,
        ):
            taken, result = timed(n_paths, executor=client)
        dask = min(dask, taken)
        assert result == expected
    detail = f"{dask:.1f} s against {threads:.1f} s for {n_paths:,} paths"
    yield Row("estimate: two Dask workers / two threads", dask / threads, None, 1.25, detail)


def run() -> Iterator[Row]:
    yield from start_up()
    yield from peak_memory()
    yield from dask_against_threads()
