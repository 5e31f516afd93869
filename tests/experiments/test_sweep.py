import time

import pytest
from distributed import LocalCluster

from ts1core import InputError
from ts1core.experiments.sweep import open_sweep
from ts1core.experiments.synthetic import Synthetic
from ts1core.experiments.trials import grid

SMALL = Synthetic(rows=40, columns=40, rank=1)
TASKS = grid(SMALL, "ts1-s1", ranks=[2, 12], srs=[0.5], a_values=[1.0, 10.0], trials=3)


def rows_of(sweep):
    while not sweep.done:
        sweep.poll(1)
    return sweep.rows


@pytest.fixture(scope="module")
def expected():
    return [task.run() for task in TASKS]


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_rows_do_not_depend_on_the_workers(workers, expected):
    assert {row.success for row in expected} == {True, False}
    with open_sweep(TASKS, workers, None) as sweep:
        assert rows_of(sweep) == expected


@pytest.mark.slow
def test_dask_gives_the_same_rows(expected):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        open_sweep(TASKS, None, cluster.scheduler_address) as sweep,
    ):
        assert rows_of(sweep) == expected


@pytest.mark.slow
def test_a_stopped_sweep_keeps_its_rows_and_resumes(expected):
    with open_sweep(TASKS, 1, None) as sweep:
        while not sweep.poll(0):
            time.sleep(0.01)
        sweep.stop()
        kept = sweep.rows
        assert 0 < len(kept) < len(TASKS) and kept == expected[: len(kept)]
        assert rows_of(sweep) == expected


def test_a_only_goes_to_methods_that_have_one():
    with pytest.raises(InputError, match="has no a"):
        grid(SMALL, "auto", ranks=[1], srs=[0.5], a_values=[1.0], trials=1)
