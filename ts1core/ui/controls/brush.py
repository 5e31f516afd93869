"""The mask editor, which also shows the results. `assets/web/brush.js` is its other half."""

import uuid
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from ts1core.arrays import Mask
from ts1core.imaging.editing.history import History
from ts1core.imaging.editing.selection import ColourPick, grow
from ts1core.imaging.files.photos import Photo
from ts1core.imaging.strokes import Stroke
from ts1core.ui.charts.crops import Box, mask_crop, photo_crop
from ts1core.ui.server import needs
from ts1core.ui.server.scheduler import Kind, Task
from ts1core.ui.server.waiting import turn_for
from ts1core.ui.web import mount

_OVERVIEW_SIDE, _DETAIL_SIDE = 2048, 4096


class _Layer(NamedTuple):
    """`version` changes whenever the picture does."""

    version: Hashable
    crop: Callable[[Box], str]


class Editor:
    """Applies what the browser did to a `History`, and sends the pictures that it lacks.

    Each layer is sent as an overview, and as a detail of what is in view once that is zoomed in.
    A picture is sent once. The browser asks again for any that it missed.
    """

    def __init__(self, photo: Photo) -> None:
        self.history = History(photo)
        self.id = uuid.uuid4().hex
        self._applied = self._stamped = 0
        self._view: Box | None = None
        self._stamps: dict[str, tuple[Hashable, int]] = {}
        self._sent: set[int] = set()
        self._grown: tuple[Hashable, Mask] | None = None

    def missing(self, grown_by: int) -> Mask:
        version = self.history.edits, grown_by
        if self._grown is None or self._grown[0] != version:
            self._grown = version, grow(self.history.marked(), grown_by)
        return self._grown[1]

    def draw(self, grown_by: int) -> None:
        history, shape = self.history, self.history.original.shape
        overview = Box.whole(shape).within(shape, _OVERVIEW_SIDE)
        boxes = {"": overview, **({"Detail": self._view} if self._view else {})}
        pictures = {
            name + kind: self._picture(name + kind, layer, box)
            for name, layer in self._layers(grown_by).items()
            for kind, box in boxes.items()
        }
        self._sent = {picture["stamp"] for picture in pictures.values()}
        data = {
            "id": self.id,
            "height": shape[0],
            "width": shape[1],
            "pictures": pictures,
            "applied": self._applied,
            "canUndo": history.can_undo,
            "hasResult": history.state.result is not None,
        }
        mount("brush", "brush", data, message=self._receive)

    def _layers(self, grown_by: int) -> dict[str, _Layer]:
        history = self.history

        # A picture is put together in its crop's turn, and only if it is to be sent.
        def of(photo: Callable[[], Photo]) -> Callable[[Box], str]:
            return lambda box: photo_crop(photo(), box, history.ends)

        layers = {"photo": _Layer(history.state.fills, of(history.latest))}
        if history.changed:
            layers["before"] = _Layer((), of(lambda: history.original))
        if history.state.result is None:
            version = history.edits, grown_by
            layers["mask"] = _Layer(version, lambda box: mask_crop(self.missing(grown_by), box))
        return layers

    def _picture(self, name: str, layer: _Layer, box: Box) -> dict[str, Any]:
        if name not in self._stamps or self._stamps[name][0] != (layer.version, box):
            self._stamped += 1
            self._stamps[name] = (layer.version, box), self._stamped
        stamp = self._stamps[name][1]
        source = None
        if stamp not in self._sent:
            with turn_for(Task(Kind.ACTION, needs.showing(self.history.original)), None):
                source = layer.crop(box)
        return {"stamp": stamp, "box": box._asdict(), "source": source}

    def _receive(self, message: dict[str, Any]) -> None:
        if message["id"] != self.id:
            return
        # Streamlit keeps only the last of several quick messages, so each repeats all that has
        # not been answered.
        for action in message["actions"]:
            if action["number"] > self._applied:
                self._applied = action["number"]
                self._apply(action)
        shape, view = self.history.original.shape, message["view"]
        self._view = view and Box(*map(int, view)).within(shape, _DETAIL_SIDE)
        self._sent -= set(message["lacking"])

    def _apply(self, action: dict[str, Any]) -> None:
        history = self.history
        match action["kind"]:
            case "stroke":
                radius = min(action["radius"], max(history.original.shape))
                history.mark(Stroke(tuple(map(tuple, action["points"])), radius, action["erase"]))
            case "colour":
                x, y = action["point"]
                history.mark(ColourPick(x, y, action["tolerance"], action["everywhere"]))
            case "retune":
                history.retune(action["tolerance"], action["everywhere"])
            case "clear":
                history.clear()
            case "undo":
                history.undo()
