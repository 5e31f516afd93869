"""How far to trust each view of a cell, and how wrong the result may be: both from the checks."""

import math
from dataclasses import dataclass

import numpy as np

from ts1core.arrays import Array
from ts1core.tables.learning.views import FAR, SITUATIONS, Layout, Views

# How many checked cells it takes to move halfway from the wider group's figure.
_WEIGHT_PRIOR, _SIZE_PRIOR = 40.0, 8.0
# The cells of one run err together, so this many count as one: near known cells, and far.
_RUNS = (1, 2, 5, 12)
# A Gaussian's deviation over its mean absolute error.
DEVIATION = 1.25
# In the column's deviations. Rare events, such as rain, must still count among the errors.
_WILD = 3.0
_QUANTILES = np.linspace(0, 1, 1001)
_FEWEST_CHECKED = 20
# The power of the distance with which doubt grows, where no check went as far.
_UNCHECKED = 0.2
# In the column's deviations.
_BLIND = 1.0


@dataclass(frozen=True, eq=False)
class Blend:
    """`weights` are by situation, column and view. They are positive and sum to 1.

    The log of a cell's typical error is `slopes` on its signs, plus its column's offset. `ratios`
    are the quantiles of the checks' errors over their typical ones. The checks' signs lay within
    `limits`, and `farthest` is each column's greatest log distance from a known cell among them.
    """

    weights: Array
    slopes: Array
    offsets: Array
    ratios: Array
    limits: Array
    farthest: Array

    @classmethod
    def of(cls, views: Views, columns: Array, truth: Array, layout: Layout) -> "Blend":
        width, weights = layout.width, _weights(views, columns, truth, layout)
        # Weights flatter the cells that chose them, so each half is judged by the other's.
        errors, first = np.empty(truth.size), np.arange(truth.size) < truth.size / 2
        for half in (first, ~first):
            others = _weights(views.of(~half), columns[~half], truth[~half], layout)
            errors[half] = np.abs(truth[half] - _blended(others, views.of(half), columns[half]))
        limits = np.quantile(views.signs, [0, 1], axis=0) if truth.size else np.zeros((2, 1))
        farthest = np.zeros(width)
        np.maximum.at(farthest, columns, views.signs[:, -1])
        farthest[layout.chain] = farthest[layout.chain].max(initial=0)
        if truth.size < _FEWEST_CHECKED:
            from scipy.special import stdtrit

            # With nothing to calibrate on, the doubt is the column's whole spread, and more.
            ratios = 1.5 * stdtrit(3, 0.5 + 0.4999 * _QUANTILES)
            return cls(
                weights,
                np.zeros(views.signs.shape[1]),
                np.zeros(width),
                ratios,
                limits,
                farthest + 99,
            )
        run = 1 / np.mean(1 / _runs(views.situation, layout))
        slopes, offsets = _sizes(views.signs, columns, errors, width, run * _SIZE_PRIOR)
        ratios = errors / np.exp(views.signs @ slopes + offsets[columns])
        # The checks fitted these figures too, so they flatter them a little.
        fitted = 1 + min(run * (slopes.size + width / 2) / truth.size, 0.5)
        return cls(
            weights, slopes, offsets, fitted * np.quantile(ratios, _QUANTILES), limits, farthest
        )

    def apply(self, views: Views, columns: Array, chain: Array) -> tuple[Array, Array]:
        """Each cell's value and typical error."""
        values, line = _blended(self.weights, views, columns), views.predictions[:, -1]
        # Past what was checked, only the model's deviation is followed, and distance adds doubt.
        signs = np.clip(views.signs, *self.limits)
        logs = (
            signs @ self.slopes
            + self.offsets[columns]
            + self.slopes[0].clip(0, 1) * (views.signs - signs)[:, 0]
        )
        sizes = np.exp(
            logs + _UNCHECKED * np.maximum(views.signs[:, -1] - self.farthest[columns], 0)
        )
        # No fill is in more doubt than a guess at the whole column.
        sizes = np.minimum(sizes, _BLIND * (1 + np.abs(values) * ~np.isin(columns, chain)))
        # Far from known cells, a trend that is no larger than its own doubt is damped.
        doubt = np.isin(columns, chain) * (views.situation >= FAR) * (DEVIATION * sizes) ** 2
        return values - (values - line) * doubt / (doubt + (values - line) ** 2 + 1e-300), sizes

    def reach(self, level: float) -> float:
        """In typical errors, the half width of an interval that holds this share of the truths."""
        return float(np.interp(level, _QUANTILES, self.ratios))


