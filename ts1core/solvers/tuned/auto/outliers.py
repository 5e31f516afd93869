"""The stage of `auto` that looks for gross errors, and sets them aside if that wins."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from ts1core.arrays import Mask, norm
from ts1core.problem import Observations
from ts1core.solvers.checks import draw_checks
from ts1core.solvers.step import Step
from ts1core.solvers.trust import gross, leverage
from ts1core.solvers.tuned.auto.exact import exact_fit
from ts1core.solvers.tuned.auto.judge import Trial, Work, mapped
from ts1core.solvers.tuned.auto.noisy import best_predictor
from ts1core.solvers.tuned.auto.state import State
from ts1core.solvers.tuned.sparse import screening

# Errors with this much of their energy in the tail are worth a robust fit.
_HEAVY_TAIL = 0.1
# But past this many entries × rank² it takes so long that the errors must be plain to see.
_CHEAP_WORK = 3e7
_SMALL = 50_000
# That fit is dropped if it is still not winning after this many steps, or once this many of them
# leave this share of its median error.
_TRIAL_STEPS, _PATIENCE, _STALLED_SHARE = 30, 4, 0.95
# It is less finely tuned than the plain fit, so coming this close is reason enough to go on.
_CLOSE = 1.05
# Each fit without the errors shows the rest of them more clearly.
_MORE_ROUNDS = 2
# The first round takes only errors over this share of the largest, or of the data's typical size.
_FIRST_OF_LARGEST, _FIRST_OF_TYPICAL = 0.05, 0.5
# Chance can raise the squared error on the checks by this factor, when a few entries decide it.
_MOST_EXCESS = 1.1


def without_gross_errors(whole: State) -> Work[State]:
    if not _may_have_errors(whole):
        return whole
    whole = yield from _with_the_worst_entry_in_view(whole)
    data = whole.problem.listed()
    least = gross.NEGLIGIBLE * gross.typical_size(data.values)
    if math.isinf(least) or (
        whole.trial and not (yield from _robust_fit_competes(whole, whole.trial))
    ):
        return whole
    for fit in screening.steps(data, whole.options, whole.pattern):
        yield None if whole.is_exact else fit

    state, aside = whole, np.zeros(data.count, bool)
    # The robust fit is rough, and a sound entry wrongly set aside can break a band in two.
    largest = np.abs(data.residuals(fit.left, fit.right)).max()
    first = min(_FIRST_OF_LARGEST * largest, _FIRST_OF_TYPICAL * least / gross.NEGLIGIBLE)
    for bar in (max(first, least), *[least] * _MORE_ROUNDS):
        found = gross.find(data, data.residuals(fit.left, fit.right), bar)
        if not found.any() or np.array_equal(found, aside):
            break
        aside, state = found, _without(whole, data, found)
        state = yield from _marked(exact_fit(state, fit), state)
        fit = state.fit
    if state is whole:
        return whole
    # A huge error can make a fit look exact that has nothing of the other entries.
    rest = data.residuals(whole.fit.left, whole.fit.right)[~aside]
    if whole.is_negligible(norm(rest) / state.problem.data_norm):
        is_simpler = state.is_exact and fit.rank < whole.fit.rank
        if whole.is_exact and not is_simpler:
            return whole
    if state.is_exact:
        # A rougher fit may have set aside entries that agree with this one.
        aside &= np.abs(data.residuals(fit.left, fit.right)) > least
        return _without(whole, data, aside).with_fit(fit)
    return (yield from _judged(whole, state))


def _judged(whole: State, cleaned: State) -> Work[State]:
    """Without the suspects, a fit must predict the other entries plainly better."""
    kept = cleaned.problem.listed()
    if not (
        checks := whole.trial.checks if whole.trial else draw_checks(kept, whole.options.rng())
    ):
        return whole
    plain = whole.trial or Trial(checks, [whole.fit] * len(checks))
    is_sound = [kept.holds(check.rows, check.columns) for check in checks]
    sound = [check.only(own) for check, own in zip(checks, is_sound, strict=True)]
    cleaned = yield from _marked(best_predictor(cleaned, sound), cleaned)
    assert cleaned.trial is not None
    # Some suspects are among the checks. If they are real, a fit that skips them misses them by
    # more. If not, all that a fit can learn of them is their mean, which is worth their share.
    on_all = Trial(checks, cleaned.trial.fits)
    excess = (on_all.root_mean_square / plain.root_mean_square) ** 2
    is_harmless = excess * kept.count / whole.problem.count < _MOST_EXCESS
    are_errors = is_harmless and gross.are_apart(on_all.errors, ~np.concatenate(is_sound))
    wins = Trial(sound, plain.fits).is_plainly_beaten_by(cleaned.trial)
    return cleaned if are_errors and wins else whole


def _may_have_errors(state: State) -> bool:
    """A fit leaves an error in its residual, or else spends a direction on it."""
    fit = state.fit
    if leverage.has_spike(fit.left, fit.right):
        return True
    if state.is_exact:
        # Second-order steps, which small problems get, can spread several errors over a direction.
        return state.problem.count <= _SMALL and leverage.is_concentrated(fit.left, fit.right)
    data = state.problem.listed()
    tails = [data.residuals(fit.left, fit.right), *([state.trial.errors] if state.trial else [])]
    if data.count * fit.rank**2 > _CHEAP_WORK:
        return bool(gross.find(data, tails[0], 0.0).any())
    # Many errors can wreck a fit so that none stands apart.
    return max(map(gross.tail_share, tails)) > _HEAVY_TAIL


def _with_the_worst_entry_in_view(state: State) -> Work[State]:
    """If the only check hid the only error, it could not show the harm that the error does."""
    if state.trial is None or len(state.trial.checks) > 1:
        return state
    (check,), sizes = state.trial.checks, np.abs(state.trial.errors)
    if norm(sizes) > math.sqrt(2) * sizes.max():
        return state
    return (yield from best_predictor(state, [check.only(sizes < sizes.max())]))


def _robust_fit_competes(whole: State, trial: Trial) -> Work[bool]:
    """On one check, which is enough to tell whether to look further."""
    singles = (Trial([check], [fit]) for check, fit in zip(trial.checks, trial.fits, strict=True))
    # A lone error must be among the entries that are fitted, and not among the hidden ones.
    plain = min(singles, key=lambda single: np.abs(single.errors).max())
    (check,), medians = plain.checks, []
    training = whole.problem.without(check.rows, check.columns).listed()
    for step in islice(screening.steps(training, whole.options, whole.pattern), _TRIAL_STEPS):
        if plain.is_plainly_beaten_by(robust := Trial([check], [step])):
            return True
        medians.append(np.median(np.abs(robust.errors)))
        if len(medians) > _PATIENCE and medians[-1] > _STALLED_SHARE * medians[-1 - _PATIENCE]:
            break
        yield None
    found = gross.find(training, training.residuals(step.left, step.right), 0.0)
    return robust.loss < _CLOSE * plain.loss and bool(found.any())


def _without(whole: State, data: Observations, aside: Mask) -> State:
    cells = data.rows[aside], data.columns[aside]
    return replace(whole, problem=whole.problem.without(*cells), outliers=cells)


def _marked(work: Work[State], state: State) -> Work[State]:
    def mark(step: Step) -> Step:
        return step.but(outliers=state.outliers)

    return mapped(mark, work)
