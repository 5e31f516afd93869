"""The inner loops of patch-group inpainting, compiled by Numba.

They release the GIL, and the canvas is H×(W·C), so that a row of a patch is contiguous. Indices
in hot loops are unsigned: Numba's check for negative indices would stop them being vectorised.
"""

import math

import numpy as np
from numba import uintp

from ts1core.arrays import Array, Mask
from ts1core.linalg.compiled import compiled

# In matching, a pixel that is only a guess counts for less than a known one.
_GUESS_WEIGHT = 0.15
# Keeps a sweep's vectors independent in single precision when the group has a lower rank.
_SHIFT = 1e-4


@compiled
def match(
    canvas: Array,
    missing: Mask,
    corners: Array,
    side: int,
    radius: int,
    guess_cost: float,
    in_colour: bool,
    members: Array,
    has_missing: Mask,
) -> None:
    """For each reference corner, write the corners of the nearest patches to `members`.

    Each guessed pixel in a candidate adds `guess_cost` to its squared distance. The reference
    itself comes first. `has_missing` marks the members that hold a missing pixel. Unless
    `in_colour`, patches are compared by the mean of their channels, which is quicker.
    """
    height, width = missing.shape
    channels, size, span = canvas.shape[1] // width, members.shape[1], 2 * radius + side
    planes = channels if in_colour else 1
    mixed = channels // planes
    window = np.zeros((planes, span * span + side), np.float32)
    distance = np.zeros(span * span, np.float32)
    guessed = np.zeros((span + 1, span + 1), np.float32)
    nearest = np.zeros(size, np.float32)
    for group in range(len(corners)):
        y, x = corners[group, 0], corners[group, 1]
        top, left = max(0, min(y - radius, height - span)), max(0, min(x - radius, width - span))
        rows, columns = min(span, height - top), min(span, width - left)
        for i in range(rows):
            line, flags, run = canvas[top + i], missing[top + i], 0
            for j in range(columns):
                for plane in range(planes):
                    level = np.float32(0)
                    for channel in range(plane, plane + mixed):
                        level += line[uintp((left + j) * channels + channel)]
                    window[plane, uintp(i * columns + j)] = level / np.float32(mixed)
                run += flags[uintp(left + j)]
                guessed[i + 1, uintp(j + 1)] = guessed[i, uintp(j + 1)] + np.float32(run)

        count = (rows - side + 1) * columns
        for n in range(count):
            distance[n] = 0
        own = (y - top) * columns + x - left
        for plane in range(planes):
            levels = window[plane]
            for i in range(side):
                for j in range(side):
                    weight = np.float32((_GUESS_WEIGHT if missing[y + i, x + j] else 1) / planes)
                    offset = i * columns + j
                    value = levels[own + offset]
                    for n in range(count):
                        gap = levels[uintp(offset + n)] - value
                        distance[n] += weight * gap * gap

        for slot in range(size):
            nearest[slot], members[group, slot] = 1e30, y * width + x
        nearest[0] = -1
        for i in range(rows - side + 1):
            upper, lower = guessed[i], guessed[i + side]
            for j in range(columns - side + 1):
                near, far = uintp(j), uintp(j + side)
                guesses = lower[far] - lower[near] - upper[far] + upper[near]
                cost = distance[uintp(i * columns + j)] + np.float32(guess_cost) * guesses
                if cost < nearest[size - 1] and i * columns + j != own:
                    slot = size - 1
                    while nearest[uintp(slot - 1)] > cost:
                        nearest[uintp(slot)] = nearest[uintp(slot - 1)]
                        members[group, uintp(slot)] = members[group, uintp(slot - 1)]
                        slot -= 1
                    nearest[slot], members[group, slot] = cost, (top + i) * width + left + j
        for slot in range(size):
            i, j = members[group, slot] // width - top, members[group, slot] % width - left
            inside = guessed[i + side, j + side] - guessed[i + side, j] - guessed[i, j + side]
            has_missing[group, slot] = inside + guessed[i, j] > 0


