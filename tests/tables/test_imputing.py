from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.datasets import load_digits, load_wine
from sklearn.impute import KNNImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import ts1core
from ts1core.tables.learning import checks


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
    assert "row r5" in str(caught[0].message) and "column 'empty'" in str(caught[1].message)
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
    truth = load_digits().data[:700]
    hidden = np.random.default_rng(0).random(truth.shape) < 0.2
    table = np.where(hidden, np.nan, truth)
    imputer = ts1core.TS1Imputer().fit(table)
    error = rmse(imputer.transform(table), truth, hidden)
    assert error < rmse(KNNImputer().fit_transform(table), truth, hidden)
    assert np.sqrt(np.mean(imputer.held_out_error_**2)) == pytest.approx(error, rel=0.25)


@pytest.mark.slow
def test_a_tall_table_is_learnt_from_a_sample_that_includes_scarce_columns(monkeypatch):
    monkeypatch.setattr(checks, "_SAMPLE_CELLS", 6000)
    truth, hidden = low_rank(rows=4000)
    hidden[:-40, 0] = True
    imputer = ts1core.TS1Imputer().fit(table := np.where(hidden, np.nan, truth))
    assert rmse(imputer.transform(table), truth, hidden) < 0.25


@pytest.mark.parametrize(("rows", "spread"), [(2, 1.0), (8, 0.0)])
@pytest.mark.filterwarnings("ignore::ts1core.RecoveryWarning")
def test_a_wide_table_with_nothing_to_learn_gets_its_means(rows, spread):
    table = 5 + spread * np.random.default_rng(0).standard_normal((rows, 150))
    table[0, ::7] = np.nan
    filled = ts1core.TS1Imputer().fit_transform(table)
    np.testing.assert_allclose(filled[0, ::7], table[1, ::7])


@pytest.mark.slow
def test_a_very_wide_table():
    truth, hidden = low_rank(rows=40, columns=300)
    result = ts1core.impute(pd.DataFrame(np.where(hidden, np.nan, truth)), report=0.9)
    assert rmse(result.filled, truth, hidden) < 0.1
    assert (
        0.85 < pd.Series(truth[hidden]).between(result.cells.low, result.cells.high).mean() < 0.97
    )


@pytest.mark.parametrize("form", [list, tuple, pd.Index, np.array, pd.Series, iter])
def test_columns_as_any_collection(form):
    frame = pd.DataFrame({"height": [1.0, 2, 3, np.nan], "span": [2.0, 4, 6, 8], "x": np.nan})
    assert ts1core.impute(frame, form(["height", "span"]))["height"].notna().all()


@pytest.mark.filterwarnings("ignore::ts1core.RecoveryWarning")
def test_one_string_is_one_column():
    frame = pd.DataFrame({"height": [1.0, 2, 3, np.nan], "span": [2.0, 4, 6, 8]})
    assert ts1core.impute(frame, "height").equals(frame)


def mixed_kinds():
    """Row 3 is a gap in every column but the first two."""
    size = np.random.default_rng(0).permutation(60) + 10
    size[3] = 60
    columns = {
        "size": size.tolist(),
        "name": [f"n{n}" for n in range(60)],
        "count": (2 * size).tolist(),
        "price": [Decimal(int(n)) * Decimal("0.25") for n in size],
        "single": (size / 4).tolist(),
        "large": (size > 40).tolist(),
        "kind": np.where(size > 35, "high", "low").tolist(),
    }
    for name in list(columns)[2:]:
        columns[name][3] = None
    return columns


def test_decimals_are_filled_and_categories_are_named_or_filled():
    kinds = {"count": "Int64", "single": "float32", "large": "boolean", "kind": "category"}
    frame = pd.DataFrame(mixed_kinds()).astype(kinds)
    with pytest.warns(ts1core.RecoveryWarning, match="'large', 'kind'.*fill_categories=True"):
        filled = ts1core.impute(frame)
    assert isinstance(filled.price[3], Decimal) and abs(filled.price[3] - 15) < 0.3
    assert filled.iloc[3].isna().tolist() == [False] * 5 + [True] * 2
    filled = ts1core.impute(frame, fill_categories=True)
    assert filled.iloc[3].tolist()[-2:] == [True, "high"]
    assert filled.dtypes.equals(frame.astype({"count": "Float64"}).dtypes)


