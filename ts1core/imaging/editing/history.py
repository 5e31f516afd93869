"""A photo under repair: the marks on it, the fills that were kept, and the way back."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.imaging.editing.selection import ColourPick, select_colour
from ts1core.imaging.files.photos import Photo
from ts1core.imaging.pixels import to_bytes
from ts1core.imaging.strokes import Stroke, paint

# Past either, the earliest steps can no longer be undone. The latest always can.
MOST_BYTES, MOST_STEPS = 150_000_000, 300

Mark = Stroke | ColourPick


@dataclass(frozen=True, eq=False)
class Fill:
    """One result, as the pixels that it changed. Denoising changes them all."""

    packed_mask: Array
    values: Array
    denoised: bool
    made_opaque: bool

    @property
    def nbytes(self) -> int:
        return self.packed_mask.nbytes + self.values.nbytes

    def mask(self, shape: tuple[int, int]) -> Mask:
        return np.unpackbits(self.packed_mask, count=shape[0] * shape[1]).view(bool).reshape(shape)


class State(NamedTuple):
    """`result` fills the present marks, until it is kept. With `on_base`, the mask file counts."""

    kept: tuple[Fill, ...] = ()
    marks: tuple[Mark, ...] = ()
    on_base: bool = True
    result: Fill | None = None

    @property
    def fills(self) -> tuple[Fill, ...]:
        return (*self.kept, self.result) if self.result else self.kept


class _Layer(NamedTuple):
    """A photo, with all that has been filled in it."""

    photo: Photo
    filled: Mask
    denoised: bool = False

    def under(self, fills: tuple[Fill, ...]) -> "_Layer":
        if not fills:
            return self
        photo, filled = replace(self.photo, pixels=self.photo.pixels.copy()), self.filled.copy()
        for fill in fills:
            mask = fill.mask(photo.shape)
            photo.pixels[... if fill.denoised else mask] = fill.values
            photo, filled = photo.opaque_at(mask) if fill.made_opaque else photo, filled | mask
        return _Layer(photo, filled, self.denoised or any(fill.denoised for fill in fills))


class History:
    """States share their fills, so a step costs only the pixels that it changed.

    `edits` rises whenever there is something else to solve.
    """

    def __init__(self, photo: Photo, most_bytes: int = MOST_BYTES) -> None:
        self.original, self.ends = photo, photo.black_and_white()
        self.edits = self.seed = 0
        self._base = np.zeros(photo.shape, bool)
        self._most_bytes = most_bytes
        self._states = [State()]
        # Fills that can no longer be undone are part of the ground.
        self._ground = _Layer(photo, self._base)
        self._withdrawn: State | None = None
        self._layers: dict[tuple[Fill, ...], _Layer] = {}
        self._painted: tuple[State, Mask] | None = None

    @property
    def state(self) -> State:
        return self._states[-1]

    @property
    def can_undo(self) -> bool:
        return len(self._states) > 1

    @property
    def can_try_again(self) -> bool:
        return self.state.result is not None or self._just_kept()

    @property
    def changed(self) -> bool:
        return bool(self.state.fills) or self._ground.photo is not self.original

    @property
    def nbytes(self) -> int:
        return sum(fill.nbytes for fill in {f for state in self._states for f in state.fills})

    def kept(self) -> Photo:
        """What the present marks lie on."""
        return self._layer(self.state.kept).photo

    def is_denoised(self) -> bool:
        return self._layer(self.state.kept).denoised

    def latest(self) -> Photo:
        return self._layer(self.state.fills).photo

    def filled(self) -> Mask:
        return self._layer(self.state.fills).filled

    def marked(self) -> Mask:
        """The mask file and the marks, in their order."""
        state = self.state._replace(result=None)
        mask, done = self._base if state.on_base else np.zeros_like(self._base), 0
        if self._painted:
            earlier, painted = self._painted
            if earlier == state._replace(marks=state.marks[: len(earlier.marks)]):
                mask, done = painted, len(earlier.marks)
        mask = self._with_marks(mask, state.marks[done:])
        self._painted = state, mask
        return mask

    def set_base(self, base: Mask) -> None:
        """A mask from a file. The marks stay on top of it."""
        self._base, self._painted = base, None
        self._states[-1] = self.state._replace(on_base=True)
        self.withdraw()
        self.edits += 1

    def mark(self, mark: Mark) -> None:
        """Marking a result keeps it. Erasing is meant for the mask, so it brings that back."""
        if not (isinstance(mark, Stroke) and mark.erase):
            self.keep()
        self._edit(self.state._replace(marks=(*self.state.marks, mark), result=None))

    def retune(self, tolerance: float, everywhere: bool) -> None:
        """Change the last mark, if it is a colour that has not been filled yet."""
        *others, last = self.state.marks or (None,)
        if isinstance(last, ColourPick) and self.state.result is None:
            pick = last._replace(tolerance=tolerance, everywhere=everywhere)
            self._states[-1] = self.state._replace(marks=(*self.state.marks[: len(others)], pick))
            self.edits += 1

    def clear(self) -> None:
        self._edit(State(self.state.kept, on_base=False))

    def finish(self, solved: Array, missing: Mask, denoised: bool, made_opaque: bool) -> None:
        """Show a solver's result for the present marks."""
        pixels = self.kept().repaired(solved, missing).pixels
        values = pixels if denoised else pixels[missing]
        state = self.state._replace(
            result=Fill(np.packbits(missing), values, denoised, made_opaque)
        )
        if self.state is self._withdrawn:
            self._states.pop()
            # The same fill twice would make an Undo that seems to do nothing.
            if (last := self.state.result) and np.array_equal(last.values, values):
                self._states.pop()
        self._push(state)

    def withdraw(self) -> None:
        """Show the marks again. Undo then leads from the next result straight back to this one."""
        if self.state.result:
            self._withdrawn = self.state._replace(result=None)
            self._push(self._withdrawn)

    def keep(self) -> None:
        """It takes the result's place in the history, so one Undo takes the result back."""
        if self.state.result:
            self._states[-1] = State(self.state.fills, on_base=False)
            self.edits += 1

    def try_again(self) -> None:
        if self._just_kept():
            self._states[-1] = self._states[-2]._replace(result=self.state.kept[-1])
        self.withdraw()
        self.seed, self.edits = self.seed + 1, self.edits + 1

    def undo(self) -> None:
        if self.can_undo:
            self._states.pop()
            self.edits += 1

    def _just_kept(self) -> bool:
        state = self.state
        untouched = self.can_undo and state.kept and state == State(state.kept, on_base=False)
        return bool(untouched) and self._states[-2].kept == state.kept[:-1]

    def _edit(self, state: State) -> None:
        self._push(state)
        self.edits += 1

    def _push(self, state: State) -> None:
        self._states.append(state)
        while len(self._states) > MOST_STEPS or (
            len(self._states) > 2 and self.nbytes > self._most_bytes
        ):
            del self._states[0]
            if settled := self._states[0].kept:
                self._ground, self._layers = self._ground.under(settled), {}
                self._states = [s._replace(kept=s.kept[len(settled) :]) for s in self._states]
                self._painted = self._withdrawn = None

    def _layer(self, fills: tuple[Fill, ...]) -> _Layer:
        layer = self._layers.get(fills) or self._ground.under(fills)
        wanted = (self.state.kept, self.state.fills)
        self._layers = {k: v for k, v in self._layers.items() if k in wanted} | {fills: layer}
        return layer

    def _with_marks(self, mask: Mask, marks: Iterable[Mark]) -> Mask:
        strokes: list[Stroke] = []
        for mark in marks:
            if isinstance(mark, Stroke):
                strokes.append(mark)
            else:
                shown = to_bytes(self.kept().as_integers(self.ends).pixels)
                mask, strokes = paint(mask, strokes) | select_colour(shown, mark), []
        return paint(mask, strokes) if strokes else mask
