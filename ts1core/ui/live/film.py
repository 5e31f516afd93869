"""A show's frames on their way to the browser, where `assets/web/player/film.js` holds them.

Each frame is sent once, as a patch to the one before. Pictures go beside the patches, so that
either end can thin them.
"""

import base64
import json
import math
import zlib
from typing import Any

from ts1core.ui.charts.tiles import Tile
from ts1core.ui.live.show import Show

# A run changes most at its start, so these frames all get pictures, except at a high set pace.
_OPENING_FRAMES, _HIGH_PACE = 15, 50
# About what a packed frame takes without its pictures. They get the rest of the show's rate.
_FRAME_BYTES = 750


def patch(old: Any, new: Any) -> Any:
    """From `old` to a different `new`: [value], [length to keep, tail], or patches by key."""
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        return {key: patch(old[key], value) for key, value in new.items() if old[key] != value}
    if not (isinstance(old, list) and isinstance(new, list) and old and new):
        return [new]
    if isinstance(new[0], dict) and len(old) == len(new):
        return {n: patch(old[n], value) for n, value in enumerate(new) if old[n] != value}
    # A curve gains a point, or moves its last one.
    for keep in (len(old), len(old) - 1):
        if keep and old[:keep] == new[:keep]:
            return [keep, new[keep:]]
    return [new]


class Film:
    """`batches` are those that the browser has not yet acknowledged."""

    def __init__(self) -> None:
        self.batches: list[dict[str, Any]] = []
        self._serial = 0
        self._shots: list[dict[str, Any]] = []
        self._frame: dict[str, Any] = {}
        self._moment = (-1, False)
        # By tile: the picture that was last sent, and the frame from which it is the right one.
        self._sent: dict[str, Any] = {}
        self._since: dict[str, int] = {}
        self._drawn_at = self._moment
        self._allowance = 0.0

    def shoot(self, show: Show, rate: float | None = None, spent: float = 0.0) -> None:
        """Record the show as it is now, after `spent` seconds of work on this frame.

        `rate` is in frames a second: 0 when stepping by hand, and None at full speed.
        """
        seconds = spent if rate is None else max(spent, 1 / rate) if rate else math.inf
        index, moment = show.frames, (show.frames, show.finished)
        earned = max(show.byte_rate * seconds - _FRAME_BYTES, show.byte_rate * seconds / 3)
        self._allowance = min(self._allowance + earned, 0.0)
        opening = index <= _OPENING_FRAMES and (rate or 0) < _HIGH_PACE
        is_due = self._allowance == 0 or opening or show.finished
        draws = is_due and (moment != self._drawn_at or not show.needs_turn)
        pictures: dict[str, Any] = {}
        frame = {
            "status": show.status(),
            "sentence": show.sentence(),
            "progress": show.progress,
            "tiles": [self._split(tile, index, draws, pictures) for tile in show.tiles()],
        }
        if draws:
            self._drawn_at = moment
        if index and not opening:
            self._allowance -= sum(len(str(value)) for value in pictures.values())
        shot: dict[str, Any] = {
            "patch": frame != self._frame and patch(self._frame, frame),
            "pictures": pictures,
            "marks": index != self._moment[0] and [mark._asdict() for mark in show.marks()],
        }
        shot = {name: part for name, part in shot.items() if part}
        if shot or moment != self._moment:
            self._shots.append(shot | {"index": index, "complete": show.finished})
        self._frame, self._moment = frame, moment

    def pack(self) -> None:
        """Make a batch of the frames since the last one."""
        if self._shots:
            text = json.dumps(self._shots, separators=(",", ":"), ensure_ascii=False)
            packed = base64.b64encode(zlib.compress(text.encode(errors="replace"))).decode()
            self._serial, self._shots = self._serial + 1, []
            self.batches = [*self.batches, {"serial": self._serial, "packed": packed}]

    def acknowledge(self, serial: int) -> None:
        self.batches = [batch for batch in self.batches if batch["serial"] > serial]

    def _split(
        self, tile: Tile, index: int, draws: bool, pictures: dict[str, Any]
    ) -> dict[str, Any]:
        """The tile without its picture, which goes into `pictures` if it is to be sent."""
        fields = tile.fields()
        if (name := tile.picture_field) is None:
            return fields
        value, is_new = fields.pop(name), tile.id not in self._sent
        if callable(value):
            self._since[tile.id] = index
            if draws or is_new:
                pictures[tile.id] = self._sent[tile.id] = value()
        elif is_new or value != self._sent[tile.id]:
            self._since[tile.id] = index
            pictures[tile.id] = self._sent[tile.id] = value
        return fields | {"held": {"field": name, "since": self._since[tile.id]}}
