"""From observed events to parameters and on to the future: the likelihood, fit and forecast."""

from stressrelease.inference.fitting import fit
from stressrelease.inference.forecasting import forecast
from stressrelease.inference.likelihood import log_likelihood
from stressrelease.inference.outlook import Forecast
from stressrelease.inference.result import Fit

__all__ = ["Fit", "Forecast", "fit", "forecast", "log_likelihood"]
