"""A scikit-learn transformer."""

from typing import Any

import numpy as np

from ts1core.arrays import Array
from ts1core.tables import stored
from ts1core.tables.fitting import Fitting

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils import check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        'TS1Imputer needs scikit-learn 1.6 or newer: pip install ".[sklearn]" in a clone.'
    ) from error


class TS1Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Fill NaNs from a low-rank model whose rank and threshold are chosen on held-out cells.

    Later steps of a pipeline cannot take NaN, so a row with no number gets the column means,
    and a column that had none in `fit` gets zeros.

    After `fit`, `rank_` is the rank used, and `held_out_error_` is each column's root mean
    square error on cells that were hidden from the solver.
    """

    def __init__(self, random_state: Any = 0) -> None:
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> "TS1Imputer":
        table = validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan")
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        fit = Fitting(table, seed).finish()
        self._filler = fit.filler
        self.rank_ = fit.result.rank
        self.held_out_error_ = fit.column_errors
        return self

    def transform(self, X: Any) -> Array:
        check_is_fitted(self)
        table = validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan", reset=False)
        filled = self._filler.fill(table)
        fallback = np.zeros(table.shape[1])
        fallback[self._filler.used] = self._filler.scaling.centre
        return np.where(np.isnan(filled), fallback, filled)

    def __getstate__(self) -> dict[str, Any]:
        return stored.packed(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(stored.unpacked(state))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
