"""The default method: look, choose, solve, check.

It looks at how the gaps lie, and chooses the route that suits them. It solves for an exact fit,
and checks what is left. Gross errors are set aside, and it solves again. A fit that may only have
stalled gets second-order steps. What is still left is noise, and the fit is tuned to predict
held-out entries.
"""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ts1core.arrays import Array
from ts1core.problem import Completion, Observations
from ts1core.solvers.options import Options
from ts1core.solvers.step import Status, Step, Steps
from ts1core.solvers.trust import gross
from ts1core.solvers.trust.pattern import LEAST_SHARE, pattern_of
from ts1core.solvers.tuned import holdout
from ts1core.solvers.tuned.routes import Attempt, Route, choose_route, holding
from ts1core.solvers.tuned.sparse import screening

# A fit with this much of its residual in the tail is screened too, up to this entries × rank².
_HEAVY_TAIL, _CHEAP_SCREENING = 0.1, 5e7
_MOST_ROUNDS, _BORDERLINE_SHARE = 3, 0.01

_Screened = tuple[Route, Step, tuple[Array, Array] | None]


def steps(problem: Completion, options: Options) -> Steps:
    pattern = pattern_of(problem, LEAST_SHARE)
    route = choose_route(problem, pattern, options)
    best = yield from _marked(route.solve(None), route, None)

    outliers = None
    if not problem.inexact and (not route.is_exact(best) or gross.has_spike(best.left, best.right)):
        route, best, outliers = yield from _without_gross_errors(route, best)
    if not route.is_exact(best):
        best = yield from _marked(route.try_harder(best), route, outliers)
    if route.is_exact(best):
        return Status.CONVERGED

    best = yield from _marked(route.tune(best), route, outliers)
    predicts = (best.held_out_error or 0.0) < holdout.BEATS_A_CONSTANT * route.constant_error
    return Status.NOISE_FLOOR if predicts else Status.NO_STRUCTURE


def _without_gross_errors(route: Route, best: Step) -> Generator[Step, None, _Screened]:
    problem, pattern, options = route.problem, route.pattern, route.options
    first, data, unscreened = route, problem.listed(), (route, best, None)
    residuals = data.residuals(best.left, best.right)
    least = route.least_gross_error * gross.typical_size(data.values)
    if math.isinf(least):
        return unscreened
    pulled = gross.has_pulled(residuals, least)
    # Many errors can wreck a fit so that none stands apart. Such a fit has a low rank.
    if data.count * best.rank**2 <= _CHEAP_SCREENING and not route.is_exact(best):
        pulled |= gross.tail_share(residuals) > _HEAVY_TAIL and np.abs(residuals).max() > least
    if not (pulled or gross.has_spike(best.left, best.right)):
        if not (
            gross.suspects(residuals, least).any()
            and (found := gross.find(data, residuals, least)).any()
        ):
            return unscreened
        outliers = data.rows[found], data.columns[found]
        return first.on(problem.without(*outliers)), best, outliers

    typical = _typical_misfit(data, best)
    robust = screening.steps(data, options, pattern)
    best = yield from _marked(
        holding(best, robust, lambda step: _typical_misfit(data, step) < typical), route, None
    )
    aside = np.zeros(data.count, bool)
    for _ in range(_MOST_ROUNDS):
        found = gross.find(data, data.residuals(best.left, best.right), least)
        if not found.any():
            yield from _marked(holding(unscreened[1], iter([best]), lambda _: False), first, None)
            return unscreened
        # With noise, some entries lie on the line, and cross it at every round.
        leeway = 0 if route.is_exact(best) else _BORDERLINE_SHARE * found.sum()
        if np.count_nonzero(found != aside) <= leeway:
            break
        aside, outliers = found, (data.rows[found], data.columns[found])
        route = first.on(problem.without(*outliers))
        best = yield from _marked(route.solve(best), route, outliers)
    return route, best, outliers


def _typical_misfit(data: Observations, step: Step) -> float:
    return float(np.median(np.abs(data.residuals(step.left, step.right))))


def _marked(attempt: Attempt, route: Route, outliers: tuple[Array, Array] | None) -> Attempt:
    """Pass an attempt's steps on. Only `steps` may end the run, once it has checked the fit."""

    def marked(step: Step) -> Step:
        error = route.error_of(step) if step.held_out_error is None else step.held_out_error
        return replace(step, settled=False, outliers=outliers, held_out_error=error)

    while True:
        try:
            yield marked(next(attempt))
        except StopIteration as end:
            return end.value
