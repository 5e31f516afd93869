"""Damped variable projection, for the bands, staircases and blocks that stall first-order methods.

The long side's factor is eliminated by least squares, and the short side's takes
Levenberg–Marquardt steps. A fit that is not exact is repeated from other starts. With no rank
given, it is raised until the fit is exact or the next ranks explain only what noise would.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ts1core.arrays import Array, inner
from ts1core.errors import InputError
from ts1core.linalg.lines import dots
from ts1core.linalg.reduced import MOST_NUMBERS, ReducedSystem, whiteners_of
from ts1core.linalg.svd import Triplets, factored_distance, factored_svd
from ts1core.problem import Observations
from ts1core.solvers.options import Options
from ts1core.solvers.step import Status, Step, Steps
from ts1core.solvers.tuned.sparse.incremental_start import incremental_start

# Damping, as a share of the mean diagonal, and the factor by which it moves.
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING, _DAMPING_FACTOR = 1e-4, 1e-15, 1e4, 10.0
# A band's far corners magnify the residual, so an exact fit goes on to rounding.
_ROUNDING = 1e-13
# A descent ends at this many steps, or at a step that gains only this share of the cost.
_FULL, _ROUGH = (120, 1e-7), (25, 1e-2)
# Starts go on until the best cost is seen twice, since one wrong minimum can come up twice too.
_FEWEST_STARTS, _MOST_STARTS, _SAME_COST = 4, 10, 1e-4
# Ranks to try beyond the best, since equal singular values pay off only together.
_LOOK_AHEAD = 2


class Fit(NamedTuple):
    """The short side's orthonormal factor, and what follows from it, at unit scale."""

    basis: Array
    whiteners: Array
    coefficients: Array
    residuals: Array
    cost: float

    @property
    def rank(self) -> int:
        return self.basis.shape[1]


Fits = Generator[Step, None, Fit]


def steps(data: Observations, options: Options) -> Steps:
    solver = VariableProjection(data, options)
    if not solver.can_afford(options.rank or 1):
        raise InputError(
            "varpro's system would be too large to hold: the gaps form no band, and both sides "
            "are long. Use ts1-als or auto."
        )
    return solver.steps()


def system_of(data: Observations) -> ReducedSystem:
    sides = data.by_row, data.by_column
    return ReducedSystem(*(sides if data.shape[0] >= data.shape[1] else sides[::-1]))


