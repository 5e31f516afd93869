"""`Show` classes for several solves at once: a race of methods, or one method at several a."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ts1core.arrays import Array
from ts1core.experiments.race import Lane, finish_if_over, race_finding
from ts1core.experiments.sweep import to_csv
from ts1core.experiments.synthetic import Instance
from ts1core.solvers.step import Step
from ts1core.tl1 import Regime
from ts1core.ui.charts import flagged_cells
from ts1core.ui.charts.pictures import HeatMap, picture
from ts1core.ui.charts.plots import REGIME_LOOKS, axis, chart, regime_name, series, thinned
from ts1core.ui.charts.tiles import Cells, Source, Tile
from ts1core.ui.live.show import Event, Show
from ts1core.ui.server import needs

_TIME_HELP = (
    "The solver's own CPU time: not the drawing, nor the server's other work. A server on Windows "
    "has no fine clock for that, and uses the wall's."
)


class RaceShow(Show):
    def __init__(self, lanes: Sequence[Lane], finding: Callable[[], str] = str) -> None:
        super().__init__()
        self.lanes, self._finding = lanes, finding
        self.needs = sum(needs.matrix(lane.truth.shape) for lane in lanes)
        self._moved: list[Lane] = []

    def advance(self) -> None:
        self._moved = [lane for lane in self.lanes if lane.outcome is None]
        for lane in self._moved:
            lane.advance()
        self.steps_taken += 1
        self.finished = finish_if_over(self.lanes)

    def status(self) -> str:
        if self.finished:
            return f"All have stopped. {self._finding()}"
        if not self.steps_taken:
            return "Press Run to start them all on the same problem."
        running = ", ".join(lane.name for lane in self.lanes if lane.outcome is None)
        return f"Iteration {self.steps_taken} · still running: {running}"

    def events(self) -> list[Event]:
        stopped = [lane for lane in self._moved if lane.outcome]
        return [Event("stage", "┃", f"{lane.name} stops") for lane in stopped]

    def tiles(self) -> list[Tile]:
        return [self.curves(timed=False, span=12), self.results()]

    def curves(self, timed: bool, span: int, height: int = 235) -> Tile:
        traces = []
        for index, lane in enumerate(self.lanes):
            kept = thinned(len(lane.errors))
            x = [lane.seconds[n] if timed else n + 1 for n in kept]
            traces.append(series(index, x, [lane.errors[n] for n in kept], lane.name))
        name, log = ("solver time" if timed else "iteration"), self.steps_taken > 0
        return chart(
            "timed" if timed else "curves",
            f"Error against {name}",
            traces,
            axis("CPU seconds" if timed else name, log=log),
            axis("relative error", log=log),
            span=span,
            height=height,
            help=_TIME_HELP * timed,
        )

    def results(self) -> Tile:
        header = ["Run", "Error", "PSNR, dB", "Rank", "Iterations", "CPU, s", "Why it stopped"]
        return Cells(
            id="results",
            title="Results",
            header=header,
            rows=[self._row(lane) for lane in self.lanes],
        )

    def history_csv(self) -> bytes:
        return to_csv(
            {"run": lane.name, "iteration": number, "seconds": seconds, "error": error}
            for lane in self.lanes
            for number, (seconds, error) in enumerate(
                zip(lane.seconds, lane.errors[: self.seen], strict=False), 1
            )
        )

    def _row(self, lane: Lane) -> list[str]:
        if lane.step is None or not lane.errors:
            return [lane.name, *[""] * 5, lane.outcome or ""]
        figures = f"{lane.errors[-1]:.2e}", f"{lane.psnr:.2f}", str(lane.step.rank)
        return [
            lane.name,
            *figures,
            str(len(lane.errors)),
            f"{lane.seconds[-1]:.3f}",
            lane.outcome or "",
        ]


class Gallery:
    """The truth, the data and each lane's estimate, as pictures."""

    def __init__(self, instance: Instance, draw: Callable[[Array], str]) -> None:
        self._draw, self._start = draw, draw(np.nan_to_num(instance.observed))
        self._given = {"Truth": draw(instance.truth), "Observed": draw(instance.observed)}
        self._drawn: dict[str, tuple[tuple[int, bool], str]] = {}

    def tiles(self, lanes: Sequence[Lane]) -> list[Tile]:
        sources: dict[str, Source] = self._given | {lane.name: self._source(lane) for lane in lanes}
        return [
            picture(f"picture {name}", name, source, 2, 160) for name, source in sources.items()
        ]

    def _source(self, lane: Lane) -> Source:
        is_moving = lane.step is not None and lane.outcome is None
        return partial(self._picture, lane) if is_moving else self._picture(lane)

    def _picture(self, lane: Lane) -> str:
        if (step := lane.step) is None:
            return self._start
        moment = step.iteration, lane.outcome is None
        if self._drawn.get(lane.name, (None,))[0] != moment:
            self._drawn[lane.name] = moment, self._estimate(lane, step)
        return self._drawn[lane.name][1]

    def _estimate(self, lane: Lane, step: Step) -> str:
        return self._draw(step.matrix)


