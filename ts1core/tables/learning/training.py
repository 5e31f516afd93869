"""Fitting an ensemble for each check, on the cells that the check does not hide."""

import itertools
import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ts1core import tl1
from ts1core.arrays import Array, Mask
from ts1core.linalg.blas import threads_for
from ts1core.reading import read_entries
from ts1core.solvers.checks import Check
from ts1core.solvers.step import Step, zero_step
from ts1core.solvers.tuned import ts1_path
from ts1core.solvers.tuned.auto.selection import ModelSelection
from ts1core.tables.learning.ensemble import Ensemble, Structure, with_neighbours
from ts1core.tables.learning.mixtures import Mixture, Shrinkage, random_shares, single_group
from ts1core.tables.learning.profiling import first_guess
from ts1core.tables.learning.row_model import KernelRidge, RowModel

# A row costs the square of its width and the cube of its gaps. Past these, a plain SVD is quicker.
_MOST_COLUMNS, _MOST_GAPS, _MOST_LAGGED = 130, 50, 32
# Singular values are those of a correlation matrix's root, so noise alone gives about 1.
_FIRST_T, _LAST_T, _DESCENT, _PATIENCE = 1.4, 2e-3, 0.7, 3
_GROUP_COUNTS, _ROWS_PER_GROUP = (2, 4, 8, 16), 20
_ITERATIONS = 4
# With this share of gaps, expectation-maximisation would need hundreds of iterations.
_SCARCE = 0.7
# In a table this large, more groups are tried only while they lower the error.
_COSTLY_CELLS, _WORTHWHILE = 60_000, 0.995
_MOST_EXAMPLES = 2500
# A kernel costs the cube of the rows for each column. With more rows, the nearest do as well.
_MOST_KERNEL_ROWS, _MOST_KERNEL_COLUMNS = 700, 60


@dataclass(frozen=True, eq=False)
class Trained:
    """`ensembles` has one for each check. `final` are those that fill the real gaps."""

    ensembles: list[Ensemble]
    final: list[Ensemble]
    rank: int


class Progress(NamedTuple):
    stage: str
    share: float


Work = Generator[Step | Progress, None, Trained]


def train(
    data: Array, checks: list[Mask], structure: Structure, floor: Array, rng: np.random.Generator
) -> Work:
    """Yields the steps of the search for a threshold, and then the progress of the rest."""
    gaps = np.isnan(data).sum(axis=1)
    if data.shape[1] > _MOST_COLUMNS or np.mean(gaps**3.0) > _MOST_GAPS**3:
        return (yield from _with_thresholding(data, checks, rng))
    trainings = [np.where(hidden, np.nan, data) for hidden in checks]
    shrinkage = Shrinkage(_FIRST_T, floor, structure.ordered_columns)
    shrinkage, singles, rank = yield from _descend(data, trainings, checks, shrinkage)
    counts = [count for count in _GROUP_COUNTS if count * _ROWS_PER_GROUP <= len(data)]
    scarce = np.flatnonzero(np.isnan(data[:, : structure.width]).mean(axis=0) > _SCARCE)
    scarce, ensembles = np.setdiff1d(scarce, structure.ordered_columns), []
    small = len(data) <= _MOST_KERNEL_ROWS and 1 < data.shape[1] <= _MOST_KERNEL_COLUMNS
    small &= not structure.ordered_columns.size
    for number, (training, single) in enumerate(zip(trainings, singles, strict=True)):
        mixtures, filled = [single], single.fill(training)
        for count in counts:
            mixture = Mixture.around(filled, random_shares(filled, count, rng), shrinkage)
            for _ in range(_ITERATIONS):
                mixture = mixture.improved(training, shrinkage)[0]
                yield Progress("Fitting groups of rows", number / len(checks))
            if number == 0 and data.size > _COSTLY_CELLS and checks[0].any():
                new, old = (_miss(each, data, checks[0]) for each in (mixture, mixtures[-1]))
                if new > _WORTHWHILE * old:
                    counts = counts[: len(mixtures) - 1]
                    break
            mixtures.append(mixture)
        lagged = None
        if structure.series is not None and structure.width <= _MOST_LAGGED:
            lagged = _lagged(training, filled, structure, shrinkage)
        examples = filled[:: math.ceil(len(data) / _MOST_EXAMPLES)]
        kernel = KernelRidge.of(training, filled, structure.width) if small else None
        direct = _direct(training, single, scarce)
        ensembles.append(Ensemble(mixtures, examples, lagged, direct, kernel=kernel))
    # The changes along ordered columns leave out their level, which is one more direction.
    return Trained(ensembles, ensembles, rank + 1 if structure.ordered_columns.size else rank)


def _miss(mixture: Mixture, data: Array, hidden: Mask) -> float:
    return float(np.abs(mixture.fill(np.where(hidden, np.nan, data)) - data)[hidden].mean())


