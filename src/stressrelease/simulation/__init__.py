"""Simulation: whole paths, states on a grid, and running estimates."""

from stressrelease.simulation._draws import Draws
from stressrelease.simulation._errors import ExplosionError, InfiniteVarianceWarning
from stressrelease.simulation._estimate import estimate
from stressrelease.simulation._estimates import Estimates, Statistic
from stressrelease.simulation._kernels import show_config
from stressrelease.simulation._merge import merge
from stressrelease.simulation._paths import Path, Paths
from stressrelease.simulation._run import Run, StreamKey
from stressrelease.simulation._sample import sample
from stressrelease.simulation._simulate import simulate, simulate_batches

__all__ = [
    "Draws",
    "Estimates",
    "ExplosionError",
    "InfiniteVarianceWarning",
    "Path",
    "Paths",
    "Run",
    "Statistic",
    "StreamKey",
    "estimate",
    "merge",
    "sample",
    "show_config",
    "simulate",
    "simulate_batches",
]
