"""Run, pause, step and replay, for anything that advances a step at a time.

Nothing computes in the background. The board asks for a frame, a fragment advances the show for
a slice of time, and so pausing, leaving the page or closing the tab stops the work by itself.
"""

import math
import threading
import time
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

import streamlit as st

from ts1core.ui.charts.tiles import Tile
from ts1core.ui.server.turns import TURNS
from ts1core.ui.settings import Settings
from ts1core.ui.shell import serving
from ts1core.ui.web import mount

PACES = {
    "rising": "Slow, then faster",
    "1": "1 step a second",
    "5": "5 steps a second",
    "20": "20 steps a second",
    "100": "100 steps a second",
    "full": "Full speed",
}
_FRAME_SECONDS = 0.04
_SLICE_SECONDS = 0.04
_LONGEST_SLICE_SECONDS = 0.25
_PATIENCE_SECONDS = 3.0


class Show:
    """What a player plays. `frames` counts the moments that can be replayed."""

    # False where other processes do the work, and advancing only collects it.
    needs_turn = True
    replayable = False

    def __init__(self) -> None:
        self.finished = False
        self.steps_taken = self.frames = 0
        self.progress: float | None = None

    def advance(self) -> None:
        raise NotImplementedError

    def tiles(self, frame: int | None) -> list[Tile]:
        raise NotImplementedError

    def status(self, frame: int | None) -> str:
        raise NotImplementedError

    def pause(self) -> None:
        """Release whatever works outside of `advance`."""


ShowT = TypeVar("ShowT", bound=Show)


class Player(Generic[ShowT]):
    def __init__(self, signature: Hashable, show: ShowT) -> None:
        self.signature, self.show = signature, show
        self.playing = self.waiting = False
        self.frame: int | None = None
        self.pace = "full"
        self.steps_asked = 0
        self._owed, self._clock = 0.0, 0.0
        # A click starts a new script thread while the old one may still be inside a step.
        self._busy = threading.Lock()

    @property
    def started(self) -> bool:
        return self.playing or self.steps_asked > 0 or self.show.steps_taken > 0

    @property
    def has_result(self) -> bool:
        return self.started and not self.playing

    def play(self) -> None:
        self.playing, self.frame = not self.show.finished, None
        self._owed, self._clock = 1.0, time.monotonic()

    def pause(self) -> None:
        self.playing = False
        TURNS.leave(self)
        if not self.show.needs_turn:
            with self._busy:
                self.show.pause()

    def step(self) -> None:
        if self.frame is not None and self.frame < self.show.frames - 1:
            self.frame += 1
        else:
            self.frame, self.steps_asked = None, self.steps_asked + 1

    def seek(self, message: dict[str, Any]) -> None:
        self.frame = max(0, min(int(message["index"]), self.show.frames - 1))

    def work(self, crowd: int) -> None:
        if not (self.playing or self.steps_asked) or not self._busy.acquire(timeout=0.05):
            return
        try:
            if not self.show.needs_turn:
                self._advance(0.0)
                return
            with TURNS.turn(_PATIENCE_SECONDS) as granted:
                self.waiting = not granted
                if granted:
                    self._advance(min(_SLICE_SECONDS * crowd, _LONGEST_SLICE_SECONDS))
        finally:
            self._busy.release()

    def _advance(self, seconds: float) -> None:
        show, now = self.show, time.monotonic()
        if self.playing:
            rate = 10 + 0.4 * show.steps_taken if self.pace == "rising" else _rate(self.pace)
            # What is owed is capped, so that a stall is not followed by a jump.
            self._owed = min(self._owed + rate * (now - self._clock), max(1.0, 3 * rate))
        else:
            self._owed = 1.0
        self.steps_asked, self._clock = max(0, self.steps_asked - 1), now
        while self._owed >= 1 and not show.finished:
            show.advance()
            self._owed -= 1
            # The first step is always shown at once, since the second may have to compile.
            if not self.playing or show.steps_taken == 1 or time.monotonic() - now >= seconds:
                break


def _rate(pace: str) -> float:
    return 1e9 if pace == "full" else float(pace)


def player_for(
    key: str, settings: Settings, signature: Hashable, make_show: Callable[[], ShowT]
) -> Player[ShowT]:
    """The page's player. A new `signature` drops the old run, with all that it showed."""
    player: Player[ShowT] | None = st.session_state.get(f"{key}.player")
    if player is not None and (settings.arrived or player.signature != signature):
        player.pause()
    if player is None or player.signature != signature:
        st.session_state.pop(f"{key}.player", None)
        with st.spinner("Preparing. If the server is busy, this waits its turn."), TURNS.turn(10):
            player = st.session_state[f"{key}.player"] = Player(signature, make_show())
    if st.session_state.pop(f"{key}.play", False):
        player.play()
    return player


def controls(key: str, player: Player[Any], settings: Settings, pace: str | None) -> None:
    """The buttons, for a horizontal container. With no default `pace` there is no stepping."""

    def reset(then_play: bool = False) -> None:
        player.pause()
        st.session_state.pop(f"{key}.player", None)
        st.session_state[f"{key}.play"] = then_play

    finished, playing = player.show.finished, player.playing
    st.button(
        "Run",
        type="primary",
        disabled=playing,
        on_click=(lambda: reset(then_play=True)) if finished else player.play,
    )
    st.button(
        "Pause" if pace else "Stop", key=f"{key}.pause", disabled=not playing, on_click=player.pause
    )
    if pace:
        at_end = finished and player.frame in (None, player.show.frames - 1)
        st.button("Step", disabled=playing or at_end, on_click=player.step)
    st.button("Reset", disabled=not player.started, on_click=reset)
    if pace:
        with st.container(width=175):
            player.pace = settings.choice("pace", "Pace", PACES, pace, help=None)


def download(label: str, data: Callable[[], bytes], name: str, ready: bool) -> None:
    st.download_button(
        label,
        data if ready else b"",
        name,
        mime="application/octet-stream",
        on_click="ignore",
        disabled=not ready,
        icon=":material/download:",
    )


@st.fragment
@serving()
def board(key: str, player: Player[Any], on_pick: Callable[[Any], None] | None = None) -> None:
    show = player.show
    was_finished = show.finished
    crowd = TURNS.crowd(player) if player.playing else 1
    try:
        player.work(crowd)
    except Exception:
        # A show that has failed cannot go on, so the next rerun starts a new one.
        player.pause()
        st.session_state.pop(f"{key}.player", None)
        raise
    if show.finished and (player.playing or not was_finished):
        player.pause()
        st.rerun()
    if on_pick and (picked := st.session_state.pop(f"{key}.picked", None)):
        on_pick(picked)

    status = show.status(player.frame)
    if player.playing and (player.waiting or crowd > 2):
        status = f"Waiting for turns: {crowd} runs share this server. {status}"
    state = "running" if player.playing else "finished" if show.finished else "paused"
    last = max(show.frames - 1, 0)
    data = {
        "tiles": [tile.as_json() for tile in show.tiles(player.frame)],
        "status": status,
        "state": state,
        "progress": show.progress,
        "scrub": {"index": last if player.frame is None else player.frame, "last": last}
        if show.replayable
        else None,
        # The server draws about as many frames for a crowd as for one person.
        "delay": math.ceil(1000 * _FRAME_SECONDS * crowd),
        "crowd": crowd,
        "sent": time.monotonic(),
    }
    if not show.needs_turn:
        data["delay"] = 0
    mount(
        "board",
        f"{key}.board",
        data,
        tick=lambda _: None,
        seek=player.seek,
        pick=lambda value: st.session_state.update({f"{key}.picked": value}),
    )
