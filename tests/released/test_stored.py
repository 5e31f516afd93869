"""What people stored with a release. Each fixture was written by that release itself."""

import csv
import gzip
import pickle
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

STORED = Path(__file__).with_name("stored")
# The flags that wrote `sweep-1`, with two trials.
SWEEP_1 = "--size 20 --rank 1 6 --a 1 --workers 1"
pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")


@pytest.fixture(params=sorted(STORED.glob("imputer-*")), ids=lambda path: path.name)
def folder(request):
    return request.param


def loaded(path, stored_again):
    estimator = pickle.loads(path.read_bytes())
    return pickle.loads(pickle.dumps(estimator)) if stored_again else estimator


@pytest.mark.parametrize("stored_again", [False, True])
def test_an_imputer_gives_the_same_fills(folder, stored_again):
    imputer, expected = (
        loaded(folder / "imputer.pickle", stored_again),
        np.load(folder / "expected.npz"),
    )
    # Rounding follows a column's size, and not that of a fill which happens to be near zero.
    sizes = np.abs(expected["fills"]).max(axis=0)
    assert (np.abs(imputer.transform(expected["table"]) - expected["fills"]) <= 1e-9 * sizes).all()
    np.testing.assert_array_equal(imputer.held_out_error_, expected["errors"])
    assert (imputer.rank_, imputer.random_state) == (expected["rank"], 3)


@pytest.mark.parametrize("stored_again", [False, True])
def test_a_pipeline_gives_the_same_predictions(folder, stored_again):
    pipeline, expected = (
        loaded(folder / "pipeline.pickle", stored_again),
        np.load(folder / "expected.npz"),
    )
    frame = pd.DataFrame(expected["table"], columns=list("abcdefg"))
    size = np.abs(expected["predictions"]).max()
    np.testing.assert_allclose(pipeline.predict(frame), expected["predictions"], 0, 1e-9 * size)
    assert list(pipeline[0].transform(frame).columns) == list("abcdefg")


@pytest.mark.parametrize("path", sorted(STORED.glob("shapes-*/*")), ids=lambda p: p.name)
@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
def test_imputers_of_other_shapes_of_table_give_the_same_fills(path):
    """`ordered` is tried on new rows, since its fills of its training rows hang on rounding."""
    imputer, table, fills = pickle.loads(gzip.decompress(path.read_bytes()))
    for each in (imputer, pickle.loads(pickle.dumps(imputer))):
        assert (np.abs(each.transform(table) - fills) <= 1e-7 * np.abs(fills).max(axis=0)).all()


@pytest.mark.parametrize("name", ["unfitted", "imputer"])
def test_a_stored_imputer_can_be_fitted(folder, name):
    table = np.load(folder / "expected.npz")["table"][:, :4]
    imputer = loaded(folder / f"{name}.pickle", False)
    assert np.isfinite(imputer.fit_transform(table)).all()
    assert imputer.get_params()["random_state"] == (5 if name == "unfitted" else 3)


@pytest.mark.parametrize("name", ["strokes", "most", "empty"])
def test_a_downloaded_mask_marks_the_same_pixels(name, tmp_path):
    mask = STORED / "mask-1" / f"{name}.png"
    marked = np.asarray(Image.open(mask)) == 255
    Image.fromarray(np.where(marked, 255, 40).astype(np.uint8)).save(tmp_path / "in.png")
    words = ["inpaint", tmp_path / "in.png", "--mask", mask, "-o", tmp_path / "out.png"]
    assert entry_points(group="console_scripts")["ts1"].load()([*map(str, words)]) == 0
    assert marked.any() == (name != "empty")
    assert (np.asarray(Image.open(tmp_path / "out.png")) == 40).all()


@pytest.mark.parametrize("name", ["trials.csv", "trials.csv.gz"])
def test_a_sweep_is_resumed_with_its_trials_as_they_were(name, tmp_path):
    def trials(path):
        with (gzip.open if name.endswith(".gz") else open)(path, "rt") as file:
            return [*csv.DictReader(file)]

    stored, own = STORED / "sweep-1" / name, tmp_path / name
    own.write_bytes(stored.read_bytes())
    words = ["sweep", *SWEEP_1.split(), "--trials", "3", "--resume", "-o", str(own)]
    assert entry_points(group="console_scripts")["ts1"].load()(words) == 0
    before, after = trials(stored), trials(own)
    assert len(before) == 4 and all(
        old.items() <= new.items() for old, new in zip(before, after[:4], strict=True)
    )
    assert [(row["rank"], row["seed"]) for row in after[4:]] == [("1", "2"), ("6", "2")]
