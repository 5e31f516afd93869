"""The smooth fill that the solvers start from. Its work follows the number of missing pixels."""

import numpy as np

from ts1core.arrays import Array, Mask

_AROUND = ((-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
# From this distance to the nearest known pixel, damage is no longer thin.
_SOLID_DEPTH = 5


def peel(canvas: Array, missing: Mask, places: Array) -> Array:
    """Fill `places` of an H×W×C canvas in layers from the rim inwards, in place.

    `places` are the sorted flat indices of `missing`. Returns each one's layer, from 1.
    """
    pixels = canvas.reshape(-1, canvas.shape[2])
    pixels[places] = 0
    known = ~missing.ravel()
    depth = np.zeros(places.size, np.int32)
    candidates, layer = places, 0
    while candidates.size:
        layer += 1
        total = np.zeros((candidates.size, pixels.shape[1]), np.float32)
        weight = np.zeros(candidates.size, np.float32)
        for index, beside in enumerate(_neighbours(candidates, missing.shape)):
            share = np.float32(1.0 if index < 4 else 0.4)
            total += share * pixels.take(beside, axis=0)
            weight += share * known[beside]
        reached = weight > 0
        rim = candidates[reached]
        pixels[rim] = total[reached] / weight[reached, None]
        known[rim] = True
        depth[np.searchsorted(places, rim)] = layer
        candidates = (
            candidates[~reached]
            if layer < 3
            else unmarked_beside(rim, known.reshape(missing.shape))
        )
    return depth


def relax(canvas: Array, places: Array, sweeps: int) -> None:
    """Jacobi sweeps towards the harmonic fill, which smooth out the layers' streaks."""
    pixels = canvas.reshape(-1, canvas.shape[2])
    beside = _neighbours(places, canvas.shape)[:4]
    for _ in range(sweeps):
        pixels[places] = sum(pixels.take(side, axis=0) for side in beside) / 4


def enlarge(half: Array, canvas: Array, places: Array) -> None:
    """Set `places` of a canvas by bilinear interpolation from one of half its size."""
    rows, columns = np.divmod(places, canvas.shape[1])
    total = np.zeros((places.size, canvas.shape[2]), np.float32)
    for down, row_share in ((0, 0.75), (1, 0.25)):
        y = np.clip(rows // 2 + down * (2 * (rows % 2) - 1), 0, half.shape[0] - 1)
        for across, column_share in ((0, 0.75), (1, 0.25)):
            x = np.clip(columns // 2 + across * (2 * (columns % 2) - 1), 0, half.shape[1] - 1)
            total += row_share * column_share * half[y, x]
    canvas[rows, columns] = total


def solid_part(
    missing: Mask, places: Array, depth: Array, further: int = 0, deep: int = _SOLID_DEPTH
) -> Mask:
    """The pixels at least `deep`, grown back out to their holes' rims, and `further` on."""
    solid = np.zeros(missing.shape, bool)
    solid.ravel()[places[depth >= deep]] = True
    front = places[depth == deep]
    for _ in range(deep + further if front.size else 0):
        front = unmarked_beside(front, solid)
        front = front[missing.ravel()[front]]
        solid.ravel()[front] = True
    return solid


def unmarked_beside(places: Array, marked: Mask) -> Array:
    around = np.concatenate(_neighbours(places, marked.shape))
    return np.unique(around[~marked.ravel()[around]])


def _neighbours(places: Array, shape: tuple[int, ...]) -> list[Array]:
    rows, columns = np.divmod(places.astype(np.int32), shape[1])
    row_starts = {dy: np.clip(rows + dy, 0, shape[0] - 1) * shape[1] for dy in (-1, 0, 1)}
    shifted = {dx: np.clip(columns + dx, 0, shape[1] - 1) for dx in (-1, 0, 1)}
    return [row_starts[dy] + shifted[dx] for dy, dx in _AROUND]
