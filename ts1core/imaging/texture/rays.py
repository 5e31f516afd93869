"""The inner loops of the search for straight edges across a hole, compiled by Numba.

A ray starts at (y, x), and has the unit direction (dy, dx). `tensors` holds each pixel's local
means of the products of its gradients: down², down·across and across².
"""

import math

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.linalg.compiled import compiled

# An edge's profile is read this far to each side of it.
HALF_WIDTH = 3
# A misfit is the scatter of a ray's two ends, as a share of their contrast.
WORST_MISFIT = 0.35
# Added to the scatter, so that a faint ramp does not pass for an edge.
_LEAST_SCATTER = 6e-5
# First tests of an end: its gradients' energy, and the most of it that may point along the ray.
_LEAST_ENERGY, _MOST_ALONG = 1e-4, 0.2
# An end that points this many radians off the ray has a misfit of 1.
_ASKEW = 0.25


@compiled
def trace(
    values: Array,
    colours: int,
    unknown: Mask,
    tensors: Array,
    beyond: int,
    drawn: Array,
    misfits: Array,
) -> None:
    """Follow a fan of rays from each edge at the rim, and draw those that meet the edge again."""
    height, width = unknown.shape
    ends = np.zeros((2, 2 * HALF_WIDTH + 1, values.shape[2]), np.float32)
    turn = 1 / max(height, width)
    for y in range(3, height - 3):
        for x in range(3, width - 3):
            if unknown[y, x] or tensors[y, x, 0] + tensors[y, x, 2] < _LEAST_ENERGY:
                continue
            if not (
                unknown[y - 1, x] or unknown[y + 1, x] or unknown[y, x - 1] or unknown[y, x + 1]
            ):
                continue
            for angle in np.arange(0, math.pi, turn):
                dy, dx = math.sin(angle), math.cos(angle)
                if not _runs_along(tensors, y, x, dy, dx):
                    continue
                length = 1
                while _is_unknown(unknown, y + length * dy, x + length * dx):
                    length += 1
                i, j = round(y + length * dy), round(x + length * dx)
                if length < 4 or not (0 <= i < height and 0 <= j < width):
                    continue
                if _runs_along(tensors, i, j, dy, dx):
                    misfit = _skew(tensors, y, x, -dy, -dx, beyond) + _skew(
                        tensors, i, j, dy, dx, beyond
                    )
                    if misfit < WORST_MISFIT:
                        misfit += _compare(
                            values, colours, unknown, y, x, dy, dx, length, beyond, ends
                        )
                    if misfit < WORST_MISFIT:
                        _draw(ends, y, x, dy, dx, length, misfit, drawn, misfits)


@compiled
def _runs_along(tensors: Array, y: int, x: int, dy: float, dx: float) -> bool:
    yy, xy, xx = tensors[y, x, 0], tensors[y, x, 1], tensors[y, x, 2]
    return yy * dy * dy + 2 * xy * dy * dx + xx * dx * dx < _MOST_ALONG * (yy + xx)


@compiled
def _skew(tensors: Array, y: int, x: int, dy: float, dx: float, beyond: int) -> float:
    """The misfit between a ray and the edge under it, without which stripes are cross-linked."""
    yy, xy, xx = 0.0, 0.0, 0.0
    for step in range(beyond):
        i, j = round(y + step * dy), round(x + step * dx)
        if 0 <= i < tensors.shape[0] and 0 <= j < tensors.shape[1]:
            yy, xy, xx = yy + tensors[i, j, 0], xy + tensors[i, j, 1], xx + tensors[i, j, 2]
    mixed = (yy - xx) * dy * dx + xy * (dx * dx - dy * dy)
    across = yy * dx * dx - 2 * xy * dy * dx + xx * dy * dy
    return (mixed / (across + 1e-12) / _ASKEW) ** 2


@compiled
def _is_unknown(unknown: Mask, y: float, x: float) -> bool:
    i, j = round(y), round(x)
    return 0 <= i < unknown.shape[0] and 0 <= j < unknown.shape[1] and unknown[i, j]


@compiled
def _compare(
    values: Array,
    colours: int,
    unknown: Mask,
    y: int,
    x: int,
    dy: float,
    dx: float,
    length: int,
    beyond: int,
    ends: Array,
) -> float:
    """Write the mean profile beyond each end of a ray to `ends`, and return their misfit."""
    across, channels = ends.shape[1:]
    scatter = 0.0
    for end in range(2):
        for k in range(across):
            count, square = 0, 0.0
            for channel in range(channels):
                ends[end, k, channel] = 0
            for step in range(beyond):
                along, aside = length + step if end else -step, k - HALF_WIDTH
                row, column = y + along * dy + aside * dx, x + along * dx - aside * dy
                i, j = math.floor(row), math.floor(column)
                if not (0 <= i < len(unknown) - 1 and 0 <= j < unknown.shape[1] - 1):
                    continue
                if unknown[i, j] or unknown[i + 1, j] or unknown[i, j + 1] or unknown[i + 1, j + 1]:
                    continue
                count += 1
                for channel in range(channels):
                    upper = values[i, j, channel] * (j + 1 - column) + values[i, j + 1, channel] * (
                        column - j
                    )
                    lower = values[i + 1, j, channel] * (j + 1 - column) + values[
                        i + 1, j + 1, channel
                    ] * (column - j)
                    value = upper + (row - i) * (lower - upper)
                    ends[end, k, channel] += value
                    square += value * value * (channel < colours)
            if count < 3:
                return 1.0
            scatter += square / count / 2
            for channel in range(channels):
                ends[end, k, channel] /= count
                scatter -= ends[end, k, channel] ** 2 / 2 * (channel < colours)
    contrast = 0.0
    for channel in range(colours):
        first, second = 0.0, 0.0
        for k in range(across):
            first += ends[0, k, channel] / across
            second += ends[1, k, channel] / across
        # The light may change along a line, so the ends' tones count for less than their shapes.
        scatter += across * (first - second) ** 2 / 8
        for k in range(across):
            a, b = ends[0, k, channel] - first, ends[1, k, channel] - second
            scatter += (a - b) ** 2 / 2
            contrast += a * b
    return (scatter + across * _LEAST_SCATTER) / max(contrast, 1e-12)


@compiled
def _draw(
    ends: Array,
    y: int,
    x: int,
    dy: float,
    dx: float,
    length: int,
    misfit: float,
    drawn: Array,
    misfits: Array,
) -> None:
    """Blend one end's profile into the other's along the ray, wherever no better line has been."""
    for step in range(2 * length + 1):
        for offset in range(1 - 2 * HALF_WIDTH, 2 * HALF_WIDTH):
            i, j = (
                round(y + (step * dy + offset * dx) / 2),
                round(x + (step * dx - offset * dy) / 2),
            )
            if not (0 <= i < len(misfits) and 0 <= j < misfits.shape[1]) or misfits[i, j] <= misfit:
                continue
            misfits[i, j] = misfit
            aside = min(max((i - y) * dx - (j - x) * dy + HALF_WIDTH, 0), 2 * HALF_WIDTH - 1e-6)
            k, far = int(aside), step / (2 * length)
            for channel in range(ends.shape[2]):
                near = ends[0, k, channel] * (1 - far) + ends[1, k, channel] * far
                beside = ends[0, k + 1, channel] * (1 - far) + ends[1, k + 1, channel] * far
                drawn[i, j, channel] = near + (aside - k) * (beside - near)
