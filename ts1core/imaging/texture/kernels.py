"""The inner loops of the search for source patches, compiled by Numba.

A patch is named by its top left corner. As in `patches.kernels`, hot indices are unsigned.
"""

from typing import NamedTuple

import numpy as np
from numba import uintp

from ts1core.arrays import Array
from ts1core.linalg.compiled import compiled

# Added to every distance, so that penalties still choose among patches that all fit.
_LEAST_DISTANCE = 1e-5
# Random tries halve their reach this many times, and then begin again.
_HALVINGS = 6


class SweepSettings(NamedTuple):
    """How one sweep compares patches, and how far it looks.

    A source may be made lighter or darker by `tone_share` of the difference in its `colours` first
    channels, up to `most_tone`. `context` weighs the means of the eight patches around.
    `coherence` is the penalty for each neighbour that is copied by another shift.
    """

    side: int
    colours: int
    tone_share: float
    most_tone: float
    context: float
    coherence: float
    reach: float
    tries: int


@compiled
def search(
    values: Array,
    means: Array,
    source_penalties: Array,
    shift_penalties: Array,
    coarseness: int,
    best_shifts: Array,
    targets: Array,
    shifts: Array,
    distances: Array,
    settings: SweepSettings,
    seed: int,
) -> None:
    """One sweep of PatchMatch (Barnes and others, SIGGRAPH 2009) over `targets`, in their order.

    `shifts` leads from each target to its source, and is zero elsewhere. A source with a penalty of
    zero is excluded. `shift_penalties` has one entry to `coarseness` pixels.
    """
    width, channels = values.shape[1:]
    rows, columns = source_penalties.shape
    side, pixels = settings.side, values.reshape(-1)
    run, area = side * channels, side * side
    beside = np.zeros((4, 2), np.int32)
    state = np.uint64(seed)
    for target in range(len(targets)):
        y, x = np.int64(targets[target, 0]), np.int64(targets[target, 1])
        count = 0
        for i, j in ((y, x - 1), (y - 1, x), (y, x + 1), (y + 1, x)):
            if 0 <= i < rows and 0 <= j < columns and (shifts[i, j, 0] or shifts[i, j, 1]):
                beside[count, 0], beside[count, 1] = shifts[i, j, 0], shifts[i, j, 1]
                count += 1
        best_y, best_x, lowest = shifts[y, x, 0], shifts[y, x, 1], 1e30
        for attempt in range(-1 - count, settings.tries + min(len(best_shifts), 4)):
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            u = np.int32(state >> np.uint64(48)) / 32768 - 1
            v = np.int32((state >> np.uint64(32)) & np.uint64(65535)) / 32768 - 1
            if attempt < -count:
                dy, dx = best_y, best_x
            elif attempt < 0:
                dy, dx = beside[attempt + count, 0], beside[attempt + count, 1]
            elif attempt < settings.tries:
                reach = max(1.5, settings.reach / (1 << attempt % _HALVINGS))
                dy, dx = best_y + round(u * reach), best_x + round(v * reach)
            else:
                choice = int((u + 1) / 2 * len(best_shifts))
                dy, dx = best_shifts[choice, 0], best_shifts[choice, 1]
            i, j = y + dy, x + dx
            if not (0 <= i < rows and 0 <= j < columns) or source_penalties[i, j] == 0:
                continue
            if attempt >= -count and dy == best_y and dx == best_x:
                continue

            disagreements = 0
            for k in range(count):
                disagreements += beside[k, 0] != dy or beside[k, 1] != dx
            penalty = source_penalties[i, j] * (1 + settings.coherence * disagreements)
            penalty *= shift_penalties[
                (dy + coarseness // 2) // coarseness + shift_penalties.shape[0] // 2,
                (dx + coarseness // 2) // coarseness + shift_penalties.shape[1] // 2,
            ]
            tone_allowance, least = 0.0, 0.0
            for channel in range(channels):
                gap = abs(means[y, x, channel] - means[i, j, channel])
                least += gap * gap
                if channel < settings.colours:
                    tone_allowance += (
                        gap * gap - (gap - min(settings.tone_share * gap, settings.most_tone)) ** 2
                    )
            limit = (lowest / penalty - _LEAST_DISTANCE + tone_allowance) * area
            if least * area > limit:
                continue
            total = np.float32(0)
            if settings.context:
                total = np.float32(settings.context * area * _around(means, y, x, i, j, side))
            for line in range(side):
                if total > limit:
                    break
                own = uintp(((y + line) * width + x) * channels)
                other = uintp(((i + line) * width + j) * channels)
                for n in range(run):
                    step = pixels[own + uintp(n)] - pixels[other + uintp(n)]
                    total += step * step
            if total < limit:
                distances[target] = max(0.0, float(total / area - tone_allowance)) + _LEAST_DISTANCE
                best_y, best_x, lowest = dy, dx, distances[target] * penalty
        shifts[y, x, 0], shifts[y, x, 1] = best_y, best_x


@compiled
def _around(means: Array, y: int, x: int, i: int, j: int, side: int) -> float:
    rows, columns, channels = means.shape
    total = 0.0
    for down in (-side, 0, side):
        own_y, other_y = min(max(y + down, 0), rows - 1), min(max(i + down, 0), rows - 1)
        for across in (-side, 0, side):
            own_x = min(max(x + across, 0), columns - 1)
            other_x = min(max(j + across, 0), columns - 1)
            for channel in range(channels):
                total += (means[own_y, own_x, channel] - means[other_y, other_x, channel]) ** 2
    return total / 9


@compiled
def blend(
    values: Array,
    sources: Array,
    targets: Array,
    tone_offsets: Array,
    weights: Array,
    taper: Array,
    down: int,
    across: int,
    total: Array,
) -> None:
    """Make `total` the weighted mean of the source patches, each laid at its target and lifted.

    With `down` or `across` at 1, it is the mean of their steps to the next pixel that way.
    """
    width, channels = values.shape[1:]
    side, pixels, sums = len(taper), values.reshape(-1), total.reshape(-1)
    shares = np.zeros(total.shape[:2], np.float32)
    tapers, tone_offset = (
        np.zeros(side * channels, np.float32),
        np.zeros(side * channels, np.float32),
    )
    for n in range(side * channels):
        tapers[n] = taper[n // channels]
    ahead, back = uintp((down * width + across) * channels), np.float32(down + across)
    for target in range(len(targets)):
        y, x = targets[target, 0], targets[target, 1]
        for j in range(side):
            for channel in range(channels):
                tone_offset[uintp(j * channels + channel)] = (1 - back) * tone_offsets[
                    target, channel
                ]
        for i in range(side - down):
            weight = weights[target] * taper[i]
            own = uintp(((y + i) * total.shape[1] + x) * channels)
            other = uintp(((sources[target, 0] + i) * width + sources[target, 1]) * channels)
            for n in range((side - across) * channels):
                at = other + uintp(n)
                value = pixels[at + ahead] - back * pixels[at] + tone_offset[n]
                sums[own + uintp(n)] += weight * tapers[n] * value
            for j in range(side - across):
                shares[y + i, uintp(x + j)] += weight * taper[j]
    for i in range(total.shape[0]):
        for j in range(total.shape[1]):
            for channel in range(channels):
                total[i, j, channel] /= shares[i, j] if shares[i, j] else 1


@compiled
def patch_means(values: Array, side: int, top: int, bottom: int, means: Array) -> None:
    """Bring these rows of `means` up to date."""
    channels = values.shape[2]
    lines, out = values.reshape(len(values), -1), means.reshape(len(means), -1)
    strip = np.zeros(lines.shape[1], np.float32)
    for y in range(top, bottom):
        for n in range(len(strip)):
            strip[n] = 0
        for i in range(side):
            for n in range(len(strip)):
                strip[n] += lines[y + i, n] / np.float32(side * side)
        for n in range(out.shape[1]):
            out[y, n] = 0
        for j in range(side):
            for n in range(out.shape[1]):
                out[y, n] += strip[uintp(n + j * channels)]
