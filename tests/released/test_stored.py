"""What people stored with a release. Each fixture was written by that release itself."""

import pickle
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

STORED = Path(__file__).with_name("stored")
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
    np.testing.assert_allclose(imputer.transform(expected["table"]), expected["fills"], rtol=1e-9)
    np.testing.assert_array_equal(imputer.held_out_error_, expected["errors"])
    assert (imputer.rank_, imputer.random_state) == (expected["rank"], 3)


@pytest.mark.parametrize("stored_again", [False, True])
def test_a_pipeline_gives_the_same_predictions(folder, stored_again):
    pipeline, expected = (
        loaded(folder / "pipeline.pickle", stored_again),
        np.load(folder / "expected.npz"),
    )
    frame = pd.DataFrame(expected["table"], columns=list("abcdefg"))
    np.testing.assert_allclose(pipeline.predict(frame), expected["predictions"], rtol=1e-9)
    assert list(pipeline[0].transform(frame).columns) == list("abcdefg")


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
