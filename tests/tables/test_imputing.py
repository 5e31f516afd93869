import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits, load_wine
from sklearn.impute import KNNImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import ts1core
from ts1core.tables import fitting
from ts1core.tables.fitting import Fitting


def low_rank(rows=200, columns=12, seed=0):
    rng = np.random.default_rng(seed)
    truth = rng.standard_normal((rows, 3)) @ rng.standard_normal((3, columns))
    truth += 0.05 * rng.standard_normal(truth.shape)
    return truth, rng.random(truth.shape) < 0.15


def rmse(filled, truth, hidden):
    return np.sqrt(np.mean((np.asarray(filled, float) - truth)[hidden] ** 2))


def test_labels_text_order_and_known_cells_are_kept():
    truth, hidden = low_rank()
    frame = pd.DataFrame(np.where(hidden, np.nan, truth), index=[f"r{n % 150}" for n in range(200)])
    frame.iloc[5] = np.nan
    frame.insert(2, "country", ["NA", None] * 100)
    frame["zip"], frame["code"], frame["empty"] = (
        [1067.0, np.nan] * 100,
        ["007", None] * 100,
        np.nan,
    )
    frame["day"] = pd.Timestamp("2024-01-05")
    before = frame.copy()
    with pytest.warns(ts1core.RecoveryWarning) as caught:
        filled = ts1core.impute(frame)
    assert "row r5" in str(caught[0].message) and "column empty" in str(caught[1].message)
    pd.testing.assert_frame_equal(frame, before)
    numbers = list(range(12))
    pd.testing.assert_frame_equal(filled.drop(columns=numbers), frame.drop(columns=numbers))
    known = frame[numbers].notna().to_numpy()
    np.testing.assert_array_equal(filled[numbers].to_numpy()[known], truth[known])
    assert filled.columns.equals(frame.columns) and filled[numbers].iloc[5].isna().all()
    hidden[5] = False
    assert rmse(filled[numbers], truth, hidden) < 0.12


@pytest.mark.parametrize("factor", [1e6, 1e-6])
def test_mixed_units_do_no_harm(factor):
    truth, hidden = low_rank()
    units, offsets = np.r_[factor, np.ones(11)], np.r_[5 * factor, np.zeros(11)]
    frame = pd.DataFrame(np.where(hidden, np.nan, truth))
    mixed = (ts1core.impute(frame * units + offsets) - offsets) / units
    assert rmse(mixed, truth, hidden) < 1.1 * rmse(ts1core.impute(frame), truth, hidden)


def test_nullable_integers_duplicate_labels_and_a_constant_column():
    truth = np.outer(np.arange(3, 43), [2, 4, 6, 10])
    frame = pd.DataFrame(np.c_[truth, np.full(40, 9)], columns=list("aabbc"), dtype="Int64")
    frame.iloc[[4, 9], [1, 4]] = pd.NA
    filled = ts1core.impute(frame)
    assert filled.dtypes.astype(str).tolist() == ["Int64", "Float64", "Int64", "Int64", "Float64"]
    np.testing.assert_allclose(filled.to_numpy(float), np.c_[truth, np.full(40, 9)], rtol=1e-2)


def test_a_stray_word_is_placed_and_its_column_can_be_left_out():
    truth, hidden = low_rank()
    frame = pd.DataFrame(np.where(hidden, np.nan, truth)).astype({3: object})
    frame.iloc[7, 3] = "lost"
    with pytest.raises(ts1core.InputError, match="Row 7, column 3: 'lost'"):
        ts1core.impute(frame)
    filled = ts1core.impute(frame, columns=[n for n in range(12) if n != 3])
    assert filled[3].equals(frame[3]) and filled.drop(columns=3).notna().all(axis=None)


def test_it_says_when_low_rank_does_no_better_than_the_mean():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((300, 6))).mask(rng.random((300, 6)) < 0.1)
    with pytest.warns(ts1core.RecoveryWarning, match="no better"):
        assert ts1core.impute(frame).notna().all(axis=None)


@pytest.mark.parametrize(
    "rows", [[[1.0, np.nan], [2.0, 4.0]], [[1.0], [np.nan], [3.0]], [[5.0, 5.0], [5.0, np.nan]]]
)
@pytest.mark.filterwarnings("ignore::ts1core.RecoveryWarning")
def test_tiny_tables(rows):
    filled = ts1core.impute(pd.DataFrame(rows)).to_numpy()
    expected = [[np.nan if np.isnan(row).all() else 0] * len(row) for row in rows]
    np.testing.assert_array_equal(0 * filled, expected)


@pytest.mark.slow
def test_digits_beat_nearest_neighbours_and_the_reported_error_is_honest():
    truth = load_digits().data
    hidden = np.random.default_rng(0).random(truth.shape) < 0.2
    table = np.where(hidden, np.nan, truth)
    fit = Fitting(table).finish()
    error = rmse(fit.filler.fill(table), truth, hidden)
    assert error < rmse(KNNImputer().fit_transform(table), truth, hidden)
    assert fit.held_out_error == pytest.approx(error, rel=0.25)
    assert np.nanmedian(fit.mean_errors / (truth.std(axis=0) + 1e-9)) == pytest.approx(1, abs=0.1)


def test_a_tall_table_is_learnt_from_a_sample_that_includes_scarce_columns(monkeypatch):
    monkeypatch.setattr(fitting, "_SAMPLE_CELLS", 6000)
    truth, hidden = low_rank(rows=20_000)
    hidden[40:, 0] = True
    table = np.where(hidden, np.nan, truth)
    job = Fitting(table)
    assert len(job.scaled) == 1200
    assert rmse(job.finish().filler.fill(table), truth, hidden) < 0.25


@parametrize_with_checks([ts1core.TS1Imputer()])
@pytest.mark.slow
def test_scikit_learns_estimator_checks(estimator, check):
    check(estimator)


def test_the_imputer_fills_new_rows_and_keeps_names():
    truth, hidden = low_rank(rows=400)
    frame = pd.DataFrame(np.where(hidden, np.nan, truth)).add_prefix("c")
    imputer = ts1core.TS1Imputer().set_output(transform="pandas").fit(frame[:300])
    filled = imputer.transform(frame[300:])
    assert rmse(filled, truth[300:], hidden[300:]) < 0.12
    assert list(imputer.get_feature_names_out()) == list(filled.columns) == list(frame.columns)
    np.testing.assert_allclose(imputer.transform(frame[:1] * np.nan).iloc[0], frame[:300].mean())


def test_in_a_pipeline():
    features, labels = load_wine(return_X_y=True)
    features[np.random.default_rng(0).random(features.shape) < 0.2] = np.nan
    pipeline = make_pipeline(ts1core.TS1Imputer(), StandardScaler(), LogisticRegression())
    assert pipeline.fit(features[::2], labels[::2]).score(features[1::2], labels[1::2]) > 0.9
