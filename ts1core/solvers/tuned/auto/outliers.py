"""The stage of `auto` that looks for gross errors, and sets them aside if that wins."""

import math
from dataclasses import replace

import numpy as np

from ts1core.arrays import Mask, norm
from ts1core.problem import Observations
from ts1core.solvers.checks import draw_checks
from ts1core.solvers.diagnostics import gross, leverage
from ts1core.solvers.options import EXACT
from ts1core.solvers.step import Step
from ts1core.solvers.tuned.auto.exact import exact_fit
from ts1core.solvers.tuned.auto.noisy import best_predictor
from ts1core.solvers.tuned.auto.selection import Validation, Work, mapped
from ts1core.solvers.tuned.auto.state import State
from ts1core.solvers.tuned.sparse import robust_fit

# A robust fit is slow past this many entries × rank², or beside an exact fit this many entries,
# so there the errors must be plain to see.
_CHEAP_WORK, _FEW_ENTRIES = 3e7, 50_000
# That fit is dropped once so many steps have not cut its error by this factor. It is less finely
# tuned than the plain fit, so coming within that factor is reason enough to go on.
_PATIENCE, _CLOSE = 4, 1.05
# Each round's least error, as a share of the data's typical size. The robust fit is rough, and a
# sound entry wrongly set aside can break a band in two, so the plainest errors go first.
_ROUNDS = (0.5, EXACT, EXACT)


def without_gross_errors(whole: State) -> Work[State]:
    if not _may_have_errors(whole):
        return whole
    data = whole.problem.listed()
    if math.isinf(typical := gross.typical_size(data.values)):
        return whole
    whole = yield from _with_the_worst_entry_in_view(whole)
    if whole.validation and not (yield from _robust_fit_competes(whole, whole.validation)):
        return whole
    for fit in robust_fit.steps(data, whole.options, whole.pattern):
        yield None if whole.is_exact else fit

    cleaned, aside = whole, np.zeros(data.count, bool)
    for share in _ROUNDS:
        found = gross.find(data, data.residuals(fit.left, fit.right), share * typical)
        if found.any() and not np.array_equal(found, aside):
            aside, cleaned = found, _without(whole, data, found)
            cleaned = yield from _with_outliers(exact_fit(cleaned, fit), cleaned)
            fit = cleaned.fit
    if cleaned is whole:
        return whole
    # A huge error can make a fit look exact that has nothing of the other entries.
    rest = norm(data.residuals(whole.fit.left, whole.fit.right)[~aside]) / cleaned.problem.data_norm
    is_simpler = cleaned.is_exact and fit.rank < whole.fit.rank
    if whole.is_exact and whole.is_negligible(rest) and not is_simpler:
        return whole
    if not cleaned.is_exact:
        return (yield from _better_on_checks(whole, cleaned))
    # A rougher fit may have set aside entries that agree with this one.
    aside &= np.abs(data.residuals(fit.left, fit.right)) > EXACT * typical
    return _without(whole, data, aside).with_fit(fit)


def _better_on_checks(whole: State, cleaned: State) -> Work[State]:
    """Without the suspects, a fit must predict the other entries better."""
    kept = cleaned.problem.listed()
    checks = whole.validation.checks if whole.validation else draw_checks(kept, whole.options.rng())
    if not checks:
        return whole
    is_sound = [kept.holds(check.rows, check.columns) for check in checks]
    sound = [check.only(own) for check, own in zip(checks, is_sound, strict=True)]
    cleaned = yield from _with_outliers(best_predictor(cleaned, sound), cleaned)
    assert cleaned.validation is not None
    plain = Validation(
        sound, whole.validation.fits if whole.validation else [whole.fit] * len(checks)
    )
    errors = Validation(checks, cleaned.validation.fits).errors
    are_errors = gross.are_apart(errors, ~np.concatenate(is_sound))
    return cleaned if are_errors and plain.is_beaten_by(cleaned.validation) else whole


def _may_have_errors(state: State) -> bool:
    """A fit leaves an error in its residual, or else spends a direction on it."""
    fit = state.fit
    if leverage.has_spike(fit.left, fit.right):
        return True
    if state.is_exact:
        # Second-order steps, which small problems get, can spread several errors over a direction.
        return state.problem.count <= _FEW_ENTRIES and leverage.is_concentrated(fit.left, fit.right)
    data = state.problem.listed()
    tails = [
        data.residuals(fit.left, fit.right),
        *([state.validation.errors] if state.validation else []),
    ]
    if data.count * fit.rank**2 > _CHEAP_WORK:
        return bool(gross.find(data, tails[0], 0.0).any())
    # Many errors can wreck a fit so that none stands apart.
    return any(map(gross.has_heavy_tail, tails))


def _with_the_worst_entry_in_view(state: State) -> Work[State]:
    """If the only check hid the only error, it could not show the harm that the error does."""
    if state.validation is None or len(state.validation.checks) > 1:
        return state
    (check,), sizes = state.validation.checks, np.abs(state.validation.errors)
    if norm(sizes) > math.sqrt(2) * sizes.max():
        return state
    return (yield from best_predictor(state, [check.only(sizes < sizes.max())]))


def _robust_fit_competes(whole: State, validation: Validation) -> Work[bool]:
    """On one check, which is enough to tell whether to look further."""
    singles = (
        Validation([check], [fit])
        for check, fit in zip(validation.checks, validation.fits, strict=True)
    )
    # A lone error must be among the entries that are fitted, and not among the hidden ones.
    plain = min(singles, key=lambda single: np.abs(single.errors).max())
    (check,), medians = plain.checks, []
    training = whole.problem.without(check.rows, check.columns).listed()
    for step in robust_fit.steps(training, whole.options, whole.pattern):
        if plain.is_plainly_beaten_by(robust := Validation([check], [step])):
            return True
        medians.append(np.median(np.abs(robust.errors)))
        if len(medians) > _PATIENCE and _CLOSE * medians[-1] > medians[-1 - _PATIENCE]:
            break
        yield None
    found = gross.find(training, training.residuals(step.left, step.right), 0.0)
    return robust.loss < _CLOSE * plain.loss and bool(found.any())


def _without(whole: State, data: Observations, aside: Mask) -> State:
    cells = data.rows[aside], data.columns[aside]
    return replace(whole, problem=whole.problem.without(*cells), outliers=cells)


def _with_outliers(work: Work[State], state: State) -> Work[State]:
    def mark(step: Step) -> Step:
        return step.but(outliers=state.outliers)

    return mapped(mark, work)