class MatrixGallery(Gallery):
    """Heat maps, which mark the cells that a lane has set aside or left undetermined."""

    def __init__(self, instance: Instance) -> None:
        self._heat_map = HeatMap(instance.truth)
        super().__init__(instance, self._heat_map)

    def _estimate(self, lane: Lane, step: Step) -> str:
        return self._heat_map(
            step.matrix,
            set_aside=flagged_cells.set_aside(step, lane.truth.shape),
            undetermined=flagged_cells.undetermined(lane.result, lane.truth.shape),
        )


class CompareShow(RaceShow):
    def __init__(self, lanes: Sequence[Lane], gallery: Gallery) -> None:
        super().__init__(lanes, lambda: race_finding(lanes))
        self._gallery = gallery

    def warnings(self) -> list[str]:
        """Each once, since most are about the problem and not the method."""
        results = [lane.result for lane in self.lanes if lane.result and self.ended]
        return list(dict.fromkeys(text for result in results for text in result.warnings))

    def tiles(self) -> list[Tile]:
        charts = [self.curves(timed=False, span=6), self.curves(timed=True, span=6)]
        return [*charts, self.results(), *self._gallery.tiles(self.lanes)]


class OverAShow(RaceShow):
    """One problem at several a. With a `gallery` it is an image, and is judged by PSNR."""

    def __init__(
        self,
        lanes: Sequence[Lane],
        a_values: Sequence[float],
        finding: Callable[[], str],
        gallery: Gallery | None,
    ) -> None:
        super().__init__(lanes, finding)
        self._a, self._gallery = a_values, gallery

    def tiles(self) -> list[Tile]:
        errors = [lane.errors[-1] if lane.errors else np.nan for lane in self.lanes]
        if self._gallery:
            scores = [lane.psnr if lane.step else np.nan for lane in self.lanes]
            quality = self._against_a("PSNR", "dB", scores, False)
        else:
            quality = self._against_a("Final error", "relative error", errors, self.steps_taken > 0)
        counts = self._against_a("Iterations", "", [len(lane.errors) for lane in self.lanes], False)
        pictures = self._gallery.tiles(self.lanes) if self._gallery else []
        return [
            self.curves(timed=False, span=12, height=215),
            quality,
            counts,
            self._regimes(),
            *pictures,
        ]

    def _against_a(self, title: str, unit: str, values: Sequence[float], log: bool) -> Tile:
        trace = series(0, self._a, values, title, marked=True) | {"showlegend": False}
        x = axis("a", log=True, span=(min(self._a) / 2, max(self._a) * 2), dtick=1)
        return chart(title, f"{title} against a", [trace], x, axis(unit, log=log), height=200)

    def _regimes(self) -> Tile:
        bars = [
            {
                "type": "bar",
                "x": [f"{a:g}" for a in self._a],
                "y": [lane.share(regime) for lane in self.lanes],
                "name": regime_name(regime),
                "showlegend": True,
                "marker": {"color": REGIME_LOOKS[regime].colour, "pattern": {"shape": hatch}},
            }
            for regime, hatch in ((Regime.SUB_CRITICAL, ""), (Regime.SUPER_CRITICAL, "/"))
        ]
        x, y = axis("a", type="category"), axis("", span=(0, 1), tickformat=".0%")
        return chart(
            "regimes", "Share of steps in each regime", bars, x, y, height=200, barmode="stack"
        )
