"""Warns when a fit looks exact only because a large offset, or a huge entry, hides the detail."""

import numpy as np

from ts1core.arrays import Array
from ts1core.problem import Completion, Entries
from ts1core.solvers.options import EXACT

# A misfit over this share of the usual difference between entries is no rounding, however small.
_PLAIN_MISFIT = 0.1
# Entries this close to each other are one number.
_SAME = 1e-13
_SAMPLED = 1000


def lost_detail(problem: Completion, residual: float) -> list[str]:
    if residual > EXACT or not problem.data_norm:
        return []
    values = _sample(problem)
    middle = np.median(values)
    spread = float(np.median(np.abs(values - middle)))
    if spread <= _SAME * abs(middle) or residual * problem.scale <= _PLAIN_MISFIT * spread:
        return []
    return [
        f"Most entries differ by only {spread / problem.scale:.0e} of the data's size, so the fit "
        "took those differences for rounding. Subtract what the entries have in common, "
        "or put the rows and columns in like units."
    ]


def _sample(problem: Completion) -> Array:
    if problem.count <= _SAMPLED:
        return problem.listed().values
    draws = round(_SAMPLED * problem.values.size / problem.count)
    places = np.random.default_rng(0).integers(problem.values.size, size=draws)
    if isinstance(problem, Entries):
        places = places[problem.mask.take(places)]
    return problem.values.take(places)
