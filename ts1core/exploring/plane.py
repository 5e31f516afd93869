"""`ts1core.explore`, and the `Plane` of errors that it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from ts1core.arrays import Array
from ts1core.errors import InputError, warn_all
from ts1core.exploring.findings import summary
from ts1core.exploring.map_problem import A_OVER_T, Curve, MapProblem, ts1_at
from ts1core.exploring.thresholds import RIVALS, Shrink
from ts1core.linalg.blas import threads_for

# A value that is typed as it was printed still names its point of the grid.
_ON_THE_GRID = 0.01
_RUNAWAY = 1e6


@dataclass(frozen=True, eq=False)
class Plane:
    """`errors[i, j]` is TS1's relative error at `t[i]` and `a_over_t[j]`.

    `rivals` has each other threshold's errors along `t`; SCAD's and MCP's are at their best
    `gammas`. They are on `held_out` entries if no truth was given, and otherwise on the gaps.
    """

    t: Array = field(repr=False)
    a_over_t: Array = field(repr=False)
    errors: Array = field(repr=False)
    rivals: dict[str, Array] = field(repr=False)
    gammas: dict[str, float] = field(repr=False)
    held_out: bool
    summary: str
    _problem: MapProblem = field(repr=False)

    def estimate(self, a_over_t: float, t: float) -> Array:
        """The matrix at a point of the grid. It is worked out afresh: all would fill memory."""
        ratio = self.a_over_t[_place(self.a_over_t, a_over_t, "a_over_t")]
        with threads_for(self._problem.data.shape):
            return self._problem.walk(ts1_at(ratio), _place(self.t, t, "t") + 1)[-1].estimate


def explore(
    observed: Any,
    truth: Any = None,
    rivals: Mapping[str, Shrink] | None = None,
    seed: int | None = 0,
) -> Plane:
    """The error of the TS1 threshold over a/t and t, and of other thresholds along t.

    Each figure is of a fixed point of X ← G(X with the known entries put back), where G
    thresholds the singular values. t is lowered step by step, each time from the last fixed point.

    `observed` has NaN for its gaps. With no `truth`, a fifth of its entries, chosen by `seed`, are
    held out to score on. `rivals` adds your own functions by name: `shrink(values, t)` gets
    singular values, largest first, and returns what is to be left of each.
    """
    own = _checked_rivals({} if rivals is None else rivals)
    problem = MapProblem(observed, truth, seed)
    with threads_for(problem.data.shape):
        # The caller's go first, so that a slip in one shows at once.
        tried = {
            name: {gamma: problem.curve(problem.walk(shrink)) for gamma, shrink in shapes.items()}
            for name, shapes in (own | RIVALS).items()
        }
        columns = [problem.curve(problem.walk(ts1_at(ratio))) for ratio in A_OVER_T]
    gammas = {name: best_shape(tried[name]) for name in RIVALS | own}
    curves = {name: tried[name][gamma] for name, gamma in gammas.items()}
    warn_all([*problem.warnings, *unsettled(columns, curves)])
    return Plane(
        problem.t.copy(),
        np.array(A_OVER_T),
        np.column_stack([curve.errors for curve in columns]),
        {name: curve.errors for name, curve in curves.items()},
        {name: gamma for name, gamma in gammas.items() if gamma},
        problem.held_out,
        summary(problem, columns, curves),
        problem,
    )


def best_shape(curves: Mapping[float | None, Curve]) -> float | None:
    return min(curves, key=lambda gamma: curves[gamma].least)


def unsettled(columns: list[Curve], rivals: Mapping[str, Curve]) -> list[str]:
    """A warning, if some points are no fixed points."""
    counts = {"TS1": sum(curve.unsettled for curve in columns)}
    counts |= {name: curve.unsettled for name, curve in rivals.items()}
    listed = ", ".join(f"{count} for {name}" for name, count in counts.items() if count)
    text = f"Some points did not settle ({listed}). Their errors are those of the last step."
    return [text] * bool(listed)


def _place(axis: Array, value: float, name: str) -> int:
    if isinstance(value, Real) and (near := np.abs(value / axis - 1) <= _ON_THE_GRID).any():
        return int(near.argmax())
    raise InputError(
        f"{name} = {value!r} is not on the grid. Choose from plane.{name}: "
        f"{', '.join(f'{each:.3g}' for each in axis)}."
    )


def _checked_rivals(rivals: Mapping[str, Shrink]) -> dict[str, dict[float | None, Shrink]]:
    if not isinstance(rivals, Mapping) or not all(
        isinstance(name, str) and callable(shrink) for name, shrink in rivals.items()
    ):
        raise InputError('Give rivals as names and functions, such as {"mine": shrink}.')
    if taken := [name for name in rivals if name.lower() in (*RIVALS, "ts1")]:
        raise InputError(f"The name {taken[0]!r} is that of a built-in threshold. Choose another.")
    return {name: {None: _guarded(name, shrink)} for name, shrink in rivals.items()}


def _guarded(name: str, shrink: Shrink) -> Shrink:
    """For one walk. The function gets a copy, since it may well work in place."""
    first: list[float] = []

    def guarded(values: Array, t: float) -> Array:
        first[:] = first or [values[0]]
        shrunk = np.asarray(shrink(values.copy(), t))
        if shrunk.shape != values.shape or shrunk.dtype.kind not in "fiu":
            fault = f"returned {shrunk.dtype} of shape {shrunk.shape} for {values.size} values"
        elif not (np.isfinite(shrunk).all() and shrunk.min() >= 0):
            fault = f"returned a negative, NaN or infinite value at t = {t:.3g}"
        elif shrunk.max() > _RUNAWAY * first[0]:
            fault = f"made the estimate grow without bound at t = {t:.3g}"
        else:
            return shrunk
        raise InputError(
            f"The threshold {name!r} {fault}. For each singular value it should return a number "
            "from 0 to that value, as np.maximum(values - t, 0) does."
        )

    return guarded
