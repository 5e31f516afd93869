"""The cells of the paper's nine tables, and the experiment behind each."""

import csv
import statistics
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from ts1core.arrays import Array
from ts1core.experiments.metrics import SUCCESS_ERROR, psnr
from ts1core.experiments.synthetic import Synthetic, observe
from ts1core.experiments.trials import Trial
from ts1core.solvers.driver import start

TABLES = {
    "I": "Gaussian factors, known rank, 100×100, SR 0.4",
    "II": "Gaussian factors, known rank, 1000×1000, SR 0.3",
    "III": "correlated factors, known rank, 100×100, SR 0.4",
    "IV": "correlated factors, known rank, 1000×1000, SR 0.4",
    "V": "uniform factors, known rank, 100×100, SR 0.4",
    "VI": "chi-square factors, known rank, 100×100, SR 0.4",
    "VII": "Gaussian factors, estimated rank, 100×100, SR 0.4",
    "VIII": "correlated factors, estimated rank, 100×100, SR 0.4",
    "IX": "a noisy image cut to rank 40",
}
IMAGE_TABLE = "IX"
IMAGE_RANK = 40
_ESTIMATED_RANK_TABLES = ("VII", "VIII")


@dataclass(frozen=True)
class Cell:
    """`paper_figure` is None where the paper reports no convergence, and for auto."""

    table: str
    side: int
    rank: int
    sr: float
    distribution: str
    cov: float
    noise: float
    method: str
    paper_figure: float | None

    @property
    def problem(self) -> Synthetic:
        return Synthetic(
            rows=self.side,
            columns=self.side,
            rank=self.rank,
            sr=self.sr,
            distribution=self.distribution,
            cov=self.cov,
        )

    @property
    def problem_label(self) -> str:
        if self.table == IMAGE_TABLE:
            return f"SR {self.sr}, σ {self.noise:.2f}"
        return f"rank {self.rank}" + (f", cov {self.cov}" if self.cov else "")

    def agrees(self, our_error: float) -> bool:
        """Whether we and the paper are on the same side of its line for success."""
        recovered = self.paper_figure is not None and self.paper_figure < SUCCESS_ERROR
        return recovered == (our_error < SUCCESS_ERROR)


def cells(tables: Sequence[str]) -> list[Cell]:
    """The paper's cells, and one more per row for auto."""
    lines = Path(__file__).with_name("paper_figures.csv").read_text(encoding="utf-8").splitlines()
    published = [
        Cell(
            row["table"],
            int(row["side"]),
            int(row["rank"]),
            float(row["sr"]),
            row["distribution"],
            float(row["cov"] or 0),
            float(row["noise"]),
            row["method"],
            float(row["paper_figure"]) if row["paper_figure"] else None,
        )
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
        if row["table"] in tables
    ]
    added = dict.fromkeys(replace(cell, method="auto", paper_figure=None) for cell in published)
    return [*published, *added]


@dataclass(frozen=True)
class CellRow:
    """`our_figure` is in the paper's terms. `our_estimate_psnr` leaves the noisy pixels out."""

    cell: Cell
    seed: int
    our_figure: float
    our_estimate_psnr: float | None
    found_rank: int
    seconds: float

    def columns(self) -> dict[str, object]:
        own = asdict(self)
        return {**own.pop("cell"), **own}


@dataclass(frozen=True, eq=False)
class CellTrial:
    """One run of a cell. auto is never told the rank. `image` is Table IX's truth."""

    cell: Cell
    seed: int
    image: Array | None = None

    def run(self) -> CellRow:
        return self._synthetic() if self.image is None else self._noisy_image(self.image)

    def _synthetic(self) -> CellRow:
        cell = self.cell
        mode = "estimated" if cell.table in _ESTIMATED_RANK_TABLES else "known"
        if cell.method in ("auto", "fpca"):
            mode = "none"
        row = Trial(cell.problem, cell.method, mode, self.seed).run()
        return CellRow(cell, self.seed, row.error, None, row.found_rank, round(row.seconds, 4))

    def _noisy_image(self, truth: Array) -> CellRow:
        cell = self.cell
        observed = observe(truth, cell.sr, cell.noise, np.random.default_rng(self.seed)).observed
        method = cell.method.removesuffix("-inc")
        rank = None if cell.method in ("auto", "lmafit-inc") else IMAGE_RANK
        lam = 1e-2 * cell.noise if method == "irucl" else None
        began = time.perf_counter()
        result = start(observed, method, rank=rank, lam=lam, seed=self.seed).finish()
        seconds = time.perf_counter() - began
        figures = psnr(result.filled, truth), psnr(result.matrix, truth)
        return CellRow(cell, self.seed, *figures, result.rank, round(seconds, 4))


def medians(rows: Iterable[CellRow], column: str = "our_figure") -> dict[Cell, float]:
    figures: dict[Cell, list[float]] = defaultdict(list)
    for row in rows:
        figures[row.cell].append(getattr(row, column))
    return {cell: statistics.median(values) for cell, values in figures.items()}
