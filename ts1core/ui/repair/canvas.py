"""The editor's component: it takes the browser's actions, and sends the pictures that it lacks."""

from functools import partial
from typing import Any

import streamlit as st

from ts1core.imaging.files.photos import Photo
from ts1core.imaging.finding.proposal import usual_largest, widest_searched
from ts1core.ui.repair.crops import Crop
from ts1core.ui.repair.editor import Editor
from ts1core.ui.repair.layers import LayerImage, Layers
from ts1core.ui.server import needs
from ts1core.ui.server.scheduler import Kind, Task
from ts1core.ui.server.waiting import turn_for
from ts1core.ui.shell import serving
from ts1core.ui.web import mount


class Canvas:
    """A picture is sent once. The browser asks again for any that it missed."""

    def __init__(self, photo: Photo) -> None:
        self.editor = Editor(photo, partial(turn_for, doing=None))
        self._layers, self._sent = Layers(self.editor.history), set[int]()
        self._view: Crop | None = None
        self._comparing = False

    def receive(self, message: dict[str, Any]) -> None:
        if message["id"] == self.editor.id:
            self.editor.receive(message["actions"])
            self._view = message["view"] and Crop(*map(int, message["view"]))
            self._comparing = message["comparing"]
            self._sent -= set(message["lacking"])

    def state(self) -> dict[str, Any]:
        editor, history = self.editor, self.editor.history
        with editor.lock:
            layers = self._layers.current(self._view, self._comparing, editor.marked())
            pictures = {each.serial: each for layer in layers.values() for each in layer}
            sources = {n: self._source(each) for n, each in pictures.items() if n not in self._sent}
            self._sent = set(pictures)
            return {
                "id": editor.id,
                "shape": history.photo.shape,
                "largest": [pick(history.photo.shape) for pick in (usual_largest, widest_searched)],
                "layers": {
                    name: [{"serial": each.serial, "crop": each.crop._asdict()} for each in layer]
                    for name, layer in layers.items()
                },
                "sources": sources,
                "received": editor.received,
                "unfinished": editor.unfinished,
                "status": " ".join([editor.status(), *editor.notices]),
                "error": editor.error,
                "reviewing": editor.found is not None,
                "isChanged": history.is_changed,
                "canUndo": history.can_undo,
                "canFill": editor.can_fill,
                "canClear": bool(editor.marked() or editor.found),
                "canTryAgain": bool(history.last_fill and not history.marks),
            }

    def _source(self, picture: LayerImage) -> str:
        photo = self.editor.history.photo
        share = picture.crop.area / (photo.shape[0] * photo.shape[1])
        with turn_for(Task(Kind.ACTION, int(share * needs.showing(photo))), None):
            return picture.encode()


@st.fragment
@serving()
def draw(canvas: Canvas, watching: bool) -> None:
    """While someone is `watching`, the page's player runs the fills."""
    editor, fill = canvas.editor, canvas.editor.fill
    editor.work(solves=not watching)
    if watching and editor.fill is not fill:
        st.rerun()
    mount(
        "repair/editor", "editor", canvas.state() | {"watching": watching}, message=canvas.receive
    )
