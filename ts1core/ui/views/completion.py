"""`Show` classes for completing one matrix, with or without a known truth."""

import io
from functools import cached_property
from typing import Any

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.experiments.metrics import SUCCESS_ERROR, psnr, relative_error
from ts1core.experiments.synthetic import Instance
from ts1core.solvers.driver import Run
from ts1core.solvers.step import Step
from ts1core.ui.charts import flagged_cells, step_charts
from ts1core.ui.charts.pictures import ERROR_HELP, HeatMap, error_source, picture
from ts1core.ui.charts.tiles import Source, Tile
from ts1core.ui.live.shared_run import SharedRun
from ts1core.ui.live.solver_show import SolverShow
from ts1core.ui.server import needs

DEFAULT_METHOD = "ts1-s2"
_SPAN, _MAP_HEIGHT = 3, 230
_SEEN = "The solver sees only the coloured entries. Those that it sets aside turn red."
_UNKNOWN = "At the end, cells that the observed entries do not determine turn pink."


class MatrixShow(SolverShow):
    def __init__(
        self, instance: Instance, run: Run | SharedRun, role: str | None, noisy: bool
    ) -> None:
        super().__init__(run, role)
        self.run, self._truth, self._noisy = run, instance.truth, noisy
        self.needs = needs.matrix(instance.truth.shape)
        self._draw = HeatMap(instance.truth)
        self._peak = float(np.nanmax(np.abs(instance.truth)))
        self._typical = float(np.sqrt(np.nanmean(instance.truth**2)))
        unknown = np.isnan(instance.truth)
        self._scored: Any = ~unknown if unknown.any() else ...
        self._observed = instance.observed
        self._plain = self._draw(instance.truth), self._draw(instance.observed)

    def score(self, step: Step) -> dict[str, float]:
        estimate, truth = step.matrix[self._scored], self._truth[self._scored]
        return {"error": relative_error(estimate, truth), "PSNR": psnr(estimate, truth, self._peak)}

    def ending(self) -> str:
        recovered = self.scores[-1]["error"] < SUCCESS_ERROR
        verdict = "" if self._noisy else " Recovered." if recovered else " Not recovered."
        return self.run.finish().status.message + verdict

    def warnings(self) -> tuple[str, ...]:
        return self.run.finish().warnings if self.ended else self.run.warnings

    @cached_property
    def _undetermined(self) -> Mask:
        return flagged_cells.undetermined(self.run.finish(), self._truth.shape)

    def tiles(self) -> list[Tile]:
        step, shape = self.latest_step(), self._truth.shape

        def estimate() -> Array:
            return np.nan_to_num(self._observed) if step is None else step.matrix

        def draw_observed() -> str:
            return self._draw(self._observed, set_aside=flagged_cells.set_aside(step, shape))

        def draw_estimate() -> str:
            unknown = self._undetermined if self.finished else None
            return self._draw(estimate(), undetermined=unknown)

        def draw_error() -> str:
            return error_source(estimate() - self._truth, self._typical)

        observed: Source = draw_observed if step and step.outliers else self._plain[1]
        measures = (
            "Error is ‖estimate − truth‖ / ‖truth‖. PSNR takes the largest entry as its peak."
        )
        return [
            picture("truth", "Truth", self._plain[0], _SPAN, _MAP_HEIGHT),
            picture("observed", "Observed", observed, _SPAN, _MAP_HEIGHT, _SEEN),
            picture("estimate", "Estimate", draw_estimate, _SPAN, _MAP_HEIGHT, _UNKNOWN),
            picture("error", "Error", draw_error, _SPAN, _MAP_HEIGHT, ERROR_HELP),
            self.progress_tile("Error and PSNR", _SPAN, step_charts.HEIGHT, measures),
            *self.threshold_tiles(_SPAN),
        ]

    def estimate_csv(self) -> bytes:
        file = io.BytesIO()
        np.savetxt(file, self.shown_step().matrix, "%.17g", ",")
        return file.getvalue()


class UnscoredShow(SolverShow):
    """`observed` has NaN for its gaps. It is all NaN if the data are general measurements."""

    def __init__(self, observed: Array, run: Run, role: str | None) -> None:
        super().__init__(run, role)
        self._run, self._observed = run, observed
        self._draw = None if np.isnan(observed).all() else HeatMap(observed)

    def score(self, step: Step) -> dict[str, float]:
        return {"residual": step.residual}

    def ending(self) -> str:
        return self._run.finish().status.message

    def tiles(self) -> list[Tile]:
        step, shape = self.latest_step(), self._observed.shape

        def draw_observed() -> str:
            draw = self._draw or HeatMap(np.zeros(1))
            return draw(self._observed, set_aside=flagged_cells.set_aside(step, shape))

        def draw_estimate() -> str:
            estimate = np.nan_to_num(self._observed) if step is None else step.matrix
            unknown = flagged_cells.undetermined(self._run.result, shape)
            return (self._draw or HeatMap(estimate))(estimate, undetermined=unknown)

        measures = "The misfit on the observed entries. It does not say how good the fills are."
        return [
            picture("observed", "Observed", draw_observed, 4, _MAP_HEIGHT, _SEEN),
            picture("estimate", "Estimate", draw_estimate, 4, _MAP_HEIGHT, _UNKNOWN),
            self.progress_tile("Residual", 4, _MAP_HEIGHT, measures),
            *self.threshold_tiles(4),
        ]
