"""The server's half of the player. The browser's half, in `assets/web/player`, plays the run.

Nothing computes in the background. The browser asks for frames a little ahead of the one that it
shows, and a fragment advances the show for a slice of time. So pausing, leaving the page or
closing the tab stops the work by itself.
"""

import threading
import time
import uuid
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

import streamlit as st

from ts1core.errors import ServerFullError
from ts1core.ui.live.frame_stream import FrameStream
from ts1core.ui.live.show import Show
from ts1core.ui.server.scheduler import SCHEDULER, Kind, Task
from ts1core.ui.server.waiting import turn_for
from ts1core.ui.settings import Settings
from ts1core.ui.shell import plain, serving
from ts1core.ui.web import mount

PACES = {
    "rising": "Slow, then faster",
    "1": "1 step a second",
    "5": "5 steps a second",
    "20": "20 steps a second",
    "100": "100 steps a second",
    "full": "Full speed",
}
# Shorter slices spend the time on round trips; longer ones keep other tabs waiting.
_SLICE_SECONDS = 0.3
# A tab hears nothing while it waits for a turn. The first wait is brief, so that it can say why.
# It grows with the queue, or the round trips would take the server's time.
_FIRST_TIMEOUT_SECONDS, _TIMEOUT_SECONDS, _TIMEOUT_PER_RUN = 0.5, 2.3, 0.04

ShowT = TypeVar("ShowT", bound=Show)


class Player(Generic[ShowT]):
    """Both ends can play and pause. The server numbers its `commands`, so that the later wins."""

    def __init__(self, signature: Hashable, show: ShowT) -> None:
        self.signature, self.show, self.stream = signature, show, FrameStream(show)
        self.id = uuid.uuid4().hex
        self.playing, self.pace, self.refusal = False, "full", ""
        self.commands = self.answered = self.queued_runs = 0
        self.state_on_page: tuple[bool, ...] = ()
        self._task = Task(Kind.RUN, show.needs, show.needs)
        self._request: dict[str, Any] | None = None
        # A click starts a new script thread while the old one may still be inside a step. Only
        # the one that holds this touches the stream.
        self._lock = threading.Lock()
        show.seen = 0

    @property
    def started(self) -> bool:
        return self.playing or self.show.steps_taken > 0

    @property
    def has_result(self) -> bool:
        show = self.show
        return not self.playing and (bool(show.seen) or show.steps_taken > 0 == show.frames)

    @property
    def state(self) -> tuple[bool, ...]:
        """All that the page around the board may depend on."""
        return self.playing, self.started, self.has_result, self.show.ended

    @property
    def timeout(self) -> float:
        return _TIMEOUT_SECONDS + _TIMEOUT_PER_RUN * self.queued_runs

    @property
    def note(self) -> str:
        """Why the run is slow, if it is."""
        if self._task.short_of_memory_since:
            return "Waiting for memory: the server is full. "
        is_queueing = self._task.queued_since is not None or self.queued_runs > 1
        return "Taking turns with other runs on this server. " * is_queueing

    def play(self) -> None:
        self.playing, self.commands = not self.show.ended, self.commands + 1

    def pause(self) -> None:
        self.commands += 1
        self._stop()
        SCHEDULER.pause(self._task)

    def drop(self) -> None:
        self.pause()
        SCHEDULER.release(self._task)

    def receive(self, request: dict[str, Any]) -> None:
        """Take in the browser's state. See `requestIfNeeded` in `feed.js`."""
        if request["run"] != self.id:
            return
        self.show.seen = max(self.show.seen or 0, min(int(request["seen"]), self.show.frames))
        self._request = request
        # Until the browser has had our latest command, its word on playing is out of date.
        if request["command"] == self.commands:
            self.playing = bool(request["playing"]) and not self.show.ended
        if not self.playing:
            self._stop()
        if not request["until"]:
            SCHEDULER.pause(self._task)

    def work(self) -> None:
        """Answer the browser's request, if there is one, and record what the page has changed."""
        request, self._request = self._request, None
        if self._lock.acquire(timeout=0.05):
            try:
                if request and request["until"] and not self.show.finished:
                    self._take_a_turn(request["until"], request["rate"])
                else:
                    self.stream.record()
                self.stream.pack(request["have"] if request else 0)
            finally:
                self._lock.release()
        self.queued_runs = SCHEDULER.queued_runs
        if request:
            self.answered = request["number"]
            if self.show.finished and request["rate"] is None:
                # At full speed the browser is at the end at once, and the page should be too.
                self.show.seen = self.show.frames
        if self.show.finished:
            SCHEDULER.release(self._task)
        if self.show.ended:
            self._stop()

    def _stop(self) -> None:
        self.playing = False
        if not self.show.needs_turn:
            with self._lock:
                self.show.pause()

    def _take_a_turn(self, until: int, rate: float | None) -> None:
        if not self.show.needs_turn:
            self.show.advance()
            self.stream.record(rate=0)
            return
        self.refusal = ""
        timeout = self.timeout if self.state == self.state_on_page else _FIRST_TIMEOUT_SECONDS
        try:
            with SCHEDULER.turn(self._task, timeout) as granted:
                if granted:
                    self._advance(until, rate)
        except ServerFullError as error:
            self.refusal = str(error)
            self.pause()

    def _advance(self, until: int, rate: float | None) -> None:
        show, is_last = self.show, False
        began = recorded_at = time.monotonic()
        while show.frames < until and not (is_last or show.is_full):
            before = show.frames
            show.advance()
            now = time.monotonic()
            # The first step is always sent at once, since the second may have to compile.
            is_last = show.finished or show.steps_taken == 1 or now - began >= _SLICE_SECONDS
            if is_last or show.frames > before:
                self.stream.record(rate, now - recorded_at)
                recorded_at = now


