"""The stage of `auto` that finds gross errors and solves again without them."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.problem import Completion, Observations
from ts1core.solvers.step import Step
from ts1core.solvers.trust import gross, leverage
from ts1core.solvers.tuned.auto.attempts import holding, staged
from ts1core.solvers.tuned.auto.routes import Route
from ts1core.solvers.tuned.sparse import screening

# A fit with this much of its residual in the tail is worth screening,
_HEAVY_TAIL = 0.1
# but past this rank and this entries × rank², that takes so long that errors must be plain to see.
_CHEAP_RANK, _CHEAP_WORK = 20, 1e7
# Any robust fit lowers the median misfit a little, so it is shown only below this share.
_PLAINLY_BETTER = 0.6
# Errors that pulled a fit hold at least this share of a robust fit's residual.
_EXPLAINED = 0.1
# With noise, this share of the errors lies on the line, and crosses it at every round.
_MOST_ROUNDS, _BORDERLINE_SHARE = 3, 0.01


def without_gross_errors(whole: Route, first: Step) -> Generator[Step, None, tuple[Route, Step]]:
    """The route for the entries that are left, and the best fit to them so far."""
    data = whole.data
    least = whole.least_gross_error * gross.typical_size(data.values)
    if math.isinf(least):
        return whole, first
    residuals = data.residuals(first.left, first.right)
    suspected = gross.suspects(residuals, least)
    if not _may_be_pulled(data, first, residuals, suspected, least):
        if suspected.any() and (found := gross.find(data, residuals, least)).any():
            return whole.without(data.rows[found], data.columns[found]), first
        return whole, first

    bar = _PLAINLY_BETTER * np.median(np.abs(residuals))

    def is_better(step: Step) -> bool:
        rest = data.residuals(step.left, step.right)
        return np.median(np.abs(rest)) < bar and not gross.has_heavy_bulk(data, rest, least)

    robust = screening.steps(data, whole.options, whole.pattern)
    best = yield from whole.marked(holding(first, robust, is_better))
    robust_residuals = data.residuals(best.left, best.right)
    found = gross.find(data, robust_residuals, least)
    if screening.are_features(data, found, best, whole.options, whole.pattern):
        found[:] = False
    explained = np.sum(robust_residuals[found] ** 2) > _EXPLAINED * np.sum(robust_residuals**2)
    if not explained and (whole.is_exact(first) or best.residual >= first.residual):
        # The first fit's tail was the data's own, and a fit that skips it is the worse start.
        route = whole.without(data.rows[found], data.columns[found]) if found.any() else whole
        yield from route.marked(staged(iter([replace(first, change=0.0)]), "screen"))
        return route, first

    for _ in range(_MOST_ROUNDS):
        route, aside = whole.without(data.rows[found], data.columns[found]), found
        best = yield from route.marked(route.solve(best))
        found = gross.find(data, data.residuals(best.left, best.right), least)
        leeway = 0 if route.is_exact(best) else _BORDERLINE_SHARE * found.sum()
        if not found.any() or np.count_nonzero(found != aside) <= leeway:
            break
    return route, best


def rechecked(problem: Completion, route: Route, exact: Step) -> Iterator[Step]:
    """Take back what was set aside by a rougher fit, and agrees with this one."""
    if route.outliers is None:
        return
    data = problem.listed()
    least = gross.NEGLIGIBLE * gross.typical_size(data.values)
    wrong = np.abs(data.residuals(exact.left, exact.right)) > least
    wrong &= ~route.data.holds(data.rows, data.columns)
    if wrong.sum() < route.outliers[0].size:
        route.outliers = data.rows[wrong], data.columns[wrong]
        yield from route.marked(staged(iter([replace(exact, change=0.0)]), "screen"))


def _may_be_pulled(
    data: Observations, fit: Step, residuals: Array, suspected: Mask, least: float
) -> bool:
    if leverage.has_spike(fit.left, fit.right):
        return True
    pulled = gross.has_pulled(residuals, suspected)
    if fit.rank > _CHEAP_RANK and data.count * fit.rank**2 > _CHEAP_WORK:
        return pulled and bool(gross.find(data, residuals, least).any())
    # Many errors can wreck a fit so that none stands apart.
    return pulled or (np.abs(residuals).max() > least and gross.tail_share(residuals) > _HEAVY_TAIL)