@compiled
def shrink_groups(
    canvas: Array,
    members: Array,
    side: int,
    bases: Array,
    sweeps: int,
    t: float,
    a_over_t: float,
    flat: float,
    has_missing: Mask,
    total: Array,
    weights: Array,
) -> None:
    """Threshold each group's singular values, and add its patches to `total` and `weights`.

    `bases[group]` holds the group's left singular vectors as rows; `sweeps` sweeps of subspace
    iteration bring them up to date. In a group whose norm is under `flat`, t falls with the norm,
    so that faint detail is treated as strong detail is.
    """
    width = weights.shape[1]
    channels, size, kept = canvas.shape[1] // width, members.shape[1], bases.shape[1]
    run = side * channels
    length = side * run
    pixels, sums, shares = canvas.reshape(-1), total.reshape(-1), weights.reshape(-1)
    patches = np.zeros((size, length), np.float32)
    mean = np.zeros(length, np.float32)
    scores = np.zeros((kept, length), np.float32)
    swept = np.zeros((kept, size), np.float32)
    for group in range(len(members)):
        for n in range(length):
            mean[n] = 0
        for slot in range(size):
            patch = patches[slot]
            for i in range(side):
                start = (members[group, slot] + i * width) * channels
                for j in range(run):
                    patch[uintp(i * run + j)] = pixels[uintp(start + j)]
            for n in range(length):
                mean[n] += patch[n]
        for n in range(length):
            mean[n] /= np.float32(size)
        energy = np.float32(1e-12)
        for slot in range(size):
            for n in range(length):
                patches[slot, n] -= mean[n]
                energy += patches[slot, n] * patches[slot, n]
        own_t = t * min(1.0, math.sqrt(energy) / flat)

        basis = bases[group]
        np.dot(basis, patches, scores)
        for _ in range(sweeps):
            np.dot(scores, patches.T, swept)
            for k in range(kept):
                for slot in range(size):
                    basis[k, slot] = swept[k, slot] / energy + np.float32(_SHIFT) * basis[k, slot]
            _orthonormalise(basis)
            np.dot(basis, patches, scores)
        for k in range(kept):
            square = np.float32(0)
            for n in range(length):
                square += scores[k, n] * scores[k, n]
            share = np.float32(gain(math.sqrt(square), own_t, a_over_t * own_t))
            for n in range(length):
                scores[k, n] *= share
        np.dot(basis.T, scores, patches)

        for slot in range(size):
            if not has_missing[group, slot]:
                continue
            patch = patches[slot]
            for n in range(length):
                patch[n] += mean[n]
            for i in range(side):
                start = members[group, slot] + i * width
                for j in range(run):
                    sums[uintp(start * channels + j)] += patch[uintp(i * run + j)]
                for j in range(side):
                    shares[uintp(start + j)] += np.float32(1)


@compiled
def move(
    pixels: Array,
    places: Array,
    total: Array,
    weights: Array,
    velocity: Array,
    relaxation: float,
    momentum: float,
) -> None:
    """Move the pixels at `places` towards their patches' average, and clear the sums there."""
    for index in range(len(places)):
        place = places[index]
        for channel in range(pixels.shape[1]):
            pull = total[place, channel] / weights[place] - pixels[place, channel]
            velocity[index, channel] = momentum * velocity[index, channel] + relaxation * pull
            pixels[place, channel] += velocity[index, channel]
            total[place, channel] = 0
        weights[place] = 0


@compiled
def gain(value: float, t: float, a: float) -> float:
    """g(σ)/σ: `tl1.nonzero_branch` for one value, at the λ that puts the threshold at t."""
    if value <= t:
        return 0.0
    total = value + a
    weight = t * a if t <= a / 2 else (a + 2 * t) ** 2 / 8  # λ(a + 1)
    angle = math.asin(min(1.0, math.sqrt(6.75 * weight * a / total) / total)) / 3
    return max(0.0, 1 - (4 / 3) * total * math.sin(angle) ** 2 / value)


@compiled
def _orthonormalise(rows: Array) -> None:
    """Modified Gram–Schmidt."""
    count, length = rows.shape
    for k in range(count):
        square = np.float32(1e-30)
        for n in range(length):
            square += rows[k, n] * rows[k, n]
        inverse = np.float32(1) / np.sqrt(square)
        for n in range(length):
            rows[k, n] *= inverse
        for later in range(k + 1, count):
            overlap = np.float32(0)
            for n in range(length):
                overlap += rows[k, n] * rows[uintp(later), n]
            for n in range(length):
                rows[uintp(later), n] -= overlap * rows[k, n]
