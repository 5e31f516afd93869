"""varpro's first guess: fit one dense corner, and then add the lines that overlap it.

From a random start, the two ends of a long band settle on bases that cannot be joined.
"""

import numpy as np

from ts1core.arrays import Array
from ts1core.linalg.lines import Lines, regress

# Lines join when they see at least this share of what the best placed line sees.
_READY = 0.7
_SEED_SWEEPS, _SWEEPS = 15, 2
# Against factors of unit size. Without it, a barely determined line throws off all that follow.
_RIDGE = 1e-6


def incremental_start(long: Lines, short: Lines, rank: int, rng: np.random.Generator) -> Array:
    """A factor for the short side. The data must be of about unit size."""
    sides = long, short
    patterns = [side.matrix(np.ones(side.values.size)) for side in sides]
    factors = [rng.standard_normal((len(side), rank)) for side in sides]
    known = [np.zeros(len(side)) for side in sides]

    def ready(side: int, seen: Array) -> Array:
        support = (patterns[side] @ seen) * (1 - known[side])
        return np.flatnonzero(support >= max(1, _READY * support.max()))

    def marked(side: int, lines: Array) -> Array:
        return np.bincount(lines, minlength=len(sides[side])).astype(float)

    def fit(side: int, lines: Array) -> None:
        own = sides[side].only(lines)
        factors[side][lines] = regress(
            own,
            factors[1 - side],
            np.full(rank, _RIDGE),
            factors[side][lines],
            weights=known[1 - side][own.places],
        )

    while (waiting := long.counts * (1 - known[0])).any():
        seed = rng.choice(np.flatnonzero(waiting >= _READY * waiting.max()), 1)
        core = ready(0, marked(1, ready(1, marked(0, seed))))
        fresh, sweeps = [core, ready(1, marked(0, core))], _SEED_SWEEPS
        while fresh[0].size or fresh[1].size:
            for side in (0, 1):
                known[side][fresh[side]] = 1
            near = [
                np.flatnonzero(
                    known[side]
                    * (
                        marked(side, fresh[side])
                        + patterns[side] @ marked(1 - side, fresh[1 - side])
                    )
                )
                for side in (0, 1)
            ]
            for _ in range(sweeps):
                fit(0, near[0])
                fit(1, near[1])
            fresh, sweeps = [], _SWEEPS
            for side in (0, 1):
                fresh.append(ready(side, known[1 - side]))
                fit(side, fresh[side])
                known[side][fresh[side]] = 1
    return factors[1]
