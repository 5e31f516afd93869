"""The default method: look, choose, solve, check.

It looks at how the gaps lie, and chooses the route that suits them. It solves for an exact fit,
and checks what is left. Gross errors are set aside, and it solves again. A fit that may only have
stalled gets second-order steps. What is still left is noise, and the fit is tuned to predict
held-out entries.
"""

from ts1core.problem import Completion
from ts1core.solvers.options import Options
from ts1core.solvers.step import Status, Steps
from ts1core.solvers.trust import leverage
from ts1core.solvers.trust.pattern import LEAST_SHARE, Pattern, pattern_of
from ts1core.solvers.tuned.auto import routes
from ts1core.solvers.tuned.auto.cleaning import rechecked, without_gross_errors
from ts1core.solvers.tuned.auto.dense import Dense
from ts1core.solvers.tuned.auto.routes import Route, Structured
from ts1core.solvers.tuned.holdout import BEATS_A_CONSTANT

# Uneven counts still suit dense arrays from this SR.
_DENSE_UNEVEN_SR = 0.5
# Couplings above which sweeps over the lines can go astray, and above which they crawl.
_LOOSELY_JOINED, _BARELY_JOINED = 0.75, 0.85


def steps(problem: Completion, options: Options) -> Steps:
    route = choose_route(problem, pattern_of(problem, LEAST_SHARE), options)
    best = yield from route.marked(route.solve(None))
    # With few entries to spare, a stalled fit's residuals would pass for gross errors.
    if not route.is_exact(best) and route.is_near_limit(best):
        best = yield from route.marked(route.try_harder(best))
    if not problem.inexact and (
        not route.is_exact(best) or leverage.has_spike(best.left, best.right)
    ):
        route, best = yield from without_gross_errors(route, best)
    if not route.is_exact(best):
        best = yield from route.marked(route.try_harder(best))
    if route.is_exact(best):
        if not problem.inexact:
            best = yield from route.marked(route.simplest(best))
        yield from rechecked(problem, route, best)
        return Status.CONVERGED
    best = yield from route.marked(route.tune(best))
    predicts = (best.held_out_error or 0.0) < BEATS_A_CONSTANT * route.constant_error
    return Status.NOISE_FLOOR if predicts else Status.NO_STRUCTURE


def choose_route(problem: Completion, pattern: Pattern, options: Options) -> Route:
    if problem.inexact:
        return Dense(problem, pattern, options)
    coupling = pattern.coupling if pattern.is_structured else 0.0
    if coupling > _LOOSELY_JOINED:
        route = Structured(problem, pattern, options)
        most_work = routes.MOST_WORK if coupling > _BARELY_JOINED else routes.CHEAP_PROJECTION
        if route.projection.can_afford(options.rank or routes.USUAL_RANK, most_work):
            return route
    even = not pattern.is_uneven or problem.sampling_ratio >= _DENSE_UNEVEN_SR
    dense = routes.suits_dense_arrays(problem) and even and coupling <= routes.COUPLED
    return (Dense if dense else Route)(problem, pattern, options)
