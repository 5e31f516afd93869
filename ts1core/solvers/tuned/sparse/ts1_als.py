"""The TS1 penalty on the factors, by alternating least squares over the observed entries.

Linearised at the current singular values, λρ_a is a weighted nuclear norm. On balanced factors
that is a ridge of SR·t·(a / (a + σ))² on each component, with a = 2t. Every row then has a small
regression of its own, so no step size has to suit them all. t follows the noise edge: the largest
singular value that a residual of this size would have if it held no structure.
"""

import math
from collections import deque
from dataclasses import replace
from functools import partial

import numpy as np

from ts1core import tl1
from ts1core.arrays import Array, inner, norm
from ts1core.linalg.blas import single_thread
from ts1core.linalg.lines import regress
from ts1core.linalg.svd import Triplets, factored_distance, factored_svd
from ts1core.problem import Observations, freedom_ratio, noise_edge
from ts1core.solvers.diagnostics.pattern import LEAST_SHARE, Pattern, pattern_of
from ts1core.solvers.options import Options
from ts1core.solvers.step import Status, Step, Steps
from ts1core.solvers.tuned.sparse.rank_detector import RankDetector

# t as a share of the noise edge. Near 1, a sparse problem's bias keeps its own edge up for good.
_T_PER_EDGE = 0.5
# A component this far under t is shrinking to nothing, and would only slow the rest.
_DEAD = 0.02
# While the residual falls this fast, what it holds is the known directions' own error.
_STILL_FALLING = 0.85
# With coupled lines that error falls more slowly, in this many times 1 / (1 − coupling) steps.
_SLOW_STEPS = 5
# In couplings: the largest alias, as a share of its direction, and the least rise of the noise.
_ALIAS_MARGIN, _NOISE_RISE = 1.5, 0.2
# A residual in a smaller share of the entries comes from a few slow lines, not from a direction.
_LEAST_EVENNESS = 0.002
# At this share of the tolerance the fit is exact, and only undetermined cells still change.
_FAR_BELOW = 1e-3
# After this many detections in a row find nothing, the rank is final. At rank 0 it tries harder.
_FAILED_DETECTIONS, _FIRST_DETECTIONS = 3, 4
# Too little over-relaxation costs far more than too much, but at 2 the sweeps diverge.
_RELAXATION_MARGIN, _MOST_SHARE = 1.15, 0.85


def steps(data: Observations, options: Options) -> Steps:
    solver = AlternatingLeastSquares(data, options, pattern_of(data, LEAST_SHARE))
    while True:
        step = solver.advance()
        yield replace(step, settled=solver.has_arrived)
        if step.residual < _FAR_BELOW * options.tol:
            return Status.CONVERGED


