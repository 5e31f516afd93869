"""The problem behind a map of a: the entries to fit, those to score, and the values of t."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ts1core.arrays import Array, Mask, norm
from ts1core.errors import InputError
from ts1core.exploring import thresholds
from ts1core.exploring.continuation import Point, fixed_points
from ts1core.exploring.thresholds import Shrink
from ts1core.limits import too_large_to_be_dense
from ts1core.problem import Entries, Observations
from ts1core.reading import read_entries, read_matrix
from ts1core.solvers.options import Options

A_OVER_T = tuple(2.0**power for power in range(-3, 9))
_T_COUNT = 20
_HELD_OUT_SHARE, _FEWEST_HELD_OUT = 0.2, 10
# A first, coarse walk finds how low t must go. Large a need the lowest t, so it takes one.
_PILOT_A_OVER_T, _PILOT_STEP = 32.0, 0.6
# It stops after two steps that raise the rank, and gain less than this on the least error so far.
_PILOT_GAIN, _PILOT_PATIENCE = 0.01, 2
# Or else at these shares of the data's spectral norm: with their mean removed, and as they are.
_LOWEST_T, _LOWEST_RESOLVED_T = 1e-3, 1e-6


class Curve(NamedTuple):
    """One threshold function along t. `misses` are the squared errors of its best estimate."""

    errors: Array
    misses: Array
    unsettled: int

    @property
    def least(self) -> float:
        return float(self.errors.min())


def ts1_at(a_over_t: float) -> Shrink:
    return partial(thresholds.ts1, a_over_t=a_over_t)


class MapProblem:
    """`truth` has NaN where it is not known. With none given, it is the held-out entries."""

    def __init__(self, observed: Any, truth: Any = None, seed: int | None = 0) -> None:
        data = _dense(observed)
        self.held_out, self.warnings = truth is None, data.blind_spots()
        if truth is None:
            self.scored = _held_out(data.mask, Options(seed=seed).rng())
            self.truth = np.where(self.scored, data.values, np.nan)
            data = data.without(*np.nonzero(self.scored))
        else:
            self.truth = _checked_truth(truth, data)
            self.scored = ~data.mask & ~np.isnan(self.truth)
        self.data, self._wanted = data, self.truth[self.scored]
        if not (data.data_norm and norm(self._wanted)):
            raise InputError(
                "The entries to fit, or those to score, are all zero, so there is no error to "
                "compare. Give a matrix with other values."
            )
        self._mean = float(data.values.sum()) / data.count
        self.t = self._thresholds()

    @property
    def baseline(self) -> float:
        """The error of putting the mean of the known entries in every gap."""
        return self.error(np.full(self.data.shape, self._mean))

    def error(self, estimate: Array) -> float:
        return norm(estimate[self.scored] - self._wanted) / norm(self._wanted)

    def walk(self, shrink: Shrink, count: int | None = None) -> list[Point]:
        """The fixed points at the first `count` values of t."""
        return list(fixed_points(self.data, shrink, self.t[:count].tolist()))

    def curve(self, points: list[Point]) -> Curve:
        errors = np.array([self.error(point.estimate) for point in points])
        misses = (points[errors.argmin()].estimate[self.scored] - self._wanted) ** 2
        return Curve(errors, misses, sum(not point.settled for point in points))

    def _thresholds(self) -> Array:
        """From where every estimate is zero, down to where noise has come through."""
        values = self.data.values
        top = float(np.linalg.norm(values, 2))
        varying = float(np.linalg.norm(values - self._mean * self.data.mask, 2))
        floor = max(_LOWEST_T * min(varying, top), _LOWEST_RESOLVED_T * top)
        steps = top * _PILOT_STEP ** np.arange(1, math.log(floor / top, _PILOT_STEP))
        least, best_rank, worse = math.inf, 0, 0
        for t, point in zip(
            steps, fixed_points(self.data, ts1_at(_PILOT_A_OVER_T), steps), strict=True
        ):
            if (error := self.error(point.estimate)) < (1 - _PILOT_GAIN) * least:
                least, best_rank, worse = error, point.rank, 0
            elif point.rank > best_rank:
                worse += 1
            if worse == _PILOT_PATIENCE:
                floor = t
                break
        return np.geomspace(1.05 * top, floor, _T_COUNT)


def _dense(observed: Any) -> Entries:
    data = read_matrix(observed)
    if isinstance(data, Observations) and not data.can_be_dense:
        raise too_large_to_be_dense(data.shape, "Explore a part of its rows and columns.")
    if min(data.shape) < 2:
        raise InputError(
            f"The matrix is {data.shape[0]}×{data.shape[1]}. Give at least two rows and columns."
        )
    return data.dense()


def _held_out(mask: Mask, rng: np.random.Generator) -> Mask:
    places = np.flatnonzero(mask)
    if (count := int(_HELD_OUT_SHARE * places.size)) < _FEWEST_HELD_OUT:
        raise InputError(
            f"Only {places.size} entries are known, too few to hold some out for scoring. Give at "
            f"least {_FEWEST_HELD_OUT / _HELD_OUT_SHARE:.0f}."
        )
    chosen = np.zeros(mask.shape, bool)
    chosen.flat[rng.choice(places, count, replace=False)] = True
    return chosen


def _checked_truth(truth: Any, data: Entries) -> Array:
    try:
        known = read_entries(truth)
    except InputError as error:
        raise InputError(f"The truth cannot be used. {error}") from error
    if known.shape != data.shape:
        raise InputError(
            f"The truth has shape {known.shape}, and the observed matrix {data.shape}. Give the "
            "same shape."
        )
    if not (known.mask & ~data.mask).any():
        raise InputError(
            "There is no gap at which the truth is known, so nothing can be scored. Hide some "
            "entries with NaN, or leave the truth out to score on held-out entries."
        )
    return np.where(known.mask, known.values, np.nan)
