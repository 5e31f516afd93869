"""One damaged piece of a photo, filled by patch groups at several multiples a/t."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from PIL import Image

from ts1core import tl1
from ts1core.arrays import Array
from ts1core.experiments import lesson
from ts1core.experiments.sweep import to_csv
from ts1core.imaging.experiment import Damaged
from ts1core.imaging.pixels import to_bytes
from ts1core.imaging.regimes import RegimeFill, comparison_of
from ts1core.ui.charts.pictures import encoded, matrix_source, photo_source, picture
from ts1core.ui.charts.plots import GREY, axis, chart, line, regime_name, series
from ts1core.ui.charts.tiles import Tile
from ts1core.ui.live.show import Show

_PICTURE_HEIGHT = 150
# The error that is drawn brightest, on [0, 1].
_LARGE_ERROR = 0.2
_REACH = 4.0
_USUAL_PASSES = 36


class PhotoShow(Show):
    """A step is one pass of each fill."""

    byte_rate = 1_500_000

    def __init__(self, damaged: Damaged, ratios: Sequence[float], seed: int) -> None:
        super().__init__()
        self.lanes = [RegimeFill(damaged, ratio, seed) for ratio in ratios]
        self._truth, observed = damaged.truth, damaged.truth.copy()
        observed[damaged.missing] = 0
        self._given = {"Truth": _exact(self._truth), "Damaged": _exact(observed)}

    def advance(self) -> None:
        for fill in self.lanes:
            fill.advance()
        self.steps_taken += 1
        self.finished = all(fill.finished for fill in self.lanes)

    def status(self) -> str:
        if self.finished:
            return f"Finished. {comparison_of(self.lanes)}"
        if not self.steps_taken:
            return "All start from the same smooth fill. Press Run."
        return f"Pass {self.steps_taken}"

    def tiles(self) -> list[Tile]:
        given = [
            picture(name, name, source, 2, _PICTURE_HEIGHT) for name, source in self._given.items()
        ]
        fills = [
            picture(
                f"fill {fill.name}",
                f"{fill.name}: {fill.scores[-1]:.2f} dB",
                partial(_exact if fill.finished else photo_source, fill.picture),
                2,
                _PICTURE_HEIGHT,
            )
            for fill in self.lanes
        ]
        return [*given, *fills, self._thresholds(), self._scores(), *map(self._error, self.lanes)]

    def history_csv(self) -> bytes:
        return to_csv(
            {"a_over_t": fill.a_over_t, "regime": fill.regime.value, "pass": number, "psnr": score}
            for fill in self.lanes
            for number, score in enumerate(fill.scores)
            if self.seen is None or number <= self.seen
        )

    def _error(self, fill: RegimeFill) -> Tile:
        error = np.atleast_3d(np.abs(fill.picture - self._truth)).mean(axis=2)
        source = partial(matrix_source, error, 0, _LARGE_ERROR, "Magma")
        help = f"Black is no error; the brightest is {_LARGE_ERROR:.0%} of white, or more."
        return picture(f"error {fill.name}", f"Error at {fill.name}", source, 3, 190, help)

    def _thresholds(self) -> Tile:
        curves = [
            series(
                index,
                *lesson.threshold_curve(
                    tl1.lam_for_threshold(1, fill.a_over_t), fill.a_over_t, _REACH
                ),
                f"{fill.name} {regime_name(fill.regime)}",
            )
            for index, fill in enumerate(self.lanes)
        ]
        return chart(
            "thresholds",
            "What becomes of a singular value",
            [line([0, _REACH], [0, _REACH], None, GREY, "dot", width=1), *curves],
            axis("σ / t, before", span=(0, _REACH)),
            axis("after", span=(-0.1, _REACH)),
            span=6,
            height=200,
            help="All cut at t. Under a = 2t the curve jumps there; above, it shrinks ever more.",
        )

    def _scores(self) -> Tile:
        curves = [
            series(index, range(len(fill.scores)), fill.scores, fill.name, not self.steps_taken)
            for index, fill in enumerate(self.lanes)
        ]
        x, y = axis("pass", span=(-0.5, max(_USUAL_PASSES, self.steps_taken) + 0.5)), axis("dB")
        help = "t falls from pass to pass, on the schedule that was tuned for a = 2t."
        return chart("scores", "PSNR", curves, x, y, span=6, height=200, help=help)


def _exact(pixels: Array) -> str:
    """JPEG's own errors are as large as the differences between the fills."""
    return encoded(Image.fromarray(to_bytes(pixels)), "PNG")
