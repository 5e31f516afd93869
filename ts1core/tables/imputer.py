"""`TS1Imputer`, the scikit-learn transformer."""

from typing import Any

import numpy as np

from ts1core.arrays import Array
from ts1core.errors import warn_all
from ts1core.tables import stored
from ts1core.tables.cells.assumptions import Assumptions, Hints
from ts1core.tables.cells.records import Records
from ts1core.tables.filling import Filling
from ts1core.tables.learning.table_model import TableModel
from ts1core.tables.model import Filler

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils import check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        'TS1Imputer needs scikit-learn 1.6 or newer: pip install ".[sklearn]" in a clone.'
    ) from error

_HINTS = Hints(missing="replace {} with NaN")


class TS1Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Fill NaNs from a low-rank model whose rank and threshold are chosen on held-out cells.

    Each row is filled from its own numbers, whatever rows come with it.
    Later steps of a pipeline cannot take NaN, so a row with no number gets the column means,
    and a column that had none in `fit` gets zeros.

    After `fit`, `rank_` is the rank used, and `held_out_error_` is each column's root mean
    square error on cells that were hidden from the solver.
    """

    def __init__(self, random_state: Any = 0) -> None:
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> "TS1Imputer":
        table = self._validated(X, reset=True).astype(np.float64)
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        names = self.get_feature_names_out().tolist()
        records = Records(names=names, values=table, rows=np.arange(len(table)))
        filling = Filling(records, _HINTS, Assumptions(), seed, rows_alone=True)
        outcome, fit = filling.finish(), filling.fit
        assert fit is not None
        # Stored imputers have these attributes, under these names.
        self._filler: TableModel | Filler = fit.model
        self._used = fit.used
        self.rank_ = fit.rank
        self.held_out_error_ = np.full(fit.used.size, np.nan)
        self.held_out_error_[fit.used] = fit.scores.errors
        warn_all(outcome.doubts if outcome.reliable else [*outcome.doubts, outcome.verdict])
        return self

    def transform(self, X: Any) -> Array:
        check_is_fitted(self)
        table = self._validated(X, reset=False)
        filler, filled = self._filler, table.astype(np.float64)
        if isinstance(filler, Filler):
            filled, used = filler.fill(filled), filler.used
            filled[:, used] = np.where(
                np.isnan(filled[:, used]), filler.scaling.centre, filled[:, used]
            )
        else:
            filled[:, self._used] = filler.fill(filled[:, self._used])
        return np.nan_to_num(filled).astype(table.dtype)

    def _validated(self, X: Any, reset: bool) -> Array:
        kinds = [np.float64, np.float32]
        return validate_data(self, X, dtype=kinds, ensure_all_finite="allow-nan", reset=reset)

    def __getstate__(self) -> dict[str, Any]:
        return stored.packed(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(stored.unpacked(state))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
