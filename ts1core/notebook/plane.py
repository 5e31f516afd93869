"""`ts1core.explore`, and the `Plane` of errors that it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from ts1core.arrays import Array
from ts1core.errors import InputError, warn_all
from ts1core.exploring.findings import best_shape, summary, unsettled
from ts1core.exploring.map_problem import A_OVER_T, MapProblem, ts1_at
from ts1core.exploring.own_thresholds import checked_rivals
from ts1core.exploring.thresholds import RIVALS, Shrink
from ts1core.linalg.blas import threads_for
from ts1core.notebook.display import Displayed

# A value that is typed as it was printed still names its point of the grid.
_ON_THE_GRID = 0.01


@dataclass(frozen=True, eq=False)
class Plane(Displayed):
    """`errors[i, j]` is TS1's relative error at `t[i]` and `a_over_t[j]`.

    `rivals` has each other threshold's errors along `t`; SCAD's and MCP's are at their best
    `gammas`. They are on `held_out` entries if no truth was given, and otherwise on the gaps.

    It shows itself as the map in a notebook, and `save("map.html")` writes that as one file.
    """

    t: Array = field(repr=False)
    a_over_t: Array = field(repr=False)
    errors: Array = field(repr=False)
    rivals: dict[str, Array] = field(repr=False)
    gammas: dict[str, float] = field(repr=False)
    held_out: bool
    summary: str
    _problem: MapProblem = field(repr=False)
    _warnings: list[str] = field(repr=False)

    _title = "The map of a"

    def estimate(self, a_over_t: float, t: float) -> Array:
        """The matrix at a point of the grid. It is worked out afresh: all would fill memory."""
        ratio = self.a_over_t[_place(self.a_over_t, a_over_t, "a_over_t")]
        with threads_for(self._problem.data.shape):
            return self._problem.walk(ts1_at(ratio), _place(self.t, t, "t") + 1)[-1].estimate

    def _body(self) -> str:
        """The pictures at each point are worked out afresh, as in `estimate`."""
        from ts1core.ui.explore.error_map import ErrorMap, rival_part
        from ts1core.ui.standalone_page import part

        error_map = ErrorMap.of(self._problem)
        with threads_for(self._problem.data.shape):
            parts = [error_map.column(index)[0] for index in range(self.a_over_t.size)]
        parts += [rival_part(name, self.gammas.get(name), own) for name, own in self.rivals.items()]
        error_map.parts = [*parts, {"summary": " ".join([self.summary, *self._warnings])}]
        error_map.head["total"] = len(error_map.parts)
        return part("map", error_map.whole())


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
    own = checked_rivals({} if rivals is None else rivals)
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
    warn_all(warnings := [*problem.warnings, *unsettled(columns, curves)])
    return Plane(
        problem.t.copy(),
        np.array(A_OVER_T),
        np.column_stack([curve.errors for curve in columns]),
        {name: curve.errors for name, curve in curves.items()},
        {name: gamma for name, gamma in gammas.items() if gamma},
        problem.held_out,
        summary(problem, columns, curves),
        problem,
        warnings,
    )


def _place(axis: Array, value: float, name: str) -> int:
    if isinstance(value, Real) and (near := np.abs(value / axis - 1) <= _ON_THE_GRID).any():
        return int(near.argmax())
    raise InputError(
        f"{name} = {value!r} is not on the grid. Choose from plane.{name}: "
        f"{', '.join(f'{each:.3g}' for each in axis)}."
    )