def _direct(training: Array, single: Mixture, scarce: Array) -> Array | None:
    """Ridge regressions on the rows that have each column, by generalised cross-validation."""
    width = training.shape[1]
    slopes = np.full((width + 1, width), np.nan)
    for column in scarce:
        rows = training[~np.isnan(training[:, column])]
        target, rows[:, column] = rows[:, column].copy(), np.nan
        rest = single.fill(rows) * (np.arange(width) != column)
        centre, offsets = rest.mean(axis=0), target - target.mean()
        left, values, right = np.linalg.svd(rest - centre, full_matrices=False)
        ridges = len(rows) * np.logspace(-6, 2, 17)[:, None]
        kept, along = values**2 / (values**2 + ridges), left.T @ offsets
        misfits = ((offsets - (kept * along) @ left.T) ** 2).sum(axis=1)
        # Counting each degree of freedom a little more keeps it from fitting a few rows exactly.
        spare = np.maximum(len(rows) - 1 - 1.4 * kept.sum(axis=1), 1e-6)
        own = (values / (values**2 + ridges[np.argmin(misfits / spare**2)]) * along) @ right
        slopes[:, column] = [*own, target.mean() - centre @ own]
    return slopes if scarce.size else None


def _lagged(training: Array, filled: Array, structure: Structure, shrinkage: Shrinkage) -> Mixture:
    floor = np.r_[shrinkage.floor, np.tile(shrinkage.floor[: structure.width], 2)]
    # Thrice the columns bring more sampling noise to keep out.
    t = max(shrinkage.t, math.sqrt(floor.size / len(training)) / 2)
    data, start = with_neighbours(training, structure), with_neighbours(filled, structure)
    return single_group(
        data, Shrinkage(t, floor, structure.ordered_columns), 2 * _ITERATIONS, np.nan_to_num(start)
    )


def _descend(
    data: Array, trainings: list[Array], checks: list[Mask], shrinkage: Shrinkage
) -> Generator[Step, None, tuple[Shrinkage, list[Mixture], int]]:
    """Lower the threshold for as long as the hidden cells gain by it."""
    fits = [
        single_group(each, shrinkage, 1, first_guess(each, shrinkage.ordered_columns))
        for each in trainings
    ]
    truth = np.concatenate([data[hidden] for hidden in checks])
    best, least, misses, iteration = (shrinkage, fits, 0), math.inf, 0, 0
    before = np.zeros(data.shape)
    while shrinkage.t > _LAST_T and misses < _PATIENCE:
        for _ in range(3):
            results = [fit.improved(x, shrinkage) for fit, x in zip(fits, trainings, strict=True)]
            fits, (_, spectrum, filled) = [each[0] for each in results], results[0]
            errors = truth - np.concatenate([r[2][h] for r, h in zip(results, checks, strict=True)])
            rank, a, iteration = (
                int(np.count_nonzero(spectrum.after)),
                2 * shrinkage.t,
                iteration + 1,
            )
            kept, whole = (float(each @ each) for each in (spectrum.after, spectrum.before))
            yield Step(
                iteration=iteration,
                rank=rank,
                change=float(np.linalg.norm(filled - before) / (np.linalg.norm(filled) or 1)),
                residual=math.sqrt(max(0, 1 - kept / (whole or 1))),
                singular_values=spectrum.before,
                shrunk_values=spectrum.after,
                threshold=shrinkage.t,
                lam=tl1.critical_lam(a),
                a=a,
                regime=tl1.Regime.CRITICAL,
                held_out_error=math.sqrt(np.mean(errors**2)) if errors.size else None,
                left=filled,
                right=np.eye(data.shape[1]),
            )
            before = filled
        # With nothing to check on, a small table is taken at its word.
        error = float(np.abs(errors).mean()) if errors.size else shrinkage.t
        # Above the largest singular value, nothing changes.
        misses += rank > 0 and shrinkage.t < 0.5
        if error < 0.998 * least:
            best, least, misses = (shrinkage, fits, rank), error, 0
        shrinkage = replace(shrinkage, t=shrinkage.t * _DESCENT)
    return best


def _with_thresholding(data: Array, checks: list[Mask], rng: np.random.Generator) -> Work:
    """The threshold is chosen as `auto` chooses it, but on the table's own checks."""

    def ensemble(step: Step, table: Array) -> Ensemble:
        return Ensemble([], np.empty((0, 0)), factors=RowModel.of(step, table))

    entries = read_entries(data)
    if not any(check.any() for check in checks):
        # With so few rows that no cell can be hidden, nothing vouches for more than the means.
        means = ensemble(zero_step(entries.shape), data)
        return Trained([means] * len(checks), [means], 0)
    selection = ModelSelection(
        entries, [Check._make([*np.nonzero(check), data[check]]) for check in checks]
    )
    work = selection.best_of(partial(ts1_path.steps, rng=rng), min(data.shape))
    for iteration in itertools.count(1):
        try:
            with threads_for(entries.shape):
                step = next(work)
        except StopIteration as end:
            trial, final = end.value
            break
        yield step.but(iteration=iteration) if step else Progress("Checking on hidden cells", 0)
    pairs = zip(trial.fits, checks, strict=True)
    ensembles = [ensemble(fit, np.where(check, np.nan, data)) for fit, check in pairs]
    return Trained(ensembles, [ensemble(final, data)], final.rank)
