"""Jump laws: the distributions of the drops in log λ."""

from stressrelease.jumps._base import JumpLaw
from stressrelease.jumps._convert import as_jump_law, law_from_dict
from stressrelease.jumps._discrete import Constant, Empirical
from stressrelease.jumps._parametric import Exponential, Gamma, LogNormal
from stressrelease.jumps._power import GutenbergRichter, Pareto, TaperedPareto

__all__ = [
    "Constant",
    "Empirical",
    "Exponential",
    "Gamma",
    "GutenbergRichter",
    "JumpLaw",
    "LogNormal",
    "Pareto",
    "TaperedPareto",
    "as_jump_law",
    "law_from_dict",
]
