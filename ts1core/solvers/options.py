"""The settings of a run, checked once."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from ts1core.errors import InputError
from ts1core.problem import Problem, max_recoverable_rank

# A misfit under this share of the data's size is only rounding, so the fit counts as exact.
EXACT = 1e-4
SVD_KINDS = ("monte-carlo", "exact")


@dataclass(frozen=True, kw_only=True)
class Options:
    rank: int | None = None
    max_rank: int | None = None
    a: float | None = None
    lam: float | None = None
    mu: float | None = None
    svd: str | None = None
    tol: float = 1e-6
    max_iter: int = 1000
    seed: int | None = 0

    def rng(self) -> np.random.Generator:
        self._check_seed()
        # A stream of its own: data drawn from the same seed must not be correlated with it.
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(0x751,)))

    def rank_cap(self, problem: Problem) -> int:
        """The rank given, else the overestimate given, else the most that the data determine."""
        return (
            self.rank or self.max_rank or max(1, max_recoverable_rank(problem.shape, problem.count))
        )

    def fits_exactly(self, residual: float) -> bool:
        return residual <= 10 * self.tol

    def check(self, problem: Problem) -> None:
        rows, columns = problem.shape
        for name in ("rank", "max_rank"):
            value = getattr(self, name)
            if value is not None and not (_is_whole(value) and 1 <= value <= min(rows, columns)):
                raise InputError(
                    f"{name} must be a whole number from 1 to {min(rows, columns)} for a "
                    f"{rows}×{columns} matrix, but it is {value!r}."
                )
        if self.rank is not None and self.max_rank is not None:
            raise InputError("Give rank if it is known, or max_rank to estimate it, but not both.")
        for name in ("a", "lam", "mu"):
            value = getattr(self, name)
            if value is not None and not (_is_finite(value) and value > 0):
                raise InputError(f"{name} must be a finite number above 0, but it is {value!r}.")
        if not (_is_finite(self.tol) and self.tol >= 0):
            raise InputError(f"tol must be a finite number, 0 or more, but it is {self.tol!r}.")
        if not (_is_whole(self.max_iter) and self.max_iter >= 1):
            raise InputError(
                f"max_iter must be a whole number from 1, but it is {self.max_iter!r}."
            )
        self._check_seed()
        if self.svd is not None and self.svd not in SVD_KINDS:
            raise InputError(f"svd must be 'monte-carlo' or 'exact', but it is {self.svd!r}.")

    def _check_seed(self) -> None:
        if self.seed is not None and not (_is_whole(self.seed) and self.seed >= 0):
            raise InputError(f"seed must be a whole number from 0, but it is {self.seed!r}.")


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_finite(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