def player_for(
    key: str,
    settings: Settings,
    signature: Hashable,
    make_show: Callable[[], ShowT],
    needs: int = 0,
    starts: bool = True,
) -> Player[ShowT]:
    """The page's player. A new `signature` drops the old run, with all that it showed.

    `make_show` may add `needs` bytes. A new run `starts` by itself, unless it comes of Reset.
    """
    player: Player[ShowT] | None = st.session_state.get(f"{key}.player")
    if player is not None and player.signature != signature:
        player.drop()
    elif player is not None and settings.arrived:
        player.pause()
    # A spinner that came and went would shift the board, which would then be built again.
    place = st.empty()
    if player is None or player.signature != signature:
        st.session_state.pop(f"{key}.player", None)
        with place, turn_for(Task(Kind.ACTION, needs), "Preparing"):
            player = st.session_state[f"{key}.player"] = Player(signature, make_show())
        st.session_state.setdefault(f"{key}.play", starts)
    if st.session_state.pop(f"{key}.play", False):
        player.play()
    player.state_on_page = player.state
    return player


def restart(key: str, play: bool) -> None:
    """Drop the run, so that the page makes a new one."""
    if player := st.session_state.pop(f"{key}.player", None):
        player.drop()
    st.session_state[f"{key}.play"] = play


def controls(
    key: str, player: Player[Any], settings: Settings, pace: str | None, folds: bool = True
) -> Any:
    """The row of buttons. With no default `pace` there is no stepping.

    Downloads go in the row that is returned. If it `folds`, they show only with More.
    """
    if pace:
        player.pace = settings.option("pace", list(PACES), pace)
    row = st.container(horizontal=True, key="folding-row" if folds else "row")
    with row:
        mount(
            "player/controls",
            f"{key}.controls",
            {
                "key": key,
                "pace": player.pace,
                "paces": list(PACES.items()) if pace else None,
                "started": player.started,
            },
            reset=lambda message: restart(key, message["play"]),
            pace=lambda chosen: settings.update({"pace": chosen}),
        )
    return row


@st.fragment
@serving()
def board(key: str, player: Player[Any], on_pick: Callable[[Any], None] | None = None) -> None:
    try:
        player.work()
    except Exception:
        # A show that has failed cannot go on, so the next rerun starts a new one.
        restart(key, play=False)
        raise
    if player.state != player.state_on_page:
        st.rerun()
    if on_pick and (picked := st.session_state.pop(f"{key}.picked", None)):
        on_pick(picked)
    # Always in its place, so that the board is not built again.
    alert = st.empty()
    if player.refusal:
        alert.error(plain(player.refusal))
    data = {
        "key": key,
        "run": player.id,
        "replayable": player.show.needs_turn,
        "batches": player.stream.batches,
        "command": {"serial": player.commands, "play": player.playing},
        "answer": player.answered,
        "queued": player.queued_runs,
        "timeout": player.timeout,
        "note": player.note,
    }
    mount(
        "player/board",
        f"{key}.board",
        data,
        ask=player.receive,
        pick=lambda value: st.session_state.update({f"{key}.picked": value}),
    )
