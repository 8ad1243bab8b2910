"""Fit the stress-release model to an earthquake catalog, by maximum likelihood.

The catalog should be declustered, and complete above --m-min from --start to --end. Each label in
its region column is a region.
"""

from __future__ import annotations

import argparse

from stressrelease.cli import _catalog, _options
from stressrelease.cli._output import check_plot, print_json

EXAMPLES = """\
  stressrelease fit catalog.csv --start 1400 --end 2020 --m-min 6 --plot fit.png
  stressrelease fit catalog.csv --columns region=none --json
  stressrelease fit table.txt --columns time,_,_,magnitude,region --merge 1,2 --merge 3,4"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    _catalog.add_catalog(parser)
    output = parser.add_argument_group("output")
    _options.add_json(output)
    _options.add_plot(output, "the fitted intensity and the residuals")


def run(args: argparse.Namespace) -> None:
    """Fit, draw and report."""
    check_plot(args.plot)
    fit = _catalog.fitted(args)
    if args.plot is not None:  # first, because a reader such as `head` may cut the report short
        _catalog.draw(args.plot, fit)
    if args.json:
        print_json(fit.to_dict())
    else:
        print(fit.summary())
