"""Exact, fast simulation of stress-release (self-correcting) point processes.

Examples
--------
>>> import stressrelease as sr
>>> model = sr.StressRelease(lambda0=1.0, beta=0.25, self_jump=sr.Exponential(rate=3))
>>> len(sr.simulate(model, t_end=100, n_paths=10, rng=1))
10
"""

import importlib
from typing import Any

from stressrelease._version import __version__

# Each part loads on first use, so that importing the package costs little more than NumPy.
_EXPORTS = {
    "jumps": (
        "Constant Empirical Exponential Gamma GutenbergRichter JumpLaw LogNormal Pareto "
        "TaperedPareto"
    ),
    "models": "LinkedStressRelease StressRelease",
    "theory": (
        "count_pmf expectation infinitesimal_generator interarrival reciprocal_covariance "
        "reciprocal_moment stationary"
    ),
    "simulation": (
        "Draws Estimates ExplosionError InfiniteVarianceWarning Path Paths Run Statistic StreamKey "
        "estimate merge sample show_config simulate simulate_batches"
    ),
    "inference.catalog": "Catalog",
    "simulation._process": "Process",
    "inference": "Fit Forecast fit forecast log_likelihood",
    "io.catalogs": "CatalogWarning NonEarthquakeWarning read_catalog",
    "io.results": "load",
    "_include": "get_include",
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names.split()}

__all__ = ["__version__", *_HOME]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return importlib.import_module(f"{__name__}.plot")
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"{__name__}.{_HOME[name]}"), name)
    return value
