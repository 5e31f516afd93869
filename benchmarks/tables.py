"""Filling real tables beside a forest, interpolation and three other imputers; and growth."""

import argparse
import contextlib
import io
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import ts1core
from benchmarks.measure import in_fresh_process, process_peak_mb, run_parts, timed
from benchmarks.table_trials import Trial, peer_fills, peers, trials
from ts1core.arrays import Array
from ts1core.cli import main
from ts1core.cli.output import print_columns

_LEVEL = 0.9


def ours(trial: Trial, seed: int) -> tuple[list[Array], float]:
    """The filled table, the intervals' two ends, and the CPU seconds."""
    began = time.process_time()
    # In a single series, every gap is an empty row, and those are filled on request.
    order = trial.text.columns[0] if trial.truth.shape[1] == 1 else None
    # A hidden run may cover a whole category, and every hidden cell is scored.
    result = ts1core.impute(
        trial.numbers.join(trial.text),
        seed=seed,
        order=order,
        also_fill="not-applicable",
        report=_LEVEL,
    )
    seconds = time.process_time() - began
    ends = (
        result.cells.pivot(index="row", columns="column", values=end).reindex_like(trial.truth)
        for end in ("low", "high")
    )
    return [each.to_numpy() for each in (result.filled[trial.truth.columns], *ends)], seconds


def width_ratio(trial: Trial, filled: Array, low: Array, high: Array) -> float:
    """Our mean width over that of one width a column, set with hindsight to the same coverage."""
    figures = [trial.truth.to_numpy(), filled, low, high]
    truth, filled, low, high = np.log(figures) if trial.is_relative else figures
    widths = np.zeros(2)
    for n in np.flatnonzero(trial.hidden.any(axis=0)):
        true, value, first, last = (
            each[trial.hidden[:, n], n] for each in (truth, filled, low, high)
        )
        covered = np.count_nonzero((first <= true) & (true <= last))
        even = 2 * np.sort(np.r_[0, np.abs(true - value)])[covered]
        widths += np.array([(last - first).sum(), even * true.size]) / np.nanstd(truth[:, n])
    return float(widths[0] / widths[1])


def accuracy(arguments: argparse.Namespace) -> None:
    """a hidden fifth: RMSE in column deviations, or * the median relative error"""
    ts1core.impute(tall_table(50, 0))  # Compiles the kernel.
    lines = [["", "gaps", "ours", *peers(), "ratio", "covered", "width", "s", "forest s"]]
    records, notes = [], []
    groups = {"tuning": arguments.tables, "held out": arguments.held_out}
    for group, paths in groups.items():
        for trial in (each for path in paths for each in trials(path, arguments.seed)):
            theirs = peer_fills(trial, arguments.cache)
            (filled, low, high), seconds = ours(trial, arguments.seed)
            errors = [trial.error(each) for each in (filled, *(f for f, _ in theirs.values()))]
            truth = trial.truth.to_numpy()
            figures = {
                "ratio": errors[0] / min(errors[1:]),
                "covered": ((low <= truth) & (truth <= high))[trial.hidden].mean(),
                "width": width_ratio(trial, filled, low, high),
                "seconds": seconds,
                "forest": theirs["forest"][1],
            }
            records.append({"group": group, **figures})
            name = trial.name + "*" * trial.is_relative + " (held out)" * (group != "tuning")
            texts = [f"{each:.3f}" for each in errors] + [
                f"{each:.2f}" for each in figures.values()
            ]
            lines.append([name, trial.gaps, *texts])
            if trial.is_relative:
                sizes = trial.truth.median(axis=1)
                small = (sizes <= sizes.quantile(0.25)).to_numpy()
                own, line = (
                    trial.error(each, small) for each in (filled, theirs["interpolation"][0])
                )
                notes.append(
                    f"{trial.name}, {trial.gaps}: {own:.3f} against interpolation's {line:.3f} in "
                    f"the smallest quarter of rows; {np.sum(filled < 0)} negative fills"
                )
    if not records:
        print("Name some tables.")
        return
    print_columns(lines)
    frame = pd.DataFrame(records)
    for name, part in (*frame.groupby("group", sort=False), ("all", frame)):
        ratio, width = np.exp(np.log(part[["ratio", "width"]]).mean())
        notes.append(
            f"{name}: ratio to the best peer {ratio:.3f} (worst {part.ratio.max():.2f}); covered "
            f"{part.covered.mean():.1%} (least {part.covered.min():.1%}); width {width:.2f}; "
            f"{part.seconds.sum() / part.forest.sum():.2f} of the forest's time"
        )
    print(*notes, sep="\n")


def tall_table(rows: int, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    table = rng.standard_normal((rows, 8)) @ rng.standard_normal((8, 50))
    table += 0.3 * rng.standard_normal(table.shape)
    return pd.DataFrame(np.where(rng.random(table.shape) < 0.2, np.nan, table.round(3))).add_prefix(
        "x"
    )


def in_memory(rows: int, seed: int) -> tuple[float, float]:
    return timed(partial(ts1core.impute, tall_table(rows, seed)))[1], process_peak_mb()


def from_file(path: Path) -> tuple[float, float]:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        code, seconds = timed(partial(main, ["complete", str(path), "-o", str(path)]))
    assert code == 0
    return seconds, process_peak_mb()


def growth(arguments: argparse.Namespace) -> None:
    """100,000 rows by 50 columns against 10,000, each in a process of its own"""
    frames, files = [], []
    with TemporaryDirectory() as folder:
        for rows in (10_000, 100_000):
            frames.append(in_fresh_process(in_memory, rows, arguments.seed))
            tall_table(rows, arguments.seed).to_csv(path := Path(folder, "tall.csv"), index=False)
            files.append(in_fresh_process(from_file, path))
    for name, ((small, _), (large, peak)) in (("impute", frames), ("ts1 complete", files)):
        print(f"{name}: {large:.1f} s, {large / small:.1f} times as long, {peak:.0f} MB")


def long_form(arguments: argparse.Namespace) -> None:
    """a million ratings by 50,000 people of 10,000 items, a line each, with 2% blank"""
    rng = np.random.default_rng(arguments.seed)
    people, items = rng.integers(50_000, size=10**6), rng.integers(10_000, size=10**6)
    tastes, traits = rng.standard_normal((50_000, 3)), rng.standard_normal((10_000, 3))
    scores = 3 + 0.6 * (tastes[people] * traits[items]).sum(axis=1) + rng.normal(0, 0.4, 10**6)
    truth, blank = pd.Series(scores.round().clip(1, 5), dtype="Int64"), rng.random(10**6) < 0.02
    with TemporaryDirectory() as folder:
        frame = pd.DataFrame({"user": people, "item": items, "rating": truth.mask(blank)})
        frame.to_csv(path := Path(folder, "long.csv"), index=False)
        seconds, peak = in_fresh_process(from_file, path)
        error = np.sqrt(((pd.read_csv(path)["rating"] - truth)[blank] ** 2).mean())
    print(f"{seconds:.1f} s, {peak:.0f} MB, RMSE {error:.2f} against the mean's {truth.std():.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", type=Path, help="tables that were used in tuning")
    parser.add_argument("--held-out", nargs="+", type=Path, default=[], help="those that were not")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the peers' fills and times")
    run_parts(parser, accuracy, growth, long_form)
