"""As make.py, for tables that bring other predictors in: `python make_shapes.py FOLDER`."""

import gzip
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import ts1core

folder = Path(sys.argv[1])
folder.mkdir()
rng = np.random.default_rng(0)


def low_rank(rows, columns):
    table = rng.standard_normal((rows, 2)) @ rng.standard_normal((2, columns))
    return table + rng.normal(0, 0.1, table.shape)


years = np.exp(rng.uniform(0, 6, (36, 1)) + rng.normal(0.03, 0.05, (36, 12)).cumsum(axis=1))
years[::4, :7] = np.nan
scarce = low_rank(48, 3)
scarce[10:, 0], scarce[::9, 2] = np.nan, -999
frames = {
    "ordered": pd.DataFrame(years, columns=[*map(str, range(2000, 2012))]),
    "scarce": pd.DataFrame(scarce),
    "wide": pd.DataFrame(low_rank(16, 132)),
}
for name, frame in frames.items():
    frame = frame.mask(rng.random(frame.shape) < 0.1)
    imputer = ts1core.TS1Imputer().fit(frame[:-3])
    stored = pickle.dumps((imputer, frame.to_numpy(), imputer.transform(frame)))
    (folder / f"{name}.pickle.gz").write_bytes(gzip.compress(stored, mtime=0))