class VariableProjection:
    """Once its steps have cost `budget` multiplications, it ends with the best fit so far."""

    def __init__(self, data: Observations, options: Options, budget: float = math.inf) -> None:
        self.data, self.system, self.budget = data, system_of(data), budget
        self._options, self._rng = options, options.rng()
        self._long, self._short = (
            replace(side, values=side.values / data.scale)
            for side in (self.system.long, self.system.short)
        )
        self._upright = self.system.long is data.by_row
        self._best: Fit | None = None
        self._shown = Triplets(
            np.zeros((data.shape[0], 0)), np.zeros(0), np.zeros((0, data.shape[1]))
        )

    def can_afford(self, rank: int, steps: int = 1) -> bool:
        fits_in_memory = self.system.numbers(rank) <= MOST_NUMBERS
        return fits_in_memory and steps * self.system.work(rank) <= self.budget

    def steps(self) -> Steps:
        yield from self.first_fit()
        yield from self.confirmed_fit()
        return Status.CONVERGED

    def first_fit(self) -> Iterator[Step]:
        """One start at the rank given, or else at each rank until the data ask for no more."""
        if self._options.rank:
            fit = yield from self._descend(self._start(self._options.rank, 0))
        else:
            fit = yield from self._climb()
            fit = yield from self._descend(fit.basis)
            if self._is_exact(fit):
                fit = yield from self._lowest_rank(fit)
        yield self._settled(fit, self._is_exact(fit))

    def confirmed_fit(self) -> Iterator[Step]:
        """The best of that fit and other starts."""
        assert self._best is not None
        fit = self._best
        if not self._is_exact(fit):
            fit = yield from self._restarts(fit.rank, fit)
            fit = fit if self._options.rank else (yield from self._lowest_rank(fit))
        yield self._settled(fit, True)

    def _climb(self) -> Fits:
        best = yield from self._descend(self._start(1, 0), _ROUGH)
        for rank in range(2, self._options.rank_cap(self.data) + 1):
            too_far = rank > best.rank + _LOOK_AHEAD or not self.can_afford(rank, _ROUGH[0])
            if too_far or self._is_exact(best):
                break
            fit = yield from self._descend(self._start(rank, 0), _ROUGH)
            best = min(best, fit, key=self._score)
        return best

    def _lowest_rank(self, best: Fit) -> Fits:
        """A start that went astray at the true rank makes the next rank seem better than it is."""
        while best.rank > 1:
            lower = yield from self._restarts(best.rank - 1, effort=_ROUGH)
            if self._score(lower) > self._score(best):
                break
            best = yield from self._restarts(lower.rank, lower)
        return best

    def _settled(self, fit: Fit, settled: bool) -> Step:
        self._best = fit
        return replace(self._step(fit), change=0.0, settled=settled)

    def _is_exact(self, fit: Fit) -> bool:
        return math.sqrt(fit.cost / self.data.count) <= 0.1 * self._options.tol

    def _descend(self, basis: Array, effort: tuple[int, float] = _FULL) -> Fits:
        most_steps, least_gain = effort
        fit, damping, slow = self._fit(basis), _FIRST_DAMPING, 0
        yield self._best_step(fit)
        for _ in range(most_steps):
            is_exact = math.sqrt(fit.cost / self.data.count) < _ROUNDING
            if slow == 2 or is_exact or not self.can_afford(fit.rank):
                break
            self.budget -= self.system.work(fit.rank)
            band = self.system.build(fit.basis, fit.coefficients, fit.whiteners)
            pull = self._long.matrix(fit.residuals).T @ fit.coefficients
            unit = float(np.mean(fit.coefficients**2)) * self.data.count / len(self._short)
            while True:
                move = self.system.solve(band, damping * unit, pull)
                if move is not None and (tried := self._fit(fit.basis + move)).cost < fit.cost:
                    break
                if (damping := damping * _DAMPING_FACTOR) > _MOST_DAMPING:
                    return fit
            slow = slow + 1 if tried.cost > (1 - least_gain) * fit.cost else 0
            fit, damping = tried, max(damping / _DAMPING_FACTOR, _LEAST_DAMPING)
            yield self._best_step(fit)
        return fit

    def _step(self, fit: Fit) -> Step:
        factors = fit.coefficients * self.data.scale, fit.basis
        before, self._shown = (
            self._shown,
            factored_svd(*(factors if self._upright else factors[::-1])),
        )
        left, values, right = self._shown
        return Step(
            left=left * values,
            right=right,
            rank=fit.rank,
            change=factored_distance(self._shown, before) / (math.hypot(*values) or 1.0),
            residual=math.sqrt(fit.cost / self.data.count),
            shrunk_values=values,
            settled=False,
        )

    def _restarts(
        self, rank: int, first: Fit | None = None, effort: tuple[int, float] = _FULL
    ) -> Fits:
        fits: list[Fit] = []
        most = _MOST_STARTS if self._options.rank else _FEWEST_STARTS
        for number in range(most if effort is _FULL else 2):
            start = first.basis if first and not number else self._start(rank, number)
            fits.append((yield from self._descend(start, effort)))
            fits.sort(key=lambda fit: fit.cost)
            del fits[2:]
            confirmed = fits[-1].cost <= (1 + _SAME_COST) * fits[0].cost
            is_done = self._is_exact(fits[0]) or not self.can_afford(rank)
            if is_done or (confirmed and number + 1 >= _FEWEST_STARTS):
                break
        return fits[0]

    def _start(self, rank: int, number: int) -> Array:
        if number % 2:
            return self._rng.standard_normal((len(self._short), rank))
        return incremental_start(self._long, self._short, rank, self._rng)

    def _fit(self, basis: Array) -> Fit:
        long = self._long
        basis = np.linalg.qr(basis * (self._short.counts > 0)[:, None])[0]
        whiteners = whiteners_of(long, basis, 0.0)
        coefficients, residuals = np.zeros((len(long), basis.shape[1])), long.values
        # The second pass wins back the digits that the normal equations lose.
        for _ in range(2):
            white = np.einsum("lab,lb->la", whiteners, long.matrix(residuals) @ basis)
            coefficients += np.einsum("lab,la->lb", whiteners, white)
            residuals = long.values - dots(coefficients, basis, long.owners, long.places)
        return Fit(basis, whiteners, coefficients, residuals, inner(residuals, residuals))

    def _score(self, fit: Fit) -> float:
        """Lower is better. A rank must explain three times as much per unknown as noise does."""
        if self._is_exact(fit):
            return -1 / fit.rank
        return fit.cost / max(self.data.spare_entries(fit.rank), 0.5) ** 3

    def _best_step(self, fit: Fit) -> Step:
        if self._best is None or self._score(fit) <= self._score(self._best):
            self._best = fit
        return self._step(self._best)