@pytest.mark.parametrize("kind", ["polars", "arrow"])
def test_polars_and_arrow_come_back_as_they_came(kind):
    frame = pl.DataFrame(mixed_kinds()).cast({"single": pl.Float32, "kind": pl.Categorical})
    given = frame if kind == "polars" else frame.to_arrow()
    result = ts1core.impute(given, fill_categories=True, report=0.9)
    assert type(result.filled) is type(result.cells) is type(given)
    filled, expected = pl.DataFrame(result.filled), frame.cast({"count": pl.Float64})
    assert filled.schema == expected.schema
    assert filled.filter(pl.col("name") != "n3").equals(expected.filter(pl.col("name") != "n3"))
    assert [*map(float, filled.row(3)[2:5])] == pytest.approx([120, 15, 15], rel=0.02)
    assert filled.row(3)[5:] == (True, "high") and frame["count"][3] is None


@pytest.mark.parametrize("frame", [np.ones((3, 3)), pl.LazyFrame({"a": [1]}), pa.array([1])])
def test_other_things_are_refused(frame):
    with pytest.raises(ts1core.InputError, match="pandas DataFrame"):
        ts1core.impute(frame)


def test_the_imputer_warns_of_noise_and_keeps_single_precision():
    rng = np.random.default_rng(0)
    table = np.where(rng.random((300, 6)) < 0.1, np.nan, rng.standard_normal((300, 6)))
    with pytest.warns(ts1core.RecoveryWarning, match="no better"):
        assert ts1core.TS1Imputer().fit_transform(table.astype("f4")).dtype == np.float32


def test_a_slip_in_a_new_row_does_not_spoil_its_fills():
    truth, _ = low_rank()
    row = np.r_[np.nan, 5000, truth[0, 2:]]
    filled = ts1core.TS1Imputer().fit(truth[1:]).transform([row])[0]
    assert filled[:2] == pytest.approx([truth[0, 0], 5000], abs=0.25)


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


def test_a_row_is_filled_alike_alone_and_among_others():
    rng = np.random.default_rng(0)
    table = np.exp(rng.uniform(0, 8, (50, 1)) + 0.1 * rng.standard_normal((50, 8)).cumsum(axis=1))
    table[rng.random(table.shape) < 0.2] = np.nan
    frame = pd.DataFrame(table, columns=[str(year) for year in range(2001, 2009)])
    imputer = ts1core.TS1Imputer().fit(frame)
    np.testing.assert_allclose(imputer.transform(frame[:3]), imputer.transform(frame)[:3])


def skewed():
    sizes = np.exp(np.random.default_rng(0).uniform(1, 8, (60, 1)))
    return pd.DataFrame(
        sizes * np.random.default_rng(1).normal([1, 2, 4], 0.03, (60, 3)), columns=[*"abc"]
    )


def test_gaps_that_are_not_filled_are_named():
    frame = skewed()
    with pytest.warns(ts1core.RecoveryWarning, match="not filled: column 'year'"):
        ts1core.impute(frame.assign(year=[np.nan, *range(1950, 2009)]))
    frame.loc[[3, 9], "a"] = -999
    with pytest.warns(ts1core.RecoveryWarning, match="-999 looks like a code"):
        ts1core.impute(frame)


def test_an_open_bound_a_sparse_column_and_no_report():
    frame = skewed()
    frame.loc[frame.a.idxmax(), "a"] = np.nan
    with pytest.warns(ts1core.RecoveryWarning, match="outside the given bounds"):
        filled = ts1core.impute(
            frame.astype("Sparse[float]"), bounds={"a": (None, 9)}, report=False
        )
    assert filled.a[frame.a.isna()].tolist() == [9]


def test_a_zero_in_a_column_that_was_positive_counts_as_small():
    table = skewed().to_numpy()
    filled = ts1core.TS1Imputer().fit(table).transform([[0, np.nan, np.nan]])
    assert filled[0, 0] == 0 and filled[0, 1] < np.quantile(table[:, 1], 0.1)
