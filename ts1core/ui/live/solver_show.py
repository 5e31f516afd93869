"""The live view of one solver: it records the steps, and a scene says what they look like."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from ts1core.experiments.sweep import to_csv
from ts1core.solvers.step import Record
from ts1core.ui.charts import step_charts
from ts1core.ui.charts.tiles import Text, Tile
from ts1core.ui.live.player import Show

# Estimates kept for replay. Past this, every other one is dropped; the curves keep every point.
_REPLAY_BYTES = 16_000_000
_SCALARS = [item.name for item in fields(Record) if not item.name.endswith("_values")]


class SolverShow(Show):
    """Subclasses give `score`, `tiles` and `ending`. A step of None has nothing to draw."""

    replayable = True

    def __init__(self, steps: Iterator[Any], role: str | None) -> None:
        super().__init__()
        self._steps, self.role = steps, role
        self.history: list[Record] = []
        self.scores: list[dict[str, float]] = []
        self._replay: list[Any] = []
        self._spacing, self._replay_bytes = 1, 0

    def score(self, step: Any) -> dict[str, float]:
        raise NotImplementedError

    def ending(self) -> str:
        raise NotImplementedError

    def invitation(self) -> str:
        return "Press Run to watch the solver, or Step to take one iteration at a time."

    def advance(self) -> None:
        try:
            step = next(self._steps)
        except StopIteration:
            self.finished = True
            return
        self.steps_taken += 1
        if step is not None:
            self.scores.append(self.score(step))
            self.history.append(step.record())
            self._keep(step)

    def step_at(self, frame: int | None) -> Any:
        replay = self._replay
        return replay[-1 if frame is None else min(frame, len(replay) - 1)] if replay else None

    def status(self, frame: int | None) -> str:
        step = self.step_at(frame)
        if step is None:
            return self.invitation()
        scores = self.scores[step.iteration - 1].items()
        figures = [
            f"PSNR {v:.2f} dB" if name == "PSNR" else f"{name} {v:.2e}" for name, v in scores
        ]
        now = " · ".join([step_charts.describe(step, self.role), *figures])
        return f"{self.ending()} {now}" if self.finished and step is self._replay[-1] else now

    def progress_tile(
        self, frame: int | None, title: str, span: int, height: int, help: str
    ) -> Tile:
        # An abandoned script thread may still be adding a step.
        count = len(self.history)
        curves: dict[str, Any] = {
            name: [score[name] for score in self.scores[:count]]
            for name in (self.scores or [{}])[0]
        }
        iterations = range(1, count + 1)
        return step_charts.progress_chart(
            title, iterations, curves, self._replayed(frame), span, height, help
        )

    def threshold_tiles(
        self, frame: int | None, span: int, title: str = "Singular values"
    ) -> list[Tile]:
        step = self.step_at(frame)
        if self.role is None:
            text = "This method keeps a rank, and so cuts the spectrum by count and not by size."
            note = Text(id="note", title="No threshold", span=2 * span, text=text)
            return [step_charts.spectrum(step, None, span, title), note]
        return [
            step_charts.spectrum(step, self.role, span, title),
            step_charts.threshold_function(step, span),
            step_charts.parameters(self.history, self.role, self._replayed(frame), span),
        ]

    def history_csv(self) -> bytes:
        return to_csv(
            {**{name: getattr(record, name) for name in _SCALARS}, **score}
            for record, score in zip(self.history, self.scores, strict=False)
        )

    def _replayed(self, frame: int | None) -> int | None:
        step = self.step_at(frame)
        return None if step is None or step is self._replay[-1] else step.iteration

    def _keep(self, step: Any) -> None:
        replay = self._replay
        if replay and not self._is_spaced(replay[-1]):
            self._replay_bytes -= replay[-1].nbytes
            replay = replay[:-1]
        replay = [*replay, step]
        self._replay_bytes += step.nbytes
        while self._replay_bytes > _REPLAY_BYTES and len(replay) > 2:
            self._spacing *= 2
            replay = [*filter(self._is_spaced, replay[:-1]), step]
            self._replay_bytes = sum(each.nbytes for each in replay)
        self._replay, self.frames = replay, len(replay)

    def _is_spaced(self, step: Record) -> bool:
        return (step.iteration - 1) % self._spacing == 0
