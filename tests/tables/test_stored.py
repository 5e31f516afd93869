import io
import pickle

import numpy as np
import pytest

import ts1core

TABLE = np.outer(np.linspace(1, 2, 30), [1, 2, 3])


def test_a_pickle_names_only_the_imputer_and_numpy():
    named = set()

    class Watching(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(name if module.startswith("ts1core") else module.split(".")[0])
            return super().find_class(module, name)

    Watching(io.BytesIO(pickle.dumps(ts1core.TS1Imputer().fit(TABLE)))).load()
    assert named == {"TS1Imputer", "numpy"}


def test_a_later_format_is_refused():
    state = ts1core.TS1Imputer().fit(TABLE).__getstate__()
    with pytest.raises(ts1core.InputError, match="Upgrade"):
        ts1core.TS1Imputer().__setstate__(state | {"format_version": 99})
