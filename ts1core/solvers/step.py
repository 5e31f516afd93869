"""What a solver yields, and why a run ends."""

from collections.abc import Generator
from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Any, Self

import numpy as np

from ts1core.arrays import Array
from ts1core.linalg.svd import Triplets, factored_svd
from ts1core.problem import Shape
from ts1core.solvers.checks import Check
from ts1core.tl1 import Regime


class Status(StrEnum):
    """Why a run ended. `message` says what to do next."""

    CONVERGED = "converged"
    NOISE_FLOOR = "noise-floor"
    MAX_ITER = "max-iter"
    STALLED = "stalled"
    NO_STRUCTURE = "no-structure"
    DIVERGED = "diverged"

    @property
    def converged(self) -> bool:
        return self in (Status.CONVERGED, Status.NOISE_FLOOR)

    @property
    def message(self) -> str:
        return _MESSAGES[self]


_MESSAGES = {
    Status.CONVERGED: "Converged: the estimate changes by less than the tolerance.",
    Status.NOISE_FLOOR: "Converged at the noise floor: a lower threshold would fit the noise.",
    Status.MAX_ITER: (
        "Did not converge within the iteration limit. Raise the limit, or, if the data are "
        "noisy or the rank is in doubt, use the auto method."
    ),
    Status.STALLED: (
        "Did not converge to the data: the estimate settled far from the observed entries. "
        "Try a higher rank, a lower λ, or the auto method."
    ),
    Status.NO_STRUCTURE: (
        "Did not converge to a low-rank fit: none predicts held-out entries better than a "
        "constant does. Observe more entries, or use a model other than low rank."
    ),
    Status.DIVERGED: "Did not converge: the estimate grew without bound. Use a smaller mu.",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """The figures of one iteration. A field is None where a method has no such quantity.

    `threshold` is the t of `lam * mu` and `a`. `change` is ‖X − X_before‖ / ‖X‖, `residual` is
    the misfit on the data relative to their norm, and `held_out_error` is the root mean square
    error on entries that the solver hid from itself. `stage` names the phase of a method that
    has several.
    """

    iteration: int = 0
    rank: int
    change: float
    residual: float
    singular_values: Array | None = field(default=None, repr=False)
    shrunk_values: Array | None = field(default=None, repr=False)
    threshold: float | None = None
    lam: float | None = None
    mu: float | None = None
    a: float | None = None
    regime: Regime | None = None
    held_out_error: float | None = None
    stage: str | None = None

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def but(self, **changes: Any) -> Self:
        """`dataclasses.replace`, for figures only. It is far quicker, which small problems feel."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), **changes)
        return other

    def record(self) -> "Record":
        """These figures alone, without the estimate that a subclass carries."""
        return Record(**{name: getattr(self, name) for name in _RECORD_FIELDS})


_RECORD_FIELDS = tuple(item.name for item in fields(Record))


@dataclass(frozen=True, kw_only=True, eq=False)
class Step(Record):
    """One iteration, with its estimate as `left @ right`.

    `settled` is False while a method is still moving its own parameters, so that a small
    `change` does not mean it is done. `outliers` are the rows and columns of the entries that are
    set aside, which `residual` leaves out. `checked` pairs each check with the same fit as made
    without it, and calibrates the result's intervals.
    """

    left: Array = field(repr=False)
    right: Array = field(repr=False)
    settled: bool = True
    outliers: tuple[Array, Array] | None = field(default=None, repr=False)
    checked: tuple[tuple[Check, "Step"], ...] = field(default=(), repr=False)

    @property
    def nbytes(self) -> int:
        return self.left.nbytes + self.right.nbytes

    def triplets(self) -> Triplets:
        """The estimate's SVD, without any direction that is only rounding."""
        whole = factored_svd(self.left.astype(np.float64), self.right.T.astype(np.float64))
        return whole.top(int(np.count_nonzero(whole.values > 1e-14 * whole.values.sum())))

    def top(self, rank: int) -> "Step":
        """The leading directions alone, as a start. The other figures are still the whole's."""
        left, values, right = self.triplets().top(rank)
        return self.but(left=left * values, right=right, rank=values.size)

    @property
    def matrix(self) -> Array:
        return self.left.astype(np.float64, copy=False) @ self.right.astype(np.float64, copy=False)


def zero_step(shape: Shape, residual: float = 1.0) -> Step:
    left, right = np.zeros((shape[0], 0)), np.zeros((0, shape[1]))
    return Step(left=left, right=right, rank=0, change=0.0, residual=residual)


# The driver numbers the steps and stops the run. A solver returns only when it has no next step.
Steps = Generator[Step, None, Status]
