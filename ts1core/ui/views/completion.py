"""The live view of a synthetic matrix."""

import io

import numpy as np

from ts1core.experiments.metrics import SUCCESS_ERROR, psnr, relative_error
from ts1core.experiments.synthetic import Instance
from ts1core.solvers.driver import Run
from ts1core.solvers.step import Step
from ts1core.ui.charts.pictures import ERROR_HELP, HeatMap, error_source, picture
from ts1core.ui.charts.tiles import Tile
from ts1core.ui.live.solver_show import SolverShow

_SPAN, _MAP_HEIGHT = 2, 175


class MatrixShow(SolverShow):
    def __init__(self, instance: Instance, run: Run, role: str | None, noisy: bool) -> None:
        super().__init__(run, role)
        self.run, self._truth, self._noisy = run, instance.truth, noisy
        self._draw = HeatMap(instance.truth)
        self._peak = float(np.abs(instance.truth).max())
        self._typical = float(np.sqrt(np.mean(instance.truth**2)))
        seen = "The solver sees only the coloured entries."
        self._given = [
            picture("truth", "Truth", self._draw(instance.truth), _SPAN, _MAP_HEIGHT),
            picture(
                "observed", "Observed", self._draw(instance.observed), _SPAN, _MAP_HEIGHT, seen
            ),
        ]

    def score(self, step: Step) -> dict[str, float]:
        estimate = step.matrix
        error = relative_error(estimate, self._truth)
        return {"error": error, "PSNR": psnr(estimate, self._truth, self._peak)}

    def ending(self) -> str:
        recovered = self.scores[-1]["error"] < SUCCESS_ERROR
        verdict = "" if self._noisy else " Recovered." if recovered else " Not recovered."
        return self.run.finish().status.message + verdict

    def tiles(self, frame: int | None) -> list[Tile]:
        step = self.step_at(frame)
        estimate = np.full(self._truth.shape, np.nan) if step is None else step.matrix
        error = error_source(estimate - self._truth, self._typical)
        measures = (
            "Error is ‖estimate − truth‖ / ‖truth‖. PSNR takes the largest entry as its peak."
        )
        return [
            *self._given,
            picture("estimate", "Estimate", self._draw(estimate), _SPAN, _MAP_HEIGHT),
            picture("error", "Error", error, _SPAN, _MAP_HEIGHT, ERROR_HELP),
            self.progress_tile(frame, "Error and PSNR", 4, _MAP_HEIGHT + 15, measures),
            *self.threshold_tiles(frame, 4),
        ]

    def estimate_csv(self) -> bytes:
        file = io.BytesIO()
        np.savetxt(file, self.step_at(None).matrix, "%.17g", ",")
        return file.getvalue()
