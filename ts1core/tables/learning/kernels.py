"""The compiled loop for a row's expected cells and variances under the mixture. Frozen."""

import math

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.linalg.compiled import compiled


@compiled
def _invert(blocks: Array, group: int, size: int, work: Array) -> float:
    """Invert a leading positive definite block in place, and give its log determinant."""
    log_determinant, product = 0.0, 1.0
    for k in range(size):
        pivot = max(blocks[group, k, k], 1e-12)
        product *= pivot
        if k % 8 == 7 or k == size - 1:
            log_determinant, product = log_determinant + math.log(product), 1.0
        blocks[group, k, k] = 1.0
        for j in range(size):
            work[j] = blocks[group, k, j] / pivot
        for i in range(size):
            factor = blocks[group, i, k]
            blocks[group, i, k] = 0.0
            for j in range(size):
                blocks[group, i, j] -= factor * work[j]
        for j in range(size):
            blocks[group, k, j] = work[j]
    return log_determinant


@compiled
def condition(
    data: Array,
    known: Mask,
    means: Array,
    precisions: Array,
    log_weights: Array,
    freedom: float,
    leave_out: bool,
) -> tuple[Array, Array, Array, Array, Array]:
    """By group and row: the expected cells, their variances, the row's share in the group, and
    its squared distance. Last, each group's sum of the covariances of the gaps.

    `log_weights` include half the log determinants of the `precisions`. With `leave_out`, a known
    cell is predicted from the rest of its row too.
    """
    (rows, width), groups = data.shape, len(means)
    expected, pulls = np.empty((groups, rows, width)), np.empty((groups, rows, width))
    for group in range(groups):
        pulls[group] = ((data - means[group]) * known) @ precisions[group]
    variances = np.zeros((groups, rows if leave_out else 1, width))
    shares, distances = np.empty((groups, rows)), np.empty((groups, rows))
    unseen, blocks = np.zeros((groups, width, width)), np.empty((groups, width, width))
    gaps = np.empty(width, np.uint32)
    offset, work, odds = np.empty(width), np.empty(width), np.empty(groups)
    for row in range(rows):
        count = 0
        for j in range(width):
            gaps[count] = j
            count += not known[row, j]
        for g in range(groups):
            for j in range(width):
                offset[j] = data[row, j] - means[g, j]
            for a in range(count):
                for b in range(count):
                    blocks[g, a, b] = precisions[g, gaps[a], gaps[b]]
            log_determinant = _invert(blocks, g, count, work)
            for a in range(count):
                total = 0.0
                for b in range(count):
                    total -= blocks[g, a, b] * pulls[g, row, gaps[b]]
                offset[gaps[a]] = total
            distance = 0.0
            for j in range(width):
                distance += offset[j] * pulls[g, row, j]
                expected[g, row, j] = means[g, j] + offset[j]
            distances[g, row] = distance = max(distance, 0.0)
            tail = (freedom + width - count) * math.log(1 + distance / freedom)
            odds[g] = log_weights[g] - (log_determinant + tail) / 2
            if not leave_out:
                continue
            for j in range(width):
                variances[g, row, j] = precisions[g, j, j]
            for a in range(count):
                for j in range(width):
                    work[j] = 0.0
                for b in range(count):
                    factor, other = blocks[g, a, b], gaps[b]
                    for j in range(width):
                        work[j] += factor * precisions[g, other, j]
                gap = gaps[a]
                for j in range(width):
                    variances[g, row, j] -= work[j] * precisions[g, gap, j]
                    pulls[g, row, j] += precisions[g, gap, j] * offset[gap]
            for j in range(width):
                if known[row, j]:
                    variances[g, row, j] = 1 / max(variances[g, row, j], 1e-12)
                    expected[g, row, j] -= pulls[g, row, j] * variances[g, row, j]
            for a in range(count):
                variances[g, row, gaps[a]] = blocks[g, a, a]
        most, total = odds.max(), 0.0
        for g in range(groups):
            odds[g] = math.exp(max(odds[g] - most, -300.0))
            total += odds[g]
        for g in range(groups):
            shares[g, row] = share = odds[g] / total
            for a in range(count if share > 1e-9 else 0):
                for b in range(count):
                    unseen[g, gaps[a], gaps[b]] += share * blocks[g, a, b]
    return expected, variances, shares, distances, unseen
