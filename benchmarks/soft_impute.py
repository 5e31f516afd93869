"""SoftImpute (Mazumder, Hastie and Tibshirani, 2010), with its threshold tuned on held-out entries.

The data's mean is taken out first. It has what makes the method quick: warm starts down a path of
thresholds, momentum that restarts, and the SVD by the short side's Gram matrix.
"""

import math

import numpy as np

from ts1core.arrays import Array, Mask

_HELD_OUT, _FALL, _LAST_SHARE = 0.1, 0.7, 1e-6
# A solve ends at a step that is this share of the threshold. A fifth of it gives the same errors.
_STILL, _MOST_STEPS = 0.1, 200


def tuned_soft_impute(observed: Array, seed: int) -> Array:
    if observed.shape[0] < observed.shape[1]:
        return tuned_soft_impute(observed.T, seed).T
    known, mean = ~np.isnan(observed), np.nanmean(observed)
    data = np.ascontiguousarray(np.where(known, observed - mean, 0.0))
    hidden = known & (np.random.default_rng(seed).random(known.shape) < _HELD_OUT)
    first = threshold = float(np.linalg.norm(data, 2))
    estimate = best = np.zeros(data.shape)
    least, chosen = math.inf, threshold
    while (threshold := threshold * _FALL) > _LAST_SHARE * first:
        estimate = _solve(data, known & ~hidden, threshold, estimate)
        error = float(np.linalg.norm((estimate - data)[hidden]))
        has_gained = error < 0.999 * least
        if error < least:
            least, chosen, best = error, threshold, estimate
        if not has_gained:
            break
    return mean + _solve(data, known, chosen, best)


def _solve(data: Array, known: Mask, threshold: float, estimate: Array) -> Array:
    ahead, run = estimate, 0
    for _ in range(_MOST_STEPS):
        filled = np.where(known, data, ahead)
        squares, vectors = np.linalg.eigh(filled.T @ filled)
        kept = squares > threshold**2
        vectors, shares = vectors[:, kept], 1 - threshold / np.sqrt(squares[kept])
        new = (filled @ vectors * shares) @ vectors.T
        step, estimate = new - estimate, new
        if np.linalg.norm(step) <= _STILL * threshold:
            break
        run = 0 if np.vdot(new - ahead, step) < 0 else run + 1
        ahead = new + run / (run + 3) * step
    return estimate