def _runs(situations: Array, layout: Layout) -> Array:
    ordered = layout.chain.size or layout.series is not None
    return np.take(_RUNS, situations // 2 * bool(ordered))


def _blended(weights: Array, views: Views, columns: Array) -> Array:
    return (weights[views.situation, columns] * views.predictions).sum(axis=1)


def _weights(views: Views, columns: Array, truth: Array, layout: Layout) -> Array:
    errors = views.predictions - truth[:, None]
    count = errors.shape[1]
    overall = np.r_[np.full(count - 1, 1 / (count - 1)), 0]
    weights = np.tile(overall, (SITUATIONS, layout.width, 1))
    if truth.size == 0:
        return weights
    # A few wild cells must not decide for all the rest.
    sizes = np.median(np.abs(errors), axis=1)
    wild = np.maximum(
        np.quantile(sizes, 0.9), np.where(np.isin(columns, layout.chain), 1e-12, _WILD)
    )
    errors = errors / np.sqrt(1 + (sizes / wild) ** 2)[:, None]
    overall = _convex(errors, overall, _WEIGHT_PRIOR / 4)
    weights[:] = overall
    for situation in np.unique(views.situation):
        among = np.flatnonzero(views.situation == situation)
        run = float(_runs(situation, layout))
        shared = _convex(errors[among], weights[situation, 0], run * _WEIGHT_PRIOR / 4)
        weights[situation] = shared
        among = among[~np.isin(columns[among], layout.chain)]
        among = among[np.argsort(columns[among], kind="stable")]
        names, starts = np.unique(columns[among], return_index=True)
        for column, own in zip(names, np.split(among, starts[1:]), strict=False):
            weights[situation, column] = _convex(errors[own], shared, run * _WEIGHT_PRIOR)
    return weights


def _convex(errors: Array, prior: Array, strength: float) -> Array:
    """The weights with the least squared error, held towards `prior`."""
    from scipy.optimize import nnls

    gram = errors.T @ errors
    unit = prior @ gram @ prior / len(errors)
    if unit < 1e-20:
        return prior
    pull = 0.25 * strength
    factor = np.linalg.cholesky(
        gram / unit + (pull + 1e-12 * gram.trace() / unit) * np.eye(prior.size)
    )
    target = np.linalg.solve(factor, pull * prior)
    heavy = 100 * math.sqrt(len(errors) + pull)
    system = np.vstack([factor.T, np.full(prior.size, heavy)])
    weights = nnls(system, np.r_[target, heavy], maxiter=100 * prior.size)[0]
    return weights / weights.sum()


def _sizes(
    signs: Array, columns: Array, errors: Array, width: int, strength: float
) -> tuple[Array, Array]:
    """Gamma regression of the errors' sizes, starting from the model's own deviation."""
    centre = signs.mean(axis=0)
    centred, counts = signs - centre, np.bincount(columns, minlength=width)
    slopes = prior = np.eye(signs.shape[1])[0]
    errors = errors + 1e-3 * errors.mean() + 1e-12
    level, offsets = math.log(np.mean(errors / np.exp(centred @ prior))), np.zeros(width)
    system = centred.T @ centred + strength * np.eye(slopes.size)
    for _ in range(30):
        # Capped, so that one freak error does not widen a whole column.
        excess = np.minimum(errors / np.exp(centred @ slopes + level + offsets[columns]), 5) - 1
        slopes = slopes + 0.5 * np.linalg.solve(
            system, centred.T @ excess - strength * (slopes - prior)
        )
        level += 0.3 * excess.mean()
        pull = np.bincount(columns, excess - excess.mean(), width) - strength * offsets
        offsets += 0.5 * pull / (counts + strength)
    return slopes, offsets + level - centre @ slopes
