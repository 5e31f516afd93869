"""Real tables with cells hidden, and what the peers make of them."""

import hashlib
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ts1core.arrays import Array, Mask
from ts1core.tables.files.reading import ReadOptions, read_table

_HIDDEN = 0.2
# The air quality table's code for a gap.
_MARKERS = ("-200",)
_MOST_LEVELS = 12
# A long series is tried once more with uneven dates: these many rows lie between those kept.
_FEWEST_TO_THIN, _STEPS = 1000, (1, 1, 2, 3, 14, 30)


@dataclass(frozen=True, eq=False)
class Trial:
    """`by_year` tables have a year to a column: runs and interpolation then go along the rows.

    `times` are those of the rows, if the table has dates.
    """

    name: str
    gaps: str
    truth: pd.DataFrame
    text: pd.DataFrame
    hidden: Mask
    by_year: bool
    times: pd.Series | None

    @property
    def numbers(self) -> pd.DataFrame:
        return self.truth.mask(self.hidden)

    @property
    def is_relative(self) -> bool:
        """Where rows differ a thousandfold, a mean square would speak for the largest alone."""
        sizes = self.truth.abs().median(axis=1)
        return bool(self.by_year and sizes.max() > 1000 * sizes.min())

    def error(self, filled: Array, rows: Mask | None = None) -> float:
        """The RMSE in column deviations, or else the median relative error."""
        truth = self.truth.to_numpy()
        cells = self.hidden if rows is None else self.hidden & rows[:, None]
        if self.is_relative:
            return float(np.median(np.abs(filled / truth - 1)[cells]))
        return float(np.sqrt(np.mean(((filled - truth) / np.nanstd(truth, axis=0))[cells] ** 2)))


def trials(path: Path, seed: int) -> Iterator[Trial]:
    table = read_table(path.read_bytes(), ReadOptions(missing=_MARKERS))
    truth = pd.DataFrame({c.name: c.values for c in table.columns if c.left_out is None})
    truth = truth.loc[:, truth.std() > 0].dropna(how="all")
    text = pd.DataFrame({c.name: c.cells.mask(c.gaps) for c in table.columns if c.left_out})
    text = text.reindex(truth.index)
    by_year = all(name.isdecimal() for name in truth.columns)
    times = _times(text)
    long_series = times is not None and len(times) >= _FEWEST_TO_THIN
    for gaps in ("cells", "runs", "uneven")[: 2 + long_series]:
        rng = np.random.default_rng(seed)
        if gaps == "uneven" and times is not None:
            rows = rng.choice(_STEPS, len(truth)).cumsum()
            truth, text, times = (x.iloc[rows[rows < len(x)]] for x in (truth, text, times))
        known = truth.notna().to_numpy()
        lines, length = known.shape if by_year else known.shape[::-1]
        run = 1 if gaps != "runs" else min(10 if by_year else 24, max(length // 5, 2))
        # Each line is cut into runs at an offset of its own, and a fifth of them are hidden.
        pieces = (np.arange(length) + rng.integers(run, size=(lines, 1))) // run
        hidden = np.take_along_axis(rng.random((lines, length + 1)) < _HIDDEN, pieces, axis=1)
        hidden = (hidden if by_year else hidden.T) & known
        if known.shape[1] > 1:
            hidden[~(known & ~hidden).any(axis=1)] = False
        hidden[:, ~(known & ~hidden).any(axis=0)] = False
        yield Trial(path.stem, gaps, truth, text, hidden, by_year, times)


def _times(text: pd.DataFrame) -> pd.Series | None:
    """From a column of ISO dates, and one of times of day if there is one."""

    def columns(pattern: str) -> list[pd.Series]:
        return [cells for _, cells in text.items() if cells.str.fullmatch(pattern).all()]

    if not (dates := columns(r"\d{4}-\d\d(-\d\d.*)?")):
        return None
    clock = columns(r"\d\d:\d\d:\d\d")
    return pd.to_datetime(dates[0]) + pd.to_timedelta(clock[0] if clock else 0)


def interpolation(trial: Trial) -> Array:
    """Linear, and in time if there are dates. Where they start again, so does the series."""
    if trial.times is None:
        return trial.numbers.interpolate(axis=int(trial.by_year), limit_direction="both").to_numpy()
    series = (trial.times.diff() < pd.Timedelta(0)).cumsum().to_numpy()
    parts = trial.numbers.set_index(pd.DatetimeIndex(trial.times)).groupby(series)
    filled = pd.concat(part.interpolate("time", limit_direction="both") for _, part in parts)
    return filled.fillna(trial.numbers.mean()).to_numpy()


def _standardised(make: Callable[[], object]) -> Callable[[Trial], Array]:
    """A peer that is given columns on one scale, and the categories as indicators."""

    def fill(trial: Trial) -> Array:
        numbers = trial.numbers
        centre, spread = numbers.mean().to_numpy(), numbers.std().replace(0, 1).fillna(1).to_numpy()
        parts = [(numbers.to_numpy() - centre) / spread]
        for _, column in trial.text.items():
            if 1 < column.nunique() <= _MOST_LEVELS:
                parts.append(pd.get_dummies(column).to_numpy(float))
        filled = make().fit_transform(np.hstack(parts))  # type: ignore[attr-defined]
        return filled[:, : centre.size] * spread + centre

    return fill


def peers() -> dict[str, Callable[[Trial], Array]]:
    from sklearn.ensemble import ExtraTreesRegressor
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer, KNNImputer

    from benchmarks.peers import fancyimpute

    trees = ExtraTreesRegressor(30, random_state=0)
    return {
        "forest": _standardised(lambda: IterativeImputer(trees, max_iter=4)),
        "interpolation": interpolation,
        "Iterative": _standardised(IterativeImputer),
        "KNN": _standardised(KNNImputer),
        "SoftImpute": _standardised(lambda: fancyimpute().SoftImpute(verbose=False)),
    }


def peer_fills(trial: Trial, cache: Path | None) -> dict[str, tuple[Array, float]]:
    """Each peer's filled table and its CPU seconds, from `cache` if they are there."""
    digest = hashlib.sha256(trial.numbers.to_numpy().tobytes()).hexdigest()[:12]
    results = {}
    for name, fill in peers().items():
        file = cache and cache / f"{trial.name}-{digest}-{name}.npz"
        if file and file.exists():
            with np.load(file) as kept:
                results[name] = kept["filled"], float(kept["seconds"])
            continue
        began = time.process_time()
        with warnings.catch_warnings(action="ignore"):
            results[name] = fill(trial), time.process_time() - began
        if file:
            file.parent.mkdir(parents=True, exist_ok=True)
            np.savez(file, filled=results[name][0], seconds=results[name][1])
    return results
