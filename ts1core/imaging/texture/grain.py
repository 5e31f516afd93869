"""Grain for thin damage, whose least-squares fill would show as a clean streak on a grainy photo.

Each cell of the damage borrows the fine detail of a like cell close by, as much as it lacks.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial

import numpy as np
from scipy import ndimage

from ts1core.arrays import Array, Mask
from ts1core.imaging.patches.stage import Stage, Update
from ts1core.imaging.texture.pyramid import squared_norms

_CELL, _REACH = 8, 16
_SIDE = _CELL + 2 * _REACH
_OWN = np.s_[:, _REACH:-_REACH, _REACH:-_REACH]
# Detail is what a mean over a square of this side leaves out.
_BLUR = 5
# The strength of the detail is judged from pixels within about this distance.
_NEAR = 5.0
_CANDIDATES = 24
# Detail beyond this many times the usual is an edge, which must not be copied.
_EDGE, _TRIMMINGS = 3.3, 3
_MOST_GAIN = 1.5
_CELLS_PER_BATCH = 256
# In the units of `PatchSolver.work`.
_CELL_WORK = 2500


def grain_stage(canvas: Array, missing: Mask, places: Array) -> Stage:
    """Adds grain at `places`, from the pixels that are not `missing`."""
    rows, columns = np.divmod(places, missing.shape[1])
    cells = rows // _CELL * missing.shape[1] + columns // _CELL
    order = np.argsort(cells, kind="stable")
    cells, cell_of = np.unique(cells[order], return_inverse=True)
    corners = _CELL * np.column_stack(np.divmod(cells, missing.shape[1]))
    run = partial(_run, canvas, missing, corners, rows[order], columns[order], cell_of)
    return Stage(_CELL_WORK * len(cells), run)


def _run(
    canvas: Array,
    missing: Mask,
    corners: Array,
    rows: Array,
    columns: Array,
    cell_of: Array,
    pool: Executor,
    rng: np.random.Generator,
) -> Iterator[Update | None]:
    added = np.zeros((rows.size, canvas.shape[2]), np.float32)
    for first in range(0, len(corners), _CELLS_PER_BATCH):
        batch = corners[first : first + _CELLS_PER_BATCH]
        grain = _grain(_windows(canvas, batch), _windows(missing, batch), rng)
        own = slice(*np.searchsorted(cell_of, [first, first + len(batch)]))
        added[own] = grain[cell_of[own] - first, rows[own] % _CELL, columns[own] % _CELL]
        yield None
    canvas[rows, columns] += added
    yield Update("grain", 1.0)


def _windows(image: Array, corners: Array) -> Array:
    """The square around each cell, mirrored at the image's borders."""
    rows, columns = (
        np.pad(np.arange(side), (_REACH, _REACH + _CELL), "symmetric")[
            starts[:, None] + np.arange(_SIDE)
        ]
        for side, starts in zip(image.shape, corners.T, strict=False)
    )
    return image[rows[:, :, None], columns[:, None]]


def _grain(windows: Array, missing: Mask, rng: np.random.Generator) -> Array:
    """What to add to the cell in the middle of each window."""
    tone = ndimage.uniform_filter(windows, _BLUR, axes=(1, 2))
    detail = windows - tone
    sizes = np.sqrt(squared_norms(detail))
    fading = np.exp(-np.abs(np.arange(_SIDE, dtype=np.float32) - (_SIDE - 1) / 2) / (_NEAR / 2))
    near = np.outer(fading, fading)
    wanted, present = _usual(sizes, near * ~missing), _usual(sizes, near * missing)
    lack = np.sqrt(np.maximum(wanted**2 - present**2, 0))

    needed, cells = missing[_OWN], np.arange(len(windows))
    corners = rng.integers(_SIDE - _CELL + 1, size=(_CANDIDATES, 2, len(windows)))

    def cut(values: Array, corner: Array) -> Array:
        blocks = np.lib.stride_tricks.sliding_window_view(values, (_CELL, _CELL), axis=(1, 2))
        return blocks[cells, corner[0], corner[1]]

    grey = tone.mean(axis=3)
    unit = wanted[:, None, None] + 1e-9
    costs = [
        (
            needed
            * (
                4 * cut(missing, corner)
                + np.abs(cut(grey, corner) - grey[_OWN]) / (8 * unit)
                + np.maximum(cut(sizes, corner) / unit - _EDGE, 0)
            )
        ).sum(axis=(1, 2))
        for corner in corners
    ]
    best = corners[np.argmin(costs, axis=0), :, cells].T
    borrowed = cut(sizes, best) + 1e-12
    gain = np.minimum(lack / (_usual(borrowed, np.ones_like(borrowed)) + 1e-12), _MOST_GAIN)
    scale = gain[:, None, None] * np.minimum(1, _EDGE * unit / borrowed)
    return np.moveaxis(cut(detail, best), 1, 3) * scale[..., None]


def _usual(sizes: Array, weights: Array) -> Array:
    """A mean for each window that leaves out edges, which would pass for coarse grain."""
    roots = np.sqrt(sizes)
    for _ in range(_TRIMMINGS):
        mean = (roots * weights).sum(axis=(1, 2)) / (weights.sum(axis=(1, 2)) + 1e-30)
        weights = weights * (roots <= _EDGE**0.5 * mean[:, None, None])
    return mean**2
