"""One moment of a show, described once for all the tabs that watch the same run."""

import json
from collections.abc import Hashable
from typing import Any, NamedTuple
from weakref import WeakSet, WeakValueDictionary

from ts1core.ui.charts.tiles import Tile
from ts1core.ui.live.show import Show

# Twice the default run's length. Past them, each tab describes its own.
_MOST_SHARED = 700


class Still(NamedTuple):
    """`patch` is JSON that leads to `frame` from the still before. The rest is by tile.

    `since` is the frame from which a picture is the right one. Those that change with each step
    are not in `fixed`. They go into `drawn` if a tab wants them.
    """

    frame: dict[str, Any]
    patch: str
    marks: list[dict[str, str]]
    since: dict[str, int]
    fixed: dict[str, Any]
    drawn: dict[str, Any]


BLANK = Still({}, "", [], {}, {}, {})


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


def as_text(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def described(show: Show, tiles: list[Tile], before: Still) -> Still:
    since, fixed, bare = {}, {}, []
    for tile in tiles:
        fields = tile.fields()
        if name := tile.picture_field:
            value, since[tile.id] = fields.pop(name), show.frames
            if not callable(value):
                fixed[tile.id] = value
                if tile.id in before.fixed and before.fixed[tile.id] == value:
                    since[tile.id] = before.since[tile.id]
            fields["held"] = {"field": name, "since": since[tile.id]}
        bare.append(fields)
    words = {"status": show.status(), "sentence": show.sentence()}
    frame = {**words, "progress": show.progress, "tiles": bare}
    marks = [mark._asdict() for mark in show.marks()]
    change = as_text(patch(before.frame, frame)) if frame != before.frame else ""
    return Still(frame, change, marks, since, fixed, {})


class Reel:
    """The stills of one run, by the moments they lead from and to. It goes with its last tab."""

    def __init__(self) -> None:
        self.watchers: WeakSet[object] = WeakSet()
        self.stills: dict[Hashable, Still] = {}

    def offer(self, moments: Hashable, still: Still) -> None:
        if len(self.watchers) > 1 and len(self.stills) < _MOST_SHARED:
            self.stills[moments] = still


_REELS: WeakValueDictionary[Hashable, Reel] = WeakValueDictionary()


def reel_for(watcher: object, show: Show) -> Reel:
    reel = Reel() if show.recipe is None else _REELS.setdefault(show.recipe, Reel())
    reel.watchers.add(watcher)
    return reel
