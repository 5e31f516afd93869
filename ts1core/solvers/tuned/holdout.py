"""Choosing the threshold and a by the error on held-out entries."""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ts1core.arrays import Array, norm
from ts1core.problem import Entries
from ts1core.solvers.step import Step
from ts1core.solvers.tuned.accelerated import Accelerated

# A fit beats a constant only if its held-out error is under this share of the constant's.
BEATS_A_CONSTANT = 0.98
_HIDDEN_SHARE = 0.1
# Settings are compared on the same entries, so a few thousand tell them apart at any size.
_MOST_HIDDEN = 8000
_FEWEST_HIDDEN = 10
# The error is flat around its best t, so finer moves would only cost trials.
_T_FACTOR = 1.25
# A smaller gain than this is as likely to come from the extra steps as from the setting.
_WORTHWHILE = 0.999
# From scratch, a t that falls faster lets noise in before the real directions have settled.
_DESCENT = 0.85
# Bounds for settings that never come to rest.
_TRIAL_STEPS = 25
_REFIT_STEPS = 100
_FORGETTING_STEPS = 4


class Setting(NamedTuple):
    """A threshold at the step size 1/SR, a as a multiple of it, a rank cap, and how they fared."""

    t: float
    a_per_t: float
    cap: int
    error: float = math.inf
    kept: tuple[float, ...] = ()


def choose_hidden(problem: Entries, rng: np.random.Generator) -> Array | None:
    """Flat indices of entries to hold out, or None if too few can be spared."""
    observed = np.flatnonzero(problem.mask)
    hidden = rng.choice(
        observed, min(int(_HIDDEN_SHARE * observed.size), _MOST_HIDDEN), replace=False
    )
    # A row or column that lost all of its entries could not be predicted at any setting.
    for axis, lines in enumerate(np.divmod(hidden, problem.shape[1])):
        held = np.bincount(lines, minlength=problem.shape[axis])
        emptied = held == np.count_nonzero(problem.mask, axis=1 - axis)
        hidden = np.where(emptied[lines], -1, hidden)
    hidden = np.sort(hidden[hidden >= 0])
    return hidden if hidden.size >= _FEWEST_HIDDEN else None


def held_out_error(solver: Accelerated) -> float:
    """The root mean square error on the hidden entries, in the data's units."""
    errors = solver.work.hidden_errors
    return norm(errors) / math.sqrt(errors.size) * solver.work.scale


def setting_of(step: Step, solver: Accelerated) -> Setting:
    """The setting at which `solver` minimises the objective that `step` did."""
    assert step.threshold is not None and step.mu is not None and step.a is not None
    t = step.threshold / (step.mu * solver.work.sampling_ratio)
    return Setting(t / solver.work.scale, step.a / t, max(step.rank, 1))


def solve_like(problem: Entries, model: Step, rng: np.random.Generator) -> Iterator[Step]:
    """Solve other data from scratch, at the λ, a and rank of `model`."""
    solver = Accelerated(problem, rng)
    goal = setting_of(model, solver)._replace(error=model.held_out_error or 0.0)
    t = float(solver.propose()[0])
    while (t := t * _DESCENT) > goal.t:
        yield _step(solver, goal._replace(t=t), "search")
    yield from _settle(solver, goal)


def tune(
    solver: Accelerated, t: float, cap: int, ratios: Sequence[float]
) -> Generator[Step, None, Setting]:
    """Walk t downhill in held-out error for each a/t in turn, while a larger a/t still helps."""
    best = Setting(t, ratios[0], cap)
    for a_per_t in ratios:
        local = yield from _trial(solver, Setting(best.t, a_per_t, cap))
        for factor in (1 / _T_FACTOR, _T_FACTOR):
            start = local
            while True:
                other = yield from _trial(solver, Setting(local.t * factor, a_per_t, cap))
                if not other.error < _WORTHWHILE * local.error:
                    break
                local = other
            if local is not start:
                break
        if not local.error < _WORTHWHILE * best.error:
            break
        best = local
    # The best t often lets in a few barely surviving values, which say nothing about the rank.
    kept = np.array(best.kept)
    drops = np.flatnonzero((kept[1:] < 5 * best.t) & (kept[1:] < 0.2 * kept[:-1]))
    if drops.size:
        lean = yield from _trial(solver, best._replace(cap=int(drops[0]) + 1))
        if _WORTHWHILE**3 * lean.error <= best.error:
            return lean
    return best


def forget(solver: Accelerated, setting: Setting) -> Iterator[Step]:
    """Step until the held-out error stops rising, after a start that had seen those entries."""
    errors = [0.0] * _FORGETTING_STEPS
    while len(errors) < _REFIT_STEPS and errors[-1] >= errors[-_FORGETTING_STEPS] / _WORTHWHILE:
        yield _step(solver, setting, "tune")
        errors.append(held_out_error(solver))


def refit(solver: Accelerated, setting: Setting) -> Generator[Step, None, Step]:
    """Solve at the chosen setting on all the entries."""
    training = solver.work.count
    solver.reveal()
    # The noise's singular values, which t must clear, fall as the square root of the count.
    setting = setting._replace(t=setting.t * math.sqrt(training / solver.work.count))
    return (yield from _settle(solver, setting))


def _settle(solver: Accelerated, setting: Setting) -> Generator[Step, None, Step]:
    for _ in range(_REFIT_STEPS):
        yield (step := _step(solver, setting, "refit"))
        if _is_still(solver, setting.error, 2e-3):
            break
    return step


def _trial(solver: Accelerated, setting: Setting) -> Generator[Step, None, Setting]:
    for done in range(_TRIAL_STEPS):
        yield _step(solver, setting, "tune")
        if done >= 2 and _is_still(solver, held_out_error(solver), 1e-2):
            break
    return setting._replace(error=held_out_error(solver), kept=tuple(solver.shrunk[: solver.rank]))


def _is_still(solver: Accelerated, error: float, share: float) -> bool:
    """Whether the last step moved the entries by under `share` of their error."""
    per_entry = solver.movement * solver.work.scale / math.sqrt(solver.work.values.size)
    return per_entry <= share * error


def _step(solver: Accelerated, setting: Setting, stage: str) -> Step:
    solver.propose()
    # t follows μ, so that λ and a, and with them the objective, stay put.
    t = setting.t * solver.mu * solver.work.sampling_ratio
    step = solver.accept(t, setting.a_per_t * setting.t, setting.cap)
    solver.make_room(setting.cap)
    error = setting.error if solver.work.hidden is None else held_out_error(solver)
    return replace(step, held_out_error=error, stage=stage, settled=False)
