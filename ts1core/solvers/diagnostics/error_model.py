"""The variance of each cell of a fit, from its own row's and column's regressions."""

import math
from functools import cached_property

import numpy as np

from ts1core.arrays import Array, inner
from ts1core.linalg.lines import chunks
from ts1core.linalg.reduced import whiteners_of
from ts1core.linalg.svd import Triplets
from ts1core.problem import Observations

# As a share of the data's size: single precision leaves this much even of an exact fit.
_LEAST_NOISE = 1e-7
# Lines are taken to differ by at least this share of their factor's mean square.
_PRIOR_FLOOR = 0.05
# Entries whose errors calibrate the intervals.
_CHECKED = 20_000
# An entry that fixes its own fit has a residual of zero, which says nothing of the noise.
_MOST_LEVERAGE = 0.8
# A line's own noise level is believed once it has about this many entries.
_PRIOR_ENTRIES = 30


class ErrorModel:
    """A linear model of the errors, with each factor's own spread as its prior.

    Variances are in units of the noise's. `noise` allows for the unknowns that were fitted.
    """

    def __init__(self, data: Observations, estimate: Triplets) -> None:
        self.data = data
        roots = np.sqrt(estimate.values)
        self.factors = estimate.left * roots, np.ascontiguousarray(estimate.right.T * roots)
        self.residuals = data.residuals(self.factors[0], self.factors[1].T)
        self._values = estimate.values
        spare = max(data.spare_entries(roots.size), 0.1 * data.count)
        self.noise = max(
            math.sqrt(inner(self.residuals, self.residuals) / spare),
            _LEAST_NOISE * data.scale or 1e-150,
        )

    def variances(self, rows: Array, columns: Array) -> Array:
        """Of the estimate at cells that were not observed."""
        # Each line's regression takes the other side as known, though it was fitted too.
        return self._leverages(rows, columns) / (1 - min(self._checks[1].mean(), _MOST_LEVERAGE))

    def noise_levels(self, rows: Array, columns: Array) -> Array:
        """Deviations, which differ where a row or column is plainly noisier than the rest."""
        by_row, by_column = self._line_shares
        return self.noise * np.sqrt(by_row[rows] * by_column[columns])

    def quantile(self, level: float) -> float:
        """The half-width, in deviations, that holds this share of the leave-one-out errors."""
        from scipy.special import stdtrit

        entries, leverages = self._checks
        entries, leverages = (each[leverages < _MOST_LEVERAGE] for each in (entries, leverages))
        levels = self.noise_levels(self.data.rows[entries], self.data.columns[entries])
        sizes = np.abs(self.residuals[entries]) / levels / np.sqrt(1 - leverages)
        freedom = max(1, self.data.spare_entries(self._values.size))
        usual = float(stdtrit(freedom, (1 + level) / 2))  # Student's quantile.
        too_few = sizes.size * (1 - level) < 20
        return usual if too_few or self.is_exact else float(np.quantile(sizes, level))

    @property
    def is_exact(self) -> bool:
        return self.noise <= 100 * _LEAST_NOISE * self.data.scale

    @cached_property
    def _whiteners(self) -> list[Array]:
        whiteners = []
        for side, lines in enumerate((self.data.by_row, self.data.by_column)):
            own = self.factors[side][lines.counts > 0]
            prior = own.var(axis=0) + _PRIOR_FLOOR * self._values / len(own)
            whiteners.append(whiteners_of(lines, self.factors[1 - side], self.noise**2 / prior))
        return whiteners

    @cached_property
    def _checks(self) -> tuple[Array, Array]:
        """Some entries, and the share of its own fit that each decides."""
        count = self.data.count
        entries = np.sort(np.random.default_rng(0).choice(count, min(count, _CHECKED), False))
        leverages = self._leverages(self.data.rows[entries], self.data.columns[entries])
        return entries, np.minimum(leverages, 1.0)

    @cached_property
    def _line_shares(self) -> list[Array]:
        squares = (self.residuals / self.noise) ** 2 + 1e-6
        squares /= squares.mean()
        shares = []
        for lines, counts in zip(
            (self.data.rows, self.data.columns), self.data.line_counts, strict=True
        ):
            spare = np.maximum(counts - self._values.size, 0)
            expected = spare * (self.data.count / max(1, spare.sum()))
            found = np.bincount(lines, squares, counts.size)
            shares.append((found + _PRIOR_ENTRIES) / (expected + _PRIOR_ENTRIES))
        return shares

    def _leverages(self, rows: Array, columns: Array) -> Array:
        totals = np.zeros(rows.size)
        for part in chunks(rows.size, self._values.size**2) if self._values.size else ():
            cells = rows[part], columns[part]
            for side, whiteners in enumerate(self._whiteners):
                other = self.factors[1 - side][cells[1 - side]]
                white = np.einsum("cab,cb->ca", whiteners[cells[side]], other)
                totals[part] += np.einsum("ca,ca->c", white, white)
        return totals
