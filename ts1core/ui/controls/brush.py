"""The mask editor."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import streamlit as st

from ts1core.arrays import Mask
from ts1core.imaging.files.photos import Photo
from ts1core.imaging.strokes import Stroke, paint
from ts1core.ui.charts.pictures import mask_source, photo_source
from ts1core.ui.web import mount

_EDITOR_SIDE = 3000


@dataclass(eq=False)
class Painting:
    """What has been painted on one photo. `version` rises with every change."""

    photo_id: str
    photo_source: str
    marks: list[dict[str, Any]] = field(default_factory=list)
    version: int = 0

    def over(self, base: Mask) -> Mask:
        clears = [index for index, mark in enumerate(self.marks) if mark.get("clear")]
        strokes = [
            Stroke(
                tuple(map(tuple, mark["points"])),
                min(mark["radius"], max(base.shape)),
                mark["erase"],
            )
            for mark in self.marks[clears[-1] + 1 if clears else 0 :]
        ]
        return paint(np.zeros_like(base) if clears else base, strokes)

    def receive(self, message: dict[str, Any]) -> None:
        if message["photoId"] == self.photo_id:
            self.marks, self.version = message["strokes"], self.version + 1


def painting_on(photo_id: str, photo: Photo) -> Painting:
    painting: Painting | None = st.session_state.get("painting")
    if painting is None or painting.photo_id != photo_id:
        source = photo_source(photo.pixels, _EDITOR_SIDE, photo.metadata.get("icc_profile"))
        painting = st.session_state["painting"] = Painting(photo_id, source)
    return painting


def base_source(base: Mask) -> str:
    return mask_source(base, _EDITOR_SIDE)


def editor(painting: Painting, shape: tuple[int, int], base: str) -> None:
    data = {
        "photoId": painting.photo_id,
        "photo": painting.photo_source,
        "mask": base,
        "strokes": painting.marks,
        "height": shape[0],
        "width": shape[1],
    }
    mount("brush", "brush", data, painted=painting.receive)
