"""The time per event through the C interface, as a multiple of the package's own."""

from __future__ import annotations

import contextlib
import importlib
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from bench_speed import on_kernel
from Cython.Build import cythonize
from harness import PAPER_EXAMPLE, T_END, Row, best_times
from setuptools import Extension, setup

import stressrelease as sr
import stressrelease.numba

N_PATHS = 20_000
SOURCE = Path(__file__).resolve().with_name("stepping.pyx")


def build_loops(folder: str) -> Any:
    source = shutil.copy(SOURCE, folder)
    extension = Extension("stepping", [source], include_dirs=[sr.get_include(), np.get_include()])
    setup(
        name="stepping",
        packages=[],
        ext_modules=cythonize(extension, build_dir=folder, quiet=True),
        script_args=["-q", "build_ext", "--build-lib", folder, "--build-temp", folder],
    )
    sys.path.insert(0, folder)
    return importlib.import_module("stepping")


@numba.njit
def step_in_numba(process: sr.Process) -> int:
    n_events = 0
    for _ in range(N_PATHS):
        process.reset()
        while process.step(T_END) is not None:
            n_events += 1
    return n_events


def compare(
    case: str, ours: Callable[[], int], baseline: Callable[[], object], target: float | None = None
) -> Row:
    n_events = ours()
    if abs(n_events / len(sr.simulate(PAPER_EXAMPLE, T_END, N_PATHS, rng=1).times) - 1) > 0.003:
        raise AssertionError(f"{case} simulates another process")
    mine, theirs = (1e9 * seconds / n_events for seconds in best_times(ours, baseline, rounds=15))
    return Row(case, mine / theirs, None, target, f"{mine:.1f} against {theirs:.1f} ns per event")


def run() -> Iterator[Row]:
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        contextlib.chdir(folder),
    ):
        loops = build_loops(folder)

    def stored() -> sr.Paths:
        return sr.simulate(PAPER_EXAMPLE, T_END, N_PATHS, rng=1)

    def unstored() -> sr.Draws:
        return sr.sample(PAPER_EXAMPLE, T_END, N_PATHS, rng=1)

    def stepping(kind: type[np.random.BitGenerator]) -> Callable[[], int]:
        return lambda: loops.step(PAPER_EXAMPLE, kind(1), T_END, N_PATHS)

    with on_kernel("scalar"):
        for kind in (np.random.PCG64, np.random.SFC64):
            case = f"Cython steps on {kind.__name__} / scalar"
            yield compare(f"{case} simulate", stepping(kind), stored, 1.2)
            yield compare(f"{case} sample", stepping(kind), unstored)
        process = sr.Process(PAPER_EXAMPLE, rng=1)
        yield compare("Numba steps / scalar simulate", lambda: step_in_numba(process), stored)
    yield compare(
        "ensemble / simulate",
        lambda: loops.drain(PAPER_EXAMPLE, np.random.PCG64(1), T_END, N_PATHS),
        stored,
    )
