import gzip

import numpy as np
import pytest

from ts1core import Status
from ts1core.cli import main
from ts1core.experiments.conclusions import figure_2_findings, map_findings
from ts1core.experiments.stored import read_trials, stored_run
from ts1core.experiments.study_of_a import STUDIES, figure_2_trials
from ts1core.experiments.sweep import to_csv
from ts1core.experiments.synthetic import Synthetic
from ts1core.experiments.trials import Trial, TrialRow, beyond


@pytest.mark.parametrize("study", STUDIES)
def test_a_stored_run_has_every_trial_of_its_command_once(study):
    trials = [row.trial for row in stored_run(study)]
    expected = STUDIES[study](1 + max(trial.seed for trial in trials), 0)
    assert len(trials) == len(expected) and set(trials) == set(expected)


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_a_sample_of_a_stored_run_comes_out_again(study):
    """If this fails after a change to ts1-s1, make the run again: see docs/paper.md."""
    rng = np.random.default_rng(0)
    alike = []
    for success in (True, False):
        rows = [row for row in stored_run(study) if row.success == success]
        for index in rng.choice(len(rows), 3, replace=False):
            stored, again = rows[index], rows[index].trial.run()
            alike.append(
                again.error == pytest.approx(stored.error, rel=0.25)
                and again.iterations == pytest.approx(stored.iterations, rel=0.05)
                and again.found_rank == stored.found_rank
            )
    # Another BLAS rounds differently, which can send a run that is not converging elsewhere.
    assert sum(alike) >= 5


def test_fresh_trials_repeat_none_that_is_held():
    held = figure_2_trials(3, 2, 0)
    fresh = beyond(figure_2_trials(2, 1, 1), held)
    assert len({*fresh, *held}) == len(held) + 2 * 13 * 10
    assert {trial.seed for trial in fresh if trial.problem.rank == 10} == {3, 4}
    assert {trial.seed for trial in fresh if trial.problem.rank == 11} == {1, 2}


@pytest.mark.slow
def test_a_resumed_sweep_is_the_same_as_one_made_at_once(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)

    def sweep(trials, name, *flags):
        command = f"sweep --size 20 --rank 1 --a 1 --workers 1 --trials {trials}".split()
        return main([*command, "-o", str(tmp_path / name), *flags])

    assert sweep(1, "in-two.csv.gz", "--resume") == sweep(3, "in-two.csv.gz", "--resume") == 0
    assert "2/2 " in capsys.readouterr().err
    assert sweep(3, "once.csv") == 0
    whole = (tmp_path / "once.csv").read_bytes()
    assert gzip.decompress((tmp_path / "in-two.csv.gz").read_bytes()) == whole
    rows = read_trials(tmp_path / "once.csv")
    assert rows[2].error == pytest.approx(rows[2].trial.run().error)
    for mine in ("mine", "name,age\nAda,3\n"):
        (tmp_path / "mine.csv").write_text(mine)
        assert sweep(1, "mine.csv", "--resume") == 2
        assert (tmp_path / "mine.csv").read_text() == mine


def test_a_sweep_pools_neither_other_methods_nor_repeats(tmp_path, capsys):
    words = "sweep --size 20 --rank 1 1 --trials 1 --resume -o"
    command = [*words.split(), str(tmp_path / "t")]
    trial = Trial(Synthetic(rows=20, columns=20, rank=1, mean=0.0), "lmafit", "known", 0)
    (tmp_path / "t").write_bytes(to_csv([trial.run().columns()]))
    assert main([*command, "--workers", "1"]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()[1:]]
    assert [(line[0], line[6]) for line in lines] == [("lmafit", "1/1"), ("auto", "1/1")]
    assert main([*command, "--size", "100000"]) == 2


def rows_of(trials, successes, a=1.0, rank=10):
    trial = Trial(Synthetic(rank=rank), "ts1-s1", "known", 0, a)
    return [TrialRow(trial, n >= successes, rank, 1, Status.CONVERGED, 0) for n in range(trials)]


@pytest.mark.parametrize(
    ("trials", "successes", "words"),
    [
        (50, (50, 50, 50), "rank nothing"),
        (50, (0, 0, 0), "rank nothing"),
        (2, (2, 0, 0), "rank nothing"),
        (50, (40, 45, 35), "rank nothing"),
        (50, (45, 44, 10), "beats a = 100, but cannot be told from a = 10."),
        (50, (45, 20, 10), "beats every other a, and agrees"),
        (50, (20, 45, 49), "With a = 100 it is 49 of 50 (90% to 100%), and a = 10 also"),
    ],
)
def test_only_intervals_that_part_give_a_verdict(trials, successes, words):
    rows = [
        row
        for a, count in zip((1.0, 10.0, 100.0), successes, strict=True)
        for row in rows_of(trials, count, a)
    ]
    (finding,) = figure_2_findings(rows)
    assert words in finding and ("agrees" in finding) == ("every" in words or "With" in words)


def test_the_map_says_nothing_of_a_cell_with_few_trials():
    rows = rows_of(10, 10, rank=10) + rows_of(3, 3, rank=15) + rows_of(10, 0, rank=20)
    mostly, seldom, undecided = map_findings(rows)
    assert "rank 10" in mostly and "rank 20" in seldom and undecided.startswith("In 1 of")
