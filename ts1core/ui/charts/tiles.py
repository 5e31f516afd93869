"""What a board can draw. `assets/web/tiles.js` has one entry for each kind, by its class's name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ts1core.ui.web import mount


@dataclass(frozen=True, kw_only=True)
class Tile:
    """`span` is in twelfths of the board's width."""

    id: str
    title: str
    span: int = 12
    help: str = ""

    def as_json(self) -> dict[str, Any]:
        return {"kind": type(self).__name__.lower(), **vars(self)}


@dataclass(frozen=True, kw_only=True)
class Chart(Tile):
    """`figure` is in Plotly's own JSON schema."""

    figure: dict[str, Any]
    height: int


@dataclass(frozen=True, kw_only=True)
class Picture(Tile):
    source: str
    height: int
    crisp: bool
    stretch: bool


@dataclass(frozen=True, kw_only=True)
class Wipe(Tile):
    """`source` over `before`. Unless it is `active`, only `source` shows."""

    before: str
    source: str
    active: bool
    aspect: float
    height: int


@dataclass(frozen=True, kw_only=True)
class Cells(Tile):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    marked: Sequence[Sequence[bool]] | None = None


@dataclass(frozen=True, kw_only=True)
class Text(Tile):
    text: str


def still_board(key: str, tiles: Sequence[Tile]) -> None:
    mount("board", key, {"tiles": [tile.as_json() for tile in tiles]})
