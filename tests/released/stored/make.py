"""Write the fixtures of one format version: `python make.py FOLDER`, with that release installed.

Once a version is released, its folder never changes.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import ts1core

folder = Path(sys.argv[1])
folder.mkdir()
rng = np.random.default_rng(0)
# A curved sheet, so that the fill from near rows takes part; and a constant and an empty column.
along = rng.uniform(0, 6, (80, 1))
table = np.sin(along * [0.5, 1, 1.5, 2, 2.5]) * [1, 10, 1, 100, 1] + rng.normal(0, 0.02, (80, 5))
table = np.column_stack([table, np.full(80, 7.0), np.full(80, np.nan)])
table[rng.random(table.shape) < 0.15] = np.nan
table[-1] = np.nan
frame = pd.DataFrame(table, columns=list("abcdefg"))

imputer = ts1core.TS1Imputer(random_state=3).fit(table[:60])
pipeline = make_pipeline(ts1core.TS1Imputer(), Ridge()).set_output(transform="pandas")
pipeline.fit(frame[:60], along[:60, 0])
stored = {"imputer": imputer, "pipeline": pipeline, "unfitted": ts1core.TS1Imputer(5)}
for name, estimator in stored.items():
    (folder / f"{name}.pickle").write_bytes(pickle.dumps(estimator))
np.savez(
    folder / "expected.npz",
    table=table,
    fills=imputer.transform(table),
    rank=imputer.rank_,
    errors=imputer.held_out_error_,
    predictions=pipeline.predict(frame),
)
