"""Classifies the mask of observed entries: as if random, uneven, or structured like a band."""

import math
from typing import Any, NamedTuple

import numpy as np

from ts1core.arrays import Array, norm
from ts1core.problem import Completion, Entries

# Random patterns stray this far past their expected coupling.
_CHANCE_FACTOR, _CHANCE_MARGIN = 1.25, 0.05
# Past this, some lines know of each other only at second hand.
_COUPLED = 0.6
# Past this, the short lines slow down any method with one step size.
_UNEVEN = 0.35
# For choosing a method: a few stray lines, tied only to each other, are no structure.
LEAST_SHARE = 0.5


class Pattern(NamedTuple):
    """`coupling` is the second singular value of the mask, with its lines scaled by their counts.

    It is near `chance` for random gaps, and near 1 if some lines are barely tied to the rest, as
    in a band. `unevenness` is the spread of the lines' counts beyond chance, over their mean.
    """

    coupling: float
    chance: float
    unevenness: float

    @property
    def is_structured(self) -> bool:
        return self.coupling > min(0.95, _CHANCE_FACTOR * self.chance + _CHANCE_MARGIN)

    @property
    def is_coupled(self) -> bool:
        return self.is_structured and self.coupling > _COUPLED

    @property
    def is_uneven(self) -> bool:
        return self.unevenness > _UNEVEN


def pattern_of(problem: Completion, least_share: float = 0.0) -> Pattern:
    """Lines count as having at least `least_share` of the mean, so that a few cannot dominate."""
    filled = [counts[counts > 0] for counts in problem.line_counts]
    means = [problem.count / counts.size for counts in filled]
    missing = 1 - means[0] / filled[1].size
    if missing <= 0 or min(counts.size for counts in filled) == 1:
        return Pattern(0.0, 0.0, 0.0)
    chance = math.sqrt(missing) * sum(mean**-0.5 for mean in means)
    excess = max(
        (float(np.dot(counts, counts / mean)) / problem.count - 1) - missing / mean
        for counts, mean in zip(filled, means, strict=True)
    )
    scales = [
        (np.maximum(counts, max(1, least_share * mean)) ** -0.5).astype(np.float32)
        for counts, mean in zip(problem.line_counts, means, strict=True)
    ]
    # Lanczos lifts a value over the rest by a known factor a step.
    lift = 2 * math.acosh(max(_CHANCE_FACTOR, 0.4 / chance))
    steps = math.ceil(math.log(30 * math.sqrt(max(problem.shape))) / lift) + 1
    return Pattern(_coupling(problem, scales, steps), chance, math.sqrt(max(excess, 0.0)))


def _coupling(problem: Completion, scales: list[Array], steps: int) -> float:
    """Golub–Kahan bidiagonalisation of the scaled mask, less what its counts alone explain."""
    mask: Any = (
        problem.mask.astype(np.float32)
        if isinstance(problem, Entries)
        else problem.by_row.matrix(np.ones(problem.count, np.float32))
    )
    counts = [each.astype(np.float32) for each in problem.line_counts]
    sides = (mask, 0), (mask.T, 1)
    vector = np.random.default_rng(0).standard_normal(problem.shape[1], np.float32)
    vector /= norm(vector)
    before, lengths = np.zeros(problem.shape[0], np.float32), [0.0]
    for matrix, side in sides * steps:
        scaled = scales[1 - side] * vector
        image = matrix @ scaled - counts[side] * (counts[1 - side] @ scaled / problem.count)
        image = scales[side] * image - lengths[-1] * before
        lengths.append(norm(image))
        if lengths[-1] < 1e-4:
            break
        before, vector = vector, image / lengths[-1]
    return float(np.linalg.eigvalsh(np.diag(lengths[1:], -1))[-1])
