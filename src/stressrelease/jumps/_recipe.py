"""What a jump law hands to the compiled samplers."""

from __future__ import annotations

from typing import Literal, NamedTuple

from stressrelease._validation import FloatArray


class Recipe(NamedTuple):
    """A sampler in ``_core/variates.h`` and its parameters.

    ================  ==========================================================================
    kind              parameters
    ================  ==========================================================================
    constant          value
    exponential       mean
    gamma             shape, scale
    lognormal         mu, sigma
    pareto            1/alpha, minimum, maximum, 1 − (minimum/maximum)^alpha
    tapered_pareto    1/alpha, minimum, corner
    table             none; see `knots` and `coefficients`
    ================  ==========================================================================

    A table is a piecewise polynomial quantile function. `knots` rises from 0 to 1 and has one more
    entry than `coefficients` has rows. For u in [knots[i], knots[i+1]) the jump is
    max(0, Σₖ coefficients[i, k]·sᵏ), where s = 2(u − knots[i])/(knots[i+1] − knots[i]) − 1.
    A discrete law has one column. The samplers draw u from the odd multiples of 2⁻⁵³.
    """

    kind: Literal[
        "constant", "exponential", "gamma", "lognormal", "pareto", "tapered_pareto", "table"
    ]
    parameters: tuple[float, ...] = ()
    knots: FloatArray | None = None
    coefficients: FloatArray | None = None
