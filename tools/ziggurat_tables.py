"""Write the C tables for ziggurat.h: ``python tools/ziggurat_tables.py FILE``. The build runs it.

Decimal arithmetic makes the tables the same on every platform, whatever its maths library.
"""

from __future__ import annotations

import decimal
import sys
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

LAYERS = 2048


class Density(NamedTuple):
    """A falling curve on x ≥ 0 with height 1 at the origin."""

    height: Callable[[Decimal], Decimal]
    inverse: Callable[[Decimal], Decimal]
    tail_over_height: Callable[[Decimal], Decimal]
    tail_start_guess: Decimal


def mills_ratio(x: Decimal) -> Decimal:
    """The normal tail area over the density, by Laplace's continued fraction."""
    denominator = x
    for k in range(300, 0, -1):
        denominator = x + k / denominator
    return 1 / denominator


DENSITIES = {
    "exponential": Density(
        lambda x: (-x).exp(), lambda y: -y.ln(), lambda x: Decimal(1), Decimal("10.0228970685")
    ),
    "normal": Density(
        lambda x: (-x * x / 2).exp(),
        lambda y: (-2 * y.ln()).sqrt(),
        mills_ratio,
        Decimal("4.2163704096"),
    ),
}


def stack(density: Density, tail_start: Decimal) -> tuple[list[Decimal], list[Decimal]]:
    """Pile up layers with the area of the base, which includes the tail: widths and floors."""
    widths = [tail_start + density.tail_over_height(tail_start), tail_start]
    floors = [Decimal(0), density.height(tail_start)]
    area = widths[0] * floors[1]
    for layer in range(1, LAYERS):
        floors.append(floors[-1] + area / widths[-1])
        widths.append(density.inverse(floors[-1]) if layer < LAYERS - 1 else Decimal(0))
    return widths, floors


def solve(density: Density) -> tuple[list[Decimal], list[Decimal]]:
    """Find by the secant method the pile whose top is the curve's."""
    start = density.tail_start_guess
    previous = start + Decimal("1e-10")
    previous_gap = stack(density, previous)[1][-1] - 1
    while True:
        widths, floors = stack(density, start)
        gap = floors[-1] - 1
        if abs(gap) < Decimal("1e-24"):
            return widths, floors
        start, previous = start - gap * (start - previous) / (gap - previous_gap), start
        previous_gap = gap


def header() -> str:
    """The text of ziggurat_tables.h."""
    lines = ["/* Written by tools/ziggurat_tables.py. */", f"#define SR_LAYERS {LAYERS}"]
    with decimal.localcontext(prec=34):
        for name, density in DENSITIES.items():
            for part, values in zip(("width", "floor"), solve(density), strict=True):
                lines.append(f"static const double sr_{name}_{part}[SR_LAYERS + 1] = {{")
                lines += [f"    {float(value).hex()}," for value in values]
                lines.append("};")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(header(), encoding="ascii")