class AlternatingLeastSquares:
    """`weights`, if set between steps, say how far each entry is trusted."""

    def __init__(
        self, data: Observations, options: Options, pattern: Pattern, start: Step | None = None
    ) -> None:
        rows, columns = data.shape
        self.data = data
        self.cap = options.rank_cap(data)
        self.estimate = Triplets(np.zeros((rows, 0)), np.zeros(0), np.zeros((0, columns)))
        self.residuals = data.values.copy()
        if start is not None:
            self.estimate = start.triplets()
            self.residuals = data.residuals(start.left, start.right)
        self.weights: Array | None = None
        self._failed_detections = 0
        self._options = options
        self._coupling = pattern.coupling if pattern.is_structured else 0.0
        self._data_norm = data.data_norm
        self._detector = RankDetector(data, options.rng())
        self._t = math.inf
        self._spare = np.zeros(0)
        self._misfits = deque([math.inf], maxlen=2)
        self._changes = deque([math.inf], maxlen=2)

    @property
    def rank(self) -> int:
        return self.estimate.values.size

    @property
    def is_exact(self) -> bool:
        return self._options.fits_exactly(self._misfits[-1] / self._data_norm)

    @property
    def has_its_rank(self) -> bool:
        return (
            self.rank == self.cap or self._failed_detections >= _FAILED_DETECTIONS or self.is_exact
        )

    @property
    def has_arrived(self) -> bool:
        """Whether all the steps still to come are small too, at the last one's rate of decay."""
        before, last = self._changes[0], self._changes[-1]
        rate = min(last / before, 0.995) if before else 0.0
        return self.has_its_rank and last * rate / (1 - rate) <= self._options.tol

    def advance(self) -> Step:
        # BLAS's idle threads spin, and would take the cores from the kernels' own.
        with single_thread():
            return self._sweep()

    def _sweep(self) -> Step:
        data, weights = self.data, self.weights
        trusted = self.residuals if weights is None else self.residuals * weights
        self._misfits.append(norm(trusted))
        if weights is not None:
            self._data_norm = norm(data.values * weights) or data.data_norm
        edge = noise_edge(data, self._misfits[-1] / math.sqrt(data.count))
        self._t = t = max(min(self._t, _T_PER_EDGE * edge), 1e-16 * self._data_norm)
        alive = int(np.count_nonzero(self.estimate.values > _DEAD * t))
        left, values, right = self.estimate.top(alive)
        untouched = weights is None and not self.rank
        new_directions, sizes = self._new_directions(data.values if untouched else trusted, edge)
        values = np.concatenate([values, sizes])

        before = self.estimate
        if values.size:
            ridge = data.sampling_ratio * _shrinkage(values, t)
            left = np.hstack([left, new_directions]) * np.sqrt(values)
            by_column = None if weights is None else data.by_row.crossing(weights).values
            right = np.hstack([right.T, np.zeros((data.shape[1], sizes.size))]) * np.sqrt(values)
            left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
            fit = partial(regress, relaxation=1.0 if sizes.size else self._relaxation())
            fit(data.by_column, left, ridge, right, weights=by_column)
            fit(data.by_row, right, ridge, left, weights=weights, residuals=self.residuals)
            self.estimate = factored_svd(left, right)
        else:
            self.estimate, self.residuals = before.top(0), data.values.copy()
        size = max(norm(before.values), norm(self.estimate.values)) or 1.0
        self._changes.append(factored_distance(self.estimate, before) / size)
        return self._step()

    def _relaxation(self) -> float:
        """Young's best over-relaxation, for the rate that this FR or this coupling gives."""
        data = self.data
        share = freedom_ratio(data.shape, self.rank, data.count) * (1 - data.sampling_ratio)
        share = max(share, 1 - math.sqrt(max(0.0, 1 - self._coupling**2)))
        return 1 / (1 - min(_RELAXATION_MARGIN * share, _MOST_SHARE) / 2)

    def _new_directions(self, residuals: Array, edge: float) -> tuple[Array, Array]:
        """Left vectors and sizes of the directions that enter at this step."""
        still_falling = max(_STILL_FALLING, 1 - (1 - self._coupling) / _SLOW_STEPS)
        room, falling = self.cap - self.rank, self._misfits[-1] < still_falling * self._misfits[0]
        self._spare = np.zeros(0)
        if not room or not edge or (self.rank and (falling or self.is_exact)):
            return self.estimate.left[:, :0], np.zeros(0)
        for _ in range(1 if self.rank else _FIRST_DETECTIONS):
            vectors, heights = self._detector.detect(residuals, self.estimate)
            # A structured mask gives each direction an alias, as large as its coupling.
            least = max(self._least_height(), min(_ALIAS_MARGIN * self._coupling, 1) * heights[0])
            if count := min(room, int(np.count_nonzero(heights >= least))):
                break
        if self._options.rank and self._failed_detections >= _FAILED_DETECTIONS - 1:
            count = min(room, heights.size)
        elif self.rank and _evenness(residuals) < _LEAST_EVENNESS:
            count = 0
        self._failed_detections = 0 if count else self._failed_detections + 1
        self._spare = edge * heights[count:]
        return vectors[:, :count], edge * np.maximum(heights[:count], _T_PER_EDGE)

    def _least_height(self) -> float:
        """With structured gaps, fitting crowds the noise into fewer directions, and lifts it."""
        if not (self._coupling and self.rank):
            return 1.0
        fitted = freedom_ratio(self.data.shape, self.rank, self.data.count)
        return 1 + self._coupling * (_NOISE_RISE + min(fitted, 0.5))

    def _step(self) -> Step:
        (left, values, right), t, sr = self.estimate, self._t, self.data.sampling_ratio
        lam_mu = tl1.lam_for_threshold(t, 2 * t)
        dropped = self._spare[self._spare <= t]
        return Step(
            left=left * values,
            right=right,
            rank=values.size,
            change=self._changes[-1],
            residual=norm(self.residuals) / self.data.data_norm,
            # The values that the threshold turns into these.
            singular_values=np.concatenate([values + _shrinkage(values, t), dropped]),
            shrunk_values=np.concatenate([values, np.zeros(dropped.size)]),
            threshold=t,
            lam=lam_mu * sr,
            mu=1 / sr,
            a=2 * t,
            regime=tl1.regime_of(lam_mu, 2 * t),
        )


def _shrinkage(values: Array, t: float) -> Array:
    """λμρ_a′(σ) on the critical curve."""
    return t * (2 * t / (2 * t + values)) ** 2


def _evenness(residuals: Array) -> float:
    """About the share of the entries that hold their energy: a third for Gaussian noise."""
    squares = (residuals / np.abs(residuals).max()) ** 2
    return float(squares.sum()) ** 2 / inner(squares, squares) / squares.size
