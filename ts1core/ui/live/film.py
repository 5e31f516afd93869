"""A show's frames on their way to the browser, where `assets/web/player/film.js` holds them.

Each frame is sent once, as a patch to the one before. Pictures go beside the patches, so that
either end can thin them.
"""

import base64
import math
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any

from ts1core.ui.charts.tiles import Tile
from ts1core.ui.live.show import Show
from ts1core.ui.live.stills import BLANK, Still, as_text, described, reel_for

# A run changes most at its start, so these frames all get pictures, except at a high set pace.
_OPENING_FRAMES, _HIGH_PACE = 15, 50
# About what a packed frame takes without its pictures. They get the rest of the show's rate.
_FRAME_BYTES = 750


class Film:
    """`batches` are those that the browser has not yet acknowledged."""

    def __init__(self, show: Show) -> None:
        self.batches: list[dict[str, Any]] = []
        self._show, self._reel = show, reel_for(self, show)
        self._serial = 0
        self._shots: list[str] = []
        self._still, self._moment = BLANK, (-1, False)
        # By tile: the picture that was last sent, with its `since`.
        self._sent: dict[str, tuple[int, Any]] = {}
        self._drawn_at = self._moment
        self._allowance = 0.0

    def shoot(self, rate: float | None = None, spent: float = 0.0) -> None:
        """Record the show as it is now, after `spent` seconds of work on this frame.

        `rate` is in frames a second: 0 when stepping by hand, and None at full speed.
        """
        show = self._show
        seconds = spent if rate is None else max(spent, 1 / rate) if rate else math.inf
        index, moment = show.frames, (show.frames, show.finished)
        earned = max(show.byte_rate * seconds - _FRAME_BYTES, show.byte_rate * seconds / 3)
        self._allowance = min(self._allowance + earned, 0.0)
        opening = index <= _OPENING_FRAMES and (rate or 0) < _HIGH_PACE
        is_due = self._allowance == 0 or opening or show.finished
        draws = is_due and (moment != self._drawn_at or not show.needs_turn)
        tiles = cache(show.tiles)
        if (still := self._reel.stills.get((self._moment, moment))) is None:
            still = described(show, tiles(), self._still)
            self._reel.offer((self._moment, moment), still)
        pictures = self._pictures(still, draws, tiles)
        if draws:
            self._drawn_at = moment
        if index and not opening:
            self._allowance -= sum(len(str(value)) for value in pictures.values())
        marks = index != self._moment[0] and still.marks
        extras = {name: part for name, part in (("pictures", pictures), ("marks", marks)) if part}
        if still.patch or extras or moment != self._moment:
            # Encoded one by one, since no other thread can run meanwhile.
            shot = as_text({"index": index, "complete": show.finished, **extras})
            self._shots.append(f'{{"patch":{still.patch},{shot[1:]}' if still.patch else shot)
        self._still, self._moment = still, moment

    def pack(self) -> None:
        """Make a batch of the frames since the last one."""
        if self._shots:
            text = f"[{','.join(self._shots)}]"
            packed = base64.b64encode(zlib.compress(text.encode(errors="replace"))).decode()
            self._serial, self._shots = self._serial + 1, []
            self.batches = [*self.batches, {"serial": self._serial, "packed": packed}]

    def acknowledge(self, serial: int) -> None:
        self.batches = [batch for batch in self.batches if batch["serial"] > serial]

    def _pictures(
        self, still: Still, draws: bool, tiles: Callable[[], list[Tile]]
    ) -> dict[str, Any]:
        """Those that are to be sent with this still."""
        pictures = {}
        for name, since in still.since.items():
            if name in still.fixed:
                if self._sent.get(name) != (since, still.fixed[name]):
                    pictures[name] = still.fixed[name]
            elif draws or name not in self._sent:
                if name not in still.drawn:
                    tile = next(tile for tile in tiles() if tile.id == name)
                    still.drawn[name] = getattr(tile, str(tile.picture_field))()
                pictures[name] = still.drawn[name]
        self._sent |= {name: (still.since[name], value) for name, value in pictures.items()}
        return pictures
