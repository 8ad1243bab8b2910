"""Run the benchmarks and print each ratio beside its target.

    python benchmarks/run.py [NAME ...]

A name picks the module bench_NAME.py; by default all of them run. The exit status is 1 if a target
is missed. Run it with nothing else on the machine.
"""

from __future__ import annotations

import argparse
import importlib
import sys
from pathlib import Path

import stressrelease as sr


def main() -> int:
    known = sorted(path.stem[6:] for path in Path(__file__).parent.glob("bench_*.py"))
    parser = argparse.ArgumentParser(description="Run the benchmarks.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(known)}")
    names = parser.parse_args().names or known
    if unknown := set(names) - set(known):
        parser.error(f"no benchmark {', '.join(unknown)}; choose from {', '.join(known)}")

    sr.show_config()
    missed = 0
    for name in names:
        module = importlib.import_module(f"bench_{name}")
        print(f"\n{name}: {(module.__doc__ or '').splitlines()[0]}")
        for row in module.run():
            bounds = ((">=", row.at_least), ("<=", row.at_most))
            target = ", ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound)
            verdict = "" if not target else "met" if row.met else "MISSED"
            print(
                f"  {row.case:<52}{row.ratio:8.2f}  {target:<14}{verdict:<8}{row.detail}",
                flush=True,
            )
            missed += not row.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
