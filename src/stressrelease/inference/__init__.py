"""From observed events to parameters: the likelihood, the fit and its diagnostics."""

from stressrelease.inference.fitting import fit
from stressrelease.inference.likelihood import log_likelihood
from stressrelease.inference.result import Fit

__all__ = ["Fit", "fit", "log_likelihood"]
