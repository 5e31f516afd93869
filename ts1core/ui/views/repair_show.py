"""Repair's run. Its frames are drawn on the editor's photo, and its result joins the history."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ts1core.arrays import Mask
from ts1core.imaging.editing.history import History
from ts1core.imaging.files.photos import Photo
from ts1core.imaging.inpainting import PATCHES, Inpainting, Texture
from ts1core.limits import MAX_MATRIX_SIDE
from ts1core.ui.charts import step_charts
from ts1core.ui.charts.crops import Box, photo_crop
from ts1core.ui.charts.tiles import Tile
from ts1core.ui.live.image_shows import RepairShow, check_whole_image_size

_FRAME_SIDE = 900


class Choices(NamedTuple):
    grow: int
    texture: Texture
    noise: float
    method: str
    rank: int | None
    fills_alpha: bool


@dataclass(frozen=True, kw_only=True)
class Relay(Tile):
    """Draws nothing on the board, which passes `picture` on to the editor, unless it is `final`."""

    picture: Callable[[], dict[str, Any]]
    final: bool

    picture_field = "picture"


class EditorShow(RepairShow):
    def __init__(self, history: History, missing: Mask, choices: Choices) -> None:
        photo = history.kept()
        if choices.method != PATCHES:
            check_whole_image_size(photo.shape, MAX_MATRIX_SIDE)
        # Denoising a kept result a second time would only blur it.
        noise = 0.0 if history.is_denoised() else choices.noise
        job = Inpainting(
            photo.solvable(missing),
            missing,
            choices.method,
            noise,
            history.seed,
            texture=choices.texture,
            rank=choices.rank,
        )
        super().__init__(photo, missing, job, choices.method, noise > 0)
        self._history, self._edits, self._recorded = history, history.edits, False
        self._denoises, self._fills_alpha = noise > 0, choices.fills_alpha
        box = Box.whole(photo.shape) if noise else Box.around(missing)
        self._box = box.within(photo.shape, _FRAME_SIDE)

    def record(self) -> None:
        """Add a finished run's result to the history, once, unless the marks have moved on."""
        if self.ended and not self._recorded and self._edits == self._history.edits:
            self._recorded = True
            if self._denoises or self.missing.any():
                solved = self.latest_step().image
                self._history.finish(solved, self.missing, self._denoises, self._fills_alpha)

    def picture(self) -> Photo:
        """What is on screen: the latest step of a run that has begun, or else the history's."""
        if self.ended or (step := self.shown_step()) is None:
            return self._history.latest()
        photo = self._photo.repaired(step.image, self.missing)
        return photo.opaque_at(self.missing) if self._fills_alpha else photo

    def invitation(self) -> str:
        if self._history.state.result:
            return "This is an earlier result. Keep it, or try again."
        if self._history.changed and not self.missing.any():
            return "Kept. Paint over anything else, or download the result."
        return super().invitation()

    def status(self) -> str:
        if self.finished and self.job.run is None and self._history.state.result:
            return "Finished. Keep it, try again, or go on painting."
        return super().status()

    def tiles(self) -> list[Tile]:
        step = self.latest_step()

        def picture() -> dict[str, Any]:
            pixels = self._photo.pixels if step is None else step.image
            so_far = Photo(pixels, metadata=self._photo.metadata)
            source = photo_crop(so_far, self._box, self._history.ends, quick=True)
            return {"box": self._box._asdict(), "source": source}

        final = step is None or self.finished
        tiles: list[Tile] = [Relay(id="estimate", title="", picture=picture, final=final)]
        # The first fill and the texture have no singular values, so the last ones stay.
        for record in reversed(self.history):
            if record.singular_values is not None or record.shrunk_values is not None:
                return [*tiles, step_charts.spectrum(record, self.role, 12, self._spectrum_title)]
        return tiles
