"""Choosing the threshold and a by the error on held-out entries."""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ts1core.arrays import Array, norm
from ts1core.problem import Entries, noise_edge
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
_LEAN_TRIALS = 2
# In standard errors. The best setting was picked on the same entries, which flatters it.
_CHANCE, _LARGE_LOSS = 2.0, 0.03
# Once fitted, a direction of noise grows this far past the edge.
_CLEAR_OF_NOISE = 1.25


class Setting(NamedTuple):
    """A threshold at the step size 1/SR, a as a multiple of it, a rank cap, and how they fared:
    the last step of their trial, and its squared errors on the hidden entries.
    """

    t: float
    a_per_t: float
    cap: int
    error: float = math.inf
    step: Step | None = None
    squares: Array | None = None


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
    return (yield from _without_noise(solver, best))


def _without_noise(solver: Accelerated, best: Setting) -> Generator[Step, None, Setting]:
    """The best t often lets in some of the noise. Drop that, unless it plainly helps."""
    assert best.step is not None and best.step.shrunk_values is not None
    problem = solver.work.problem
    # The noise lies between the misfit, which it has drawn down, and the held-out error.
    edge = noise_edge(problem, math.sqrt(best.error * best.step.residual * problem.scale))
    kept, t = best.step.shrunk_values[: best.step.rank], best.t * problem.scale
    before = kept + t / (1 + kept / (best.a_per_t * t)) ** 2
    cap = max(1, int(np.count_nonzero(before > _CLEAR_OF_NOISE * edge)))
    if cap >= best.step.rank:
        return best
    solver.move_to(best.step.triplets().top(cap))
    lean = yield from _trial(solver, best._replace(cap=cap))
    # With the noise shut out by the cap, t need not bias the rest so much.
    for _ in range(_LEAN_TRIALS):
        if _is_no_worse(lean, best):
            break
        lower = yield from _trial(solver, lean._replace(t=lean.t / 2))
        if not lower.error < _WORTHWHILE * lean.error:
            break
        lean = lower
    return lean if _is_no_worse(lean, best) else best


def _is_no_worse(setting: Setting, other: Setting) -> bool:
    """Beyond what chance in the hidden entries could make it seem."""
    assert setting.squares is not None and other.squares is not None
    losses = setting.squares - other.squares
    chance = _CHANCE * float(losses.std()) / math.sqrt(losses.size)
    return float(losses.mean()) <= min(chance, _LARGE_LOSS * float(other.squares.mean()))


def forget(solver: Accelerated, setting: Setting) -> Iterator[Step]:
    """Step until the held-out error stops rising, after a start that had seen those entries."""
    errors = [0.0] * _FORGETTING_STEPS
    while len(errors) < _REFIT_STEPS and errors[-1] >= errors[-_FORGETTING_STEPS] / _WORTHWHILE:
        yield _step(solver, setting, "tune")
        errors.append(held_out_error(solver))


def refit(solver: Accelerated, setting: Setting) -> Generator[Step, None, Step]:
    """Solve at the chosen setting on all the entries."""
    training = solver.work.count
    if setting.step is not None:
        solver.move_to(setting.step.triplets())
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
        yield (step := _step(solver, setting, "tune"))
        if done >= 2 and _is_still(solver, held_out_error(solver), 1e-2):
            break
    return setting._replace(
        error=held_out_error(solver), step=step, squares=solver.work.hidden_errors**2
    )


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
