"""The data as the factored methods use them: at unit scale, and in single precision at first."""

import math

import numpy as np

from ts1core.arrays import Array, norm
from ts1core.problem import Entries

# Relative changes that single precision cannot resolve, and at which it may already stick.
_SINGLE_FLOOR = 5e-7
_SINGLE_NOISE = 5e-6


class Workspace:
    """`values` and `weights` are the data and the mask, less any `hidden` flat indices."""

    def __init__(self, problem: Entries, hidden: Array | None = None) -> None:
        self.problem = problem
        self.scale = problem.scale
        self.dtype: type = np.float32
        self._last_change = math.inf
        self.hidden = hidden
        self.values: Array = np.empty(0)
        self.weights: Array = np.empty(0)
        self.hidden_errors: Array = np.empty(0)
        self._hidden_values: Array = np.empty(0)
        self.count = problem.count
        self.load(hidden)

    @property
    def sampling_ratio(self) -> float:
        return self.count / self.values.size

    def load(self, hidden: Array | None = None) -> None:
        self.hidden = hidden
        self.values = np.empty(self.problem.shape, self.dtype)
        np.multiply(self.problem.values, 1 / self.scale, out=self.values, casting="same_kind")
        self.weights = self.problem.mask.astype(self.dtype)
        self.count = self.problem.count
        if hidden is not None:
            self._hidden_values = self.values.take(hidden)
            self.values.put(hidden, 0)
            self.weights.put(hidden, 0)
            self.count -= hidden.size

    def residual(self, left: Array, right: Array, out: Array | None = None) -> tuple[Array, float]:
        """P_Ω(M − left @ right), and its norm relative to the data's."""
        out = np.matmul(left, right, out=out)
        if self.hidden is not None:
            self.hidden_errors = self._hidden_values - out.take(self.hidden)
        np.subtract(self.values, out, out=out)
        out *= self.weights
        return out, norm(out) / math.sqrt(self.count)

    def promote_if_outgrown(self, change: float) -> bool:
        """Move to double precision once progress needs it. Ask once per iteration."""
        stuck = self._last_change < change < _SINGLE_NOISE
        self._last_change = change
        if self.dtype is np.float64 or not (stuck or 0 < change < _SINGLE_FLOOR):
            return False
        self.dtype = np.float64
        self.load(self.hidden)
        return True
