"""Simulate paths exactly, and save or export their events.

An .npz file keeps the whole run for stressrelease.load and for merge, and must fit in memory.
CSV, Parquet and EasyTPP's JSON are written as the paths are made, in constant memory.
"""

from __future__ import annotations

import argparse

from stressrelease.cli import _results, _run
from stressrelease.cli._options import add_computing, computing, whole_number
from stressrelease.simulation import sample, simulate, simulate_batches

EXAMPLES = """\
  stressrelease simulate --lambda0 1 --beta 0.25 --self-jump exponential:rate=3 \\
      --rho 1.25 --external-jump exponential:rate=10 --t-end 100 --paths 100000 -o paths.npz
  stressrelease simulate --model model.toml --t-end 100 --plot path.png
  stressrelease simulate --model model.toml --t-end 100 --paths 1e7 -o events.parquet
  stressrelease simulate --lambda0 1 --beta 1 --self-jump 1 --events 100000 -o easytpp.json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    _run.add_model(parser)
    group = parser.add_argument_group("run")
    add = group.add_argument
    add("--t-end", type=float, metavar="T", help="when the paths end")
    add(
        "--events",
        dest="n_events",
        type=whole_number,
        metavar="N",
        help="end each path at N self events, or at --t-end if that is sooner",
    )
    _run.add_times(group, "keep only each path's state at these times, not its events")
    add(
        "--paths",
        dest="n_paths",
        type=whole_number,
        default=1,
        metavar="N",
        help="how many, such as 1000 or 1e9 (default: 1)",
    )
    _run.add_run(group)
    formats = "an .npz, .csv, .csv.gz, .parquet or .json (EasyTPP)"
    _results.add_output(parser, formats, "the path, or a fan chart of many,")
    add_computing(parser)


def run(args: argparse.Namespace) -> None:
    """Simulate, write and summarise."""
    model, arguments = _run.chosen_model(args), _run.run_arguments(args)
    if (args.t_end is None and args.n_events is None) == (args.times is None):
        raise ValueError("give --t-end, --events or both; or else --times")
    _results.check_output(args, has_events=args.times is None)
    result: _results.Result
    with computing(args, args.n_paths) as options, _run.in_command_terms(args):
        arguments |= options
        if args.times:
            result = sample(model, _run.chosen_times(args), args.n_paths, **arguments)
        elif _results.streams(args):
            pieces = simulate_batches(
                model, args.t_end, args.n_paths, n_events=args.n_events, **arguments
            )
            result = _results.write_pieces(args, pieces)
        else:
            result = simulate(model, args.t_end, args.n_paths, n_events=args.n_events, **arguments)
    _results.deliver(args, result)
